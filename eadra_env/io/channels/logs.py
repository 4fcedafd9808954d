"""Logs: each row reports a value, or a run of them, under keys such as a time and a device.

A moment is a time at which anything was reported. Between its reports a device keeps its last
value, and before its first it has that one. Of two reports with the same keys, the later counts.
"""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from eadra_env.core.arrays import Array
from eadra_env.core.compiled import kernel
from eadra_env.core.errors import InputError
from eadra_env.io.channels.handovers import check_handovers
from eadra_env.io.channels.kinds import to_linear
from eadra_env.io.channels.matrix import NO_HOLES
from eadra_env.io.channels.names import is_passing, key_meaning
from eadra_env.io.channels.options import ChannelOptions, Kind
from eadra_env.io.channels.raw import Raw, check_count
from eadra_env.io.channels.roles import Roles
from eadra_env.io.tables.entries import as_key, is_missing
from eadra_env.io.tables.numbers import to_numbers
from eadra_env.io.tables.table import Table
from eadra_env.io.tables.times import Times, read_times

_LINKS = {"dl": True, "downlink": True, "ul": False, "uplink": False}


class _Key(NamedTuple):
    labels: Array | Sequence[object]  # in their natural order
    codes: NDArray[np.intp]  # each row's index among them


def read_log(table: Table, roles: Roles, run_axes: tuple[str, ...], options: ChannelOptions) -> Raw:
    """An array with an axis for each key, and then the ``run_axes`` of the value columns."""
    columns, is_timed, notes = roles.values.columns, "time" in roles.keys, list(table.notes)
    _refuse_both_links(table)
    values = to_numbers(table, columns, None if is_timed else NO_HOLES)
    if (missing := np.isnan(values)).all():
        raise InputError(f"its column {table.name(columns[0])!r} holds no value")
    if missing.any():
        notes.append(f"{missing.sum():,} missing value(s) count as not reported")
        reported = np.logical_not(missing.all(axis=1))
        table, values = table.among(reported), values[reported]

    keys = {role: _labelled(table, roles.keys[role]) for role in roles.keys if role != "time"}
    times = None
    if is_timed:
        times = read_times(table, roles.keys["time"], roles.time_unit_s)
        keys = {"time": _ranked(times.values), **keys}
        times = Times(np.asarray(keys["time"].labels), times.in_seconds)
        if "device" in keys and not roles.is_device_given:
            notes += check_handovers(table, roles, keys["time"].codes, keys["device"].codes)
    shape = tuple(len(key.labels) for key in keys.values())
    sizes = ", ".join(f"{size:,} {role}s" for role, size in zip(keys, shape, strict=True))
    check_count((*shape, len(columns)), f" once its {sizes} are filled in. Use --channel-where")
    if not roles.is_one_phone:
        _refuse_several_carriers(table, roles, keys)

    values = _linear(table, columns, values, options.kind)
    position = np.ravel_multi_index([key.codes for key in keys.values()], shape)
    last = _last_reports(table, roles, position, values, notes)
    grid = _filled(position[last], values[last], keys, notes)
    grid = grid.reshape(*shape, *roles.values.shape)
    return Raw(grid, axes=(*keys, *run_axes), notes=tuple(notes), times=times, is_linear=True)


def _linear(table: Table, columns: list[int], values: Array, kind: Kind) -> Array:
    """`to_linear`, while each value still has its place in the file. Holes stay NaN."""
    missing = np.isnan(values)
    raw = Raw(np.where(missing, 0, values), lambda at: table.place(at[0], columns[at[1]]))
    return np.where(missing, np.nan, to_linear(raw, kind))


def _ranked(values: Array) -> _Key:
    """`numpy.unique`, with a sort that is quick on a log that is nearly in order."""
    order = values.argsort(kind="stable")
    ordered, codes = values[order], np.empty(len(values), np.intp)
    is_new = np.append(True, ordered[1:] != ordered[:-1])
    codes[order] = is_new.cumsum() - 1
    return _Key(ordered[is_new], codes)


def _labelled(table: Table, columns: list[int]) -> _Key:
    """Several columns make one key together, as a cell and an RNTI do."""
    import pandas as pd

    parts = [_sorted_labels(table, column) for column in columns]
    key = parts[0]
    for part in parts[1:]:
        size = len(part.labels)
        codes, pairs = pd.factorize(key.codes * size + part.codes, sort=True)
        key = _Key([f"{key.labels[p // size]}/{part.labels[p % size]}" for p in pairs], codes)
    return key


def _sorted_labels(table: Table, column: int) -> _Key:
    entries, codes = table.distinct(column)
    for code, entry in enumerate(entries):
        if is_missing(entry):
            one = f". For one phone, give {table.hints.pair('columns', 'device', [])}"
            place = table.first_place(codes == code, column)
            raise InputError(f"{place}: the key is missing{one * is_passing(table.names[column])}")
    texts = [entry.lower() for entry in entries]
    numbers = [number for number in map(as_key, texts) if number is not None]
    if len(numbers) == len(texts):
        return _in_order(sorted(set(numbers)), numbers, codes)
    labels = list(dict.fromkeys(texts))
    if all(re.search(r"\d", label) for label in labels):
        labels.sort(key=lambda label: re.sub(r"\d+", lambda run: run[0].zfill(20), label))
    return _in_order(labels, texts, codes)


def _in_order(labels: Sequence[object], entries: Sequence[object], codes: NDArray[np.intp]) -> _Key:
    order = {label: index for index, label in enumerate(labels)}
    return _Key(labels, np.array([order[entry] for entry in entries])[codes])


