"""Finding a scenario: a preset, or an ``eadra-scenario/1`` TOML file."""

import glob
from pathlib import Path
from typing import Any

from eadra_env.errors import InputError, located, unknown
from eadra_env.files import PathLike, check_format, fold_keys, read_toml
from eadra_env.plugins import load_object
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
    if isinstance(scenario, Scenario):
        return scenario.replace(**changes) if changes else scenario
    path = Path(scenario)
    if str(scenario).lower() in PRESETS or not (path.suffix or path.is_file()):
        return _preset(str(scenario)).replace(**changes)
    for key in changes.keys() - Scenario.accepted_names():
        raise unknown("field", key, Scenario.accepted_names())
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
    return read_channels(files, **options)
