"""Percentiles of delay, from each episode's count of the frames that had each delay.

A frame that never came counts as slower than all others, so dropping frames lowers no percentile.
"""

import math
from collections.abc import Sequence

import numpy as np

from baselines.evaluation.columns import Run, plain
from baselines.evaluation.spec import Entry
from baselines.evaluation.statistics import bootstrap
from eadra_env.core.arrays import Array

PERCENTILES = {"median_delay_s": 50, "p99_delay_s": 99}
Counts = dict[str, Array]
"""A run's ``delays``: each ``delay_s`` that occurred, and its ``frames``. NaN is never."""


def of_run(delay_s: Array) -> Run:
    """Its `Counts` and its own percentiles."""
    values, frames = np.unique(delay_s, return_counts=True)
    within = frames.cumsum()
    found = {key: values[_rank(within, p)] for key, p in PERCENTILES.items() if len(values)}
    return found | {"delays": {"delay_s": values, "frames": frames}}


def pooled(runs: Sequence[Counts | None]) -> tuple[Array, Array] | None:
    """All delays, in order, and each run's frames within each. Earlier files have none."""
    if len(known := [run for run in runs if run is not None]) < max(len(runs), 1):
        return None
    values = np.unique(np.concatenate([run["delay_s"] for run in known]))
    frames = np.zeros((len(known), len(values)))
    for row, run in zip(frames, known, strict=True):
        row[values.searchsorted(run["delay_s"])] = run["frames"]
    return (values, frames.cumsum(axis=1)) if len(values) else None


def summarise(runs: Sequence[Counts | None]) -> Entry:
    """Over all the runs' frames. None stands for never, if there is an ``undelivered_share``."""
    if (found := pooled(runs)) is None:
        return dict.fromkeys([*PERCENTILES, "undelivered_share"])
    (values, within), count = found, len(runs)
    came = within[:, np.isfinite(values)].sum(axis=0).max(initial=0)
    entry: Entry = {"undelivered_share": float(1 - came / within[:, -1].sum())}
    for key, percent in PERCENTILES.items():

        def rank(picked: Array, percent: int = percent) -> Array:
            times = np.apply_along_axis(np.bincount, -1, picked, minlength=count)
            return _rank(times @ within, percent).astype(float)

        entry |= {key: plain(values[_rank(within.sum(axis=0), percent)]), f"{key}_interval": None}
        if count > 1:
            low, high = bootstrap([np.arange(count)], rank)
            ends = {"low": values[math.floor(low)], "high": values[math.ceil(high)]}
            entry[f"{key}_interval"] = plain(ends | {"instances": count})
    return entry


def _rank(within: Array, percent: int) -> Array:
    """Of the least delay within which so many of the frames came."""
    return np.asarray((100 * within < percent * within[..., -1:]).sum(axis=-1))
