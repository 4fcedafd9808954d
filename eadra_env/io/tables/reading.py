"""From a file to a `Table`. pandas parses the data, once the dialect is settled."""

import io
import re
import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import islice
from pathlib import Path

import numpy as np

from eadra_env.core.arrays import Array
from eadra_env.core.errors import InputError
from eadra_env.core.limits import MAX_TABLE_BYTES, MAX_TABLE_ENTRIES
from eadra_env.io.files import check_readable, read_text
from eadra_env.io.tables.entries import GROUPED, is_array, is_number
from eadra_env.io.tables.header import Row, Top, aligned_top, find_top
from eadra_env.io.tables.options import Hints
from eadra_env.io.tables.ragged import ragged
from eadra_env.io.tables.separator import BLANKS, COMMENT, find_separator, sample_lines, split
from eadra_env.io.tables.sheets import sheet_as_text
from eadra_env.io.tables.table import Table, is_filled

SPREADSHEETS = (".xlsx", ".xlsm")
ARRAYS_INSIDE = (
    "Arrays inside a column are not read: give each number a column or a row of its own, as "
    "pandas's explode does"
)
_NOT_READ = {".xls", ".ods", ".pkl", ".pickle", ".pt", ".parquet", ".feather", ".gz", ".zip"}
_NOT_READ |= {".pcap", ".db", ".sqlite"}
_LOOKALIKES = {"\u2212": "-", "\u2013": "-", "\xa0": " ", "\u202f": " ", "\ufeff": ""}
_LOOKALIKES |= dict.fromkeys("\u200b\u200c\u200d\u200e\u200f\u2060", "")
_HEAD_ROWS = 110

_Lines = Callable[[], Iterator[tuple[int, str]]]  # gives the lines of data, with their numbers


def read_table(
    path: Path,
    hints: Hints,
    sheet: str | None = None,
    special_format: Callable[[str, Hints], Table | None] | None = None,
) -> Table:
    """Read a text table, or a spreadsheet's only sheet or the one named.

    ``special_format`` sees a text first, and makes the table if the text is of its kind.
    """
    check_readable(path)
    if (suffix := path.suffix.lower()) in _NOT_READ:
        raise InputError(
            f"{suffix} files are not read. Save it as CSV or .xlsx, "
            "or a channel array as .npy, .mat or HDF5"
        )
    if suffix not in SPREADSHEETS:
        text = _tidied(read_text(path, MAX_TABLE_BYTES))
        if special_format and (table := special_format(text, hints)):
            return table
        if re.match(r'\s*(\[\s*)?\{\s*"|\s*<[?!a-z]', text):
            raise InputError("is JSON or XML, which is not read. Save it as CSV, a row a report")
        if re.match(r"version \d+\nrun \S|run,type,module,name,", text):
            raise InputError(
                "is OMNeT++'s, whose vectors are arrays or blocks, and is not read. Save the one "
                "that you need as CSV with a row for each entry: its time, its device and its value"
            )
        return _parse(text, None, hints)
    title, text = sheet_as_text(path, sheet, hints)
    table = _parse(_tidied(text), "\t", hints)
    return replace(table, notes=(f"sheet {title!r}", *table.notes))


def _tidied(text: str) -> str:
    for odd, plain in () if text.isascii() else _LOOKALIKES.items():
        text = text.replace(odd, plain)
    return text


def _parse(text: str, separator: str | None, hints: Hints) -> Table:
    sample = sample_lines(text)
    if not sample:
        raise InputError("holds no numbers")
    may_be_aligned, separator = not separator, separator or find_separator(sample, hints.decimal)
    rows, comments, starts = _head(text, separator)
    top = find_top(rows, comments, separator, hints)
    if may_be_aligned and separator == "\t":
        if (aligned := aligned_top(rows, comments, top, hints)) is None:
            return _parse(re.sub(r"\t[\t ]*", "\t", text), "\t", hints)
        top = aligned
    body = _without_comments(text[starts[top.first_line] :], top.header_line)

    def lines() -> Iterator[tuple[int, str]]:  # those that pandas does not skip
        blank = " " if separator == "\t" else " \t"
        numbered = enumerate(io.StringIO(body), top.first_line)
        return ((number, line) for number, line in numbered if line.strip(blank + "\n"))

    def line_of(row: int) -> int:
        return next(islice(lines(), row, None), (top.first_line + row, ""))[0]

    decimal = _decimal_mark(sample, separator, hints)
    columns = _columns(body, separator, decimal, len(top.header or ()), lines)
    filled = np.zeros(len(columns[0]), np.bool_)
    for column in columns:
        filled |= is_filled(column)
        if filled.all():
            break
    head = [row.entries for row in rows if row.number >= top.first_line]
    every = np.arange(len(filled))
    table = Table(None, columns, every, line_of, head, hints, decimal, separator == ";")
    return _with_header(table if filled.all() else table.among(filled), top, separator, lines)


