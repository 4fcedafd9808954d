"""The sleep problem's rules, and their tuning."""
