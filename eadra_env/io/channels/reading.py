"""The two ways in: `read_channels` for files and `channels_from_array` for arrays."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from eadra_env.core.errors import InputError, located
from eadra_env.io.channels.axes import arrange, axis_names, ready_made
from eadra_env.io.channels.containers import open_container
from eadra_env.io.channels.data import ChannelData
from eadra_env.io.channels.kinds import to_linear
from eadra_env.io.channels.options import ChannelOptions
from eadra_env.io.channels.raw import Raw, check_count
from eadra_env.io.files import PathLike, as_paths
from eadra_env.io.tables.times import Times


class _Block(NamedTuple):
    """One file's or array's channels."""

    values: NDArray[np.float64]  # (T, N, C)
    is_cell: bool
    is_flat: bool
    times: Times | None


def read_channels(files: PathLike | Sequence[PathLike], kind: str, **options: Any) -> ChannelData:
    """Read one cell, or one trace for each file, for a scenario's ``channels``.

    Args:
        files: Tables, or arrays in NumPy's, MATLAB's or HDF5's format.
        kind: What the numbers are: linear ``gain``, ``snr`` or complex ``csi``; ``gain-db``,
            ``snr-db`` or ``fading-db``; or ``cqi``.
        options: The ``--channel-`` flags, such as ``columns``, ``period_s`` or ``axes``.
    """
    settings = _settings(kind, options)
    paths = as_paths(files, "channel")
    blocks: list[_Block] = []
    notes: list[str] = []
    for path in paths:
        with located(path):
            is_trace = len(paths) > 1 or path.suffix.lower() == ".log"
            blocks.append(_block(open_container(path, settings), settings, is_trace, notes))
            first, values = blocks[0].values, blocks[-1].values
            if (values.shape[1:], blocks[-1].is_cell) != (first.shape[1:], blocks[0].is_cell):
                raise InputError(
                    f"has {values.shape[1]} device(s) x {values.shape[2]} subchannels, "
                    f"but {paths[0]} has {first.shape[1]} x {first.shape[2]}"
                )
            check_count((sum(len(block.values) for block in blocks), *values.shape[1:]))
    return _combine(blocks, settings, tuple(map(str, paths)), notes)


def channels_from_array(array: ArrayLike, kind: str = "gain", **options: Any) -> ChannelData:
    """Take channels from an array, for a scenario's ``channels``.

    Args:
        array: Without the option ``axes``, one cell: devices x subchannels.
        kind, options: As for `read_channels`.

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


def _settings(kind: str, options: dict[str, object]) -> ChannelOptions:
    settings = ChannelOptions(kind=kind, **options)
    if settings.kind in ("snr", "snr-db") and settings.reference_power_w is None:
        raise InputError(
            f"{settings.kind} needs the power on one RB at which the SNRs were measured: "
            "give --channel-reference-power-w"
        )
    if settings.kind == "fading-db" and settings.normalise_db is not None:
        raise InputError("fading-db takes its scale from the path loss, so it cannot be normalised")
    is_scaled = settings.total_subcarriers or settings.normalise_db is not None
    if ready_made(settings.axes) == "deepmimo" and not is_scaled:
        raise InputError(
            "DeepMIMO divides each path's power by its total number of subcarriers, which the "
            "array does not hold. Give --channel-total-subcarriers (512 by DeepMIMO's default), "
            "or --channel-normalise-db; in Python, total_subcarriers or normalise_db"
        )
    return settings


def _block(raw: Raw, options: ChannelOptions, is_trace: bool, notes: list[str]) -> _Block:
    shape = raw.values.shape
    axes = axis_names(options.axes, len(shape)) if options.axes else raw.axes
    is_flat = axes is not None and not {"subchannel", "subcarrier"} & set(axes)
    is_halves = shape[:1] == (2,) and len(shape) == 7 and raw.values.dtype.kind == "f"
    if is_halves and options.kind == "csi" and ready_made(options.axes) == "sionna":
        raise InputError('holds real and imaginary parts apart. Call cfr with out_type="numpy"')
    if axes is None:
        if len(shape) != 2 or options.kind == "csi":
            raise InputError(
                f"has shape {shape}. Name its axes with --channel-axes, such as "
                "time,subcarrier or time,device,subchannel, or give sionna or deepmimo"
            )
        axes = ("time" if is_trace else "device", "subchannel")
        is_flat = raw.is_flat or (is_trace and shape[1] == 1)
        if options.kind == "fading-db":  # ns-3 writes a row for each RB
            axes = ("time", "subchannel") if raw.is_flat else ("subchannel", "time")
            is_flat = raw.is_flat
    notes.extend([*raw.notes, f"axes {', '.join(axes)}"])
    power, times = arrange(to_linear(raw, options.kind), axes, options, notes), raw.times
    if options.total_subcarriers:
        power = power * options.total_subcarriers
        notes.append(f"multiplied the power by the {options.total_subcarriers} subcarriers")
    if options.kind == "csi" and (measured := power.any(axis=(1, 2))).any() and not measured.all():
        notes.append(f"left out {np.sum(~measured)} moment(s) of zeros alone, as not measured")
        power = power[measured]
        times = times and times._replace(values=times.values[measured])
    has_times = times and len(times.values) == len(power)
    return _Block(power, "device" in axes, is_flat, times if has_times else None)


def _combine(
    blocks: list[_Block], options: ChannelOptions, files: tuple[str, ...], notes: list[str]
) -> ChannelData:
    values = np.concatenate([block.values for block in blocks])
    is_cell = blocks[0].is_cell
    if options.normalise_db is not None:
        if not values.any():
            raise InputError("every value is zero, so there is nothing to normalise")
        # The median, because a few guard carriers full of noise can dominate the mean.
        values *= 10 ** (options.normalise_db / 10) / np.median(values[values > 0])
    elif options.kind == "csi":
        notes.append("|H|^2 is the gain; if its scale is arbitrary, give --channel-normalise-db")
    values.flags.writeable = False
    lengths = (len(values),) if is_cell else tuple(len(block.values) for block in blocks)
    is_flat, times = all(block.is_flat for block in blocks), _joined_times(blocks)
    said = tuple(dict.fromkeys(notes))
    return ChannelData(values, lengths, is_cell, options, files, said, is_flat, *times)


def _joined_times(blocks: list[_Block]) -> tuple[NDArray[np.float64] | None, bool]:
    """Traces keep their own times. A cell's files follow one another, a usual step apart."""
    known = [block.times for block in blocks if block.times]
    if len(known) < len(blocks):
        return None, False
    parts = [known[0].values]
    for later, _ in known[1:]:
        step = np.median(np.diff(later)) if len(later) > 1 else 1.0
        parts.append(later - later[0] + parts[-1][-1] + step if blocks[0].is_cell else later)
    return np.concatenate(parts), all(times.in_seconds for times in known)
