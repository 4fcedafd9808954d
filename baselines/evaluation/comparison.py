"""`evaluate`: every policy on the same instances."""

import hashlib
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from baselines.evaluation.columns import Columns
from baselines.evaluation.results import Results
from baselines.evaluation.runs import Run, failed_run, run_policy
from baselines.policies.exact import TIME_LIMIT_S
from baselines.policy import Policy
from baselines.registry import BUILT_IN, as_policy, default_policies, exact_policy, get_policy
from baselines.sweep.tasks import Failure, Workers, run_tasks
from eadra_env import (
    PRESETS,
    InputError,
    Instance,
    Scenario,
    __version__,
    load_instance,
    load_scenario,
)
from eadra_env.errors import located
from eadra_env.files import PathLike
from eadra_env.problem import values
from eadra_env.scenarios.streams import Stream

CHUNK = 50  # instances in a task; fixed, so that no result depends on the number of workers
MAX_EPISODES = 10_000_000


@dataclass(frozen=True, eq=False)
class Comparison:
    """What to run. A task is (policy's name, first instance), and any worker can do any task."""

    source: Scenario | Sequence[Instance]
    instance_names: list[str]
    policies: dict[str, Policy]
    listed: list[str]
    seed: int
    stream: Stream
    allocations: bool

    def instance(self, index: int) -> Instance:
        """The instance at ``index``."""
        if isinstance(self.source, Scenario):
            return self.source.instance(self.seed, index, self.stream)
        return self.source[index]

    def tasks(self) -> list[tuple[str, int]]:
        """All of the work."""
        starts = range(0, len(self.instance_names), CHUNK)
        return [(name, start) for start in starts for name in self.policies]

    def __call__(self, task: tuple[str, int]) -> list[Run] | Failure:
        """Do one task."""
        name, start = task
        instances = _chunk(self, start)
        example = instances[0] if start == 0 else None
        runs = run_policy(self.policies[name], instances, self.allocations, example)
        if any(run.get("error") for run in runs):
            return Failure("the policy raised", partial_result=runs)
        return runs

    def identity(self) -> dict[str, Any]:
        """Everything that decides the results, for a checkpoint to compare."""
        digest = hashlib.sha256()
        for instance in () if isinstance(self.source, Scenario) else self.source:
            for value in instance.fields().values():
                digest.update(np.asarray(value).tobytes())
        return {
            **self.empty_results(0).setup,
            "instances": digest.hexdigest(),
            "policies": {name: policy.identity for name, policy in self.policies.items()},
            "allocations": self.allocations,
        }

    def empty_results(self, count: int | None = None) -> Results:
        """Results with room for every run."""
        scenario = self.source if isinstance(self.source, Scenario) else None
        setup = {
            "version": __version__,
            "seed": self.seed if scenario else None,
            "stream": self.stream if scenario else None,
            "episodes": len(self.instance_names),
            "scenario": scenario.describe() if scenario else None,
            "scenario_changes": _changes(scenario) if scenario else None,
            "policy_settings": {n: p.identity for n, p in self.policies.items() if p.identity},
        }
        size = len(self.instance_names) if count is None else count
        columns = {name: Columns(policy.kind, size) for name, policy in self.policies.items()}
        return Results(setup, self.instance_names, self.listed, columns, self.instance(0))

    def store(self, results: Results, task: tuple[str, int], outcome: Any) -> None:
        """Put a task's runs, or its failure, into ``results``."""
        name, start = task
        if isinstance(outcome, Failure):
            count = min(CHUNK, len(self.instance_names) - start)
            outcome = outcome.partial_result or [failed_run(outcome.message)] * count
        results.columns[name].store(start, outcome)

    def run(self, workers: Workers, checkpoint: PathLike | None, progress: bool) -> Results:
        """Do all the tasks."""
        results = self.empty_results()
        journal = (checkpoint, self.identity()) if checkpoint else None
        for task, outcome in run_tasks(self, self.tasks(), workers, journal, progress):
            self.store(results, task, outcome)
        return results


