"""`evaluate_over`: one comparison for each value of some fields, or of a policy's arguments."""

import itertools
import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from baselines.evaluation import arguments
from baselines.evaluation.comparison import labelled, prepare
from baselines.evaluation.instances import Instances
from baselines.evaluation.registry import is_module_reference, timed_name
from baselines.evaluation.results import Results
from baselines.evaluation.spec import evaluation_of
from baselines.evaluation.sweep import Point, Sweep, in_words
from baselines.evaluation.work import Comparison, Runner, changes_of
from baselines.sweep.tasks import Workers
from eadra_env import InputError, load_scenario
from eadra_env.core.errors import located, unknown
from eadra_env.core.validation import is_list
from eadra_env.interface.problems import AnyScenario, field_names, problem_of
from eadra_env.io.files import PathLike

MAX_POINTS = 1000


def evaluate_over(
    policies: Iterable[str] | Mapping[str, object] | None = None,
    scenario: object = None,
    over: Mapping[str, Iterable[object]] | None = None,
    *,
    jobs: int = 1,
    ray: str | None = None,
    checkpoint: PathLike | None = None,
    progress: bool = False,
    **options: Any,
) -> Sweep:
    """Compare policies as something varies, as ``eadra eval --over`` does.

    Every point has the same seeds, and the built-in rules are tuned for each.

    Args:
        policies, scenario, jobs, ray, checkpoint, progress: As for `evaluate`.
        over: The values of fields of the scenario, or of arguments of your policies.
            ``LABEL.ARGUMENT`` names that of one policy. Every combination is a point.
        options: Those of `evaluate`, and ``share_load``. As ``devices`` varies, each keeps its
            traffic, so the load grows. With ``share_load=True`` they share the scenario's load.

    >>> sweep = evaluate_over(["ea"], "small", {"devices": [4, 8]}, episodes=5)
    >>> sweep.table()["devices"].tolist()
    [4, 8]
    """
    plan = prepare_over(policies, scenario, over, **options)
    return plan.run(Workers(jobs, ray), checkpoint, progress)


@dataclass(frozen=True)
class Plan:
    """A `Sweep` that is still to be run."""

    title: str
    places: list[dict[str, Any]]
    comparisons: list[Comparison]
    remarks: list[str]

    def run(self, workers: Workers, journal: PathLike | None, progress: bool) -> Sweep:
        """Do all the tasks, but for those that the ``journal`` file already has."""
        runner = Runner(self.comparisons, workers, journal, progress, {"over": self.places})
        found = runner.run(self.comparisons)
        return Sweep(self.title, list(map(Point, self.places, found)), self.remarks)


def prepare_over(
    policies: Iterable[str] | Mapping[str, object] | None,
    scenario: object,
    over: object,
    *,
    share_load: bool = False,
    once_checked: Callable[[Results], object] = lambda empty: None,
    **options: Any,
) -> Plan:
    """As `prepare`. Every point is checked before any is tuned."""
    grid, options = _grid(over), {"references": False} | options
    fields = {key: options.pop(key) for key in field_names() if key in options}
    if is_given := options.get("instances") is not None:
        cell: Any = Instances.given(options["instances"], scenario is not None or bool(fields))[0]
    else:
        cell = load_scenario("paper" if scenario is None else scenario, **fields)
    varied = [key for key in grid[0] if not is_given and key in cell.accepted_names()]
    spec = evaluation_of(problem_of(cell))
    named = {} if policies is None else labelled(policies, spec.policies(None, None))
    takers = {key: _takers(key, named, cell) for key in grid[0] if key not in varied}
    is_resized = "devices" in varied or "services" in varied
    if share_load and not (is_resized and getattr(cell, "sharing_load", False)):
        raise InputError("share_load would have no effect: it needs a load, and devices that vary")

    def at_point(at: dict[str, object], **more: Any) -> Comparison:
        with located(f"at {in_words(at)}"):
            own = dict(named)
            for key, labels in takers.items():
                own |= {n: _with(own[n], key.rpartition(".")[2], at[key]) for n in labels}
            changes = {key: at[key] for key in varied}
            there = None if is_given else changed(cell, changes, share_load)
            return prepare(own or None, there, **options | more)

    for at in grid:
        first = at_point(at, tune=False)
    once_checked(empty := first.empty_results(1))
    setup, remarks = empty.setup, []
    if is_resized:
        remarks.append(load_remark(cell, share_load or "load" in varied))
    source = f"{setup['episodes']:,} given instance(s)" if is_given else title_of(cell, setup)
    places = [arguments.recorded(at) for at in grid]
    return Plan(
        f"{source}, at each {' and '.join(grid[0])}", places, [*map(at_point, grid)], remarks
    )


