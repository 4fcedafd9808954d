"""The problems, and the functions that work on any of them. The first is the default.

Which problem a name or a file is of shows only at run time, so callers say what they get.
"""

import os
from collections.abc import Mapping
from typing import Any

from eadra_env.core.errors import UnknownArgumentError
from eadra_env.core.instance import BaseInstance
from eadra_env.core.problem import Problem
from eadra_env.core.values import is_list
from eadra_env.io.files import PathLike
from eadra_env.io.instance_file import load_one_of
from eadra_env.online.instance import OnlineInstance
from eadra_env.online.problem import ONLINE
from eadra_env.online.scenario import OnlineScenario
from eadra_env.scenario.loading import load_from
from eadra_env.sleep.problem import SLEEP
from eadra_env.window.instance import Instance, not_an_instance
from eadra_env.window.problem import WINDOW
from eadra_env.window.scenario import Scenario

PROBLEMS: tuple[Problem[Any, Any, Any], ...] = (WINDOW, ONLINE, SLEEP)
AnyInstance = Instance | OnlineInstance
AnyScenario = Scenario | OnlineScenario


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
        return problem_of(instance[0]).batch_type(size, scenario, instance, **keywords)
    fields = {name: keywords.pop(name) for name in field_names() if name in keywords}
    scenario = load_scenario("paper" if scenario is None else scenario, **fields)
    return problem_of(scenario).batch_type(size, scenario, instance, **keywords)


def preset_names() -> list[str]:
    """The presets of every problem."""
    return [name for problem in PROBLEMS for name in problem.presets]


def field_names() -> list[str]:
    """The fields of every problem's scenarios."""
    names = (name for problem in PROBLEMS for name in problem.scenario_type.accepted_names())
    return list(dict.fromkeys(names))


def load_scenario(scenario: object = "paper", /, **changes: object) -> Any:
    """Return a preset, a scenario file or a scenario, with some fields changed.

    >>> load_scenario("narrowband", power_w=10).power_levels
    10
    """
    families: dict[type[Any], dict[str, Mapping[str, object]]] = {}
    for problem in PROBLEMS:
        families.setdefault(problem.scenario_type, {}).update(problem.presets)
    try:
        return load_from(families, scenario, changes)
    except UnknownArgumentError as error:
        known = load_scenario(scenario).accepted_names() if changes else []
        for problem in PROBLEMS:
            for name in changes.keys() & set(problem.scenario_type.accepted_names()) - set(known):
                raise UnknownArgumentError(
                    f"{name} is a field of {problem} alone. Choose a scenario such as "
                    f"{next(iter(problem.presets))}"
                ) from error
        raise


def load_instance(path: PathLike) -> Any:
    """Read an instance. An `InputError` names the file, the field and the cause."""
    readers = {f: (p.check_sizes, p.read_instance) for p in PROBLEMS for f in p.instance_formats}
    return load_one_of(readers, path)


def as_instance(given: object) -> Any:
    """Accept an instance, or its file."""
    if isinstance(given, str | os.PathLike):
        return load_instance(given)
    return _checked(given)


def save_instance(instance: AnyInstance, path: PathLike) -> None:
    """Write an instance as JSON. It reads back bit for bit."""
    problem_of(_checked(instance)).save_instance(instance, path)


def check(instance: AnyInstance, allocation: object) -> Any:
    """Score rows ``[slot, subchannel, device, mcs]`` with the referee of the instance's problem.

    Online, a `Log` or a run of a results file will do too, and its claims are checked.

    Raises:
        InputError: If the rows are malformed, or name something that the instance lacks.
    """
    return problem_of(_checked(instance)).check(instance, allocation)


def _checked(instance: object) -> BaseInstance:
    if not isinstance(instance, BaseInstance):
        raise not_an_instance(instance)
    return instance
