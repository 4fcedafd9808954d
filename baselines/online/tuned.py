"""The rules' tuned numbers, in the ``eadra-rules/1`` file that ``baselines.tune`` writes."""

from functools import cache
from pathlib import Path
from typing import Any

from baselines.online.rules import NUMBERS, Rule
from eadra_env.errors import InputError, located
from eadra_env.files import PathLike, check_format, read_json
from eadra_env.online.presets import ONLINE_PRESETS
from eadra_env.problem import values
from eadra_env.problems import load_scenario

FORMAT = "eadra-rules/1"
SHIPPED = Path(__file__).parent / "tuned.json"
GENERAL = "all"  # the numbers that were tuned on all scenarios together


def load_rules(path: PathLike = SHIPPED) -> dict[str, dict[str, Rule]]:
    """For each scenario's name, and for `GENERAL`, each tuned rule."""
    with located(path):
        document = read_json(path)
        check_format(document.get("format"), FORMAT)
        try:
            return {
                cell: {name: _rule(f"{cell}.{name}", name, own) for name, own in rules.items()}
                for cell, rules in document["rules"].items()
            }
        except (KeyError, TypeError, AttributeError) as error:
            raise InputError(f"a field is missing or damaged: {error}") from None


def shipped_rules(scenario: Any) -> tuple[str, dict[str, Rule]]:
    """A preset's own, whatever its duration. Any other cell gets the general ones."""
    name = getattr(scenario, "name", None)
    if name in ONLINE_PRESETS:
        preset = load_scenario(name).describe() | {"duration_s": scenario.duration_s}
        if scenario.describe() == preset:
            return name, _shipped()[name]
    return GENERAL, _shipped()[GENERAL]


def _rule(place: str, name: str, own: dict[str, Any]) -> Rule:
    return Rule(name, tuple(values.number(f"{place}.{key}", own[key]) for key in NUMBERS[name]))


@cache
def _shipped() -> dict[str, dict[str, Rule]]:
    return load_rules()
