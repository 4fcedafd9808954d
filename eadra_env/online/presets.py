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
"""The named sleep scenarios: the online cells on the lte link, XR, and mixed services."""

# XR video in a dense urban cell, after 3GPP TR 38.838. ``docs/sleep.md`` gives the reasons.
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

# Mixed services on 20 MHz FDD, set 2 of 3GPP TR 38.864. ``docs/services.md`` gives the reasons.
_SET_2 = {"link": "nr", "sleep_control": "commanded", "bandwidth_mhz": 20, "report_slots": 10}
_SET_2 |= {"max_distance_m": 290, "min_snr_db": 18, "skip_slots": (40, 80, 100)}
_SET_2 |= {"power_levels": 200, "late_penalty_j": 0.25, "duration_s": 20}
_IN_SESSIONS = {"active_s": 4, "idle_s": 4}
MIXED_PRESETS: dict[str, dict[str, object]] = {
    "sleep-voice": _SET_2 | {"services": {"voice": 32}, "duration_s": 10, "station_weight_w": 8},
    "sleep-files": _SET_2 | {"services": {"files": 1, "messages": 7}, "station_weight_w": 1},
    "sleep-mixed": _SET_2
    | {
        "load": 0.2,
        "station_weight_w": 3,
        "services": [
            {"kind": kind, "devices": devices, **_IN_SESSIONS}
            for kind, devices in (("voice", 8), ("video", 4), ("files", 1), ("messages", 3))
        ],
    },
}
SLEEP_PRESETS |= MIXED_PRESETS

ALL_PRESETS = ONLINE_PRESETS | SLEEP_PRESETS
