"""`evaluate`: from what a user asks for to a `Comparison`."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from typing import Any

from baselines.adapter import adapt
from baselines.evaluation.arguments import configured
from baselines.evaluation.columns import DETAILS
from baselines.evaluation.instances import Instances, seeds_of
from baselines.evaluation.registry import check_label, get_policy, is_module_reference
from baselines.evaluation.results import Results
from baselines.evaluation.spec import ADMISSION, Simulator, evaluation_of
from baselines.evaluation.work import Comparison
from baselines.policy import Policy
from baselines.sweep.tasks import Workers
from eadra_env.core.errors import (
    InputError,
    UnservedError,
    described,
    located,
    refuse_unknown,
    unexpected_keyword,
    unknown,
)
from eadra_env.core.problem import Problem
from eadra_env.core.streams import Stream
from eadra_env.core.validation import is_list
from eadra_env.interface.problems import (
    PROBLEMS,
    field_names,
    load_scenario,
    problem_of,
)
from eadra_env.io.files import PathLike

_OPTIONS = ["policies", "scenario", "instances", "episodes", "seed", "seeds", "stream"]
_OPTIONS += ["allocations", "time_limit_s", "jobs", "ray", "checkpoint", "progress", "simulator"]
_OPTIONS += ["tune", "details", "reference", "references", "admit"]
_FIXES = {
    "observation": "A policy chooses that: give baselines.StepPolicy(function, observation).",
    "reward": "Evaluation never reads rewards, so leave it out.",
    "env": "Give the scenario and the fields that the environment was made with.",
}


def evaluate(
    policies: Iterable[str] | Mapping[str, object] | None = None,
    scenario: object = None,
    *,
    jobs: int = 1,
    ray: str | None = None,
    checkpoint: PathLike | None = None,
    progress: bool = False,
    **options: Any,
) -> Results:
    """Compare policies on the same instances, as ``eadra eval`` does.

    Args:
        policies: Names, or a mapping from labels to names and functions.
        scenario: A preset, a scenario file or a `Scenario`. The default is ``paper``.
        jobs: The number of local processes.
        ray: The address of a Ray cluster to use in their place.
        checkpoint: A file that keeps finished work. Calling again with it does only the rest.
        progress: Whether to show a progress bar.
        options: ``episodes``, ``seed``, ``seeds``, ``instances``, ``allocations``, ``simulator``,
            ``reference``, ``admit`` and ``time_limit_s``, as the command has them; ``details``,
            which keeps the frames and devices without the logs; ``stream``; ``tune``, which if
            false keeps a preset's rules on another cell; ``references``, which if false runs only
            ``policies``; and fields of the scenario to change, such as ``devices=20``.

    >>> results = evaluate(["ea", "opt-lb"], "small", episodes=20)
    >>> 1 <= results["ea"]["ratio_to_opt_lb"]["value"] <= 2
    True
    """
    return prepare(policies, scenario, **options).run(Workers(jobs, ray), checkpoint, progress)


def prepare(
    policies: Iterable[str] | Mapping[str, object] | None = None,
    scenario: object = None,
    *,
    instances: Any = None,
    episodes: int | None = None,
    seed: int = 0,
    seeds: Sequence[int] | None = None,
    stream: Stream = "evaluation",
    allocations: bool = False,
    details: bool = False,
    admit: bool = False,
    reference: str | None = None,
    references: bool = True,
    time_limit_s: float | None = None,
    simulator: str = "eadra",
    tune: bool | Callable[[str, Any], Policy] = True,
    once_checked: Callable[[Results], object] = lambda empty: None,
    **fields: object,
) -> Comparison:
    """Check the request and load what it names. Then fit the references, if ``tune``.

    ``instances`` are used in place of a scenario. ``seeds`` pools ``episodes`` instances of each.
    ``allocations`` keeps each run's rows. ``time_limit_s`` is what ``exact`` may spend on one.
    Without ``references``, only the named policies run, and ratios to the others are left out.
    ``simulator`` is ``eadra``, or ``ns3`` for an online scenario. ``once_checked`` is given
    results without runs before any tuning, so that a command can refuse its outputs at once.
    ``tune`` can be a function that fits a named policy to a cell.
    """
    if strange := fields.keys() - set(field_names()):
        raise unexpected_keyword("evaluate()", min(strange), _OPTIONS + field_names(), _FIXES)
    seeds = seeds_of(seed, seeds)
    source: Any
    if instances is None:
        source = load_scenario("paper" if scenario is None else scenario, **fields)
        simulated = _simulator(problem := _problem(source, admit), simulator, source)
        played = Instances.drawn(
            source, seeds, simulated.episodes if episodes is None else episodes, stream
        )
    else:
        played = Instances.given(instances, scenario is not None or bool(fields))
        problem = _problem(source := played[0], admit)
        simulated = _simulator(problem, simulator, source)

    spec = evaluation_of(problem)
    cells = list(map(simulated.twin, [source] if played.scenario else played.samples))
    built_in = {**spec.policies(time_limit_s, cells[0]), **simulated.policies}
    asked = labelled(simulated.defaults if policies is None else policies, built_in)
    given = asked | {n: n for n in simulated.references if references and n not in asked}
    refuse_unknown("reference", [reference] if reference else [], given)
    chosen = {k: _loaded(k, v, built_in, cells[0], played) for k, v in given.items()}
    for policy in chosen.values():
        simulated.adapt(policy)  # it refuses now, and not after a tuning
    untuned = Comparison(
        problem=problem,
        instances=played,
        policies=chosen,
        listed=list(asked),
        user_code={k for k, name in asked.items() if k != name or is_module_reference(k)},
        kept=spec.log_fields if allocations else DETAILS * details,
        reference=reference,
        simulator=simulated.ready(played.scenario, played.samples),
    )
    once_checked(untuned.empty_results(1))

    caveats = spec.caveats(source, played) if played.scenario else []
    fit = tune if callable(tune) else partial(get_policy, tune=tune)
    by_cell = {label: [policy] * len(cells) for label, policy in chosen.items()}
    named = {
        label: name
        for label, name in given.items()
        if isinstance(name, str) and spec.from_file  # the window's policies fit every cell
        if not (name.lower() in simulated.policies or is_module_reference(name))
    }
    for index, cell in enumerate(cells):  # a cell at a time, since its rules share their trials
        for label in [label for label in named if label in by_cell]:
            try:
                with located(played.names[index]) if not played.scenario else nullcontext():
                    by_cell[label][index] = adapt(label, fit(named[label], cell))
            except UnservedError as error:
                if policies is not None or label == reference:
                    raise
                caveats.append(f"Left out: {error}.")
                del by_cell[label], asked[label]
    variants = {
        label: [simulated.adapt(policy.on(cell)) for policy, cell in zip(each, cells, strict=True)]
        for label, each in by_cell.items()
    }
    return replace(
        untuned,
        policies={label: each[0] for label, each in variants.items()},
        variants={k: each for k, each in variants.items() if len({p.identity for p in each}) > 1},
        listed=list(asked),
        caveats=[*caveats, *_caveats(variants)],
    )


def _loaded(
    label: str, given: object, built_in: Mapping[str, Policy], cell: object, played: Instances
) -> Policy:
    """Not yet tuned. It is refused if it cannot take the instances."""
    found = given
    if isinstance(given, str):
        found = built_in.get(given.lower()) or get_policy(given, cell, tune=False)
    policy = configured(label, found)
    check_label(label, given, policy.version, problem_of(cell))
    for name, sample in zip(played.names, played.samples, strict=False):
        with located(f"{label} on {name}"):
            policy.check(sample)
    return policy


def _caveats(variants: Mapping[str, list[Policy]]) -> list[str]:
    """Each once, after the names of the policies that it concerns."""
    concerned: dict[str, list[str]] = {}
    for name, policies in variants.items():
        for caveat in dict.fromkeys(policy.caveat for policy in policies):
            concerned.setdefault(caveat, []).append(name)
    return [f"{', '.join(names)}: {caveat}" for caveat, names in concerned.items() if caveat]


def _problem(source: object, admit: bool) -> Problem:
    if admit and problem_of(source) is not PROBLEMS[0]:
        raise InputError(
            "admission control is for one window. Choose a scenario such as overloaded"
        )
    return ADMISSION if admit else problem_of(source)


def _simulator(problem: Problem, name: str, cell: object) -> Simulator:
    spec = evaluation_of(problem)
    ours = Simulator({}, spec.defaults(cell), spec.references, spec.episodes)
    if name in (known := {"eadra": ours, **spec.simulators}):
        return known[name]
    if any(name in evaluation_of(other).simulators for other in PROBLEMS):
        raise InputError(f"{name} plays the online problem. Choose a scenario such as online-live")
    raise unknown("simulator", name, known)


def labelled(
    policies: Iterable[str] | Mapping[str, object], built_in: Mapping[str, Policy]
) -> dict[str, object]:
    """Each policy as it was given, under the label of its row."""
    if not isinstance(policies, Mapping):
        names = list(policies) if is_list(policies) else [policies]
        for name in names or [None]:
            if not isinstance(name, str):
                raise InputError(
                    f"policies must be names, not {described(name)}. Give functions and agents "
                    "a label, as in {'ea': 'ea', 'mine': function}"
                )
        lowered = (name.lower() if name.lower() in built_in else name for name in map(str, names))
        return {name: name for name in lowered}
    if not policies or not all(isinstance(label, str) for label in policies):
        raise InputError("policies needs at least one entry, and text for each label")
    return dict(policies)
