"""Training runs. ``python -m train`` is the command, and `train.loop.train` the function."""
