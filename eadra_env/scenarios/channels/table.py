"""Finding the data in a sheet: below titles and headers, and right of labels.

Whatever could be either data or a label is refused, with the option that settles it.
"""

import re
from collections import Counter

from eadra_env.errors import InputError
from eadra_env.scenarios.channels import long_table
from eadra_env.scenarios.channels.cells import Row, Sheet, is_number, is_word, to_numbers
from eadra_env.scenarios.channels.names import heads_labels, meaning, stem
from eadra_env.scenarios.channels.options import ChannelOptions
from eadra_env.scenarios.channels.raw import Raw, check_count

_MOST_ROWS_ABOVE = 50


def read_table(sheet: Sheet, options: ChannelOptions) -> Raw:
    """Return the numbers of a wide or a long table."""
    rows = sheet.rows
    with_numbers = [row.cells for row in rows if any(map(is_number, row.cells))]
    if not with_numbers:
        raise InputError("holds no numbers")
    margin = min(next(i for i, cell in enumerate(cells) if cell) for cells in with_numbers)
    width = Counter(map(len, with_numbers))
    usual_width = max(width, key=lambda cells: (width[cells], cells))

    above = options.header_rows
    if above is None:
        above = _rows_above_data(rows, margin, usual_width, options)
    body = rows[above:]
    if not body:
        raise InputError("has no data below its header")
    header = _header(rows[:above], body, margin)
    if header and long_table.is_long(header):  # only some columns matter, so others may be empty
        body = [
            row._replace(cells=row.cells + [""] * (len(header) - len(row.cells))) for row in body
        ]
        _check_widths(body, header, margin)
        return long_table.read_long(sheet._replace(rows=body), header, options)
    while header and len(header) > 1 and _holds_only_words(body, len(header) - 1):
        header = header[:-1]
        body = [row._replace(cells=row.cells[: len(header)]) for row in body]
    _check_widths(body, header, margin)

    labels = options.label_columns
    first = margin + (_label_columns(body, header, margin, options) if labels is None else labels)
    columns = range(first, len(body[0].cells))
    check_count((len(body), len(columns)))
    _refuse_summaries(body, header, columns, options)
    values = to_numbers(sheet._replace(rows=body), columns, options.decimal)
    if options.label_columns is None:
        long_table.refuse_unnamed(values)
    order = _numbered_order(header[first:]) if header else range(len(columns))
    skipped = f"skipped {above} row(s) above the data and {first - margin} label column(s)"
    return Raw(
        values[:, order],
        lambda index: f"row {body[index[0]].number}, column {columns[order[index[1]]] + 1}",
        _shown_axes(header, margin, first),
        (skipped,) if above or first > margin else (),
    )


def _rows_above_data(rows: list[Row], margin: int, width: int, options: ChannelOptions) -> int:
    labelled = is_word(rows[-1].cells[margin])
    above = 0
    for index, row in enumerate(rows[: min(_MOST_ROWS_ABOVE, len(rows) - 1)]):
        first, *rest = row.cells[margin:] or [""]
        words, numbers = sum(map(is_word, rest)), sum(map(is_number, rest))
        full = len(row.cells) == width
        named = not is_number(first) and not numbers and (words or (is_word(first) and not rest))
        if (named and not _continues_labels(first, rows, margin)) or not first + "".join(rest):
            above = index + 1  # words alone: a title or a header
        elif full and _is_numeric_header(row, rows[index + 1 :], margin, options):
            return index + 1
        elif full and not words:
            break
        elif is_word(first) and not labelled and not _is_typo(first) and (words or len(rest) < 2):
            above = index + 1  # a title with a number in it
        elif not is_word(first) or _continues_labels(first, rows, margin):
            break
    return above


def _is_numeric_header(row: Row, below: list[Row], margin: int, options: ChannelOptions) -> bool:
    cells = row.cells[margin:]
    corner, rest = cells[0], cells[1:]
    if not all(map(is_number, rest)):
        return False
    if is_number(corner):
        others = [cell for other in below[:50] for cell in other.cells[margin:]]
        return _is_numbering(cells, others, options, f"row {row.number}", "--channel-header-rows")
    if not corner:
        return _counts(rest)
    if _continues_labels(corner, below, margin):
        return False
    if heads_labels(corner) or (_counts(rest) and not is_word(below[-1].cells[margin])):
        return is_word(corner)
    if _counts(rest) and len(rest) > 1:
        raise _ambiguous(f"row {row.number}", cells, "--channel-header-rows")
    return False


def _header(above: list[Row], body: list[Row], margin: int) -> list[str] | None:
    """The column names: the last row above the data that is about as wide as the data."""
    width = Counter(len(row.cells) for row in body).most_common(1)[0][0]
    widest = max(len(row.cells) for row in body)
    for row in reversed(above):
        if len(row.cells) == widest or (long_table.is_long(row.cells) and len(row.cells) >= width):
            return row.cells
        if len(row.cells) == width - 1 and len(row.cells) - margin > 1:
            first_column = [other.cells[margin] for other in body]
            if all(map(is_word, first_column)) or _counts(first_column):
                return ["", *row.cells]  # R leaves the label column without a name
        spans = len(row.cells) - margin > 2 and len({stem(c) for c in row.cells[margin + 1 :]}) == 1
        if len(row.cells) == width or (spans and all(re.search(r"\d", c) for c in row.cells[1:])):
            return row.cells
    return None


