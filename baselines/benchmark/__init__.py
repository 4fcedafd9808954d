"""The measurements behind ``python -m baselines.bench``."""
