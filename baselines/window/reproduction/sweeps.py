"""The points of Figs. 4 to 9, and how their runs are averaged.

At each point all curves use the same runs, those on which EA is feasible: an infeasible allocation
serves less, so it would look cheap. RA and MA count whether or not they meet the demands and the
power limit, as in the paper. Feasibility and running time are over all runs.
"""

from collections.abc import Callable
from typing import Any, SupportsFloat

import numpy as np

from baselines.evaluation.comparison import prepare
from baselines.evaluation.results import Results
from baselines.evaluation.work import Runner
from baselines.sweep.tasks import Workers
from baselines.window.scores import METRICS
from eadra_env import load_scenario
from eadra_env.core.arrays import Array
from eadra_env.io.files import PathLike

POLICIES = ("ra", "ma", "ea", "pack", "opt-lb")
POWER_SWEEP = [(power_w, 40) for power_w in range(10, 21)]
DEVICE_SWEEP = [(20, devices) for devices in range(5, 51, 5)]
FEASIBILITY_SWEEP = sorted({*DEVICE_SWEEP, *((20, devices) for devices in range(41, 50))})

Point = tuple[int, int]  # watts, devices
Averages = dict[tuple[Point, str], dict[str, Any]]


def simulate(
    runs: int, seed: int, workers: Workers, journal: PathLike, progress: bool
) -> dict[Point, Results]:
    """Evaluate every point."""
    comparisons = {
        (power_w, devices): prepare(
            POLICIES, load_scenario(power_w=power_w, devices=devices), episodes=runs, seed=seed
        )
        for power_w, devices in sorted({*POWER_SWEEP, *FEASIBILITY_SWEEP}, reverse=True)
    }
    every = list(comparisons.values())
    return dict(zip(comparisons, Runner(every, workers, journal, progress).run(every), strict=True))


def average(results: dict[Point, Results]) -> Averages:
    """For each point and policy: each metric's mean and median, and its mean over all runs."""
    averages: Averages = {}
    for point, result in sorted(results.items()):
        kept = result.columns["ea"].solved
        for name in POLICIES:
            columns = result.columns[name]
            row: dict[str, Any] = {
                "runs": len(kept),
                "runs_averaged": int(kept.sum()),
                "feasible_share": None if columns.kind == "bound" else float(columns.solved.mean()),
                "time_s": float(columns["time_s"].mean()),
            }
            for metric in METRICS:
                row[metric] = _reduced(np.mean, columns[metric][kept])
                row[f"median_{metric}"] = _reduced(np.median, columns[metric][kept])
                row[f"all_runs_{metric}"] = _reduced(np.mean, columns[metric])
            averages[point, name] = row
    return averages


def _reduced(reduce: Callable[[Array], SupportsFloat], values: Array) -> float | None:
    values = values[np.isfinite(values)]
    return float(reduce(values)) if len(values) else None
