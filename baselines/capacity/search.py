"""Playing policies on one cell with more and more devices, until each one's capacity is known."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from baselines.evaluation.comparison import prepare
from baselines.evaluation.instances import Instances
from baselines.evaluation.metrics import estimate
from baselines.evaluation.over import changed, load_remark
from baselines.evaluation.spec import Entry
from baselines.evaluation.sweep import Point, Sweep
from baselines.evaluation.work import Comparison, Runner
from baselines.sweep.tasks import Workers
from eadra_env import InputError, OnlineScenario
from eadra_env.core.arrays import Array
from eadra_env.core.errors import located
from eadra_env.online.scenario import NO_FRAMES

LEAST_S, SATISFIED_SHARE = 5.0, 0.9
YARDSTICKS = {"commanded": "always-on", "foreseen": "pf"}
_FIRST_SHARES, _MOST_TIMES = (0.25, 0.5, 0.75, 1, 1.25, 1.5), 8  # of the cell's own devices

Curve = dict[int, Entry]
"""A policy's summary at each number of devices."""


class Capacity(NamedTuple):
    """The most devices at which 90% are satisfied, among the numbers that were tried.

    At ``low`` that is sure, and above ``high`` it is surely not so. That is infinite if no such
    number was tried.
    """

    value: int
    low: int
    high: float


def capacity_of(curve: Curve) -> Capacity:
    """It is 0 if no number will do."""
    shares = {devices: _least_satisfied(entry) for devices, entry in curve.items()}
    passing = ([n for n in shares if shares[n][k] >= SATISFIED_SHARE] for k in range(3))
    value, sure, possible = (max(counts, default=0) for counts in passing)
    return Capacity(value, sure, min((n - 1 for n in curve if n > possible), default=math.inf))


def _least_satisfied(entry: Entry) -> Array:
    """In a mixed cell, every service must have its 90%."""
    each = [entry, *entry.get("services", {}).values()]
    return np.asarray(np.nanmin([estimate(own, "satisfied_share") for own in each], axis=0))


def curves_of(points: Iterable[Point]) -> dict[str, Curve]:
    """By policy, with the fewest devices first."""
    curves: dict[str, Curve] = {}
    for at, results in points:
        for entry in results.summary:
            curves.setdefault(entry["policy"], {})[at["devices"]] = entry
    return {name: dict(sorted(curve.items())) for name, curve in curves.items()}


def open_counts(curve: Curve, can_try: Callable[[int], bool]) -> set[int]:
    """The number to try next, unless the capacity is known to one device."""
    passed = capacity_of(curve).value
    failed = min((n for n in curve if n > passed), default=None)
    count = passed + 1 + passed // 2 if failed is None else (passed + failed + 1) // 2
    return {count} if count not in curve and can_try(count) else set()


def long_enough(cell: OnlineScenario) -> OnlineScenario:
    """With episodes of `LEAST_S`, unless the user has chosen their length."""
    if cell.was_given("duration_s"):
        return cell
    slots = math.ceil(LEAST_S / cell.slot_duration_s - 1e-9)
    return cell.replace(duration_s=slots * cell.slot_duration_s)


@dataclass(frozen=True, eq=False)
class Search:
    """Policies keep the settings that they have for ``cell``, at every number of devices."""

    cell: OnlineScenario
    comparison: Comparison

    @classmethod
    def of(cls, cell: OnlineScenario, names: Iterable[str], **options: Any) -> "Search":
        """The yardstick always plays, and comes first. ``names`` may map labels to policies."""
        yardstick = YARDSTICKS[cell.sleep_control]
        listed = {yardstick: yardstick, **names} if isinstance(names, dict) else [yardstick, *names]
        comparison = prepare(listed, cell, references=False, **options)
        if bounds := [n for n, policy in comparison.policies.items() if policy.kind == "bound"]:
            raise InputError(f"{bounds[0]} is a bound on the cost, so it satisfies no devices")
        return cls(cell, comparison)

    def run(self, counts: Sequence[int] | None, workers: Workers, journal: Path | None) -> Sweep:
        """At those numbers of devices. Without any, it closes in on each policy's capacity.

        Each round's tasks follow from the results so far, so a journal resumes it exactly.
        """
        cell, drawn, can_try = self.cell, self.comparison.instances, cache(self._can_try)
        first = {max(round(share * cell.devices), 1) for share in _FIRST_SHARES}
        wanted = dict.fromkeys(counts or filter(can_try, sorted(first)), self.comparison.listed)
        runner, points = Runner([self.comparison], workers, journal, True, {"devices": counts}), []
        while wanted:
            found = runner.run([self._at(devices, names) for devices, names in wanted.items()])
            points += [_sound(Point({"devices": n}, r)) for n, r in zip(wanted, found, strict=True)]
            wanted = {} if counts else _next_round(curves_of(points), can_try)
        title = f"{len(drawn):,} episodes of {cell.duration_s:g} s of {cell.name}"
        return Sweep(f"{title}, seed {drawn.seeds[0]}", points, [load_remark(cell, False)])

    def _at(self, devices: int, names: list[str]) -> Comparison:
        whole, drawn = self.comparison, self.comparison.instances
        with located(f"{self.cell.name} with {devices} devices"):
            cell = changed(self.cell, {"devices": devices})
        instances = Instances.drawn(cell, list(drawn.seeds), len(drawn), drawn.stream)
        policies = {name: whole.policies[name] for name in names}
        return replace(whole, instances=instances, policies=policies, listed=names)

    def _can_try(self, devices: int) -> bool:
        """A limit on sizes, or the user's channel files, may allow no more."""
        try:
            return devices <= _MOST_TIMES * self.cell.devices and bool(self._at(devices, []))
        except InputError:
            return False


def _sound(point: Point) -> Point:
    where = f"with {point.at['devices']} devices"
    for entry in point.results.summary:
        if entry["why_unsolved"]:
            raise InputError(f"{entry['policy']} failed {where}: {entry['why_unsolved']}")
        if not entry["frames"]:
            raise InputError(f"{where}, the episodes have {NO_FRAMES}")
    return point


def _next_round(curves: dict[str, Curve], can_try: Callable[[int], bool]) -> dict[int, list[str]]:
    """Who is to play where. At last, all play at the capacity of the yardstick, which is first."""
    (yardstick, *others), wanted = curves, {n: open_counts(c, can_try) for n, c in curves.items()}
    if not wanted[yardstick] and (full := capacity_of(curves[yardstick]).value):
        wanted = {name: (wanted[name] | {full}) - curves[name].keys() for name in curves}
    counts = sorted(set().union(*wanted.values()))
    return {n: [yardstick, *(name for name in others if n in wanted[name])] for n in counts}
