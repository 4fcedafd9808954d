"""Text files and spreadsheets as rows of text cells, and those cells as numbers."""

import csv
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from eadra_env.errors import InputError
from eadra_env.files import read_text
from eadra_env.limits import MAX_TABLE_BYTES

_REAL = r"(?:\d+(?:[.,]\d+|\.)?|[.,]\d+)(?:e[-+]?\d+)?"
_NUMBER = re.compile(
    rf"[-+]?(?:{_REAL}|inf|infinity)|\(?(?:[-+]?{_REAL})?[-+]?{_REAL}[ij]\)?", re.IGNORECASE
)
_MISSING = re.compile(r"|[-+]?nan|n/?a|null|none|-+|\?|#[a-z/0]+[!?]?", re.IGNORECASE)
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
_LOOKALIKES = str.maketrans({"\u2212": "-", "\u2013": "-", "\xa0": " ", "\u202f": " "})
_INVISIBLE = re.compile("[\u200b-\u200f\u2060\ufeff]")


class Row(NamedTuple):
    """A non-empty row, with its number in the file, from 1, and no empty cells at its end."""

    number: int
    cells: list[str]


class Sheet(NamedTuple):
    """The rows of a file. ``comma_is_decimal`` is set where semicolons have settled that."""

    rows: list[Row]
    comma_is_decimal: bool = False


def is_number(cell: str) -> bool:
    """Whether a cell is a real or complex number, with either decimal mark."""
    return _NUMBER.fullmatch(cell) is not None


def is_word(cell: str) -> bool:
    """Whether a cell is a label: neither a number nor a way of writing that one is missing."""
    return not is_number(cell) and _MISSING.fullmatch(cell) is None


def tidy_rows(rows: Iterable[tuple[int, Iterable[str]]]) -> list[Row]:
    """Trim the cells, and drop empty rows and trailing separators."""
    kept = []
    for number, raw in rows:
        cells = [cell.strip() for cell in raw]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            kept.append(Row(number, cells))
    return kept


def read_delimited(path: Path) -> Sheet:
    """Split a text file at whichever separator leaves the most numbers."""
    text = _INVISIBLE.sub("", read_text(path, MAX_TABLE_BYTES).translate(_LOOKALIKES))
    lines = [
        (number, line)
        for number, line in enumerate(text.split("\n"), start=1)
        if line.strip() and not re.match(r'\s*(#(?![A-Z/0]+[!?]|N/A|[,;\t])|%|"?sep=)', line)
    ]
    sample = [(number, line[:2000]) for number, line in lines[-30:]]
    present = [mark for mark in "\t;,|" if any(mark in line for _, line in sample)]

    def share_of_numbers(separator: str) -> float:
        cells = [cell.strip() for _, row in _split(sample, separator) for cell in row]
        return sum(map(is_number, cells)) / max(1, sum(map(bool, cells)))

    separator = max([*present, " "], key=share_of_numbers)
    return Sheet(tidy_rows(_split(lines, separator)), comma_is_decimal=separator == ";")


def _split(lines: list[tuple[int, str]], separator: str) -> Iterator[tuple[int, list[str]]]:
    for number, line in lines:
        if '"' not in line:
            yield number, line.split(None if separator == " " else separator)
            continue
        tidy = " ".join(line.split()) if separator == " " else line
        try:
            yield number, next(csv.reader([tidy], delimiter=separator, skipinitialspace=True))
        except csv.Error as error:
            raise InputError(f"row {number}: {error}") from None


def to_numbers(sheet: Sheet, columns: range, decimal: str | None) -> NDArray[Any]:
    """Convert some columns of rows of equal length. A cell that is no number is an error."""

    def find(test: Any) -> str | None:
        for row in sheet.rows:
            for column in columns:
                if test(cell := row.cells[column]):
                    return f"row {row.number}, column {column + 1}: {cell!r}"
        return None

    cells = [cell for row in sheet.rows for cell in row.cells[columns.start : columns.stop]]
    distinct = set(cells)
    if not all(map(is_number, distinct)):
        place = find(lambda cell: not is_number(cell))
        cause = "is an empty cell" if str(place).endswith(": ''") else "is not a number"
        raise InputError(
            f"{place} {cause}. Write an unusable subchannel as gain 0, CQI 0 or -inf dB"
        )

    with_comma = [cell for cell in distinct if "," in cell]
    if with_comma and decimal != ".":
        if point := find(lambda cell: "." in cell):
            raise InputError(
                f"{point} has a decimal point, but {find(lambda cell: ',' in cell)} has a comma. "
                "Use one decimal mark, or give --channel-decimal . if commas group thousands"
            )
        if not (decimal or sheet.comma_is_decimal) and all(map(_THOUSANDS.fullmatch, with_comma)):
            raise InputError(
                f"{find(lambda cell: ',' in cell)} could have a decimal comma or a thousands "
                "separator. Say which with --channel-decimal , or --channel-decimal ."
            )
    elif odd := with_comma and find(lambda cell: "," in cell and not _THOUSANDS.fullmatch(cell)):
        raise InputError(f"{odd} has a decimal comma, but --channel-decimal is '.'")
    elif decimal == "," and (point := find(lambda cell: "." in cell)):
        raise InputError(f"{point} has a decimal point, but --channel-decimal is ','")

    parsed = {cell: _parse(cell.replace(",", "" if decimal == "." else ".")) for cell in distinct}
    return np.array([parsed[cell] for cell in cells]).reshape(len(sheet.rows), len(columns))


def _parse(cell: str) -> complex:
    try:
        return float(cell)
    except ValueError:
        return complex(cell.strip("()")[:-1] + "j")
