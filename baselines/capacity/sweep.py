"""Playing policies on one cell with more and more devices."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from baselines.capacity.curves import MARKS, MEASURES, Curve, capacity_of, open_counts, point_of
from baselines.evaluation import marks
from baselines.evaluation.columns import Run
from baselines.evaluation.comparison import prepare
from baselines.evaluation.runs import run_policy
from baselines.evaluation.work import Comparison
from baselines.online import scores
from baselines.policy import Answer, Policy
from baselines.sweep.tasks import Failure, Workers, run_tasks
from eadra_env import InputError, OnlineInstance, OnlineScenario
from eadra_env.core.arrays import Array
from eadra_env.core.errors import located
from eadra_env.online.checker.score import satisfaction
from eadra_env.online.scenario import NO_FRAMES

LEAST_S = 5.0
YARDSTICKS = {"commanded": "always-on", "foreseen": "pf"}
_FIRST_SHARES, _MOST_TIMES = (0.25, 0.5, 0.75, 1, 1.25, 1.5), 8  # of the cell's own devices
_CHUNK = 5

Task = tuple[int, tuple[str, ...], int]
"""A number of devices, the policies to play there, and the first of some episodes."""


def long_enough(cell: OnlineScenario) -> OnlineScenario:
    """With episodes of `LEAST_S`, unless the user has chosen their length."""
    if cell.was_given("duration_s"):
        return cell
    slots = math.ceil(LEAST_S / cell.slot_duration_s - 1e-9)
    return cell.replace(duration_s=slots * cell.slot_duration_s)


def with_devices(cell: OnlineScenario, devices: int) -> OnlineScenario:
    """A ``load`` is that of all devices together, so it grows with them."""
    load = {"load": cell.load * devices / cell.devices} if cell.load else {}
    with located(f"{cell.name} with {devices} devices"):
        return cell.replace(devices=devices, **load)


@dataclass(frozen=True, eq=False)
class Sweep:
    """Policies keep the settings that they have for ``cell``, at every number of devices."""

    cell: OnlineScenario
    comparison: Comparison

    @classmethod
    def of(
        cls, cell: OnlineScenario, names: Iterable[str], episodes: int, seed: int, **options: Any
    ) -> "Sweep":
        """The yardstick always plays, and comes first. ``names`` may map labels to policies."""
        yardstick = YARDSTICKS[cell.sleep_control]
        listed = {yardstick: yardstick, **names} if isinstance(names, dict) else [yardstick, *names]
        comparison = prepare(
            listed, cell, episodes=episodes, seed=seed, references=False, **options
        )
        if bounds := [n for n, policy in comparison.policies.items() if policy.kind == "bound"]:
            raise InputError(f"{bounds[0]} is a bound on the cost, so it satisfies no devices")
        return cls(cell, comparison)

    def run(
        self,
        counts: Sequence[int] | None,
        workers: Workers,
        journal: Path | None = None,
        progress: bool = False,
    ) -> dict[str, Curve]:
        """At those numbers of devices. Without any, it closes in on each policy's capacity.

        Each round's tasks follow from the results so far, so a journal resumes it exactly.
        """
        names, can_try = self.comparison.listed, cache(self._can_try)
        first = {max(round(share * self.cell.devices), 1) for share in _FIRST_SHARES}
        for count in counts or ():
            with_devices(self.cell, count)  # it refuses now, and not after the others
        wanted = dict.fromkeys(counts or filter(can_try, first), names)
        kept = self.comparison.kept_in(journal, {"devices": counts, "columns": MEASURES + MARKS})
        tasks: list[Task] = []
        curves: dict[str, Curve] = {name: {} for name in names}
        while wanted:
            starts = range(0, len(self.comparison.instances), _CHUNK)
            tasks += [(n, tuple(wanted[n]), start) for n in sorted(wanted) for start in starts]
            self._add(curves, dict(run_tasks(self, tasks, workers, kept, progress)))
            wanted = _next_round(curves, can_try) if counts is None else {}
        return {name: dict(sorted(curve.items())) for name, curve in curves.items()}

    def __call__(self, task: Task) -> list[list[list[float]]] | Failure:
        """For each policy and episode, its `MEASURES` and its marks."""
        (devices, names, start), drawn = task, self.comparison.instances
        indices, cell = range(start, min(start + _CHUNK, len(drawn))), _cell(self, devices)
        instances = [cell.instance(drawn.seeds[0], k, drawn.stream) for k in indices]
        found = []
        for name in names:
            runs = run_policy(self.comparison.policies[name], instances, False, None, _score)
            for k, run in zip(indices, runs, strict=True):
                if not run["feasible"]:
                    cause = run.get("error") or run["violation"]
                    return Failure(f"{name} failed with {devices} devices, in episode {k}: {cause}")
            found.append(
                [[*map(run.__getitem__, MEASURES), *marks.of_runs([run]).values()] for run in runs]
            )
        return found

    def _can_try(self, devices: int) -> bool:
        """A limit on sizes, or the user's channel files, may allow no more."""
        try:
            return devices <= _MOST_TIMES * self.cell.devices and bool(_cell(self, devices))
        except InputError:
            return False

    def _add(
        self, curves: dict[str, Curve], outcomes: dict[Task, list[list[list[float]]] | Failure]
    ) -> None:
        episodes: dict[tuple[int, tuple[str, ...]], list[Array]] = defaultdict(list)
        for (devices, names, _), outcome in sorted(outcomes.items(), key=lambda item: item[0]):
            if isinstance(outcome, Failure):
                raise InputError(outcome.message)
            episodes[devices, names].append(np.array(outcome))
        for (devices, names), parts in episodes.items():
            played = np.concatenate(parts, axis=1)
            if not played[0, :, MEASURES.index("frames")].any():
                raise InputError(f"with {devices} devices, the episodes have {NO_FRAMES}")
            for name, own in zip(names, played, strict=True):
                if devices not in curves[name]:
                    curves[name][devices] = point_of(own, played[0])


def _next_round(curves: dict[str, Curve], can_try: Callable[[int], bool]) -> dict[int, list[str]]:
    """Who is to play where. At last, all play at the capacity of the yardstick, which is first."""
    (yardstick, *others), wanted = curves, {n: open_counts(c, can_try) for n, c in curves.items()}
    if not wanted[yardstick] and (full := capacity_of(curves[yardstick]).value):
        wanted = {name: (wanted[name] | {full}) - curves[name].keys() for name in curves}
    counts = set().union(*wanted.values())
    return {n: [yardstick, *(name for name in others if n in wanted[name])] for n in counts}


@lru_cache(maxsize=1)
def _cell(sweep: Sweep, devices: int) -> OnlineScenario:
    return with_devices(sweep.cell, devices)


def _score(policy: Policy, instance: OnlineInstance, answer: Answer) -> Run:
    verdict = scores.verdict_on(policy, instance, answer)
    watching, satisfied = satisfaction(instance, verdict.late)
    devices = {"watching_devices": watching, "satisfied_devices": satisfied}
    marked = {
        "clairvoyant": policy.sees_future,
        "is_standard": getattr(verdict, "is_standard", True),
    }
    return scores.metrics_of(verdict) | devices | marked