def changed(cell: AnyScenario, changes: dict[str, Any], share_load: bool = False) -> AnyScenario:
    """A ``load`` is that of all devices together, so it grows with them unless they share it."""
    there: Any = load_scenario(cell, **changes)
    if share_load or not (changes.keys() & {"devices", "services"}) or "load" in changes:
        return there
    if not (getattr(there, "sharing_load", 0) and cell.sharing_load):
        return there
    return load_scenario(there, load=round(there.load * there.sharing_load / cell.sharing_load, 12))


def load_remark(cell: AnyScenario, is_shared: bool) -> str:
    """What a sweep over ``devices`` must say."""
    if not getattr(cell, "sharing_load", 0):
        return "Each device keeps its traffic, so the cell's grows with their number."
    if is_shared:
        return "The devices share one load, so each has less traffic as they grow in number."
    return (
        f"Each device keeps its traffic, so the load grows from {cell.load:g} for {cell.devices}."
    )


def title_of(cell: AnyScenario, setup: dict[str, Any]) -> str:
    """The episodes, and the scenario before anything varies."""
    changes = changes_of(cell)
    name = f"{cell.name} ({changes})" if changes else cell.name
    simulator = f", in {setup['simulator']}" if "simulator" in setup else ""
    return f"{setup['episodes']:,} instances of {name}, seed {setup['seed']}{simulator}"


def _grid(over: object) -> list[dict[str, object]]:
    if not (isinstance(over, Mapping) and over and all(map(is_list, over.values()))):
        raise InputError('over needs a list of values for each name, as in {"load": [0.2, 0.3]}')
    lists = {str(k): list(itertools.islice(values, MAX_POINTS + 1)) for k, values in over.items()}
    if not 0 < math.prod(map(len, lists.values())) <= MAX_POINTS:
        raise InputError(f"a sweep needs from 1 to {MAX_POINTS:,} points")
    return [dict(zip(lists, each, strict=True)) for each in itertools.product(*lists.values())]


def _takers(key: str, named: Mapping[str, object], cell: Any) -> list[str]:
    """The policies that have this argument."""

    def taken(policy: object) -> list[str]:
        if not isinstance(policy, str):
            return arguments.parameters(policy)
        if is_module_reference(policy):
            return arguments.parameters(arguments.imported(policy))
        return [*evaluation_of(problem_of(cell)).timer_arguments] if timed_name(policy) else []

    known = {label: taken(policy) for label, policy in named.items()}
    label, _, name = key.rpartition(".")
    if found := [other for other in named if name in known[other] and label in ("", other)]:
        return found
    fields = cell.accepted_names() if hasattr(cell, "describe") else []
    own = [f"{other}.{n}" if label else n for other, names in known.items() for n in names]
    raise unknown("field or argument", key, dict.fromkeys([*own, *fields]))


def _with(policy: object, key: str, value: object) -> object:
    if isinstance(policy, str) and not is_module_reference(policy):
        others = (part for part in policy.split(",") if part.partition("=")[0].strip() != key)
        return ",".join([*others, f"{key}={value}"])
    given = arguments.imported(policy) if isinstance(policy, str) else policy
    return arguments.bound(given, {key: value})
