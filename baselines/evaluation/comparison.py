"""`evaluate`: from what a user asks for to a `Comparison`."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from baselines.adapter import adapt
from baselines.evaluation.instances import Instances, seeds_of
from baselines.evaluation.registry import get_policy, is_module_reference
from baselines.evaluation.results import Results
from baselines.evaluation.spec import Simulator, evaluation_of
from baselines.evaluation.work import Comparison
from baselines.policy import Policy
from baselines.sweep.tasks import Workers
from eadra_env.core.errors import InputError, described, located, unexpected_keyword, unknown
from eadra_env.core.streams import Stream
from eadra_env.core.values import is_list
from eadra_env.interface.problems import (
    PROBLEMS,
    field_names,
    load_scenario,
    problem_of,
)
from eadra_env.io.files import PathLike

_OPTIONS = ["policies", "scenario", "instances", "episodes", "seed", "seeds", "stream"]
_OPTIONS += ["allocations", "time_limit_s", "jobs", "ray", "checkpoint", "progress", "simulator"]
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
    """Compare policies on the same instances, as ``python -m baselines.eval`` does.

    Args:
        policies: Names, or a mapping from labels to names and functions.
        scenario: A preset, a scenario file or a `Scenario`. The default is ``paper``.
        jobs: The number of local processes.
        ray: The address of a Ray cluster to use in their place.
        checkpoint: A file that keeps finished work. Calling again with it does only the rest.
        progress: Whether to show a progress bar.
        options: ``episodes``, ``seed``, ``seeds``, ``instances``, ``allocations``, ``simulator``
            and ``time_limit_s``, as the command has them; ``stream``; and fields of the scenario
            to change, such as ``devices=20``.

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
    references: bool = True,
    time_limit_s: float | None = None,
    simulator: str = "eadra",
    **fields: object,
) -> Comparison:
    """Check the request and load what it names, before any work is done.

    ``instances`` are used in place of a scenario. ``seeds`` pools ``episodes`` instances of each.
    ``allocations`` keeps each run's rows. ``time_limit_s`` is what ``exact`` may spend on one.
    Without ``references``, only the named policies run, and ratios to the others are left out.
    ``simulator`` is ``eadra``, or ``ns3`` for an online scenario.
    """
    for key in sorted(fields.keys() - set(field_names())):
        raise unexpected_keyword("evaluate()", key, _OPTIONS + field_names(), _FIXES)
    seeds = seeds_of(seed, seeds)
    if instances is None:
        source = load_scenario("paper" if scenario is None else scenario, **fields)
        simulated = _simulator(source, simulator)
        played = Instances.drawn(
            source, seeds, simulated.episodes if episodes is None else episodes, stream
        )
    else:
        listed = list(instances) if is_list(instances) else [instances]
        if scenario is not None or fields or not listed:
            raise InputError("give either a scenario and its fields, or at least one instance")
        played = Instances.given(listed)
        simulated = _simulator(source := played[0], simulator)

    spec = evaluation_of(problem_of(source))
    built_in = {**spec.policies(time_limit_s, source), **simulated.policies}
    asked = _labelled(simulated.defaults if policies is None else policies, built_in)
    chosen = _chosen(asked, built_in, played, time_limit_s)
    chosen |= {
        name: built_in[name] for name in simulated.references if references and name not in asked
    }
    everyone = {name: simulated.adapt(policy, source) for name, policy in chosen.items()}
    return Comparison(
        instances=played,
        policies=everyone,
        listed=list(asked),
        user_code=_user_code(asked),
        allocations=allocations,
        simulator=simulated.ready(played.scenario, played.samples),
        caveats=[*(spec.caveats(source, played) if played.scenario else ()), *_caveats(everyone)],
    )


def _chosen(
    asked: Mapping[str, object],
    built_in: Mapping[str, Policy],
    played: Instances,
    time_limit_s: float | None,
) -> dict[str, Policy]:
    """Load each policy, and see that it can take the instances."""
    chosen, source = {}, played.scenario or played[0]
    for label, given in asked.items():
        if isinstance(given, str):
            given = built_in.get(given) or get_policy(given, source, time_limit_s)
        chosen[label] = adapt(label, given)
        for name, sample in zip(played.names, played.samples, strict=False):
            with located(f"{label} on {name}"):
                chosen[label].check(sample)
    return chosen


def _user_code(asked: Mapping[str, object]) -> dict[str, str | None]:
    """The policies that may be the user's code, each with its ``module:name`` if it has one."""
    modules = {k: v for k, v in asked.items() if isinstance(v, str) and is_module_reference(v)}
    return {label: None for label, given in asked.items() if label != given} | modules


def _caveats(policies: Mapping[str, Policy]) -> list[str]:
    """Each once, after the names of the policies that it concerns."""
    concerned: dict[str, list[str]] = {}
    for name, policy in policies.items():
        concerned.setdefault(policy.caveat, []).append(name)
    return [f"{', '.join(names)}: {caveat}" for caveat, names in concerned.items() if caveat]


def _simulator(source: object, name: str) -> Simulator:
    spec = evaluation_of(problem_of(source))
    ours = Simulator({}, spec.defaults(), spec.references, spec.episodes)
    if name in (known := {"eadra": ours, **spec.simulators}):
        return known[name]
    if any(name in evaluation_of(problem).simulators for problem in PROBLEMS):
        raise InputError(f"{name} plays the online problem. Choose a scenario such as online-live")
    raise unknown("simulator", name, known)


def _labelled(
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
    for label, policy in policies.items():
        if label in built_in and policy != label:
            raise InputError(f"the label {label!r} belongs to a built-in policy; choose another")
    return dict(policies)
