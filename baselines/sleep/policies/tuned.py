"""The sleep rules' settings, in the ``eadra-sleep-rules/1`` file that ``baselines.tune`` writes."""

import math
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

from baselines.online.policies.trials import deadline_slots
from baselines.online.policies.tuned import Tuning, cell_of
from baselines.sleep.policies.rules import SCHEDULERS, WEIGHTS, SleepRule
from eadra_env import InputError, OnlineInstance, OnlineScenario
from eadra_env.core import values
from eadra_env.core.errors import located, unknown
from eadra_env.io.files import PathLike, check_format, read_json, write_json
from eadra_env.online.drx import as_drx

FORMAT = "eadra-sleep-rules/1"
SHIPPED = Path(__file__).parent / "tuned.json"
NAMES = ("always-on", "cdrx", "cdrx-aligned", "cdrx-command", "skip", "planner")


def tuning_for(source: object, path: PathLike | None = None) -> tuple[Tuning, bool]:
    """The rules that were tuned for a scenario's fields and True, or else those of a like cell.

    That has the nearest deadline, then the same skips, and then the nearest load. Rules for the
    nr link are the last resort on another.
    """
    tunings = shipped() if path is None else load_tunings(path)
    wanted: dict[str, Any]
    if isinstance(source, OnlineScenario):
        wanted = cell_of(source)
    elif isinstance(source, OnlineInstance):
        deadline_s = deadline_slots(source) * source.slot_duration_s
        wanted = {"deadline_s": deadline_s, "skip_slots": [*source.skip_slots], "link": source.link}
    else:
        return tunings[0], False

    def distance(tuning: Tuning) -> tuple[bool, bool, float, bool, float]:
        cell: dict[str, Any] = tuning.cell or wanted
        loads: list[Any] = [one.get("load") or 0 for one in (cell, wanted)]
        return (
            tuning.cell != wanted,
            cell.get("link") == "nr" != wanted.get("link"),
            abs(math.log(cell["deadline_s"] / wanted["deadline_s"])),
            cell.get("skip_slots") != wanted.get("skip_slots"),
            abs(loads[0] - loads[1]),
        )

    nearest = min(tunings, key=distance)
    return nearest, nearest.cell == wanted


def save_tunings(path: PathLike, tunings: list[Tuning], method: Mapping[str, object]) -> None:
    """``method`` says how they were found."""
    rules = {t.name: {n: settings_of(rule) for n, rule in t.rules.items()} for t in tunings}
    cells = {tuning.name: tuning.cell for tuning in tunings}
    write_json(path, {"format": FORMAT, **method, "rules": rules, "cells": cells})


def load_tunings(path: PathLike) -> list[Tuning]:
    """A file that was written by hand needs no ``cells``."""
    with located(path):
        document = read_json(path)
        check_format(document.get("format"), FORMAT)
        try:
            tunings = [
                Tuning(
                    key, {n: rule_of(key, n, one) for n, one in rules.items()}, _cell(document, key)
                )
                for key, rules in document["rules"].items()
            ]
        except (KeyError, TypeError, AttributeError) as error:
            raise InputError(f"a field is missing or damaged: {error}") from None
        if not tunings:
            raise InputError("rules is empty")
        return tunings


def _cell(document: dict[str, Any], key: str) -> dict[str, Any] | None:
    if (cell := document.get("cells", {}).get(key)) is not None:
        values.positive(f"cells.{key}.deadline_s", cell["deadline_s"])
        values.number(f"cells.{key}.load", cell["load"] or 0)
    return cell and dict(cell)


def settings_of(rule: SleepRule) -> dict[str, Any]:
    """As the file has them."""
    timers = {"drx": rule.drx.model_dump(mode="json")} if rule.drx else {}
    if rule.skipping == "planned":
        return dict(zip(WEIGHTS, rule.numbers, strict=True)) | timers
    slack = {"least_slack_s": rule.numbers[0]} if rule.numbers else {}
    return {"scheduler": rule.scheduler, **timers, **slack}


def rule_of(place: str, name: str, settings: dict[str, Any]) -> SleepRule:
    """From its `settings_of`."""
    with located(f"{place}.{name}"):
        if name not in NAMES:
            raise unknown("rule", name, NAMES)
        needed = {"always-on": [], "skip": ["least_slack_s"]}.get(name, ["drx"])
        needed = list(WEIGHTS) if name == "planner" else ["scheduler", *needed]
        for key in settings.keys() - needed - ({"drx"} if name == "planner" else set()):
            raise unknown("setting", key, needed)
        for key in (key for key in needed if settings.get(key) is None):
            raise InputError(f"missing setting: {key}")
        if isinstance(drx := settings.get("drx"), dict) and drx.get("offsets") == "staggered":
            drx = {key: drx[key] for key in drx if key != "align_ms"}  # a file has every field
        if name == "planner":
            weights = tuple(values.number(key, settings[key]) for key in WEIGHTS)
            return SleepRule("index", "planned", weights, as_drx(drx))
        if (scheduler := str(settings["scheduler"]).strip().lower()) not in SCHEDULERS:
            raise unknown("scheduler", scheduler, SCHEDULERS)
        if name == "skip":
            least_s = values.number("least_slack_s", settings["least_slack_s"])
            return SleepRule(scheduler, "to-next-frame", (least_s,))
        return SleepRule(scheduler, drx=as_drx(drx))


@cache
def shipped() -> list[Tuning]:
    """The presets' settings."""
    return load_tunings(SHIPPED)
