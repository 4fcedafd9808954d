"""Some policies on the episodes of one cell."""

import sys
from dataclasses import dataclass, replace
from typing import NamedTuple

from baselines.evaluation import marks
from baselines.evaluation.columns import Run
from baselines.evaluation.comparison import prepare
from baselines.evaluation.runs import run_policy
from baselines.evaluation.spec import Entry, evaluation_of
from baselines.evaluation.work import Comparison, Task
from baselines.online.rulebook import NOT_TUNED
from baselines.policy import Answer, Policy
from baselines.suite.cells import PRESETS, track_of
from baselines.suite.entries import points
from baselines.suite.episodes import SEED, episodes, scenario_of
from baselines.suite.packing import pack_log
from baselines.sweep.tasks import Failure, Workers, run_tasks
from eadra_env import InputError
from eadra_env.core.errors import located
from eadra_env.interface.problems import AnyInstance

_ONE_SIZE = (
    ". If it serves only one number of devices, say so with "
    "@baselines.declare(observation=..., devices=N), or name its cells with --only"
)


class Played(NamedTuple):
    """One policy's episodes of a cell. One that is not feasible has nothing ``packed``."""

    scores: list[float]
    packed: list[str | None]
    identity: str
    marks: Entry
    caveat: str


@dataclass(frozen=True, eq=False)
class _Work:
    """Packs each run where it is played, since one of ``sleep-xr`` has over a million rows."""

    comparison: Comparison

    def __call__(self, task: Task) -> list[Run]:
        name, start = task
        policy, instances = self.comparison.policies[name], self.comparison.chunk_at(start)
        spec = replace(evaluation_of(self.comparison.problem), score=self._scored)
        return run_policy(spec, policy, instances)

    def _scored(self, policy: Policy, instance: AnyInstance, answer: Answer) -> Run:
        run = evaluation_of(self.comparison.problem).score(policy, instance, answer)
        if run["feasible"]:
            run["packed"] = pack_log(instance, answer.allocation)
        return run


def play(problem: str, cell: str, policies: list[str], workers: Workers) -> dict[str, Played]:
    """A policy that raises is an error."""
    bounds_j = [episode.bound_j for episode in episodes(problem, cell)]
    comparison = prepare(
        {name: name for name in policies},
        scenario_of(cell),
        episodes=len(bounds_j),
        seed=SEED,
        references=False,
        tune=False,  # a held-out cell shows how far the presets' settings carry
    )
    runs: dict[str, dict[int, Run]] = {name: {} for name in policies}
    work, tasks = _Work(comparison), comparison.tasks()
    for (name, start), outcome in run_tasks(work, tasks, workers, None, sys.stderr.isatty()):
        if isinstance(outcome, Failure):
            raise InputError(f"{name} failed on {cell}: {outcome.message}")
        for index, run in enumerate(outcome, start):
            if run.get("error"):
                hint = _ONE_SIZE * (not index)
                raise InputError(
                    f"{name} failed on episode {index} of {cell}: {run['error']}{hint}"
                )
            runs[name][index] = run

    found, objective = {}, evaluation_of(comparison.problem).objective
    for name, by_index in runs.items():
        policy = comparison.policies[name]
        in_order = [by_index[index] for index in range(len(bounds_j))]
        with located(f"{name} on {cell}"):
            scores = [
                points(bound_j, run[objective]) if run["feasible"] else 0.0
                for bound_j, run in zip(bounds_j, in_order, strict=True)
            ]
        found[name] = Played(
            scores,
            [run.get("packed") for run in in_order],
            policy.identity,
            marks.of_runs(in_order),
            policy.caveat if track_of(cell) == PRESETS else policy.caveat.replace(NOT_TUNED, ""),
        )
    return found
