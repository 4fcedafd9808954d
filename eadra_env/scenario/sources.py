"""The tables of a scenario that name data, such as ``[channels]``."""

import glob
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from eadra_env.core.errors import InputError, refuse_unknown
from eadra_env.core.validation import fold_keys
from eadra_env.io.channels.data import ChannelData
from eadra_env.io.channels.options import ChannelOptions
from eadra_env.io.channels.reading import read_channels
from eadra_env.io.plugins import load_object
from eadra_env.io.traffic import TrafficData
from eadra_env.io.traffic.options import TrafficOptions
from eadra_env.io.traffic.reading import read_traffic


def channels_from(table: object, folder: Path) -> object:
    """Read the files that a table names, or make its generator. A model is left as it is."""
    if isinstance(table, str | os.PathLike | list | np.ndarray | int | float):
        raise InputError(
            "channels must be a table: [channels], then files and kind. In Python, give "
            "read_channels(files, kind) or channels_from_array(array, kind)"
        )
    if not isinstance(table, dict):
        return table
    options = fold_keys(table)
    if "generator" in options:
        return _generator(str(options.pop("generator")), options, folder)
    accepted = ["files", "generator", *ChannelOptions.accepted_names(), "sha256"]
    refuse_unknown("key in [channels]", options, accepted)
    if "files" not in options or "kind" not in options:
        raise InputError("[channels] needs files and kind, or a generator")
    return read_named(read_channels, options, folder)


def read_named(
    read: Callable[..., ChannelData | TrafficData], options: dict[str, object], folder: Path
) -> object:
    """Read ``files``, which may be patterns. A recorded ``sha256`` must still hold."""
    patterns, digest = options.pop("files"), options.pop("sha256", None)
    files = []
    for pattern in patterns if isinstance(patterns, list) else [patterns]:
        literal = folder / str(pattern)
        matches = [] if literal.exists() else sorted(glob.glob(str(pattern), root_dir=folder))
        files += [folder / match for match in matches] or [literal]
    data = read(files, **options)
    if digest not in (None, data.describe()["sha256"]):
        raise InputError(f"{files[0]}: the data has changed since it was recorded")
    return data


def without_paths(record: object) -> Any:
    """What a scenario's ``describe`` gave, less the names of its files, which may move."""
    if isinstance(record, dict):
        is_data = "sha256" in record
        return {k: without_paths(v) for k, v in record.items() if not (is_data and k == "files")}
    return list(map(without_paths, record)) if isinstance(record, list) else record


def _generator(name: str, options: dict[str, object], folder: Path) -> object:
    generator = load_object(name, folder)
    try:
        model = generator(**options) if isinstance(generator, type) or options else generator
    except TypeError as error:
        raise InputError(f"{name} does not take these keys: {error}") from None
    if not hasattr(model, "draw_gains"):
        raise InputError(f"{name} has no method draw_gains(scenario, rng, stream)")
    return model


def traffic_from(table: object, folder: Path) -> object:
    """A scenario's ``[traffic]`` table, or just its files. `TrafficData` is left as it is."""
    if isinstance(table, str | os.PathLike | list):
        table = {"files": table}
    if not isinstance(table, dict):
        return table
    options = fold_keys(table)
    refuse_unknown(
        "key in [traffic]", options, ["files", *TrafficOptions.accepted_names(), "sha256"]
    )
    if "files" not in options:
        raise InputError("[traffic] needs files")
    return read_named(read_traffic, options, folder)
