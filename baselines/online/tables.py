"""The online comparison's tables, and the notes under them."""

from collections.abc import Callable
from typing import Any

from baselines.evaluation import formats
from baselines.evaluation.judge import Entry, Everyone


def describe(scenario: dict[str, Any]) -> str:
    """The cell and its videos."""
    load = f"load {scenario['load']:g}" if scenario["load"] else "the videos' own rates"
    return (
        f"{scenario['devices']} devices for {scenario['duration_s']:g} s, {load}, deadlines of "
        f"{1e3 * scenario['deadline_s']:g} ms, "
        f"{1e3 * scenario['late_penalty_j']:g} mJ for a late frame"
    )


def tables(everyone: Everyone) -> list[dict[str, Callable[[Entry], str]]]:
    """The cost with its ratios; what it consists of; and the times."""
    ratios = {
        f"x {name} [95%]": formats.ratio(f"ratio_to_{name.replace('-', '_')}", 3)
        for name in ("ns3-pf", "pf", "index", "hindsight")
        if name in everyone
    }
    parts = {
        "energy mJ [95%]": formats.scaled("device_energy_j", 1e3, 0),
        "late [95%]": formats.share("late_share", 2),
        "worst device's late [95%]": formats.share("worst_late_share"),
        "wake-ups": formats.scaled("wakeups", 1, 0),
    }
    all_feasible = all(own.solved.all() for own in everyone.values() if own.kind != "bound")
    feasible = {} if all_feasible else {"feasible [95%]": formats.share("feasible_share")}
    cost = formats.scaled("cost_j", 1e3, 0, with_interval=False)
    return [{"cost mJ": cost, **dict(list(ratios.items())[:3])}, parts, feasible | formats.TIMES]


def notes(everyone: Everyone) -> list[str]:
    """How to read the tables."""
    lines = [
        "Cost is the devices' energy, and the penalty for each late frame. Figures are means for "
        "an episode. Ratios are of cost, with paired bootstrap intervals. Times are for an episode."
    ]
    if any(own["clairvoyant"].astype(bool).any() for own in everyone.values()):
        lines.append(
            "+ Clairvoyant: it is given the whole instance, and so can read the future."
            + " hindsight is a bound, which gives each device the cell to itself."
            * ("hindsight" in everyone)
        )
    return lines
