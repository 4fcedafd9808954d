"""Every policy on the same instances, as tasks that any worker can do."""

import hashlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache, partial
from operator import attrgetter
from pathlib import Path
from typing import Any

from pydantic_core import to_jsonable_python

from baselines.evaluation.columns import Columns, Run
from baselines.evaluation.instances import Instances
from baselines.evaluation.results import Results
from baselines.evaluation.runs import failed_run, run_policy
from baselines.evaluation.spec import ADMISSION, evaluation_of
from baselines.evaluation.verdicts import withdraw_contradicted
from baselines.memory import remembered
from baselines.policy import Policy
from baselines.sweep.tasks import Failure, Workers, run_tasks
from eadra_env import InputError, __version__, load_scenario
from eadra_env.core.problem import Problem
from eadra_env.interface.problems import PROBLEMS, AnyInstance, AnyScenario, problem_of
from eadra_env.io.digest import digest
from eadra_env.io.files import PathLike

Task = tuple[str, int]
"""A policy's name, and the first of some instances."""

_REMEMBERED_INSTANCES = 1000  # of a comparison. Their runs take some megabytes


@dataclass(frozen=True, eq=False)
class Comparison:
    """What to run.

    Attributes:
        listed: The policies that were asked for. ``policies`` also has the references.
        variants: Of a policy that was fitted to each given instance, the one for each.
        user_code: The policies that may be the user's code.
        kept: The fields of a run's log that are not thrown away.
        reference: The policy to which all get a ratio.
        simulator: A description of the simulator, unless it is our own.
        caveats: What a reader of the tables must be told.
    """

    problem: Problem
    instances: Instances
    policies: dict[str, Policy]
    listed: list[str]
    user_code: set[str]
    kept: Sequence[str]
    reference: str | None
    simulator: str | None
    variants: dict[str, list[Policy]] = field(default_factory=dict)
    caveats: Sequence[str] = ()

    @property
    def chunk(self) -> int:
        """The instances in a task. Another simulator is slow, so each episode is one."""
        return 1 if self.simulator else evaluation_of(self.problem).chunk

    def tasks(self) -> list[Task]:
        """All of the work."""
        starts = range(0, len(self.instances), self.chunk)
        return [(name, start) for start in starts for name in self.policies]

    def chunk_at(self, start: int) -> list[AnyInstance]:
        """A task's instances. They are drawn once for all the policies."""
        return _chunk(self, start)

    def __call__(self, task: Task) -> list[Run] | Failure:
        """Do one task."""
        name, start = task
        instances = self.chunk_at(start)
        example = instances[0] if start == 0 and name in self.listed else None
        parts = [(self.policies[name], instances)]
        if name in self.variants:
            parts = [(self.variants[name][k], [one]) for k, one in enumerate(instances, start)]
        spec = evaluation_of(self.problem)

        def play() -> list[Run]:
            return [run for part in parts for run in run_policy(spec, *part, self.kept, example)]

        if self._is_remembered(name) and start < _REMEMBERED_INSTANCES:
            settings = [(policy.identity, policy.settings) for policy, _ in parts]
            runs = remembered("runs", [name, settings, _described(self, start)], play, _are_sound)
        else:
            runs = play()
        return runs if _are_sound(runs) else Failure("the policy raised", partial_result=runs)

    def _is_remembered(self, name: str) -> bool:
        """Our own bounds are, and the references that were not asked for, unless logs are kept."""
        is_wanted = name in self.listed and not self.policies[name].is_proven
        is_plain = not (self.kept or self.simulator or name in self.user_code)
        return evaluation_of(self.problem).remembers and is_plain and not is_wanted

    def identity(self) -> dict[str, Any]:
        """Everything that decides the results, for a journal to compare."""
        setup = self.empty_results(0).setup
        del setup["scenario_changes"]  # they follow from the scenario
        setup.pop("reference", None)
        if setup["scenario"]:  # what a generator draws says more
            setup["scenario"].get("channels", {}).pop("digest", None)
        return {
            **setup,
            "admit": self.problem.name == ADMISSION.name or None,
            "instances": self.instances.digest(),
            "policies": {
                name: _identity(policy) if name in self.user_code else policy.identity
                for name, policy in self.policies.items()
            },
            "allocations": "allocation" in self.kept or list(self.kept) or False,
        }

    def empty_results(self, count: int | None = None) -> Results:
        """Results with room for every run."""
        scenario, seeds = self.instances.scenario, list(self.instances.seeds)
        versions = self._told(attrgetter("version"))
        settings = {n: dict(p.settings) for n, p in self.policies.items() if p.settings}
        for name, variants in self.variants.items():
            settings[name] = {"by_instance": [p.settings or p.version for p in variants]}
        setup = {
            "version": __version__,
            "seed": (seeds if seeds[1:] else seeds[0]) if scenario else None,
            "stream": self.instances.stream if scenario else None,
            "episodes": len(self.instances),
            "scenario": scenario.describe() if scenario else None,
            "scenario_changes": changes_of(scenario) if scenario else None,
            "policy_settings": self._told(attrgetter("identity")),
            **({"tuned_settings": settings} if settings else {}),
            **({"agent_versions": versions} if versions else {}),
            **({"caveats": self.caveats} if self.caveats else {}),
            **({"simulator": self.simulator} if self.simulator else {}),
            **({"reference": self.reference} if self.reference else {}),
        }
        size = len(self.instances) if count is None else count
        columns = {name: Columns(policy.kind, size) for name, policy in self.policies.items()}
        return Results(
            setup,
            self.instances.names,
            self.listed,
            columns,
            self.instances.samples[0],
            self.problem,
        )

    def _told(self, text_of: Callable[[Policy], str]) -> dict[str, str]:
        """For each policy that has such a text, those of all its variants."""
        each = {name: self.variants.get(name, [policy]) for name, policy in self.policies.items()}
        texts = {name: "; ".join(dict.fromkeys(map(text_of, each[name]))) for name in each}
        return {name: text for name, text in texts.items() if text}

    def store(self, results: Results, task: Task, outcome: list[Run] | Failure) -> None:
        """Put a task's runs, or its failure, into ``results``."""
        name, start = task
        if isinstance(outcome, Failure):
            count = min(self.chunk, len(self.instances) - start)
            runs = outcome.partial_result or [failed_run(outcome.message)] * count
        else:
            runs = outcome
        results.columns[name].store(start, runs)

    def run(self, workers: Workers, journal: PathLike | None, progress: bool) -> Results:
        """Do all the tasks, but for those that the ``journal`` file already has."""
        return Runner([self], workers, journal, progress).run([self])[0]


