"""Variants of a run's scenarios, so that an agent meets many kinds of cell."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from eadra_env import InputError, load_scenario
from eadra_env.core import validation
from eadra_env.core.errors import described, located
from eadra_env.core.validation import fold_keys
from eadra_env.interface.problems import ScenarioT


def checked_table(table: Mapping[str, Any]) -> dict[str, Any]:
    """One entry of ``vary``: its ``chance``, and a list of values for each field."""
    lists = fold_keys(dict(table))
    chance = validation.number("chance", lists.pop("chance", 1.0))
    if not 0 <= chance <= 1:
        raise InputError(f"chance is {chance:g}; it must be from 0 to 1")
    if not lists:
        raise InputError("names no field to vary")
    for name, options in lists.items():
        with located(name):
            if not validation.is_list(options) or not list(options):
                raise InputError(
                    f"must be a list of values to choose from, not {described(options)}"
                )
    return {"chance": chance, **{name: list(options) for name, options in lists.items()}}


def check_values(scenario: ScenarioT, vary: Sequence[Mapping[str, Any]]) -> None:
    """Try every value once, so that a wrong one is refused whatever the seed draws."""
    for k, table in enumerate(vary):
        lists = _lists(table)
        for turn in range(max(map(len, lists.values()))):
            with located(f"vary[{k}]"):
                load_scenario(scenario, **{name: of[turn % len(of)] for name, of in lists.items()})


def variant_of(
    scenario: ScenarioT, vary: Sequence[Mapping[str, Any]], rng: np.random.Generator
) -> ScenarioT:
    """Each table applies with its chance, as a whole, to what the earlier ones have made."""
    for k, table in enumerate(vary):
        if rng.random() < table["chance"]:
            changes = {name: of[rng.integers(len(of))] for name, of in _lists(table).items()}
            with located(f"vary[{k}]"):
                scenario = load_scenario(scenario, **changes)
    return scenario


def _lists(table: Mapping[str, Any]) -> dict[str, list[Any]]:
    return {name: options for name, options in table.items() if name != "chance"}
