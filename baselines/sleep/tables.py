"""The sleep comparison's tables, and the notes under them."""

from typing import Any

import numpy as np

from baselines.evaluation import formats, marks, metrics
from baselines.evaluation.spec import Everyone
from baselines.online import tables as online
from baselines.sleep.scores import PARTS, is_nonstandard

_RIVALS = ("cdrx-command", "planner", "hindsight", "always-on")
ENOUGH_FRAMES = 100  # with no more than these, one late frame leaves a device unsatisfied


def describe(scenario: dict[str, Any]) -> str:
    """The cell, its videos and its skips."""
    lengths = ", ".join(map(str, scenario["skip_slots"]))
    skips = f"skips of {lengths} slots" if lengths else "no skips"
    weight = (
        f", and a station that counts as {w:g} W" if (w := scenario.get("station_weight_w")) else ""
    )
    return f"{online.describe(scenario)}, with {skips}{weight}"


def tables(everyone: Everyone) -> list[dict[str, formats.Column]]:
    """The cost with its ratios; the field's measures; the station; delays; the energy; times."""
    measures = {
        "power saving gain [95%]": formats.share("power_saving_gain"),
        "late [95%]": formats.share("late_share", 2),
        "satisfied [95%]": formats.share("satisfied_share"),
    }
    energy = {
        "energy mJ [95%]": formats.scaled("device_energy_j", 1e3, 0),
        **{part.removesuffix("_j"): formats.scaled(part, 1e3, 0) for part in PARTS},
        "wake-ups": formats.scaled("wakeups", 1, 0),
        "x foreseen [95%]": formats.ratio("ratio_to_foreseen", 3),
    }
    if any(any(runs["changes_sent"]) for runs in everyone.values()):
        measures["changes of timers"] = formats.scaled("changes_sent", 1, 0)
    costs, delays = online.costs(everyone, _RIVALS), metrics.columns(*online.DELAYS)
    station = metrics.columns("station_power", "network_saving_gain")
    if any(np.nansum(runs["station_cost_j"]) for runs in everyone.values()):
        station["station's cost mJ"] = formats.scaled("station_cost_j", 1e3, 0)
    return [costs, measures, station, delays, energy, online.reliability(everyone)]


def notes(everyone: Everyone) -> list[str]:
    """How to read the tables."""
    first, *others = online.notes(everyone)
    lines = [
        first,
        "x foreseen is a policy's cost over what its own receptions would cost if devices foresaw "
        "every gap.",
        "The station's power is its mean, in relative units, and the network saving gain is 1 - "
        "that over always-on's. The cost includes it at station_weight_w.",
        "The power saving gain is 1 - the devices' energy over always-on's.",
    ]
    played = (runs for runs in everyone.values() if runs.kind != "bound" and runs.solved.any())
    if (runs := next(played, None)) and not runs["services"].astype(bool).any():
        lines[-1] += " A device is satisfied if more than 99% of its frames are in time."
        frames, devices = (runs[key][runs.solved].sum() for key in ("frames", "watching_devices"))
        if (each := frames / max(devices, 1)) <= ENOUGH_FRAMES:
            lines[-1] += (
                f" These episodes have too few frames to tell: a device has about {each:.0f}, so "
                "one late frame leaves it unsatisfied. Raise duration_s."
            )
    if any(map(is_nonstandard, everyone.values())):
        lines.append(marks.NONSTANDARD)
    return lines + others
