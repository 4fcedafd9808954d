"""Rows with fewer or more cells than the header has names.

Such a row is read if it differs only to the right of the columns that are needed. Had it lost or
gained a cell before there, its later entries would stand under their neighbours' names. So each of
them votes for the column whose entries it is more like.
"""

import numpy as np

from eadra_env.core.arrays import Array
from eadra_env.core.errors import InputError
from eadra_env.io.tables.table import Table, is_filled

_VOTERS = 40
_WORD, _EMPTY = 1e6, -1e6  # far from any number's place on the scale


def require_columns(table: Table, columns: list[int]) -> None:
    """Refuse a row that ends before one of the columns, or whose entries may have moved there."""
    if table.cells is None:
        return
    cells, width, last = table.cells[table.rows], len(table.columns), max(columns, default=0)
    is_sound = cells == width
    if not table.has_empty_cells:  # then many short rows do not vouch for one another
        is_usual = is_sound
    else:
        fitting = cells[cells <= max(width, cells.min() * (np.ptp(cells) > 0))]
        is_usual = is_sound | (cells == np.bincount(fitting, minlength=1).argmax())
    is_long, lead = cells > width, np.zeros(len(table))
    scales = [_scale(table, c) for c in range(last, min(last + _VOTERS, width))]
    for k, own in enumerate(scales if is_usual.any() else ()):
        here = _distance(own, own[is_usual])
        if k + 1 < len(scales):
            moved = _distance(own, scales[k + 1][is_usual])
            lead += np.sign(moved - here) * (~is_long & (cells > last + k))
        if k > 1:  # the one before may be the rest of a number that a comma has cut
            lead += np.sign(_distance(own, scales[k - 1][is_usual]) - here) * is_long
    is_unproven = (lead == 0) & (is_long | (not table.has_empty_cells))
    is_refused = (cells <= last) | (~is_usual & ((lead < 0) | is_unproven))
    if is_refused.any():
        raise ragged(table, int(is_refused.argmax()))


def ragged(table: Table, row: int) -> InputError:
    """The error for such a row."""
    assert table.cells is not None
    count, width = int(table.cells[table.rows[row]]), len(table.columns)
    wanted = f"but the header has {width} names" if count > width else f"where {width} are expected"
    place = table.place(row, min(count, width))
    return InputError(
        f"{place}: the row has {count} cells{',' * (count > width)} {wanted} (a ragged row)"
    )


def _scale(table: Table, column: int) -> Array:
    """Numbers by their order of magnitude, with one place for words, and one for nothing."""
    numbers, has_entry = np.arcsinh(table.loosely(column)), is_filled(table.columns[column])
    return np.where(np.isnan(numbers), np.where(has_entry, _WORD, _EMPTY), numbers)


def _distance(entries: Array, usual: Array) -> Array:
    """To the nearest usual entry. Between a number, a word and nothing, it is always the same."""
    known = np.unique(usual)
    above = known.searchsorted(entries).clip(0, len(known) - 1)
    gaps = np.minimum(abs(known[above] - entries), abs(known[(above - 1).clip(0)] - entries))
    return np.asarray(np.minimum(gaps, _WORD / 2))
