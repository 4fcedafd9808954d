"""From a table's rows to a video's frames, and a note on what was read."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from eadra_env.core import limits
from eadra_env.core.arrays import Array
from eadra_env.core.errors import InputError
from eadra_env.io.tables.entries import is_word
from eadra_env.io.tables.ragged import require_columns
from eadra_env.io.tables.table import Table
from eadra_env.io.traffic.clock import amounts, sending_times
from eadra_env.io.traffic.columns import Role, clock_column, known_layout, lower_names, size_column
from eadra_env.io.traffic.ffprobe import Probed
from eadra_env.io.traffic.flows import check_one_flow, video_rows, without_summaries
from eadra_env.io.traffic.names import SIZES, clock_kind, is_capture
from eadra_env.io.traffic.options import TrafficOptions

_CLOSE_S = 0.004  # rows that follow sooner than this are hardly two frames of a video


class Trace(NamedTuple):
    """One video's frames, in order of time. The first is at 0."""

    times_s: Array
    bits: Array


def read_frames(whole: Table, options: TrafficOptions) -> tuple[Trace, str]:
    """The trace, and a line that says how it was read."""
    count, whole = len(whole), without_summaries(whole)
    table = video_rows(whole, options)
    size = size_column(table, options)
    notes = [f"took {len(table):,} of {count:,} rows"] if len(table) < count else []
    warnings = check_one_flow(table, size.column, options)
    _refuse_footer(table, size, options)
    bits = _bits(table, size, options)

    clock, times_s = None, np.arange(len(table), dtype=float)
    try:  # even with a frame rate, a clock can show that the rows are packets
        found = clock_column(table, options)
        require_columns(whole, [found.column])
        times_s, clock = sending_times(table, whole, found, options, notes), found
    except InputError:
        if options.needs_clock:
            raise
    rows = times_s.argsort(kind="stable")
    rows = rows[bits[rows] > 0]
    if clock and options.merge_s is None and not (isinstance(table, Probed) or known_layout(table)):
        _refuse_packets(table, size, rows, times_s[rows], bits[rows] / 8)
    if not options.needs_clock:
        del notes[len(table) < count :]  # those on the clock
        clock, rows, times_s = None, np.sort(rows), np.arange(len(table), dtype=float)
    if backwards := (np.diff(times_s) < 0).sum():
        notes.append(f"{backwards:,} time(s) go backwards, and are put in order")
    if len(rows) < len(table):
        notes.append(f"{len(table) - len(rows):,} empty frame(s) left out")

    bits = bits[rows]
    if options.merge_s and len(rows):
        starts = _starts(times_s[rows], options.merge_s)
        notes.append(f"merged {len(rows):,} rows that follow within {options.merge_s:g} s")
        bits, rows = np.add.reduceat(bits, starts), rows[starts]
    times_s = times_s[rows]
    if options.frames_per_s:
        times_s = (np.arange(len(rows)) if clock else rows) / options.frames_per_s
        notes.append("times from the frame rate")
    if len(rows) < 5 or np.ptp(times_s) < 1e-9:
        advice = ". Try a smaller --traffic-merge-s" if options.merge_s else ""
        raise InputError(
            f"a trace needs at least 5 frames with a size, at more than one time{advice}"
        )

    trace = Trace(times_s - times_s[0], bits)
    roles = [f"{role.name} from column {table.name(role.column)}" for role in (size, clock) if role]
    warnings += _doubts(table, trace, rows, (clock or size).column, options)
    return trace, "; ".join([_totals(trace), ", ".join(roles), *notes, *warnings])


def _refuse_footer(table: Table, size: Role, options: TrafficOptions) -> None:
    """Ask about last rows that have a label where all others have a number.

    Without a clock to show it up, an empty cell counts too, unless it may be the last gap.
    """
    for column in range(size.column):
        odd = np.flatnonzero(np.isnan(table.loosely(column)))
        if not 0 < len(odd) < len(table) / 2 or odd[0] < len(table) - len(odd):
            continue
        may_be_empty = options.needs_clock or clock_kind(table.name(column)) == "gap"
        if is_word(table.text(column)[odd[0]]) or not may_be_empty:
            raise InputError(
                f"{table.place(odd[0], column)}: the rows from here on have no number in this "
                "column, so they may be totals and no frames. Remove them, or fill it in"
            )


