"""The suites' cells: the presets, and the held-out ones, which no other command can name."""

from functools import cache

from baselines.suite.unmet import Blockage, Neighbour, irregular_traffic, switching_traffic
from eadra_env import load_scenario
from eadra_env.interface.problems import AnyScenario, preset_names

PRESETS, HELD_OUT = TRACKS = ("presets", "held-out")
TIMER_CELLS = ("sleep-mixed", "sleep-new-mix", "sleep-new-station")
"""Those of the track for timer policies. All have 16 devices, so a stock network can play them."""

_SESSIONS = {"active_s": 3, "idle_s": 1.5}
_UNMET_MIX = [  # no deadline is below its usual one, which the rules' timers and the menu rest on
    {"kind": "video", "name": "games", "devices": 3, "frames_per_s": 60},
    {"kind": "video", "name": "clips", "devices": 4, "deadline_s": 0.5, **_SESSIONS},
    {"kind": "voice", "devices": 6, "talk_bytes": 80, **_SESSIONS},
    {"kind": "messages", "devices": 3, "file_bytes": 30_000, "gap_s": 0.7},
]
_UNMET_STATION = {"station_category": 2, "beacon_period_ms": 80, "station_weight_w": 6}


def track_of(cell: str) -> str:
    """One of `TRACKS`."""
    return PRESETS if cell in preset_names() else HELD_OUT


@cache
def held_out() -> dict[str, AnyScenario]:
    """Each by its name. Its load is one that ``pack``, or sending at once, can mostly serve."""
    fields: dict[str, tuple[str, dict[str, object]]] = {
        "window-flat": ("lte-epa", {"fading": "none", "devices": 28}),
        "window-interfered": ("lte-eva", {"channels": Neighbour(), "devices": 20}),
        "window-sensors": (
            "lte-eva",
            {
                **{"devices": 90, "demands_bps": (10_000, 40_000, 1_500_000)},
                **{"demand_weights": (10, 4, 1), "rx_energies_j": (50e-6, 200e-6, 1000e-6)},
            },
        ),
        "window-heavy": (
            "lte-etu",
            {"devices": 6, "bandwidth_mhz": 10, "demands_bps": (2_000_000, 3_000_000, 5_000_000)},
        ),
    }
    for problem, load in (("online", 0.55), ("sleep", 0.3)):
        kinds: dict[str, dict[str, object]] = {
            "blocked": {"channels": Blockage(), "devices": 20, "min_snr_db": 12},
            "interfered": {"channels": Neighbour(), "devices": 12, "bandwidth_mhz": 10},
            "irregular": {"traffic": irregular_traffic(), "devices": 14},
            "switching": {"traffic": switching_traffic(), "devices": 18},
        }
        fields |= {
            f"{problem}-{k}": (f"{problem}-live", {**f, "load": load}) for k, f in kinds.items()
        }
    fields["sleep-new-mix"] = "sleep-mixed", {"services": _UNMET_MIX, "load": 0.1}
    fields["sleep-new-station"] = "sleep-mixed", {**_UNMET_STATION}
    return {
        name: load_scenario(base, name=name, **changes) for name, (base, changes) in fields.items()
    }
