"""The named scenarios, each as its differences from `Scenario`'s defaults."""

_LTE_MACRO_CELL = {
    "devices": 30,
    "bandwidth_mhz": 5,
    "window_s": 0.01,
    "power_w": 20,
    "power_step_w": 0.2,  # four levels for each subchannel, so that a slot can use the whole band
    "noise_figure_db": 9,
    "snr_model": "physical",
    "mcs": "lte-cqi",
    "demands_bps": (150_000, 300_000, 500_000, 800_000),
    "placement": "area",
    "min_distance_m": 35,
    "max_distance_m": 700,
    "reference_distance_m": 1000,  # 128.1 + 37.6 log10(d / 1 km) dB
    "reference_loss_db": 128.1,
    "path_loss_exponent": 3.76,
    "shadowing_per": "device",
}

PRESETS: dict[str, dict[str, object]] = {
    "paper": {},
    "small": {"devices": 10, "slots": 10, "subchannels": 12, "noise_w": 1.0},
    "overloaded": {"devices": 60},
    "narrowband": {"devices": 30, "slots": 20, "subchannels": 6, "noise_w": 0.1},
    "large": {"devices": 400, "slots": 400, "subchannels": 100},
    **{f"lte-{name}": {**_LTE_MACRO_CELL, "fading": name} for name in ("epa", "eva", "etu")},
}
"""The named one-window scenarios. `load_scenario` makes one."""
