"""The sleep problem, played by setting timers now and then over a built-in scheduler."""