class Runner:
    """Runs comparisons side by side, in one round or in several, with one journal.

    The ``decisive`` comparisons and ``more`` must decide the work of all rounds.
    """

    def __init__(
        self,
        decisive: Sequence[Comparison],
        workers: Workers,
        journal: PathLike | None = None,
        progress: bool = False,
        more: Mapping[str, object] | None = None,
    ) -> None:
        self._workers, self._progress, self._done = workers, progress, 0
        self._kept_in: tuple[PathLike, dict[str, object]] | None = None
        if not journal:
            return
        first, *others = identities = [comparison.identity() for comparison in decisive]
        opaque = [n for one in identities for n, known in one["policies"].items() if known is None]
        if opaque and Path(journal).exists():
            raise InputError(
                f"{journal}: cannot tell whether {opaque[0]} is the policy that it was saved "
                "for, because a part of it cannot be inspected. Delete the file to start "
                "again, and give baselines.Policy(..., identity='v1') to make it resumable"
            )
        later = {"other points": dict(enumerate(others, 2)) or None}
        self._kept_in = journal, {**first, **later, **(more or {})}

    def run(self, comparisons: Sequence[Comparison]) -> list[Results]:
        """One round."""
        found = [comparison.empty_results() for comparison in comparisons]
        tasks = [(k, task) for k, one in enumerate(comparisons) for task in one.tasks()]
        how = (self._workers, self._kept_in, self._progress, self._done)
        for (k, task), outcome in run_tasks(partial(_do, comparisons), tasks, *how):
            comparisons[k].store(found[k], task, outcome)
        self._done += len(tasks)
        for comparison, results in zip(comparisons, found, strict=True):
            bounds = [name for name, policy in comparison.policies.items() if policy.is_proven]
            withdraw_contradicted(results.columns, results.spec.objective, bounds)
        return found


def _do(comparisons: Sequence[Comparison], task: tuple[int, Task]) -> list[Run] | Failure:
    return comparisons[task[0]](task[1])


def _identity(policy: Policy) -> str | None:
    """Equal for the same code with the same settings. None if that cannot be told."""
    found = digest((policy.kind, policy.solve, policy.solve_many))
    return f"{policy.identity} {found or ''}".strip() or None


@lru_cache(maxsize=1)
def _chunk(comparison: Comparison, start: int) -> list[AnyInstance]:
    stop = min(start + comparison.chunk, len(comparison.instances))
    return [comparison.instances[index] for index in range(start, stop)]


@lru_cache(maxsize=1)
def _described(comparison: Comparison, start: int) -> list[dict[str, object]]:
    """Every field of a task's instances, with a digest in place of the gains."""
    chunk = comparison.chunk_at(start)
    return [one.fields() | {"gains": hashlib.sha256(one.gains.data).digest()} for one in chunk]


def _are_sound(runs: list[Run]) -> bool:
    return not any(run.get("error") for run in runs)


def changes_of(scenario: AnyScenario) -> str:
    """How a scenario differs from the preset of its name, or else from the problem's first."""
    problem = problem_of(scenario)
    alike = (other for other in PROBLEMS if other.scenario_type is problem.scenario_type)
    is_preset = any(scenario.name in other.presets for other in alike)
    base = load_scenario(scenario.name if is_preset else next(iter(problem.presets)))
    fields, usual = scenario.describe(), base.describe()
    for key in sorted(fields.keys() ^ usual.keys()):  # a record leaves out what it has no use for
        if key in fields and key not in (*scenario.table_readers, *scenario.self_described):
            usual[key] = to_jsonable_python(getattr(base, key))
        elif key in ("link", "sleep_control"):
            fields[key] = getattr(scenario, key)
    changed = {key: value for key, value in fields.items() if value != usual.get(key)}
    if not scenario.was_given("tail_power"):  # it follows the band
        changed.pop("tail_power", None)
    for key, value in changed.items():
        if isinstance(value, dict):
            changed[key] = value.get("generator") or value.get("kind") or "own"
        elif key == "services":
            changed[key] = ",".join(f"{one['name']}:{one['devices']}" for one in value)
        elif value and isinstance(value, list) and isinstance(value[0], dict):
            changed[key] = "own"
    return " ".join(f"{key}={changed[key]}" for key in sorted(changed) if key != "name")
