"""The suites' episodes. ``suite-N.json`` has each one's bound, and a signature of its numbers."""

import math
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from baselines.suite.cells import PRESETS, held_out, track_of
from eadra_env import InputError, OnlineInstance, load_scenario
from eadra_env.interface.problems import AnyInstance, AnyScenario
from eadra_env.io.files import read_json

FIRST, SECOND, NEWEST = SUITES = ("suite-1", "suite-2", "suite-3")
"""Each has the cells of those before it. Other episodes need another name, and their own file.

Only the newest is played. The others' files are still checked, as far as their model stands.
"""
WITHDRAWN = {(SECOND, "sleep")}  # its phone was not the standard's
SEED = 20_001  # of the evaluation stream
_FOR_POLICIES = ("video_clocks", "clocks_hold")  # no score of a log depends on them
Definition = dict[str, dict[str, list[list[float]]]]


class Episode(NamedTuple):
    """An instance, and the cost that no policy can beat on it: OPT-LB, or ``hindsight``."""

    instance: AnyInstance
    bound_j: float


def definition(suite: str = NEWEST) -> Definition:
    """For each problem and cell, a [bound, signature] for each episode."""
    return _definitions()[suite]


@cache
def _definitions() -> dict[str, Definition]:
    found: dict[str, Definition] = {}
    earlier: Definition = {}
    for suite in SUITES:
        added = read_json(Path(__file__).parent / f"{suite}.json")["problems"]
        found[suite] = earlier = {p: earlier.get(p, {}) | added.get(p, {}) for p in earlier | added}
    return found


def last_like(suite: str, problem: str) -> str:
    """The newest suite that has just the same episodes of the problem, so that scores compare."""
    wanted = definition(suite)[problem]
    return next(other for other in reversed(SUITES) if definition(other).get(problem) == wanted)


def scenario_of(cell: str) -> AnyScenario:
    """A preset, or a held-out cell."""
    found: AnyScenario = load_scenario(cell) if track_of(cell) == PRESETS else held_out()[cell]
    return found


def episodes(problem: str, cell: str, suite: str = NEWEST) -> Iterator[Episode]:
    """Refuses to go on if this installation draws other instances than the suite's."""
    scenario = scenario_of(cell)
    for index, (bound_j, expected) in enumerate(definition(suite)[problem][cell]):
        instance = scenario.instance(SEED, index, "evaluation")
        if not math.isclose(signature(instance), expected, abs_tol=1e-5):
            raise InputError(
                f"episode {index} of {cell} is not that of {suite}, so scores would not compare. "
                "Install the NumPy version that constraints.txt names"
            )
        yield Episode(instance, bound_j)


def signature(instance: AnyInstance) -> float:
    """Changes with any number of an instance, but not with another processor's rounding."""
    fields = instance.fields()
    if isinstance(instance, OnlineInstance) and instance.service:
        fields |= {"service": None, "service_terms": instance.late_penalties_j}
    scored = (value for name, value in fields.items() if name not in _FOR_POLICIES)
    parts = (np.ravel(value) for value in scored if not isinstance(value, str))
    numbers = np.concatenate([part.astype(float) for part in parts if part.dtype != object])
    sizes = np.log(np.abs(numbers) + 1e-30) + np.sign(numbers)
    return float((sizes * (2 + np.cos(np.arange(len(numbers))))).sum())
