"""Some columns of a table as numbers."""

from collections.abc import Callable, Sequence
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from eadra_env.core.arrays import Array
from eadra_env.core.errors import InputError
from eadra_env.io.tables.entries import GROUPED, is_array, is_missing, is_number
from eadra_env.io.tables.reading import ARRAYS_INSIDE
from eadra_env.io.tables.table import Table

_Distinct = tuple[list[str], NDArray[np.intp]]  # as `Table.distinct` gives it


def to_numbers(table: Table, columns: Sequence[int], holes: str | None = None) -> Array:
    """Shape (rows, columns). A missing value is NaN, or an error with the advice ``holes``."""
    texts = {c: table.distinct(c) for c in columns if table.is_text(c)}
    mark = _decimal_mark(table, columns, texts)
    converted = [
        _converted(table, c, *texts[c], mark) if c in texts else table.columns[c] for c in columns
    ]
    kind = np.result_type(float, *{column.dtype for column in converted})
    values = np.stack(converted, axis=1).astype(kind)
    if holes is not None and (missing := np.isnan(values)).any():
        row, index = np.argwhere(missing)[0]
        entry = table.text(columns[index], row + 1)[row]
        cause = f"{entry!r} is not a number" if entry else "'' is an empty cell"
        raise InputError(f"{table.place(row, columns[index])}: {cause}{holes}")
    return values


def _decimal_mark(table: Table, columns: Sequence[int], texts: dict[int, _Distinct]) -> str:
    """The mark of the entries that are still text. All the columns must agree on it."""

    def first(mark: str, also: Callable[[str], object] = bool) -> str | None:
        for column, (entries, codes) in texts.items():
            for code, entry in enumerate(entries):
                if mark in entry and is_number(entry) and also(entry):
                    return f"{table.first_place(codes == code, column)}: {entry!r}"
        return None

    def anywhere(mark: str) -> str | None:
        if (found := first(mark)) or not texts or mark != table.decimal:
            return found
        parsed = (column for column in columns if column not in texts)
        fractions = ((np.nan_to_num(table.columns[c]) % 1 > 0, c) for c in parsed)
        return next((table.first_place(rows, c) for rows, c in fractions if rows.any()), None)

    flag, given = f"{table.hints.flag}decimal", table.hints.decimal
    if given:  # the other mark may group thousands
        other, kind = (",", "comma") if given == "." else (".", "point")
        if odd := first(other, lambda entry: not GROUPED.fullmatch(entry.partition(given)[0])):
            raise InputError(f"{odd} has a decimal {kind}, but {flag} is {given!r}")
        if given == "," != table.decimal and (odd := anywhere(".")):
            raise InputError(f"{odd} has a decimal point, but {flag} is ','")
        return given
    comma = anywhere(",")
    point = anywhere(".") if comma or table.decimal == "," else None
    if comma and point:
        raise InputError(
            f"{point} has a decimal point, but {comma} has a comma. "
            f"Use one decimal mark, or name it with {flag} if the other groups thousands"
        )
    is_settled = table.comma_is_decimal or table.decimal == ","
    mark, found = (".", point) if point else (",", None if is_settled else comma)
    if found and not first(mark, lambda entry: not GROUPED.fullmatch(entry)):
        raise InputError(
            f"{found} could have a decimal mark or a thousands separator. "
            f"Say which mark is the decimal one, with {flag} , or {flag} ."
        )
    return "," if comma else "."


def _converted(
    table: Table, column: int, entries: list[str], codes: NDArray[np.intp], mark: str
) -> Array:
    values: list[complex] = []
    for code, entry in enumerate(entries):
        grouping = "," if mark == "." else "." * bool(table.hints.decimal)
        is_grouped = table.hints.decimal and GROUPED.fullmatch(entry.partition(mark)[0])
        plain = entry.replace(grouping, "").replace(",", ".")
        if is_number(entry) or (is_grouped and is_number(plain)):
            values.append(_parsed(plain))
        elif is_missing(entry):
            values.append(np.nan)
        else:
            advice = f". {ARRAYS_INSIDE}" if is_array(entry) else ""
            place = table.first_place(codes == code, column)
            raise InputError(f"{place}: {entry[:40]!r} is not a number{advice}")
    return np.array(values)[codes]


def _parsed(entry: str) -> complex:
    with suppress(ValueError):
        return float(entry)
    with suppress(ValueError):
        return complex(entry.strip("()")[:-1] + "j")
    return np.nan