def _head(text: str, separator: str) -> tuple[list[Row], list[Row], dict[int, int]]:
    """The first rows, the comments among them, and where each line starts."""
    rows, comments, starts = [], [], {}
    number, counted = 1, 0
    for line in re.finditer(r"[^\n]+", text):
        number, counted = number + text.count("\n", counted, line.start()), line.start()
        if COMMENT.match(line[0]):
            comments.append(Row(number, line[0].lstrip("#%/ \t"), []))
        elif entries := split(line[0], separator):
            rows.append(Row(number, line[0], entries))
            starts[number] = line.start()
        if len(rows) == _HEAD_ROWS:
            break
    return rows, comments[-50:], starts


def _without_comments(body: str, header_line: str) -> str:
    """Blank out comments, and the header where logs were joined. Lines keep their numbers."""
    if "#" in body or "%" in body or "//" in body:
        body = re.sub(rf"(?m)^{COMMENT.pattern}.*", "", body)
    repeated = f"\n{header_line}\n"
    return body.replace(repeated, "\n\n") if re.search(r"[^\W\d]", header_line) else body


def _decimal_mark(sample: list[str], separator: str, hints: Hints) -> str:
    """A comma, if some number has one that cannot be grouping thousands."""
    if settled := "." if separator == "," else hints.decimal:
        return settled
    entries = [entry for line in sample for entry in split(line, separator) if "," in entry]
    is_plain = any(is_number(e) and (separator == ";" or not GROUPED.fullmatch(e)) for e in entries)
    return "," if is_plain else "."


def _columns(body: str, separator: str, decimal: str, least: int, lines: _Lines) -> list[Array]:
    import pandas as pd

    # From 3.1 on, pandas always gives the nearest float.
    is_old = tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1)
    exact = {"float_precision": "round_trip"} if is_old else {}

    def width_of(line: str) -> int:
        return len(line.split()) if separator == BLANKS else line.count(separator) + 1

    def parse(width: int) -> pd.DataFrame:
        if width * (body.count("\n") + 1) > min(MAX_TABLE_ENTRIES, 20 * len(body) + 10**6):
            number, line = max(lines(), key=lambda numbered: width_of(numbered[1]))
            raise InputError(f"row {number} has {width_of(line):,} entries, far more than most")
        # A first row of zeros fixes the width, and keeps true and false from being taken as such.
        source = f"{separator.join('0' * width)}\n".encode() + body.encode(errors="replace")
        read = partial(
            pd.read_csv,
            sep=r"\s+" if separator == BLANKS else separator,
            header=None,
            decimal=decimal,
            keep_default_na=False,
            na_values=[""],
            skipinitialspace=True,
            **exact,
        )
        try:
            with warnings.catch_warnings(action="error", category=pd.errors.DtypeWarning):
                return read(io.BytesIO(source))
        except pd.errors.DtypeWarning:  # read in pieces, a column came out part numbers, part text
            return read(io.BytesIO(source), low_memory=False)

    first_line = body[:end] if (end := body.find("\n")) >= 0 else body
    try:
        try:
            frame = parse(max(least, width_of(first_line)))
        except pd.errors.ParserError:  # a later row is wider
            frame = parse(max(least, *(width_of(line) for _, line in lines())))
    except (pd.errors.ParserError, OverflowError) as error:
        raise InputError(f"a quote is never closed, or an entry is damaged ({error})") from None
    return [column.to_numpy()[1:] for _, column in frame.items()]


def _with_header(table: Table, top: Top, separator: str, lines: _Lines) -> Table:
    """Keep the columns that have names, and count the cells of rows that have fewer or more."""
    columns, filled = table.columns, max(table.filled_columns(), default=0) + 1
    width = len(top.header) if top.header else filled
    notes = (f"skipped {top.skipped} row(s) above the data",) if top.skipped else ()
    table = replace(table, header=top.header, columns=columns[:width], notes=notes)
    numeric = (c for c in reversed(table.filled_columns()) if not table.is_text(c))
    last = next(numeric, None)
    if filled <= width and (last is None or is_filled(columns[last]).all()):
        return table

    def cells_in(line: str) -> int:
        """Empty ones count up to the header's end. A row may leave off remarks."""
        entries = len(split(line, separator))
        count = entries if separator == BLANKS else line.count(separator) + 1
        return max(entries, width) if count > (last or 0) else count

    cells = np.array([cells_in(line) for _, line in lines()])
    cells = np.resize(cells, max(len(cells), table.rows.max() + 1))
    table = replace(table, cells=cells, has_empty_cells=separator != BLANKS)
    row = int((cells[table.rows] > width).argmax())
    if filled > width and any(
        is_array(table.text(c, row + 1)[row]) for c in range(min(width, 100))
    ):
        raise InputError(f"{ragged(table, row)}. {ARRAYS_INSIDE}")
    return table