def _refuse_both_links(table: Table) -> None:
    for column, values in enumerate(table.columns):
        if table.is_text(column) and str(values[0]).strip().lower() in _LINKS:
            entries = table.distinct(column)[0]
            down = [entry for entry in entries if _LINKS.get(entry.lower())]
            if down and any(_LINKS.get(entry.lower()) is False for entry in entries):
                pick = table.hints.pair("where", table.name(column), down[:1])
                raise InputError(f"has uplink rows among the downlink's. Select those with {pick}")


def _refuse_several_carriers(table: Table, roles: Roles, keys: dict[str, _Key]) -> None:
    device = keys["device"].codes if "device" in keys else np.zeros(len(table), np.intp)
    for column in roles.left_out(table):
        if key_meaning(table.names[column]) == "carrier":
            entries, codes = table.distinct(column)
            if entries[1:] and len(np.unique(device * len(entries) + codes)) > device.max() + 1:
                name = table.name(column)
                raise InputError(
                    f"a device has reports for more than one {name}. Choose one, as in "
                    f"{table.hints.pair('where', name, entries[:1])}, or make each a subchannel "
                    f"with {table.hints.pair('columns', 'subchannel', [name])}"
                )


def _last_reports(
    table: Table, roles: Roles, position: NDArray[np.intp], values: Array, notes: list[str]
) -> NDArray[np.intp]:
    """The rows that count. Repeats that differ are refused if they point to a missing key."""
    order = position.argsort(kind="stable")
    is_repeated = position[order[:-1]] == position[order[1:]]
    earlier, later = order[:-1][is_repeated], order[1:][is_repeated]
    differ = (np.nan_to_num(values[earlier]) != np.nan_to_num(values[later])).any(axis=1)
    if differ.any() and not (roles.is_one_phone and "time" in roles.keys):
        one, other = earlier[differ], later[differ]
        is_one_device = roles.is_device_given and "device" not in roles.keys
        may_be_handovers = is_one_device and 4 * len(one) < len(order)
        advice = "" if may_be_handovers else _missing_key(table, roles, one, other)
        if advice or "time" not in roles.keys or differ.sum() >= max(3, len(order) / 2):
            keys = ", ".join(table.name(c) for columns in roles.keys.values() for c in columns)
            raise InputError(
                f"row {table.line(other[0])} repeats row {table.line(one[0])} in {keys}, with "
                f"another value. Its columns are: {table.listing()}. "
                + (advice or "Name the column that tells them apart with --channel-columns")
            )
    if len(earlier):
        notes.append(
            f"{len(earlier):,} row(s) repeat an earlier one's keys, {differ.sum():,} of them with "
            "another value; the last counts"
        )
    return order[np.append(~is_repeated, True)]


def _missing_key(table: Table, roles: Roles, one: NDArray[np.intp], other: NDArray[np.intp]) -> str:
    """Advice, if many rows clash and a column of a few labels tells each pair apart."""
    for column in roles.left_out(table) if 20 * len(one) >= len(table) else ():
        entries, codes = table.distinct(column)
        is_labels = 2 * len(entries) <= len(table) and not any("." in e for e in entries[:100])
        if is_labels and (codes[one] != codes[other]).all():
            name = table.name(column)
            devices = [name, *map(table.name, roles.keys.get("device", ()))]
            return (
                f"{name} tells them apart: give {table.hints.pair('columns', 'device', devices)} "
                "if it names a device, or choose rows, as in "
                f"{table.hints.pair('where', name, entries[:1])}"
            )
    return ""


def _filled(
    position: NDArray[np.intp], values: Array, keys: dict[str, _Key], notes: list[str]
) -> Array:
    """Shape (moments, series): a series is one device's value on one subchannel."""
    shape, is_timed = tuple(len(key.labels) for key in keys.values()), "time" in keys
    others = dict(list(keys.items())[is_timed:])
    count = math.prod(shape[is_timed:])
    reported = np.zeros(min(count, len(position) + 1), np.bool_)  # the first gap lies within it
    reported[(series := position % count)[series < len(reported)]] = True
    if not reported.all():
        absent = int(reported.argmin())
        at = zip(others.items(), np.unravel_index(absent, shape[is_timed:]), strict=True)
        labels = (f"{role} {key.labels[int(index)]}" for (role, key), index in at)
        raise InputError(f"has no row for {', '.join(labels)}")
    grid = np.full((math.prod(shape), values.shape[1]), np.nan)
    grid[position] = values
    grid = grid.reshape(-1, count * values.shape[1])
    if holes := grid.size - np.count_nonzero(~np.isnan(values)):
        early = _hold(grid)
        if np.isnan(grid[0]).any():
            raise InputError(f"a device never reports on one of the subchannels{NO_HOLES}")
        notes.append(
            f"of {grid.size:,} values, {holes - early:,} hold a device's last report, "
            f"and {early:,} lie before its first and take that"
        )
    return grid


@kernel
def _hold(grid: NDArray[np.float64]) -> int:
    """Fill each NaN from above, then those at the top from below. Returns the number of those."""
    moments, series = grid.shape
    for t in range(1, moments):
        for s in range(series):
            grid[t, s] = grid[t - 1, s] if np.isnan(grid[t, s]) else grid[t, s]
    early = 0
    for t in range(moments - 2, -1, -1):
        for s in range(series):
            if np.isnan(grid[t, s]):
                grid[t, s], early = grid[t + 1, s], early + 1
    return early
