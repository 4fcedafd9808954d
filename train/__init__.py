"""Training runs. ``eadra train`` is the command, and `train.loop.train` the function."""