def _holds_only_words(body: list[Row], column: int) -> bool:
    """Whether the last column has labels or remarks, and no data."""
    cells = [cell for row in body for cell in row.cells[column:]]
    return bool(cells) and all(is_word(cell) and not _is_typo(cell) for cell in cells)


def _check_widths(body: list[Row], header: list[str] | None, margin: int) -> None:
    width = len(header) if header else Counter(len(r.cells) for r in body).most_common(1)[0][0]
    for row in body:
        if len(row.cells) != width:
            raise InputError(
                f"row {row.number}, column {min(len(row.cells), width) + 1}: the row has "
                f"{len(row.cells) - margin} cells where {width - margin} are expected "
                "(a ragged row, or an empty cell at its end)"
            )


def _label_columns(
    body: list[Row], header: list[str] | None, margin: int, options: ChannelOptions
) -> int:
    width = len(body[0].cells)
    for column in range(margin, width - 1):
        cells = [row.cells[column] for row in body]
        if all(is_word(cell) and not _is_typo(cell) for cell in cells):
            continue
        if header and heads_labels(header[column]):
            continue
        if not any(map(is_number, cells)) and len(cells) > 1 and any(map(is_word, cells)):
            continue
        if header and stem(header[column]) == stem(header[-1]):
            return column - margin
        if header and _counts(cells) and len(cells) > 1:
            continue
        others = [cell for row in body[:50] for cell in row.cells[column + 1 :]]
        place = f"column {column + 1}"
        if not _is_numbering(cells, others, options, place, "--channel-label-columns"):
            return column - margin
    return width - 1 - margin


def _is_numbering(
    cells: list[str], others: list[str], options: ChannelOptions, place: str, flag: str
) -> bool:
    """Whether unnamed ``cells`` that count upwards number the table, or are data."""
    if not _counts(cells) or len(cells) < 2:
        return False
    stands_out = not all(re.fullmatch(r"[-+]?\d+", cell) for cell in others if is_number(cell))
    if options.kind == "cqi" and int(cells[-1]) > 15:
        return True
    if cells[0] == "0" and stands_out and len(cells) > 2:
        return True
    if len(cells) > (2 if cells[0] == "0" else 3) or (cells[0] == "0" and stands_out):
        raise _ambiguous(place, cells, flag)
    return False


def _refuse_summaries(
    body: list[Row], header: list[str] | None, columns: range, options: ChannelOptions
) -> None:
    for row in body:
        for label in row.cells[: columns.start]:
            if meaning(label) == "summary" and row is body[-1]:
                raise InputError(f"row {row.number}: {label!r} is not a channel. Remove the row")
    if header and len(columns) > 2:
        stems = Counter(stem(header[column]) for column in columns)
        usual, count = stems.most_common(1)[0]
        for column in columns if count > len(columns) / 2 else ():
            if stem(header[column]) != usual and not re.search(r"\d", header[column]):
                raise InputError(
                    f"column {column + 1}: {header[column]!r} is named unlike the other columns. "
                    "Remove or rename it; at the left, --channel-label-columns can skip it"
                )


def _numbered_order(names: list[str]) -> list[int]:
    """Columns named alike but for a number, such as rb1, rb10 and rb2, go by that number."""
    parts = [re.split(r"(\d+)", name.lower()) for name in names]
    alike = all(len(part) == 3 and part[::2] == parts[0][::2] for part in parts)
    return sorted(range(len(names)), key=lambda i: int(parts[i][1]) if alike else i)


def _shown_axes(header: list[str] | None, margin: int, first: int) -> tuple[str, ...] | None:
    if not header:
        return None
    known = ("device", "time", "subchannel", "subcarrier")
    down = next((m for m in map(meaning, header[margin:first]) if m in known), None)
    across = meaning(header[-1]) if meaning(header[-1]) in known else None
    if across in ("device", "time"):
        return (down if down and down != across else "subchannel", across)
    if down in ("device", "time"):
        return (down, across or "subchannel")
    return None


def _counts(cells: list[str]) -> bool:
    """Whether the cells are 0, 1, 2, ... or 1, 2, 3, ..., written as whole numbers."""
    return any(cells == [str(start + i) for i in range(len(cells))] for start in (0, 1))


def _continues_labels(cell: str, rows: list[Row], margin: int) -> bool:
    """Whether ``cell`` is a numbered label like the last row's, as ``ue1`` is to ``ue9``."""
    last = rows[-1].cells[margin]
    return is_word(last) and stem(cell) == stem(last) and bool(re.search(r"\d", cell))


def _is_typo(cell: str) -> bool:
    """Whether a word looks like a damaged number, such as ``0.5x`` or ``O.5``."""
    return re.fullmatch(r"[^\d\s]?\d*[.,]\d+\s?\S{0,3}|[-+]?\d+\s?\w{1,2}", cell) is not None


def _ambiguous(place: str, cells: list[str], flag: str) -> InputError:
    return InputError(
        f"{place} ({', '.join(cells[:4])}, ...) could be numbering or data. "
        f"Give {flag} 1 to skip it, or {flag} 0 to read it"
    )
