"""A table whose dialect is settled: its header, and its columns on request."""

import fnmatch
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from eadra_env.core.arrays import Array
from eadra_env.core.errors import InputError
from eadra_env.io.tables.entries import as_key, is_missing
from eadra_env.io.tables.options import Hints


@dataclass(frozen=True)
class Table:
    """The rows below the header. Columns and rows count from 0, and from 1 in messages.

    Attributes:
        header: A name for each column, or None.
        columns: Numbers, with NaN for an empty entry; or text, where some entry is no number.
        rows: Each row's place among the lines of data, for `line_of`.
        head: The first rows, as they are written.
        decimal: The mark with which the columns of numbers were read.
        comma_is_decimal: Whether semicolons have settled what a comma means.
        cells: How many each line of data has, if they differ from the columns. See `ragged`.
        has_empty_cells: Whether its separator can show one. Blanks cannot.
    """

    header: list[str] | None
    columns: list[Array]
    rows: NDArray[np.intp]
    line_of: Callable[[int], int]
    head: list[list[str]]
    hints: Hints
    decimal: str
    comma_is_decimal: bool
    notes: tuple[str, ...] = ()
    cells: Array | None = None
    has_empty_cells: bool = True

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def names(self) -> list[str]:
        """The header, or an empty name for each column."""
        return self.header or [""] * len(self.columns)

    def name(self, column: int) -> str:
        """What to call a column in an option: its name, or else its number."""
        name = self.header[column] if self.header else ""
        is_unique = name and self.header and self.header.count(name) == 1
        return name if is_unique else str(column + 1)

    def listing(self) -> str:
        """The columns, for a message."""
        names = [self.name(column) for column in range(min(len(self.columns), 60))]
        return ", ".join(names) + (", ..." if len(self.columns) > 60 else "")

    def line(self, row: int) -> int:
        """A row's number in the file."""
        return self.line_of(int(self.rows[row]))

    def place(self, row: int, column: int) -> str:
        """Where an entry stands in the file."""
        return f"row {self.line(row)}, column {column + 1}"

    def first_place(self, marked: NDArray[np.bool_], column: int) -> str:
        """The `place` of the first marked row."""
        return self.place(int(marked.argmax()), column)

    def is_text(self, column: int) -> bool:
        """Whether some entry of the column was not read as a number."""
        return self.columns[column].dtype.kind == "O"

    def filled_columns(self) -> list[int]:
        """Those that are not empty."""
        return [column for column in range(len(self.columns)) if not self.is_empty(column)]

    def is_empty(self, column: int) -> bool:
        """Whether no row has anything in the column."""
        values = self.columns[column]
        return values.dtype.kind == "f" and bool(np.isnan(values).all())

    def loosely(self, column: int) -> Array:
        """A column's numbers, with NaN for whatever is none. For telling what a column is."""
        import pandas as pd

        values = self.columns[column]
        if self.is_text(column):
            entries, codes = self.distinct(column)
            values = pd.to_numeric([e.replace(",", ".") for e in entries], errors="coerce")[codes]
        return np.where(abs(values) < 1e30, values, np.nan).astype(float)

    def distinct(self, column: int) -> tuple[list[str], NDArray[np.intp]]:
        """A column's distinct entries as text, by first appearance, and each row's among them."""
        import pandas as pd

        codes, found = pd.factorize(self.columns[column], use_na_sentinel=False)
        return list(map(_as_text, found.tolist())), codes

    def text(self, column: int, rows: int | None = None) -> list[str]:
        """A column's entries as text, or its first ones."""
        return list(map(_as_text, self.columns[column][:rows].tolist()))

    def find(self, wanted: Sequence[str]) -> list[int]:
        """Columns by name, pattern or number from 1. One item may list several, with commas."""
        found: list[int] = []
        for item in wanted:
            parts = [item] if self._matching(item) else re.split(r"[,+]", item)
            for part in parts:
                if not (columns := self._matching(part.strip())):
                    raise InputError(f"has no column {part!r}. Its columns are: {self.listing()}")
                found += columns
        return list(dict.fromkeys(found))

    def where(self, conditions: Mapping[str, Sequence[str]]) -> "Table":
        """The rows that have, in each named column, one of its values."""
        table = self
        for name, given in conditions.items():
            column = table.find([name])[0]
            entries, codes = table.distinct(column)
            wanted = {_comparable(part) for item in given for part in (item, *item.split(","))}
            kept = np.array([_comparable(entry) in wanted for entry in entries])[codes]
            if not kept.any():
                raise InputError(
                    f"no row has {name}={','.join(given)}. It has: {', '.join(entries[:12])}"
                )
            note = f"took the {kept.sum():,} of {len(kept):,} rows with {name}={','.join(given)}"
            table = replace(table.among(kept), notes=(*table.notes, note))
        return table

    def among(self, kept: NDArray[np.bool_]) -> "Table":
        """The marked rows."""
        return replace(self, columns=[c[kept] for c in self.columns], rows=self.rows[kept])

    def _matching(self, wanted: str) -> list[int]:
        names, folded = self.header or [], wanted.lower()
        for matches in (
            lambda name: name == wanted,
            lambda name: name.lower() == folded,
            lambda name: re.sub(r"\s*[(\[].*", "", name.lower()) == folded,
        ):
            if wanted and (found := [c for c, name in enumerate(names) if matches(name)]):
                if found[1:]:
                    numbers = " or ".join(str(column + 1) for column in found)
                    raise InputError(f"several columns are {wanted!r}. Give a number: {numbers}")
                return found
        if span := re.fullmatch(r"(\d{1,9})(?:-(\d{1,9}))?", wanted):
            first, last = int(span[1]), int(span[2] or span[1])
            return list(range(first - 1, last)) if 1 <= first <= last <= len(self.columns) else []
        is_pattern = "*" in wanted
        return [c for c, n in enumerate(names) if is_pattern and fnmatch.fnmatch(n.lower(), folded)]


def is_filled(column: Array) -> NDArray[np.bool_]:
    """Where a column has an entry."""
    return np.equal(column, column).astype(np.bool_)  # NaN alone differs from itself


def _as_text(value: object) -> str:
    if isinstance(value, float):
        return "" if value != value else repr(value).removesuffix(".0")
    return str(value).strip()


def _comparable(entry: str) -> float | str:
    if (number := as_key(entry)) is not None:
        return number
    return "" if is_missing(entry) else entry.strip().lower()
