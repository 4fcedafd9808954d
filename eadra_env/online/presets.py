"""The named online scenarios, each as its differences from `OnlineScenario`'s defaults."""

ONLINE_PRESETS: dict[str, dict[str, object]] = {
    "online-live": {},
    "online-crowded": {"load": 0.8},
    "online-game": {
        "devices": 10,
        "frames_per_s": 60,
        "deadline_s": 0.05,
        "fading": "eva",
        "doppler_hz": 30,
    },
    "online-buffered": {"deadline_s": 0.3, "load": 0.7},
}
"""The named online scenarios. `load_scenario` makes one."""

_COMMANDED = {"link": "lte", "sleep_control": "commanded"}
SLEEP_PRESETS: dict[str, dict[str, object]] = {
    f"sleep-{name}": ONLINE_PRESETS[f"online-{name}"]
    | _COMMANDED
    | {"load": load, "skip_slots": skips}
    for name, load, skips in (
        ("live", 0.35, (50, 80, 100)),
        ("crowded", 0.5, (40, 60, 80)),
        ("game", 0.35, (20, 40, 50)),
        ("buffered", 0.45, (60, 80, 100)),
    )
}
"""The named sleep scenarios: the online cells on the lte link, at loads it can carry, and XR."""

# XR video in a dense urban cell, after 3GPP TR 38.838. ``docs/xr.md`` gives the reasons.
SLEEP_PRESETS["sleep-xr"] = {
    **{"link": "nr", "slot_duration_s": 0.0005, "subchannel_hz": 360e3, "subchannels": 273},
    **{"tdd_pattern": "DDDSU", "layers": 4, "harq_slots": 8, "drop_late": True},
    **{"rates_bps": (30e6,), "frames_per_s": 60, "frame_sizes": "gaussian", "deadline_s": 0.01},
    **{"power_levels": 315, "max_distance_m": 115, "path_loss_exponent": 3.908, "shadowing_db": 6},
    "reference_loss_db": 142.8 - 21,  # less the antennas' gain
    "noise_figure_db": 9 + 30,  # and a margin for walls and other cells
    **{"doppler_hz": 11, "report_slots": 10, "duration_s": 5, "rx_energies_j": (700e-6,)},
    **{"sleep_control": "commanded", "devices": 16, "skip_slots": (12, 20, 28)},
    "late_penalty_j": 0.2,
}

ALL_PRESETS = ONLINE_PRESETS | SLEEP_PRESETS
