"""The named scenarios, each as its differences from `Scenario`'s defaults."""

from typing import Any

PRESETS: dict[str, dict[str, Any]] = {
    "paper": {},
    "small": {"devices": 10, "slots": 10, "subchannels": 12, "noise_w": 1.0},
    "overloaded": {"devices": 60},
    "narrowband": {"devices": 30, "slots": 20, "subchannels": 6, "noise_w": 0.1},
    "large": {"devices": 400, "slots": 400, "subchannels": 100},
}
