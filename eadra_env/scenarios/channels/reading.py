"""The two ways in: `read_channels` for files and `channels_from_array` for arrays."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eadra_env.errors import InputError, located
from eadra_env.files import PathLike
from eadra_env.scenarios.channels.axes import arrange, axis_names
from eadra_env.scenarios.channels.containers import open_container
from eadra_env.scenarios.channels.data import ChannelData
from eadra_env.scenarios.channels.kinds import to_linear
from eadra_env.scenarios.channels.options import ChannelOptions
from eadra_env.scenarios.channels.raw import Raw, check_count

_Block = tuple[NDArray[np.float64], bool]  # (T, N, C) values, and whether they have a device axis


def read_channels(files: PathLike | Sequence[PathLike], kind: str, **options: Any) -> ChannelData:
    """Read one cell, or one trace for each file. `ChannelOptions` lists the options."""
    settings = _settings(kind, options)
    paths = [Path(files)] if isinstance(files, str | os.PathLike) else [Path(f) for f in files]
    if not paths:
        raise InputError("no channel file is given")
    blocks: list[_Block] = []
    notes: list[str] = []
    for path in paths:
        with located(path):
            is_trace = len(paths) > 1 or path.suffix.lower() == ".log"
            blocks.append(_block(open_container(path, settings), settings, is_trace, notes))
            (first, first_is_cell), (values, is_cell) = blocks[0], blocks[-1]
            if (values.shape[1:], is_cell) != (first.shape[1:], first_is_cell):
                raise InputError(
                    f"has {values.shape[1]} device(s) x {values.shape[2]} subchannels, "
                    f"but {paths[0]} has {first.shape[1]} x {first.shape[2]}"
                )
            check_count((sum(len(block) for block, _ in blocks), *values.shape[1:]))
    return _combine(blocks, settings, tuple(map(str, paths)), notes)


def channels_from_array(array: Any, kind: str = "gain", **options: Any) -> ChannelData:
    """Take channels from an array. Without ``axes``, it is one cell: devices x subchannels.

    >>> from eadra_env import Scenario
    >>> Scenario(channels=channels_from_array(np.ones((3, 8)))).instance().gains.shape
    (3, 8)
    """
    settings = _settings(kind, options)
    notes: list[str] = []
    with located("the channel array"):
        try:
            values = np.asarray(array)
        except ValueError:
            raise InputError("has rows of different lengths") from None
        check_count(values.shape)
        return _combine([_block(Raw(values), settings, False, notes)], settings, (), notes)


def _settings(kind: str, options: dict[str, Any]) -> ChannelOptions:
    settings = ChannelOptions(kind=kind, **options)
    if settings.kind == "snr-db" and settings.reference_power_w is None:
        raise InputError(
            "snr-db needs the power on one RB at which the SNRs were measured: "
            "give --channel-reference-power-w"
        )
    if settings.kind == "fading-db" and settings.normalise_db is not None:
        raise InputError("fading-db takes its scale from the path loss, so it cannot be normalised")
    return settings


def _block(raw: Raw, options: ChannelOptions, is_trace: bool, notes: list[str]) -> _Block:
    power = to_linear(raw, options.kind)
    axes = axis_names(options.axes) if options.axes else raw.axes
    if axes is None:
        if power.ndim != 2 or options.kind == "csi":
            raise InputError(
                f"has shape {power.shape}. Name its axes with --channel-axes, such as "
                "time,subcarrier or time,device,subchannel, or give sionna or deepmimo"
            )
        axes = ("time" if is_trace else "device", "subchannel")
        if options.kind == "fading-db":
            axes = ("subchannel", "time")  # as ns-3 writes them
    notes.extend([*raw.notes, f"axes {', '.join(axes)}"])
    power = arrange(power, axes, options, notes)
    measured = power.any(axis=(1, 2))
    if options.kind == "csi" and measured.any() and not measured.all():
        notes.append(f"left out {np.sum(~measured)} moment(s) of zeros alone, as not measured")
        power = power[measured]
    return power, "device" in axes


def _combine(
    blocks: list[_Block], options: ChannelOptions, files: tuple[str, ...], notes: list[str]
) -> ChannelData:
    values = np.concatenate([block for block, _ in blocks])
    is_cell = blocks[0][1]
    if options.normalise_db is not None:
        if not values.any():
            raise InputError("every value is zero, so there is nothing to normalise")
        # The median, because a few guard carriers full of noise can dominate the mean.
        values *= 10 ** (options.normalise_db / 10) / np.median(values[values > 0])
    elif options.kind == "csi":
        notes.append("|H|^2 is the gain; if its scale is arbitrary, give --channel-normalise-db")
    values.flags.writeable = False
    lengths = (len(values),) if is_cell else tuple(len(block) for block, _ in blocks)
    return ChannelData(values, lengths, is_cell, options, files, tuple(dict.fromkeys(notes)))
