"""Finding a scenario: a preset, or an ``eadra-scenario/1`` TOML file."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar

from eadra_env.core.errors import (
    InputError,
    UnknownArgumentError,
    described,
    located,
    refuse_unknown,
    unknown,
)
from eadra_env.core.validation import fold_keys
from eadra_env.io.files import check_format, read_toml
from eadra_env.scenario import shorthands
from eadra_env.scenario.base import BaseScenario

FORMAT = "eadra-scenario/1"
_OTHER_ID = ". eadra/DownlinkOnline-v0 plays the online scenarios, and eadra/Downlink-v0 the others"
ScenarioT = TypeVar("ScenarioT", bound=BaseScenario[Any, Any])
Families = Mapping[type[ScenarioT], Mapping[str, Mapping[str, object]]]
"""Each type of scenario, with its presets. The very first preset is a file's default base."""


def load_from(
    families: Families[ScenarioT], source: object, changes: dict[str, object]
) -> ScenarioT:
    """Return a preset, a scenario file or a scenario, with some fields changed."""
    for scenario_type in families:
        if isinstance(source, scenario_type):
            return source.replace(**source.with_data(changes, Path())) if changes else source
    if isinstance(source, BaseScenario):
        raise InputError(f"the scenario {source.name!r} is of another problem{_OTHER_ID}")
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"a scenario is a preset's name, a TOML file or a {next(iter(families)).__name__}, "
            f"not {described(source)}{_way_to_give(source)}"
        )
    path, names = Path(source), [name for presets in families.values() for name in presets]
    if str(source).lower() in names or not (path.suffix or path.is_file()):
        return load_from(families, _preset(families, str(source)), changes)
    with located(path):
        fields = fold_keys(read_toml(path))
        check_format(fields.pop("format", None), FORMAT)
        base = _preset(families, str(fields.pop("base", names[0])))
        accepted = ["format", "base", *base.accepted_names()]
        refuse_unknown("key", fields, accepted)
    refuse_unknown("field", changes, base.accepted_names(), UnknownArgumentError)
    changes = base.with_data(changes, Path())
    with located(f"{path} with {', '.join(changes)} changed" if changes else path):
        fields = {"name": path.stem} | {k: v for k, v in fields.items() if k not in changes}
        return base.replace(**shorthands.merge(base.with_data(fields, path.parent), changes))


def _preset(families: Families[ScenarioT], name: str) -> ScenarioT:
    key = name.strip().lower()
    for scenario_type, presets in families.items():
        if key in presets:
            return scenario_type(name=key, **presets[key])
    error = unknown("scenario", name, [known for presets in families.values() for known in presets])
    raise InputError(f"{error}{_OTHER_ID if len(families) == 1 else ''}")


def _way_to_give(value: object) -> str:
    if isinstance(value, dict):
        return ". Give its fields as keywords, such as devices=20"
    if isinstance(value, list | tuple) or hasattr(value, "gains"):
        return ". Give instances to an environment as instance=, and to evaluate as instances="
    if hasattr(value, "reset"):
        return ". Give the scenario and the fields that the environment was made with"
    return ""
