"""Stable-Baselines3's files name their classes by module. Those that 0.1.0 saved name this one."""

from agents.adapters.sb3_policy import SharedPolicy, _NoExtractor

__all__ = ["SharedPolicy", "_NoExtractor"]
