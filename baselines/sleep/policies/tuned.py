"""The sleep rules' settings, in the ``eadra-sleep-rules`` file that ``eadra tune`` writes."""

import math
from functools import cache
from pathlib import Path
from typing import Any

from baselines.online.policies.trials import deadline_slots
from baselines.online.policies.tuned import Tuning, cell_of, load_tunings, numbers_in
from baselines.sleep.policies import adaptive
from baselines.sleep.policies.rules import RULES, SCHEDULERS, Cdrx, Planner, SleepRule
from baselines.sleep.policies.weights import HERD_WEIGHTS, REPORT_WEIGHTS, WEIGHTS
from eadra_env import InputError, OnlineInstance, OnlineScenario
from eadra_env.core import validation
from eadra_env.core.errors import refuse_unknown
from eadra_env.io.files import PathLike
from eadra_env.online.drx import as_drx
from eadra_env.online.dtx import as_cell_dtx
from eadra_env.online.radio_link import is_wideband

FORMAT = "eadra-sleep-rules/2"
_FORMATS = ("eadra-sleep-rules/1", FORMAT)  # the first had no weights for reports
SHIPPED = Path(__file__).parent / "tuned.json"


def tuning_for(source: object, path: PathLike | None = None) -> tuple[Tuning, bool]:
    """The rules that were tuned for a scenario's fields and True, or else those of a like cell.

    That has the same kinds of service, then the nearest deadline, the same skips, and the nearest
    load. Rules for a wide band are the last resort on another.
    """
    tunings = shipped() if path is None else load_tunings(path, _FORMATS, rule_of)
    wanted: dict[str, Any]
    if isinstance(source, OnlineScenario):
        wanted = cell_of(source)
    elif isinstance(source, OnlineInstance):
        deadline_s = deadline_slots(source) * source.slot_duration_s
        wanted = {"deadline_s": deadline_s, "skip_slots": [*source.skip_slots], "link": source.link}
    else:
        return tunings[0], False

    kinds = {own.kind for own in getattr(source, "template", source).device_terms}

    def distance(tuning: Tuning) -> tuple[float, ...]:
        cell: dict[str, Any] = tuning.cell or wanted
        loads: list[Any] = [one.get("load") or 0 for one in (cell, wanted)]
        return (
            tuning.cell != wanted,
            len(kinds - _kinds(cell)),
            len(_kinds(cell) - kinds),
            is_wideband(cell.get("link")) > is_wideband(wanted.get("link")),
            abs(math.log(cell["deadline_s"] / wanted["deadline_s"])),
            cell.get("skip_slots") != wanted.get("skip_slots"),
            abs(loads[0] - loads[1]),
        )

    nearest = min(tunings, key=distance)
    return nearest, nearest.cell == wanted


def _kinds(cell: dict[str, Any]) -> set[str]:
    return {service["kind"] for service in cell.get("services") or [{"kind": "video"}]}


def rule_of(name: str, settings: dict[str, Any]) -> SleepRule | adaptive.Adaptive:
    """From its ``settings()``."""
    refuse_unknown("rule", [name], [*RULES, *adaptive.NAMES])
    if name in adaptive.NAMES:
        return adaptive.adaptive_of(settings)
    numbers = {"skip": ["least_slack_s"], "planner": WEIGHTS}.get(name, [])
    needed = {Cdrx: ["scheduler", "drx"], Planner: []}.get(rule := RULES[name], ["scheduler"])
    refuse_unknown(
        "setting",
        settings,
        [
            *numbers,
            *needed,
            "wait_from_slots",
            "cell_dtx",
            *["drx", "rest_below_slots"] * (not needed),
        ],
    )
    if missing := [key for key in needed if settings.get(key) is None]:
        raise InputError(f"missing setting: {missing[0]}")
    scheduler = str(settings.get("scheduler", "index")).strip().lower()
    refuse_unknown("scheduler", [scheduler] if needed else [], SCHEDULERS)
    wait, rest = (
        None if settings.get(key) is None else validation.number(key, settings[key])
        for key in ("wait_from_slots", "rest_below_slots")
    )
    found = numbers_in(dict.fromkeys(REPORT_WEIGHTS + HERD_WEIGHTS, 0) | settings, numbers)
    drx, cell_dtx = as_drx(_without_idle(settings.get("drx"))), settings.get("cell_dtx")
    return rule(found, scheduler, drx, wait, as_cell_dtx(cell_dtx), rest)


def _without_idle(drx: object) -> object:
    """A file has every field of each service's timers."""
    if not isinstance(drx, dict):
        return drx
    idle = "align_ms" if drx.get("offsets") == "staggered" else None
    return {key: _without_idle(value) for key, value in drx.items() if key != idle}


@cache
def shipped() -> list[Tuning]:
    """The presets' settings."""
    return load_tunings(SHIPPED, _FORMATS, rule_of)
