"""Finding a scenario: a preset, or an ``eadra-scenario/1`` TOML file."""

import glob
import os
from pathlib import Path
from typing import Any

import numpy as np

from eadra_env.errors import InputError, UnknownArgumentError, described, located, unknown
from eadra_env.files import PathLike, check_format, fold_keys, read_toml
from eadra_env.plugins import load_object
from eadra_env.problem.instance import Instance
from eadra_env.scenarios import shorthands
from eadra_env.scenarios.channels.options import ChannelOptions
from eadra_env.scenarios.channels.reading import read_channels
from eadra_env.scenarios.presets import PRESETS
from eadra_env.scenarios.scenario import ChannelModel, Scenario

FORMAT = "eadra-scenario/1"


def load_scenario(scenario: Scenario | PathLike = "paper", /, **changes: Any) -> Scenario:
    """Return a preset, a scenario file or a `Scenario`, with some fields changed.

    >>> load_scenario("narrowband", power_w=10).power_levels
    10
    """
    if isinstance(changes.get("channels"), dict):
        changes["channels"] = _channels(changes["channels"], Path())
    elif isinstance(changes.get("channels"), str | os.PathLike | list | np.ndarray):
        raise InputError(
            "channels must say what its numbers are: give read_channels(files, kind) or "
            "channels_from_array(array, kind)"
        )
    if isinstance(scenario, Scenario):
        return scenario.replace(**changes) if changes else scenario
    if not isinstance(scenario, str | os.PathLike):
        raise InputError(
            f"a scenario is a preset's name, a TOML file or a Scenario, not {described(scenario)}"
            f"{_way_to_give(scenario)}"
        )
    path = Path(scenario)
    if str(scenario).lower() in PRESETS or not (path.suffix or path.is_file()):
        return _preset(str(scenario)).replace(**changes)
    for key in changes.keys() - Scenario.accepted_names():
        raise unknown("field", key, Scenario.accepted_names(), UnknownArgumentError)
    with located(f"{path} with {', '.join(changes)} changed" if changes else path):
        fields = fold_keys(read_toml(path))
        check_format(fields.pop("format", None), FORMAT)
        accepted = ["format", "base", *Scenario.accepted_names()]
        for key in fields:
            if key not in accepted:
                raise unknown("key", key, accepted)
        base = _preset(str(fields.pop("base", "paper")))
        fields.setdefault("name", path.stem)
        if "channels" in fields and "channels" not in changes:
            fields["channels"] = _channels(fields["channels"], path.parent)
        return base.replace(**shorthands.merge(fields, changes))


def _way_to_give(value: object) -> str:
    if isinstance(value, dict):
        return ". Give its fields as keywords, such as devices=20"
    if isinstance(value, Instance | list | tuple):
        return ". Give instances to an environment as instance=, and to evaluate as instances="
    if hasattr(value, "reset"):
        return ". Give the scenario and the fields that the environment was made with"
    return ""


def _preset(name: str) -> Scenario:
    if (key := name.strip().lower()) not in PRESETS:
        raise unknown("scenario", name, PRESETS)
    return Scenario(name=key, **PRESETS[key])


def _channels(table: Any, folder: Path) -> ChannelModel:
    if not isinstance(table, dict):
        raise InputError("channels must be a table: [channels], then files and kind")
    options = fold_keys(table)
    if "generator" in options:
        name = str(options.pop("generator"))
        generator = load_object(name, folder)
        try:
            model = generator(**options) if isinstance(generator, type) or options else generator
        except TypeError as error:
            raise InputError(f"{name} does not take these keys: {error}") from None
        if not isinstance(model, ChannelModel):
            raise InputError(f"{name} has no method draw_gains(scenario, rng, stream)")
        return model
    digest = options.pop("sha256", None)
    accepted = ["files", "generator", *ChannelOptions.accepted_names()]
    for key in options:
        if key not in accepted:
            raise unknown("key in [channels]", key, accepted)
    if "files" not in options or "kind" not in options:
        raise InputError("[channels] needs files and kind, or a generator")
    patterns = options.pop("files")
    files = []
    for pattern in patterns if isinstance(patterns, list) else [patterns]:
        literal = folder / str(pattern)
        matches = [] if literal.exists() else sorted(glob.glob(str(pattern), root_dir=folder))
        files += [folder / match for match in matches] or [literal]
    data = read_channels(files, **options)
    if digest not in (None, data.describe()["sha256"]):
        raise InputError(f"{files[0]}: the channel data has changed since it was recorded")
    return data
