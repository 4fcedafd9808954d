"""`evaluate`: every policy on the same instances."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from numbers import Integral
from pathlib import Path
from typing import Any

from baselines.evaluation.columns import Columns
from baselines.evaluation.identity import instances_digest, policy_identity
from baselines.evaluation.results import Results
from baselines.evaluation.runs import Run, failed_run, run_policy
from baselines.evaluation.verdicts import withdraw_contradicted
from baselines.policies.exact import TIME_LIMIT_S
from baselines.policy import Policy
from baselines.registry import (
    BUILT_IN,
    as_policy,
    default_policies,
    exact_policy,
    is_module_reference,
)
from baselines.sweep.tasks import Failure, Workers, run_tasks
from eadra_env import (
    PRESETS,
    InputError,
    Instance,
    Scenario,
    __version__,
    load_scenario,
)
from eadra_env.errors import described, located, unexpected_keyword
from eadra_env.files import PathLike
from eadra_env.problem import values
from eadra_env.problem.instance_file import as_instance
from eadra_env.problem.values import is_list
from eadra_env.scenarios.streams import Stream

CHUNK = 50  # instances in a task; fixed, so that no result depends on the number of workers
MAX_EPISODES = 10_000_000
_OPTIONS = ["policies", "scenario", "instances", "episodes", "seed", "seeds", "stream"]
_OPTIONS += ["allocations", "time_limit_s", "jobs", "ray", "checkpoint", "progress"]
_FIXES = {
    "observation": "A policy chooses that: give baselines.StepPolicy(function, observation).",
    "reward": "Evaluation never reads rewards, so leave it out.",
    "env": "Give the scenario and the fields that the environment was made with.",
}


@dataclass(frozen=True, eq=False)
class Comparison:
    """What to run. A task is (policy's name, first instance), and any worker can do any task."""

    source: Scenario | Sequence[Instance]
    instance_names: list[str]
    policies: dict[str, Policy]
    listed: list[str]
    seeds: list[int]
    stream: Stream
    allocations: bool
    own: dict[str, str | None]  # the users' policies, each with its module:name if it has one

    def instance(self, index: int) -> Instance:
        """The instance at ``index``."""
        if isinstance(self.source, Scenario):
            which, index = divmod(index, len(self.instance_names) // len(self.seeds))
            return self.source.instance(self.seeds[which], index, self.stream)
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
        setup, every = self.empty_results(0).setup, range(len(self.instance_names))
        if setup["scenario"]:  # what a generator draws says more
            setup["scenario"].get("channels", {}).pop("fingerprint", None)
        return {
            **setup,
            "instances": instances_digest(self.source, map(self.instance, every)),
            "policies": {
                name: policy_identity(policy, self.own[name])
                if name in self.own
                else policy.identity
                for name, policy in self.policies.items()
            },
            "allocations": self.allocations,
        }

    def empty_results(self, count: int | None = None) -> Results:
        """Results with room for every run."""
        scenario = self.source if isinstance(self.source, Scenario) else None
        setup = {
            "version": __version__,
            "seed": (self.seeds if self.seeds[1:] else self.seeds[0]) if scenario else None,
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
        if journal and Path(journal[0]).exists():
            for name in (name for name, known in journal[1]["policies"].items() if known is None):
                raise InputError(
                    f"{checkpoint}: cannot tell whether {name} is the policy that it was saved "
                    "for, because a part of it cannot be inspected. Delete the file to start "
                    "again, and give baselines.Policy(..., identity='v1') to make it resumable"
                )
        for task, outcome in run_tasks(self, self.tasks(), workers, journal, progress):
            self.store(results, task, outcome)
        withdraw_contradicted(results.columns)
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
        options: Those of `plan`: ``instances``, ``episodes``, ``seed`` and so on; and
            fields of the scenario to change, such as ``devices=20``.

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
    seeds: Sequence[int] | None = None,
    stream: Stream = "evaluation",
    allocations: bool = False,
    time_limit_s: float = TIME_LIMIT_S,
    **fields: Any,
) -> Comparison:
    """Check the request and load what it names, before any work is done.

    ``instances`` are used in place of a scenario. ``seeds`` pools ``episodes`` instances of each.
    ``allocations`` keeps each run's rows. ``time_limit_s`` is what ``exact`` may spend on one.
    """
    for key in sorted(fields.keys() - Scenario.accepted_names()):
        raise unexpected_keyword("evaluate()", key, _OPTIONS + Scenario.accepted_names(), _FIXES)
    source: Scenario | list[Instance]
    seeds = _seeds(seed, seeds)
    if instances is None:
        source = load_scenario("paper" if scenario is None else scenario, **fields)
        if (count := (episodes := values.whole("episodes", episodes)) * len(seeds)) > MAX_EPISODES:
            raise InputError(f"episodes is {count:,}; the limit is {MAX_EPISODES:,}")
        samples = [source.instance(seed, 0, stream) for seed in seeds]
        names = [f"{source.name}/{stream}/{s}/{k}" for s in seeds for k in range(episodes)]
    else:
        instances = list(instances) if is_list(instances) else [instances]  # type: ignore[list-item]
        if scenario is not None or fields or not instances:
            raise InputError("give either a scenario and its fields, or at least one instance")
        source = samples = list(map(as_instance, instances))
        names = [
            f"instance/{index}" if isinstance(given, Instance) else os.fspath(given)
            for index, given in enumerate(instances)
        ]

    asked = _labelled(default_policies() if policies is None else policies)
    chosen = {label: as_policy(label, policy) for label, policy in asked.items()}
    limited = exact_policy(time_limit_s)
    chosen |= {label: replace(limited, name=label) for label in asked if asked[label] == "exact"}
    for policy in chosen.values():
        for name, sample in zip(names, samples, strict=False):
            if policy.check_serves:
                with located(f"{policy.name} on {name}"):
                    policy.check_serves(sample)
    own = {
        label: given if isinstance(given, str) and is_module_reference(given) else None
        for label, given in asked.items()
        if label != given or is_module_reference(given)
    }
    references = {name: BUILT_IN[name] for name in ("ea", "opt-lb") if name not in chosen}
    everyone = chosen | references
    return Comparison(source, names, everyone, list(chosen), seeds, stream, allocations, own)


def _seeds(seed: int, seeds: Sequence[int] | None) -> list[int]:
    if seeds is None:
        return [int(seed) if isinstance(seed, Integral) else seed]
    if seed or not is_list(seeds) or not (seeds := list(seeds)) or len(set(seeds)) < len(seeds):
        raise InputError("give either seed, or seeds as a list with no repeats")
    return [values.whole("a seed", seed, least=0) for seed in seeds]


def _labelled(policies: Iterable[str] | Mapping[str, Any]) -> dict[str, Any]:
    """Each policy as it was given, under the label of its row."""
    if not isinstance(policies, Mapping):
        names = list(policies) if is_list(policies) else [policies]
        for name in names or [None]:
            if not isinstance(name, str):
                raise InputError(
                    f"policies must be names, not {described(name)}. Give functions and agents "
                    "a label, as in {'ea': 'ea', 'mine': function}"
                )
        lowered = (name.lower() if name.lower() in BUILT_IN else name for name in map(str, names))
        return {name: name for name in lowered}
    if not policies or not all(isinstance(label, str) for label in policies):
        raise InputError("policies needs at least one entry, and text for each label")
    for label, policy in policies.items():
        if label in BUILT_IN and policy != label:
            raise InputError(f"the label {label!r} belongs to a built-in policy; choose another")
    return dict(policies)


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
