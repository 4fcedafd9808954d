"""A policy's results against the number of devices, and the capacity that they show."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from baselines.evaluation.spec import Entry
from baselines.evaluation.statistics import ratio_of_sums, wilson
from eadra_env.core.arrays import Array

SATISFIED_SHARE = 0.9
MEASURES = ("device_energy_j", "satisfied_devices", "watching_devices", "late_frames", "frames")
MARKS = ("clairvoyant", "nonstandard", "invalid_actions")
"""The columns of a policy's episodes are those, and then these."""


class Estimate(NamedTuple):
    """With its 95% interval, whose ends are NaN if one episode is all there is."""

    value: float
    low: float
    high: float


class Point(NamedTuple):
    """One policy, at one number of devices."""

    satisfied_share: Estimate
    power_saving_gain: Estimate
    late_share: Estimate
    frames_each: float
    marks: tuple[int, ...] = (0,) * len(MARKS)


Curve = dict[int, Point]


class Capacity(NamedTuple):
    """The most devices at which 90% are satisfied, among the numbers that were tried.

    At ``low`` that is sure, and above ``high`` it is surely not so. That is infinite if no such
    number was tried.
    """

    value: int
    low: int
    high: float


def point_of(episodes: Array, yardstick: Array) -> Point:
    """From `MEASURES`, of a policy and of the one that it saves against.

    Devices of one episode suffer together, so episodes are resampled. That gives no interval
    where all are satisfied, so Wilson's for independent devices is the least that is claimed.
    """
    energy_j, satisfied, watching, late, frames, *marks = episodes.T
    share, energy = _ratio(satisfied, watching), _ratio(energy_j, yardstick[:, 0])
    least = wilson(int(satisfied.sum()), int(watching.sum()))
    return Point(
        Estimate(share.value, np.fmin(share.low, least["low"]), np.fmax(share.high, least["high"])),
        Estimate(1 - energy.value, 1 - energy.high, 1 - energy.low),
        _ratio(late, frames),
        frames.sum() / watching.sum(),
        tuple(int(column.sum()) for column in marks),
    )


def marks_of(name: str, curve: Curve) -> Entry:
    """Over all its points, as a summary's entry has them."""
    clairvoyant, nonstandard, illegal = np.sum([p.marks for p in curve.values()], axis=0).tolist()
    return {
        "policy": name,
        **dict(zip(MARKS, (clairvoyant > 0, nonstandard > 0, illegal), strict=True)),
    }


def capacity_of(curve: Curve) -> Capacity:
    """It is 0 if no number will do."""
    shares = {devices: point.satisfied_share for devices, point in curve.items()}
    passing = ([n for n in shares if shares[n][k] >= SATISFIED_SHARE] for k in range(3))
    value, sure, possible = (max(counts, default=0) for counts in passing)
    return Capacity(value, sure, min((n - 1 for n in curve if n > possible), default=np.inf))


def open_counts(curve: Curve, can_try: Callable[[int], bool]) -> set[int]:
    """The number to try next, unless the capacity is known to one device."""
    passed = capacity_of(curve).value
    failed = min((n for n in curve if n > passed), default=None)
    count = passed + 1 + passed // 2 if failed is None else (passed + failed + 1) // 2
    return {count} if count not in curve and can_try(count) else set()


def _ratio(top: Array, bottom: Array) -> Estimate:
    found = ratio_of_sums(top, bottom) or {}
    return Estimate(*np.array([found.get(key) for key in Estimate._fields], float).tolist())
