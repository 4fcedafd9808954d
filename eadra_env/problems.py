"""The problems, and the functions that work on any of them. The first is the default."""

import os
from typing import Any

from eadra_env.errors import located
from eadra_env.files import PathLike, by_format, fold_keys, read_json
from eadra_env.limits import MAX_PRODUCT
from eadra_env.outline import Extent, check_outline
from eadra_env.problem.instance import not_an_instance
from eadra_env.scenarios.loading import load_from
from eadra_env.seam import Problem
from eadra_env.window import WINDOW

PROBLEMS = (WINDOW,)


def problem_of(thing: object) -> Problem:
    """The problem that a scenario or an instance belongs to."""
    for problem in PROBLEMS:
        if isinstance(thing, (problem.scenario_type, problem.instance_type)):
            return problem
    raise not_an_instance(thing)


def preset_names() -> list[str]:
    """The presets of every problem."""
    return [name for problem in PROBLEMS for name in problem.presets]


def field_names() -> list[str]:
    """The fields of every problem's scenarios."""
    names = (name for problem in PROBLEMS for name in problem.scenario_type.accepted_names())
    return list(dict.fromkeys(names))


def load_scenario(scenario: Any = "paper", /, **changes: Any) -> Any:
    """Return a preset, a scenario file or a scenario, with some fields changed.

    >>> load_scenario("narrowband", power_w=10).power_levels
    10
    """
    return load_from({p.scenario_type: p.presets for p in PROBLEMS}, scenario, changes)


def load_instance(path: PathLike) -> Any:
    """Read an instance. An `InputError` names the file, the field and the cause."""
    formats = {problem.instance_format: problem for problem in PROBLEMS}

    def check_sizes(fields: dict[str, Any], extents: dict[str, Extent]) -> None:
        by_format(fields.get("format"), formats).check_sizes(fields, extents)

    with located(path):
        check_outline(path, ["gains", "frames"], MAX_PRODUCT, check_sizes)
        fields = fold_keys(read_json(path))
        return by_format(fields.pop("format", None), formats).read_instance(fields)


def as_instance(given: Any) -> Any:
    """Accept an instance, or its file."""
    if isinstance(given, str | os.PathLike):
        return load_instance(given)
    return _checked(given)


def save_instance(instance: Any, path: PathLike) -> None:
    """Write an instance as JSON. It reads back bit for bit."""
    problem_of(_checked(instance)).save_instance(instance, path)


def check(instance: Any, allocation: Any) -> Any:
    """Score rows ``[slot, subchannel, device, mcs]`` with the referee of the instance's problem.

    Raises:
        InputError: If the rows are malformed, or name something that the instance lacks.
    """
    return problem_of(_checked(instance)).check(instance, allocation)


def _checked(instance: Any) -> Any:
    if not isinstance(instance, tuple(problem.instance_type for problem in PROBLEMS)):
        raise not_an_instance(instance)
    return instance
