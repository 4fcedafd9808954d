"""The problems, and the functions that work on any of them. The first is the default."""

import os
from collections.abc import Mapping
from typing import Any, TypeVar, overload

from eadra_env.core.errors import InputError, UnknownArgumentError
from eadra_env.core.problem import Problem
from eadra_env.core.validation import is_list
from eadra_env.io.files import PathLike
from eadra_env.io.instance_file import read_instance, write_instance
from eadra_env.online.checker import OnlineScore
from eadra_env.online.instance import OnlineInstance
from eadra_env.online.problem import ONLINE
from eadra_env.online.scenario import OnlineScenario
from eadra_env.scenario.loading import load_from
from eadra_env.sleep.problem import SLEEP
from eadra_env.window.checker import Score
from eadra_env.window.instance import Instance, not_an_instance
from eadra_env.window.problem import WINDOW
from eadra_env.window.scenario import Scenario

PROBLEMS: tuple[Problem[Any, Any, Any], ...] = (WINDOW, ONLINE, SLEEP)
AnyInstance = Instance | OnlineInstance
AnyScenario = Scenario | OnlineScenario
ScenarioT = TypeVar("ScenarioT", bound=AnyScenario)


def problem_of(thing: object) -> Problem[Any, Any, Any]:
    """The problem that a scenario or an instance belongs to."""
    for problem in reversed(PROBLEMS):
        is_marked = all(getattr(thing, name, None) == mark for name, mark in problem.marks.items())
        if is_marked and isinstance(thing, (problem.scenario_type, problem.instance_type)):
            return problem
    raise not_an_instance(thing)


def new_batch(
    size: int, scenario: object = None, instance: object = None, **keywords: object
) -> Any:
    """A batch of whichever problem the scenario, or the first instance, is of."""
    if instance is not None and (given := list(instance) if is_list(instance) else [instance]):
        instance = [as_instance(given[0]), *given[1:]]
        problem = problem_of(instance[0])
    else:
        fields = {name: keywords.pop(name) for name in field_names() if name in keywords}
        scenario = load_scenario("paper" if scenario is None else scenario, **fields)
        problem = problem_of(scenario)
    batch_type = problem.env_for(keywords.get("observation")).batch_type
    return batch_type(size, scenario, instance, **keywords)


def preset_names() -> list[str]:
    """The presets of every problem."""
    return [name for problem in PROBLEMS for name in problem.presets]


def field_names() -> list[str]:
    """The fields of every problem's scenarios."""
    names = (name for problem in PROBLEMS for name in problem.scenario_type.accepted_names())
    return list(dict.fromkeys(names))


@overload
def load_scenario(scenario: ScenarioT, /, **changes: object) -> ScenarioT: ...
@overload
def load_scenario(scenario: object = ..., /, **changes: object) -> AnyScenario: ...
def load_scenario(scenario: object = "paper", /, **changes: object) -> Scenario | OnlineScenario:
    """Return a scenario of any problem.

    Args:
        scenario: A preset's name, a TOML file, or a scenario.
        changes: Fields to change, as `Scenario` and `OnlineScenario` take them.

    >>> load_scenario("narrowband", power_w=10).power_levels
    10
    """
    families: dict[type[Any], dict[str, Mapping[str, object]]] = {}
    for problem in PROBLEMS:
        families.setdefault(problem.scenario_type, {}).update(problem.presets)
    try:
        loaded: AnyScenario = load_from(families, scenario, changes)
    except UnknownArgumentError as error:
        foreign = changes and changes.keys() - load_scenario(scenario).accepted_names()
        for problem in PROBLEMS:
            if names := [
                name for name in problem.scenario_type.accepted_names() if name in foreign
            ]:
                raise UnknownArgumentError(
                    f"{names[0]} is a field of {problem} alone. Choose a scenario such as "
                    f"{next(iter(problem.presets))}"
                ) from error
        raise
    return loaded


def load_online(scenario: object, /, **changes: object) -> OnlineScenario:
    """`load_scenario`, for what needs frames that arrive through time."""
    if not isinstance(loaded := load_scenario(scenario, **changes), OnlineScenario):
        raise InputError(
            f"{loaded.name} is one window. Choose an online or a sleep scenario, such as "
            "online-live or sleep-live"
        )
    return loaded


def load_instance(path: PathLike) -> Instance | OnlineInstance:
    """Read an instance of any problem.

    Args:
        path: A JSON file, as `save_instance` writes it.

    Raises:
        InputError: It names the file, the field and the cause.
    """
    instance: AnyInstance = read_instance(path, [problem.instance_type for problem in PROBLEMS])
    return instance


def as_instance(given: object) -> AnyInstance:
    """Accept an instance, or its file."""
    return load_instance(given) if isinstance(given, str | os.PathLike) else _checked(given)


def save_instance(instance: Instance | OnlineInstance, path: PathLike) -> None:
    """Write an instance as JSON. It reads back bit for bit.

    Args:
        instance: Of any problem.
        path: The file, which is replaced whole or not at all.
    """
    write_instance(_checked(instance), path)


@overload
def check(instance: Instance, allocation: object) -> Score: ...
@overload
def check(instance: OnlineInstance, allocation: object) -> OnlineScore: ...
def check(instance: Instance | OnlineInstance, allocation: object) -> Score | OnlineScore:
    """Score what a policy did, with the independent checker of the instance's problem.

    Args:
        instance: Of any problem.
        allocation: Rows ``[slot, subchannel, device, mcs]``. A window also takes a
            `RelaxedAllocation`. The other problems also take a `Log` or a run of a results file,
            whose claims are checked; the sleep problem needs one of those.

    Returns:
        A `Score`, an `OnlineScore` or a `SleepScore`, with its energies in joules.

    Raises:
        InputError: If the rows are malformed, or name something that the instance lacks.
    """
    score: Score | OnlineScore = problem_of(_checked(instance)).check(instance, allocation)
    return score


def _checked(instance: object) -> AnyInstance:
    if not isinstance(instance, AnyInstance):
        raise not_an_instance(instance)
    return instance