def _bits(table: Table, size: Role, options: TrafficOptions) -> Array:
    require_columns(table, [size.column])
    sizes = amounts(table, size.column, "size", limits.MAX_DEMAND_BPS / 8)
    if options.decimal is None and (sizes % 1).any():
        row = np.flatnonzero(sizes % 1)[0]
        raise InputError(
            f"{table.place(int(row), size.column)}: {sizes[row]:g} is not a whole number of "
            f"{size.name}. If its mark groups thousands, give --traffic-decimal "
            f"{'.,'[table.decimal == '.']}; if not, give --traffic-decimal {table.decimal}"
        )
    return np.ceil(sizes * SIZES[size.name])


def _starts(times_s: Array, merge_s: float) -> NDArray[np.intp]:
    """The rows that begin a frame. A gap of just ``merge_s`` merges, however it was rounded."""
    rounding_s = 2 * np.spacing(abs(times_s).max())
    return np.flatnonzero(np.diff(times_s, prepend=-np.inf) > merge_s + rounding_s)


def _refuse_packets(
    table: Table, size: Role, rows: NDArray[np.intp], times_s: Array, sizes: Array
) -> None:
    """Ask, if many rows are as large as a packet gets, and the next row follows them at once."""
    gaps_s = np.diff(times_s)
    if len(rows) < 5 or (np.ptp(sizes) == 0 and np.ptp(gaps_s) < gaps_s.mean()):
        return
    distinct, counts = np.unique(sizes, return_counts=True)
    is_full = (sizes == distinct[np.argmax(counts * (distinct >= 500))]) & (sizes >= 500)
    if 500 <= sizes.max() <= 1600:  # some senders cut a frame into even pieces
        is_full = sizes > 0.6 * sizes.max()
    is_captured = is_capture(lower_names(table))
    is_piece = (is_full[:-1] | is_captured) & (gaps_s < _CLOSE_S)
    if is_piece.mean() < (0.05 if is_captured else 0.15):
        return
    merge_s = float(f"{max(0.002, 1.5 * np.quantile(gaps_s[is_piece], 0.9)):.2g}")
    raise InputError(
        f"{table.place(rows[is_piece.argmax()], size.column)}: the rows look like packets, not "
        f"frames: {is_piece.sum():,} of {len(rows):,} have another close behind. Give "
        f"--traffic-merge-s {merge_s:g} to join them into {len(_starts(times_s, merge_s)):,} "
        f"frames over {np.ptp(times_s):.4g} s, or --traffic-merge-s 0 if each row is a frame"
    )


def _totals(trace: Trace) -> str:
    count = len(trace.bits)
    seconds, shared = trace.times_s[-1] * count / (count - 1), count - len(np.unique(trace.times_s))
    return (
        f"{count:,} frames over {seconds:.4g} s, {count / seconds:.3g} a second, "
        f"{trace.bits.sum() / seconds / 1e6:.3g} Mbit/s"
        + (f"; {shared:,} frame(s) share their time with another" if shared else "")
    )


def _doubts(
    table: Table, trace: Trace, rows: NDArray[np.intp], column: int, options: TrafficOptions
) -> list[str]:
    """Warnings about what may be right, but is more often a fault of the file."""
    gaps_s, doubts = np.diff(trace.times_s), []
    longest = int(gaps_s.argmax())
    rest_s = np.delete(gaps_s, longest)
    if gaps_s[longest] > 10 * np.quantile(rest_s, 0.95, method="lower") > 0:
        one, other = (table.place(row, column).partition(",")[0] for row in rows[longest:][:2])
        doubts.append(
            f"the gap of {gaps_s[longest]:.4g} s between {one} and {other} is far longer than the "
            "rest, as a stray time stamp makes it"
        )
    if options.merge_s and (tiny := np.sum(trace.bits <= 800)) > len(rows) / 10:
        doubts.append(f"{tiny:,} frames have at most 100 bytes, as the uplink's packets do")
    is_uneven = np.mean(abs(gaps_s - np.median(gaps_s)) > 0.2 * np.median(gaps_s)) > 0.2
    is_sorted_out = any(name.endswith(("_type", "_index")) for name in lower_names(table))
    if isinstance(table, Probed) and is_uneven and not is_sorted_out:
        doubts.append("the frames come unevenly, as they do without ffprobe's -select_streams v:0")
    return [f"warning: {doubt}" for doubt in doubts]
