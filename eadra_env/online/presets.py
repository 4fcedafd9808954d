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

_COMMANDED = {"link": "lte", "sleep_control": "commanded"}
SLEEP_PRESETS: dict[str, dict[str, object]] = {
    f"sleep-{name}": ONLINE_PRESETS[f"online-{name}"]
    | _COMMANDED
    | {"load": load, "skip_slots": skips}
    for name, load, skips in (
        ("live", 0.35, (30, 50, 100)),
        ("crowded", 0.5, (10, 40, 50)),
        ("game", 0.35, (4, 20, 40)),
        ("buffered", 0.45, (30, 60, 100)),
    )
}
"""The same cells on the lte link, at loads that it can carry if no device ever sleeps."""

ALL_PRESETS = ONLINE_PRESETS | SLEEP_PRESETS
