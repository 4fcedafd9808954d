"""Variants of a run's scenarios, so that an agent meets many kinds of cell."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field

from eadra_env import InputError, load_scenario
from eadra_env.core import validation
from eadra_env.core.errors import described, located, refuse_unknown
from eadra_env.core.validation import fold_keys
from eadra_env.interface.problems import ScenarioT

_Names = Annotated[list[str], BeforeValidator(validation.listed), Field(min_length=1)]


def checked_table(table: Mapping[str, Any]) -> dict[str, Any]:
    """One entry of ``vary``: its ``chance``, any ``bases``, and a list of values for each field."""
    lists = fold_keys(dict(table))
    bases = (
        {"bases": validation.checked("bases", lists.pop("bases"), _Names)}
        if "bases" in lists
        else {}
    )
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
    return {"chance": chance, **bases, **{name: list(options) for name, options in lists.items()}}


def check_values(mixed: Sequence[ScenarioT], vary: Sequence[Mapping[str, Any]]) -> None:
    """Try every value once, so that a wrong one is refused whatever the seed draws."""
    for k, table in enumerate(vary):
        with located(f"vary[{k}]"):
            refuse_unknown("base", table.get("bases", ()), [one.name for one in mixed])
            lists, scenario = _lists(table), next(one for one in mixed if _is_for(table, one))
            for turn in range(max(map(len, lists.values()))):
                load_scenario(scenario, **{name: of[turn % len(of)] for name, of in lists.items()})


def variant_of(
    scenario: ScenarioT, vary: Sequence[Mapping[str, Any]], rng: np.random.Generator
) -> ScenarioT:
    """Each table applies with its chance, as a whole, to what the earlier ones have made."""
    for k, table in enumerate(vary):
        if _is_for(table, scenario) and rng.random() < table["chance"]:
            changes = {name: of[rng.integers(len(of))] for name, of in _lists(table).items()}
            with located(f"vary[{k}]"):
                scenario = load_scenario(scenario, **changes)
    return scenario


def _lists(table: Mapping[str, Any]) -> dict[str, list[Any]]:
    return {name: options for name, options in table.items() if name not in ("chance", "bases")}


def _is_for(table: Mapping[str, Any], scenario: ScenarioT) -> bool:
    return scenario.name in table.get("bases", [scenario.name])
