"""The rules' tuned numbers, in the ``eadra-rules/1`` file that ``baselines.tune`` writes."""

from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from baselines.online.policies.rules import NUMBERS, Rule
from eadra_env import InputError, OnlineScenario, load_scenario
from eadra_env.core import values
from eadra_env.core.errors import located
from eadra_env.io.files import PathLike, check_format, read_json
from eadra_env.online.presets import ALL_PRESETS

FORMAT = "eadra-rules/1"
SHIPPED = Path(__file__).parent / "tuned.json"
_SHIPPED_FOR = {"ideal": SHIPPED} | dict.fromkeys(("lte", "nr"), SHIPPED.with_stem("tuned_lte"))
GENERAL = "all"  # the numbers that were tuned on all of a file's scenarios together


class Tuning(NamedTuple):
    """Rules under their name in a file, and the `cell_of` the one scenario they were tuned for."""

    name: str
    rules: dict[str, Any]
    cell: dict[str, Any] | None


def cell_of(scenario: OnlineScenario) -> dict[str, object]:
    """The fields that decide which numbers are best: not the name, the duration or any path."""
    fields = scenario.describe()
    for name in ("mcs", "sleep"):
        fields[name] = [list(entry) for entry in getattr(scenario.template, name)]
    for name in fields.keys() & scenario.table_readers:
        fields[name].pop("files", None)
    if "standard_only" in fields:  # it only refuses
        fields["standard_only"] = True
    return {name: value for name, value in fields.items() if name not in ("name", "duration_s")}


def tuning_for(scenario: object, path: PathLike | None = None) -> tuple[Tuning, bool]:
    """The numbers that were tuned for the scenario's fields and True, or else the general ones."""
    tunings = shipped(getattr(scenario, "link", "ideal")) if path is None else load_tunings(path)
    if isinstance(scenario, OnlineScenario):
        cell = cell_of(scenario)
        for tuning in tunings.values():
            if tuning.cell == cell:
                return tuning, True
    return tunings.get(GENERAL, Tuning(GENERAL, {}, None)), False


def load_tunings(path: PathLike) -> dict[str, Tuning]:
    """Numbers under a preset's name are for that preset, unless the file's ``cells`` says more."""
    with located(path):
        document = read_json(path)
        check_format(document.get("format"), FORMAT)
        try:
            cells = preset_cells() | document.get("cells", {})
            return {
                key: Tuning(
                    key,
                    {n: rule_of(key, n, numbers) for n, numbers in rules.items()},
                    cells.get(key),
                )
                for key, rules in document["rules"].items()
            }
        except (KeyError, TypeError, AttributeError) as error:
            raise InputError(f"a field is missing or damaged: {error}") from None


def settings_of(rule: Rule) -> dict[str, Any]:
    """As the file has them."""
    return dict(zip(NUMBERS[rule.name], rule.numbers, strict=True))


def rule_of(place: str, name: str, numbers: dict[str, Any]) -> Rule:
    """From its `settings_of`."""
    return Rule(
        name, tuple(values.number(f"{place}.{name}.{k}", numbers[k]) for k in NUMBERS[name])
    )


@cache
def preset_cells() -> dict[str, dict[str, object]]:
    """The `cell_of` each."""
    return {name: cell_of(load_scenario(name)) for name in ALL_PRESETS}


@cache
def shipped(link: str) -> dict[str, Tuning]:
    """The presets' numbers on a link, and the `GENERAL` ones."""
    return load_tunings(_SHIPPED_FOR[link])
