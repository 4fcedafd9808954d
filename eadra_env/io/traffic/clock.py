"""The time at which each row is sent."""

import numpy as np

from eadra_env.core.arrays import Array
from eadra_env.core.errors import InputError
from eadra_env.io.tables.entries import is_missing
from eadra_env.io.tables.numbers import to_numbers
from eadra_env.io.tables.table import Table
from eadra_env.io.tables.times import read_times
from eadra_env.io.traffic import names
from eadra_env.io.traffic.columns import Role, given_roles, known_layout, lower_names
from eadra_env.io.traffic.ffprobe import Probed
from eadra_env.io.traffic.flows import endpoints
from eadra_env.io.traffic.options import TrafficOptions


def sending_times(
    table: Table, whole: Table, clock: Role, options: TrafficOptions, notes: list[str]
) -> Array:
    """In seconds, for the rows of ``table``, which were selected from ``whole``."""
    is_given = clock in given_roles(table, options)
    if clock.kind != "time":
        is_one_stream = names.is_capture(lower_names(whole)) or any(endpoints(whole))
        if not is_one_stream and len(table) < len(whole):
            notes.append("the gaps of the rows left out do not count")
        counted = whole if is_one_stream else table
        if not is_given:
            _check_gaps(counted, clock)
        return _summed(counted, clock)[np.isin(counted.rows, table.rows)]

    times_s = _stamps(table, clock)
    if known_layout(table)[:1] == [Role("time_ms", clock.column)]:
        types = table.filled_columns()[1]
        is_b = np.array(table.text(types)) == "B"
        anchors = np.maximum.accumulate(np.where(is_b, 0, np.arange(len(table))))
        if (times_s < times_s[anchors]).any():
            notes.append("each B frame is sent with the I or P frame before it, as in ns-3")
            return times_s[anchors]
    are_packets = isinstance(table, Probed) and "size" in lower_names(table)
    if are_packets and not is_given and (np.diff(times_s) < 0).any():
        notes.append("the packets keep the file's order, and take the times in order")
        return np.sort(times_s)
    return times_s


def amounts(table: Table, column: int, what: str, most: float) -> Array:
    """A column in which every row has a number from 0 to ``most``."""
    found = to_numbers(table, [column], holes=f", but every frame needs a {what}")[:, 0]
    if (is_wrong := np.iscomplex(found) | ~((found.real >= 0) & (found.real <= most))).any():
        row = int(is_wrong.argmax())
        raise InputError(f"{table.place(row, column)}: {found[row]:g} is not a frame's {what}")
    return found.real


def _stamps(table: Table, clock: Role) -> Array:
    entries = table.text(clock.column, None if isinstance(table, Probed) else 1)
    if isinstance(table, Probed) and any(missing := list(map(is_missing, entries))):
        raise InputError(
            f"{table.place(missing.index(True), clock.column)}: ffprobe gives no time. "
            "Give the video's frame rate, with --traffic-frames-per-s RATE"
        )
    times = read_times(table, [clock.column], names.CLOCKS[clock.name])
    if not times.in_seconds:
        date_order = "date-order dmy or --traffic-date-order mdy"
        advice = date_order if "/" in entries[0] else "frames-per-s RATE"
        raise InputError(
            f"{table.place(0, clock.column)}: times such as {entries[0][:40]!r} do not say how far "
            f"apart the rows are. Give --traffic-{advice}"
        )
    return times.values


def _summed(table: Table, clock: Role) -> Array:
    """The gap before the first row, or after the last, is not needed and may be missing."""
    needed = np.ones(len(table), np.bool_)
    unused = 0 if clock.kind == "since" else -1
    needed[unused] = len(table) == 1 or not is_missing(table.text(clock.column)[unused])
    gaps_s = np.zeros(len(table))
    gaps_s[needed] = amounts(table.among(needed), clock.column, "gap", 1e12)
    return np.append(0, (np.delete(gaps_s, unused) * names.CLOCKS[clock.name]).cumsum())


def _check_gaps(table: Table, clock: Role) -> None:
    """Ask if the numbers speak against what the column's name suggests."""
    name, header = table.name(clock.column), lower_names(table)
    since, gap = (
        table.hints.option("columns", f"{clock.name.replace(clock.kind, kind)}={name}")
        for kind in ("since", "gap")
    )
    if names.is_capture(header):
        counts = [table.loosely(c) for c, n in enumerate(header) if n in ("no.", "frame.number")]
        is_filtered = counts and "displayed" not in name
        if is_filtered and (has_gap := np.diff(counts[0]) != 1).any():
            row = int(has_gap.argmax())
            raise InputError(
                f"{table.place(row + 1, clock.column)}: {name} is the time since a previous "
                "packet, and packets are left out. If it counts from the previous row, give "
                f"{since}; if not, export the seconds since the beginning of the capture"
            )
    elif not names.says_which_way(name):
        is_none = ~(table.loosely(clock.column) > 0)
        row, other = (0, len(table) - 1) if clock.kind == "gap" else (len(table) - 1, 0)
        if is_none[row] and not is_none[other] and is_none.sum() <= 1 + len(table) // 100:
            raise InputError(
                f"{table.place(row, clock.column)}: this row has no gap, so it is not clear which "
                f"way {name} counts. For the time since the last row, give {since}; for the time "
                f"to the next, give {gap}"
            )
