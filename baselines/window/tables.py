"""The one-window comparison's tables, and the notes under them."""

from collections import Counter
from collections.abc import Callable
from typing import Any

from baselines.evaluation import formats, marks
from baselines.evaluation.spec import Entry, Everyone


def describe(scenario: dict[str, Any]) -> str:
    """The cell's size."""
    return (
        f"{scenario['devices']} devices, {scenario['slots']} slots, {scenario['subchannels']} "
        f"subchannels, {scenario['power_levels'] * scenario['power_step_w']:g} W"
    )


def tables(everyone: Everyone) -> list[dict[str, Callable[[Entry], str]]]:
    """The objective; the paper's other metrics, with the times; and the gap to the optimum."""
    objective = {
        "feasible [95%]": formats.share("feasible_share"),
        "device mJ": formats.scaled("device_energy_j", 1e3, with_interval=False),
        "x EA [95%]": formats.ratio("ratio_to_ea"),
        "x OPT-LB [95%]": formats.ratio("ratio_to_opt_lb"),
    }
    others = {
        "station mJ": formats.scaled("station_energy_j", 1e3, with_interval=False),
        "total mJ": formats.scaled("total_energy_j", 1e3, with_interval=False),
        "unallocated RBs": formats.share("unallocated_share", with_interval=False),
        "Mbit/s": formats.scaled("total_rate_bps", 1e-6, with_interval=False),
        **formats.TIMES,
    }
    optimum = {
        "gap to optimum [95%]": formats.gap("ratio_to_optimum"),
        "at the optimum [95%]": formats.share("optimal_share"),
        "solves, of solvable [95%]": formats.share("solved_share_of_solvable"),
    }
    return [objective, others, optimum] if "exact" in everyone else [objective, others]


def notes(everyone: Everyone) -> list[str]:
    """How to read the tables."""
    lines = [
        "Means are over the instances that a policy solves. Ratios of device energy are over those "
        "that both solve, with paired bootstrap intervals; shares have Wilson intervals. Times "
        "are for one instance.",
    ]
    if "opt-lb" in everyone:
        holds = everyone["opt-lb"]["theorem3_holds"].astype(bool)
        lines.append(
            f"Theorem 3's condition, under which EA is within 2 x the optimum, holds on "
            f"{holds.sum():,} of {len(holds):,}."
        )
    if any(runs.kind == "relaxation" for runs in everyone.values()):
        lines.append(
            f"{marks.RELAXED} It counts as feasible if it meets the demands and the power limit on "
            "those terms."
        )
    if "exact" in everyone:
        status = Counter(everyone["exact"]["status"])
        lines.append(
            f"exact proved {status['optimal']:,} optimal and {status['infeasible']:,} infeasible, "
            f"and left {status['time_limit']:,} open. Gaps are over the proven optima; an instance "
            "is solvable if some policy solved it."
        )
    return lines
