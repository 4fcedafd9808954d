"""The online comparison's tables, and the notes under them."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from baselines.evaluation import formats, marks, metrics
from baselines.evaluation.spec import Entry, Everyone
from baselines.online.scores import NS3_RIVALS, REFERENCES
from eadra_env.online.scenario import NO_FRAMES

DELAYS = ("median_delay_s", "p99_delay_s", "jain_index")


def describe(scenario: dict[str, Any]) -> str:
    """The cell and its videos."""
    load = f"load {scenario['load']:g}" if scenario["load"] else "the videos' own rates"
    traffic = f"{load}, deadlines of {1e3 * scenario['deadline_s']:g} ms"
    penalty = f"{1e3 * scenario['late_penalty_j']:g} mJ for a late frame"
    if services := scenario.get("services"):
        each = (
            f"{s['devices']} with {s['name']}" + " in sessions" * bool(s.get("active_s"))
            for s in services
        )
        traffic, penalty = ", ".join(each), f"penalties from a base of {penalty}"
    link = f", on the {scenario['link']} link" if "link" in scenario else ""
    cell = f"{scenario['devices']} devices for {scenario['duration_s']:g} s"
    return f"{cell}, {traffic}, {penalty}{link}"


def tables(everyone: Everyone) -> list[dict[str, Callable[[Entry], str]]]:
    """The cost with its ratios; what it consists of; the delays; and the times."""
    rivals = [*_strongest_of_ns3(everyone), "ns3-pf", "index", "pf"]
    parts = {
        "energy mJ [95%]": formats.scaled("device_energy_j", 1e3, 0),
        "late [95%]": formats.share("late_share", 2),
        "worst device's late [95%]": formats.share("worst_late_share"),
        "wake-ups": formats.scaled("wakeups", 1, 0),
    }
    rivals = rivals if "ns3-pf" in everyone else list(REFERENCES)
    return [costs(everyone, rivals), parts, metrics.columns(*DELAYS), reliability(everyone)]


def costs(everyone: Everyone, rivals: Sequence[str]) -> dict[str, formats.Column]:
    """With the ratios to the first three of the ``rivals`` that ran."""
    ratios = {
        f"x {name} [95%]": formats.ratio(f"ratio_to_{name.replace('-', '_')}", 3)
        for name in [name for name in dict.fromkeys(rivals) if name in everyone][:3]
    }
    return {"cost mJ": formats.scaled("cost_j", 1e3, 0, with_interval=False), **ratios}


def reliability(everyone: Everyone) -> dict[str, formats.Column]:
    """Broken rules and failed blocks, if there are any, and the times."""
    all_feasible = all(runs.solved.all() for runs in everyone.values() if runs.kind != "bound")
    feasible = {} if all_feasible else {"feasible [95%]": formats.share("feasible_share")}
    is_lossy = any(runs["failed_blocks"].astype(bool).any() for runs in everyone.values())
    failed = {"failed blocks [95%]": formats.share("failed_block_share")} if is_lossy else {}
    return feasible | failed | formats.TIMES


def notes(everyone: Everyone) -> list[str]:
    """How to read the tables."""
    lines = [
        "Cost is the devices' energy, and the penalty for each late frame. Figures are means for "
        "an episode. Ratios are of cost, with paired bootstrap intervals. Compute times are for "
        "an episode.",
        "Delays are of all frames, and one that never came counts as the slowest. Jain's index is "
        "of the share of its bits that each device got in time.",
    ]
    if any(runs["clairvoyant"].astype(bool).any() for runs in everyone.values()):
        lines.append(
            marks.CLAIRVOYANT
            + " hindsight is a bound, which gives each device the cell to itself."
            * ("hindsight" in everyone)
        )
    if any(runs["services"].astype(bool).any() for runs in everyone.values()):
        lines.append(
            "Each service has a table of its own. A call is satisfied with 98% of its frames in "
            "time, and any other device with over 99%. Mbit/s is the mean of a file's size over "
            "its delay, which is 0 for one that never came."
        )
    for name in _strongest_of_ns3(everyone):
        lines.append(f"Of ns-3's own schedulers, {name} costs least here: it is the one to beat.")
    empty = np.any([runs["frames"] == 0 for runs in everyone.values()], axis=0)
    if empty.any():
        lines.append(
            f"Warning: {empty.sum():,} of the {len(empty):,} episodes are left out of the costs, "
            f"shares and ratios, because they have {NO_FRAMES}."
        )
    return lines


def _strongest_of_ns3(everyone: Everyone) -> list[str]:
    """The one that costs least, if any ran."""
    rivals = [name for name in NS3_RIVALS if name in everyone]
    shared = np.all([everyone[name].counted for name in rivals], axis=0)
    by_cost = sorted(rivals, key=lambda name: everyone[name]["cost_j"][shared].sum())
    return by_cost[:1] if shared.any() else []
