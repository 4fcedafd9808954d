"""Long tables: one value to a row, beside its device, its subchannel and perhaps its time."""

import math
import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eadra_env.errors import InputError, unknown
from eadra_env.scenarios.channels.cells import Sheet, is_number, is_word, to_numbers
from eadra_env.scenarios.channels.names import heads_labels, meaning
from eadra_env.scenarios.channels.options import ChannelOptions
from eadra_env.scenarios.channels.raw import Raw, check_count

_AXES = ("time", "device", "subchannel", "subcarrier")


def is_long(header: list[str]) -> bool:
    """Whether the header names a frequency column, and a device or a time column."""
    keys = set(_key_columns(header))
    return bool(keys & {"subchannel", "subcarrier"}) and bool(keys & {"device", "time"})


def read_long(sheet: Sheet, header: list[str], options: ChannelOptions) -> Raw:
    """Arrange the values by their keys. Each combination must appear exactly once."""
    keys = _key_columns(header)
    column = _value_column(header, set(keys.values()), options.variable)
    values = to_numbers(sheet, range(column, column + 1), options.decimal)[:, 0]
    labels, codes = zip(*(_coded(sheet, key) for key in keys.values()), strict=True)
    shape = tuple(map(len, labels))
    check_count(shape)

    def entry(flat: Any) -> str:
        index = np.unravel_index(flat, shape)
        return ", ".join(f"{a} {names[i]}" for a, names, i in zip(keys, labels, index, strict=True))

    position = np.ravel_multi_index(codes, shape)
    counts = np.bincount(position, minlength=math.prod(shape))
    if counts.max() > 1:
        first, second = np.flatnonzero(position == counts.argmax())[:2]
        raise InputError(
            f"row {sheet.rows[second].number} repeats row {sheet.rows[first].number}: "
            f"{entry(counts.argmax())}"
        )
    if counts.min() == 0:
        raise InputError(f"has no row for {entry(counts.argmin())}")
    source_row = position.argsort().reshape(shape)
    return Raw(
        values[source_row],
        lambda index: f"row {sheet.rows[source_row[index]].number}, column {column + 1}",
        tuple(keys),
        (f"a long table, with values from the column {header[column]!r}",),
    )


def refuse_unnamed(values: NDArray[Any]) -> None:
    """Refuse a table that has the look of a long one, but no header that says so."""
    rows, columns = values.shape
    for count in (2, 3) if rows >= 4 and columns <= 5 else ():
        keys = values[:, :count].real
        sizes = [len(np.unique(key)) for key in keys.T]
        complete = len(np.unique(keys, axis=0)) == rows == math.prod(sizes)
        if count < columns and min(sizes) > 1 and complete and (keys[:, -1] % 1 == 0).all():
            raise InputError(
                f"columns 1 to {count} look like the keys of a long table. Name the columns "
                "device, subchannel, value and perhaps time; or, if they are all data, "
                "give --channel-label-columns 0"
            )


def _key_columns(header: list[str]) -> dict[str, int]:
    found: dict[str, int] = {}
    for column, name in enumerate(header):
        if heads_labels(name) and (axis := meaning(name)) in _AXES:
            found.setdefault(str(axis), column)
    return {axis: found[axis] for axis in _AXES if axis in found}


def _value_column(header: list[str], keys: set[int], wanted: str | None) -> int:
    others = {name.lower(): c for c, name in enumerate(header) if c not in keys and name}
    if wanted is not None and wanted.lower() in others:
        return others[wanted.lower()]
    named = [c for name, c in others.items() if meaning(name) == "value"]
    candidates = named or [c for name, c in others.items() if not heads_labels(name)]
    if len(candidates) == 1:
        return candidates[0]
    if wanted is not None:
        raise unknown("column", wanted, others)
    raise InputError(
        f"choose the value column with --channel-variable; it has: {', '.join(others) or 'none'}"
    )


def _coded(sheet: Sheet, column: int) -> tuple[list[str], list[int]]:
    """A key column's distinct labels in their natural order, and each row's index among them."""
    for row in sheet.rows:
        if not (is_number(row.cells[column]) or is_word(row.cells[column])):
            raise InputError(f"row {row.number}, column {column + 1}: the key is missing")
    keys: list[Any] = [row.cells[column].lower() for row in sheet.rows]
    labels = list(dict.fromkeys(keys))
    if all(is_number(label) and label[-1].isdigit() for label in labels):
        keys = [float(key.replace(",", ".")) for key in keys]
        labels = sorted(set(keys))
    elif all(re.search(r"\d", label) for label in labels):
        labels.sort(key=lambda label: re.sub(r"\d+", lambda run: run[0].zfill(20), label))
    code = {label: index for index, label in enumerate(labels)}
    return [str(label).removesuffix(".0") for label in labels], [code[key] for key in keys]
