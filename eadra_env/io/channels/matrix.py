"""Tables that are one matrix: a row and a column for each index, and no keys to sort by."""

import math
from collections.abc import Sequence

import numpy as np

from eadra_env.core.arrays import Array
from eadra_env.core.errors import InputError
from eadra_env.io.channels.names import meaning
from eadra_env.io.channels.options import ChannelOptions
from eadra_env.io.channels.raw import Raw, check_count
from eadra_env.io.tables.entries import is_array, is_date, is_number, is_typo, is_word
from eadra_env.io.tables.header import is_numbering
from eadra_env.io.tables.numbers import to_numbers
from eadra_env.io.tables.table import Table
from eadra_env.io.tables.times import ONLY_TIMES

NO_HOLES = ". Write an unusable subchannel as gain 0, CQI 0 or -inf dB"
_NAME_THEM = (
    "Say what they are, by number, as in --channel-columns time=1 device=2 value=3; or, if they "
    "are all data, give --channel-label-columns 0"
)


def read_unnamed(table: Table, options: ChannelOptions) -> Raw:
    """A table with no header. Every number right of its labels is data."""
    if options.variable is not None:
        raise InputError(
            f"has no header, so no column is called {options.variable!r}. "
            "Choose columns by number, as in --channel-columns time=1 value=3"
        )
    used = table.filled_columns()
    labels = options.label_columns
    columns = used[_label_columns(table, used) if labels is None else labels :]
    raw = read_matrix(table, columns, None)
    if labels is None:
        _refuse_keys(raw.values.real, options)
    skipped = len(used) - len(columns)
    return raw.noting(f"skipped {skipped} label column(s)") if skipped else raw


def read_matrix(table: Table, columns: Sequence[int], axes: tuple[str, ...] | None) -> Raw:
    """The columns as they stand."""
    check_count((len(table), len(columns)))
    for column in range(min(columns)):
        if meaning(label := table.text(column)[-1]) == "summary":
            raise InputError(f"row {table.line(-1)}: {label!r} is not a channel. Remove the row")
    values = to_numbers(table, columns, NO_HOLES)
    return Raw(values, lambda at: table.place(at[0], columns[at[1]]), axes, table.notes)


def _label_columns(table: Table, used: list[int]) -> int:
    for count, column in enumerate(used[:-1]):
        entries = table.text(column)
        if is_date(entries[0]):
            raise InputError(
                f"column {column + 1} holds times. Give --channel-columns time={column + 1} "
                f"value={column + 2}-{used[-1] + 1}"
            )
        if is_array(entries[0]):
            return count
        is_text = entries[1:] and not any(map(is_number, entries)) and any(map(is_word, entries))
        if is_text or all(is_word(entry) and not is_typo(entry) for entry in entries):
            continue
        written = [entry for row in table.head for entry in row[column : column + 1]]
        others = [entry for row in table.head[:50] for entry in row[column + 1 :]]
        written += entries[len(written) :]
        if not is_numbering(written, others, f"column {column + 1}", "label-columns", table.hints):
            return count
    return len(used) - 1


def _refuse_keys(values: Array, options: ChannelOptions) -> None:
    """Refuse a table that has the look of a log, but no header that says so."""
    rows, columns = values.shape
    for count in (2, 3) if rows >= 4 and columns <= 5 else ():
        keys = values[:, :count]
        sizes = [len(np.unique(key)) for key in keys.T]
        is_complete = rows == math.prod(sizes) and len(np.unique(keys, axis=0)) == rows
        if count < columns and min(sizes) > 1 and is_complete and (keys[:, -1] % 1 == 0).all():
            raise InputError(
                f"columns 1 to {count} look like the keys of a long table. {_NAME_THEM}"
            )
    rises = np.asarray((values[1:, :50] >= values[:-1, :50]).all(axis=0))
    only_rises = rows >= 10 and rises[0] and values[0, 0] < values[-1, 0]
    only_rises = only_rises and (columns == 1 or not rises.all())
    if only_rises and (options.kind != "cqi" or values[-1, 0] > 15 or (values[:, 0] % 1).any()):
        if columns == 1:
            raise InputError(ONLY_TIMES)
        raise InputError(f"its first column of numbers only rises, as times do. {_NAME_THEM}")
