"""The rules' tuned numbers, in the ``eadra-rules/1`` file that ``eadra tune`` writes."""

from collections.abc import Callable, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import Field

from baselines.online.policies.rules import RULES, TUNED, Compiled, Rule
from eadra_env import InputError, OnlineInstance, OnlineScenario
from eadra_env.core import validation
from eadra_env.core.errors import located, refuse_unknown
from eadra_env.interface.problems import load_online
from eadra_env.io.files import PathLike, by_format, read_json, write_json
from eadra_env.online.base_station import BaseStation
from eadra_env.online.presets import ALL_PRESETS
from eadra_env.scenario.sources import without_paths

RuleReader = Callable[[str, dict[str, Any]], Compiled]
FORMAT = "eadra-rules/1"
SHIPPED = Path(__file__).parent / "tuned.json"
GENERAL = "all"  # the numbers that were tuned on all of a file's scenarios together


class Tuning(NamedTuple):
    """Rules under their name in a file, and the `cell_of` the one scenario they were tuned for."""

    name: str
    rules: dict[str, Any]
    cell: dict[str, Any] | None


class _File(validation.Model):
    rules: dict[str, dict[str, dict[str, Any]]] = Field(min_length=1)
    cells: dict[str, dict[str, Any] | None]


def cell_of(scenario: OnlineScenario) -> dict[str, object]:
    """The fields that decide which numbers are best: not the name, the duration or any path."""
    fields = without_paths(scenario.describe())
    for name in ("mcs", "sleep"):
        fields[name] = [list(entry) for entry in getattr(scenario.template, name)]
    if "standard_only" in fields:  # it only refuses
        fields["standard_only"] = True
    idle = ("name", "duration_s", *(() if scenario.station_weight_w else BaseStation.model_fields))
    return {name: value for name, value in fields.items() if name not in idle}


def tuning_for(scenario: object, path: PathLike | None = None) -> tuple[Tuning, bool]:
    """The numbers that were tuned for the scenario's fields and True, or else the general ones.

    Numbers under a preset's name are for that preset, unless the file's ``cells`` says more.
    """
    is_lossy = (
        isinstance(scenario, OnlineScenario | OnlineInstance) and scenario.radio_link.is_lossy
    )
    tunings = shipped(is_lossy) if path is None else load_tunings(path, [FORMAT], rule_of)
    if isinstance(scenario, OnlineScenario):
        cell = cell_of(scenario)
        for tuning in tunings:
            if (tuning.cell or preset_cells().get(tuning.name)) == cell:
                return tuning, True
    return next((t for t in tunings if t.name == GENERAL), Tuning(GENERAL, {}, None)), False


def save_tunings(
    path: PathLike, form: str, tunings: list[Tuning], method: Mapping[str, object]
) -> None:
    """Write either problem's file. ``method`` says how they were found."""
    rules = {t.name: {name: rule.settings() for name, rule in t.rules.items()} for t in tunings}
    cells = {tuning.name: tuning.cell for tuning in tunings if tuning.cell}
    write_json(path, {"format": form, **method, "rules": rules, "cells": cells})


def load_tunings(path: PathLike, forms: Sequence[str], rule_of: RuleReader) -> list[Tuning]:
    """Read either problem's file. One that was written by hand needs no ``cells``.

    ``forms`` end with the newest. An earlier one's rules were tuned for a model that is gone.
    """
    tunings = []
    with located(path):
        document = read_json(path)
        form = by_format(document.get("format"), {form: form for form in forms})
        file = _File(rules=document.get("rules"), cells=document.get("cells", {}))
        for key, listed in file.rules.items():
            rules = {}
            for name, settings in listed.items():
                with located(f"{key}.{name}"):
                    rules[name] = rule_of(name, settings)
            if cell := file.cells.get(key):
                validation.positive(f"cells.{key}.deadline_s", cell.get("deadline_s"))
                validation.number(f"cells.{key}.load", cell.get("load") or 0)
                cell = cell if form == forms[-1] else cell | {"model": form}
            tunings.append(Tuning(key, rules, cell))
    return tunings


def rule_of(name: str, settings: dict[str, Any]) -> Rule:
    """From its ``settings()``."""
    refuse_unknown("rule", [name], TUNED)
    return RULES[name](numbers_in(settings, RULES[name].parameters))


def numbers_in(settings: dict[str, Any], names: Sequence[str]) -> tuple[float, ...]:
    """Those of these names, in order."""
    if missing := [name for name in names if settings.get(name) is None]:
        raise InputError(f"missing setting: {missing[0]}")
    return tuple(validation.number(name, settings[name]) for name in names)


@cache
def preset_cells() -> dict[str, dict[str, object]]:
    """The `cell_of` each."""
    return {name: cell_of(load_online(name)) for name in ALL_PRESETS}


@cache
def shipped(is_lossy: bool) -> list[Tuning]:
    """The presets' numbers on the ideal link or on the others, and the `GENERAL` ones."""
    return load_tunings(SHIPPED.with_stem("tuned_lte") if is_lossy else SHIPPED, [FORMAT], rule_of)