def evaluate(
    policies: Iterable[str] | Mapping[str, Any] | None = None,
    scenario: Scenario | PathLike | None = None,
    *,
    jobs: int = 1,
    ray: str | None = None,
    checkpoint: PathLike | None = None,
    progress: bool = False,
    **options: Any,
) -> Results:
    """Compare policies on the same instances, as ``python -m baselines.eval`` does.

    Args:
        policies: Names, or a mapping from labels to names and functions.
        scenario: A preset, a scenario file or a `Scenario`. The default is ``paper``.
        jobs: The number of local processes.
        ray: The address of a Ray cluster to use in their place.
        checkpoint: A file that keeps finished work. Calling again with it does only the rest.
        progress: Whether to show a progress bar.
        options: Those of `plan`: ``instances``, ``episodes``, ``seed`` and so on.

    >>> results = evaluate(["ea", "opt-lb"], "small", episodes=20)
    >>> 1 <= results["ea"]["ratio_to_opt_lb"]["value"] <= 2
    True
    """
    return plan(policies, scenario, **options).run(Workers(jobs, ray), checkpoint, progress)


def plan(
    policies: Iterable[str] | Mapping[str, Any] | None = None,
    scenario: Scenario | PathLike | None = None,
    *,
    instances: Sequence[Instance | PathLike] | None = None,
    episodes: int = 1000,
    seed: int = 0,
    stream: Stream = "evaluation",
    allocations: bool = False,
    time_limit_s: float = TIME_LIMIT_S,
) -> Comparison:
    """Check the request and load what it names, before any work is done.

    ``instances`` are used in place of a scenario. ``allocations`` keeps each run's rows.
    ``time_limit_s`` is what ``exact`` may spend on one instance.
    """
    source: Scenario | list[Instance]
    if instances is None:
        source = load_scenario("paper" if scenario is None else scenario)
        if values.whole("episodes", episodes) > MAX_EPISODES:
            raise InputError(f"episodes is {episodes:,}; the limit is {MAX_EPISODES:,}")
        names = [f"{source.name}/{stream}/{seed}/{index}" for index in range(episodes)]
        samples = [source.instance(seed, 0, stream)]
    elif scenario is not None or not instances:
        raise InputError("give either a scenario, or at least one instance")
    else:
        source = samples = [i if isinstance(i, Instance) else load_instance(i) for i in instances]
        names = [
            f"instance/{index}" if isinstance(given, Instance) else os.fspath(given)
            for index, given in enumerate(instances)
        ]

    chosen = _resolved(default_policies() if policies is None else policies)
    limited = exact_policy(time_limit_s)
    if "exact" in chosen:
        chosen["exact"] = limited
    for policy in chosen.values():
        for name, sample in zip(names, samples, strict=False):
            if policy.check_serves:
                with located(f"{policy.name} on {name}"):
                    policy.check_serves(sample)
    references = {name: BUILT_IN[name] for name in ("ea", "opt-lb") if name not in chosen}
    return Comparison(source, names, chosen | references, list(chosen), seed, stream, allocations)


def _resolved(policies: Iterable[str] | Mapping[str, Any]) -> dict[str, Policy]:
    if not isinstance(policies, Mapping):
        names = [policies] if isinstance(policies, str) else list(policies)
        if not names or not all(isinstance(name, str) for name in names):
            raise InputError("policies must be names, or a dictionary such as {'mine': function}")
        return {policy.name: policy for policy in map(get_policy, names)}
    for label, policy in policies.items():
        if label in BUILT_IN and policy != label:
            raise InputError(f"the label {label!r} belongs to a built-in policy; choose another")
    return {label: as_policy(label, policy) for label, policy in policies.items()}


@lru_cache(maxsize=1)
def _chunk(comparison: Comparison, start: int) -> list[Instance]:
    stop = min(start + CHUNK, len(comparison.instance_names))
    return [comparison.instance(index) for index in range(start, stop)]


def _changes(scenario: Scenario) -> str:
    """How a scenario differs from the preset of its name, or else from ``paper``."""
    base = load_scenario(scenario.name if scenario.name in PRESETS else "paper").describe()
    own = scenario.describe()
    if "channels" in own:
        own["channels"] = own["channels"].get("generator") or own["channels"]["kind"]
    if not isinstance(own["mcs"], str):
        own["mcs"] = "own"
    return " ".join(f"{k}={v}" for k, v in own.items() if k != "name" and v != base.get(k))
