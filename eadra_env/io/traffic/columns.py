"""Deciding which column is the size, and which the clock."""

from typing import NamedTuple

import numpy as np

from eadra_env.core.arrays import Array
from eadra_env.core.errors import InputError, unknown
from eadra_env.io.tables.entries import is_date, is_missing, words
from eadra_env.io.tables.table import Table
from eadra_env.io.tables.times import ONLY_TIMES
from eadra_env.io.traffic import names
from eadra_env.io.traffic.ffprobe import FFPROBE, Probed
from eadra_env.io.traffic.names import CLOCKS, KINDS, SIZES
from eadra_env.io.traffic.options import TrafficOptions


class Role(NamedTuple):
    """Such as ``time_ms``, and the column that has it."""

    name: str
    column: int

    @property
    def kind(self) -> str:
        """The name without its unit."""
        return self.name.partition("_")[0]


def size_column(table: Table, options: TrafficOptions) -> Role:
    """From ``options``, or else from the header or a known layout."""
    found = [role for role in _candidates(table, options) if role.name in SIZES]
    if len(found) != 1:
        raise _unclear(table, options, "size")
    return found[0]


def clock_column(table: Table, options: TrafficOptions) -> Role:
    """The same. A time stamp is better than a gap."""
    found = [role for role in _candidates(table, options) if role.name in CLOCKS]
    best = next(filter(None, ([role for role in found if role.kind == k] for k in KINDS)), [])
    if len(best) != 1 or (found[1:] and found[0] in given_roles(table, options)):
        raise _unclear(table, options, "time")
    return best[0]


def given_roles(table: Table, options: TrafficOptions) -> list[Role]:
    """Those that the user names."""
    given = []
    for role, wanted in (options.columns or {}).items():
        if role.lower() not in SIZES | CLOCKS:
            raise unknown("role", role, [*SIZES, *CLOCKS])
        given += [Role(role.lower(), column) for column in table.find(wanted)]
    if len({role.column for role in given}) < len(given):
        raise InputError("--traffic-columns gives one column two roles")
    return given


def lower_names(table: Table) -> list[str]:
    """The columns' names in lower case."""
    return [name.lower() for name in table.names]


def rises(values: Array) -> bool:
    """Whether most values lie above those a little before them, as a clock's do."""
    values = values[~np.isnan(values)]
    ranks = np.unique(values, return_inverse=True)[1]
    if len(ranks) > 5 and np.sum(np.diff(ranks) <= 0) < 2:  # all but one, which is stray
        return True
    return bool(ranks.any() and np.corrcoef(ranks, np.arange(len(ranks)))[0, 1] > 0.8)


def known_layout(table: Table) -> list[Role]:
    """Two formats have no header. Both begin with a frame's number and its type."""
    used = table.filled_columns()
    if table.header or len(used) not in (4, 5):
        return []
    types = np.array(table.text(used[1]))
    numbers = [table.loosely(column) for column in (used[0], *used[2:])]
    is_typed = np.isin(types, [*"IPH", "IDR"]).any() and np.mean(np.char.str_len(types) < 4) > 0.7
    if not is_typed or np.isnan(numbers).mean(axis=1).max() > 0.3:
        return []
    is_whole = [not (values % 1 > 0).any() for values in numbers]
    if len(used) == 4 and all(is_whole) and rises(numbers[1][types != "B"]):  # UdpTraceClient
        return [Role("time_ms", used[2]), Role("bytes", used[3])]
    if len(used) == 5 and not is_whole[3] and rises(numbers[3]):  # EvalVid's sender trace
        return [Role("bytes", used[2]), Role("time_s", used[4])]
    return []


def _candidates(table: Table, options: TrafficOptions) -> list[Role]:
    """For the size and for the clock, those of the first source that has any."""
    found = given_roles(table, options)
    for source in (_named, _from_tools, known_layout):
        settled = {role.name in SIZES for role in found}
        taken = {role.column for role in found}
        if len(settled) < 2:
            found += [
                role
                for role in source(table)
                if role.column not in taken and (role.name in SIZES) not in settled
            ]
    return found


def _named(table: Table) -> list[Role]:
    """A name must give the unit too: 40 could be seconds or milliseconds."""
    found = []
    for column, name in enumerate(table.header or ()):
        kind = names.clock_kind(name)
        is_dated = kind == "time" and any(map(is_date, table.text(column, 2)))
        if size := names.size_role(name):
            found.append(Role(size, column))
        elif kind and (unit := "s" if is_dated else names.clock_unit(name)):
            found.append(Role(f"{kind}_{unit}", column))
    return found


def _from_tools(table: Table) -> list[Role]:
    header = lower_names(table)
    is_video = isinstance(table, Probed) or {*header} & {*names.VIDEO_TIMES}
    if not (is_video or names.is_capture(header)):
        return []
    sizes = [Role("bytes", header.index(name)) for name in names.TOOL_SIZES if name in header]
    clocks = [header.index(name) for name in names.TOOL_TIMES if name in header]
    if not clocks:
        return sizes[:1]
    clock = min(clocks, key=lambda column: sum(map(is_missing, table.text(column))))
    is_delta = "delta" in header[clock]
    if header[clock] in names.SHOWN_TIMES:
        order = table.loosely(header.index("no.")).argsort() if "no." in header else slice(None)
        values = table.loosely(clock)[order]
        is_delta = (
            np.isnan(values).mean() < 0.5 and np.nanmedian(values) < 1e3 and not rises(values)
        )
    return [*sizes[:1], Role("since_s" if is_delta else "time_s", clock)]


def _unclear(table: Table, options: TrafficOptions, what: str) -> InputError:
    """The advice names a column only where its numbers leave no other choice."""
    known = _candidates(table, options)
    if len(used := table.filled_columns()) == 1 and not known:
        values = table.loosely(used[0])
        if (np.diff(values) >= 0).all() and rises(values):
            return InputError(ONLY_TIMES)
    sizes, clocks = _likely(table, {role.column for role in known})
    if isinstance(table, Probed) and clocks:  # any will do, but one that never goes back is best
        columns = [table.find([clock.partition("=")[2]])[0] for clock in clocks]
        clocks = [clocks[np.argmax([(np.diff(table.loosely(c)) > 0).sum() for c in columns])]]
    lacks_size = what == "size"
    has_clock = any(role.name in CLOCKS for role in known)
    lacks_clock = not (lacks_size and has_clock) and options.needs_clock
    is_timeless = lacks_clock and not clocks and not has_clock
    pairs = [sizes[0] if len(sizes) == 1 else "bytes=COLUMN"] if lacks_size else []
    if lacks_clock and not is_timeless:
        pairs.append(clocks[0] if len(clocks) == 1 else "time_s=COLUMN")
    advice = [table.hints.option("columns", *pairs)] if pairs else []
    if lacks_clock and (len(clocks) != 1 or "_UNIT=" in clocks[0]):
        instead = " in place of merging" if options.merge_s else ""
        advice.append(f"--traffic-frames-per-s RATE{instead}")
    joined = " and " if is_timeless else ", or in place of a clock "
    return InputError(
        f"it is not clear which one column is the {what}, and in which unit. Its columns are: "
        f"{table.listing()}; its first row is: {', '.join(table.head[0][:16])}. "
        f"Give {joined.join(advice)} if that is what it holds. The roles are bytes and bits; "
        "time_s, time_ms and time_us; gap_s and so on for the time to the next row; and since_s "
        "and so on for the time since the last"
        + (f". Or have ffprobe name them: {FFPROBE}" if isinstance(table, Probed) else "")
    )


def _likely(table: Table, taken: set[int]) -> tuple[list[str], list[str]]:
    """ROLE=COLUMN for each column that looks like sizes, and for each that looks like a clock."""
    sizes: list[str] = []
    steady: list[str] = []  # such as ports
    clocks: list[str] = []
    for column in sorted(set(range(min(len(table.columns), 60))) - taken):
        values, name = table.loosely(column), table.name(column)
        values, kind = values[~np.isnan(values)], names.clock_kind(name)
        if 2 * len(values) <= max(2, len(table)):
            is_dated = any(is_date(entry[:20]) for entry in table.text(column, 2))
            clocks += [f"time_s={name}"] * is_dated
            continue
        has_fraction, steps = (values % 1).any(), np.diff(values)
        if isinstance(table, Probed) and not rises(values) and (kind or has_fraction):
            continue  # a duration
        if has_fraction and table.header and not (kind or rises(values)):
            continue  # its name says that it is something else
        if kind or has_fraction or (rises(values) and np.median(steps) > 1):
            kind = kind or ("time" if rises(values) else "since" if values[0] == 0 else "gap")
            step = np.ptp(values) / len(steps) if kind == "time" else values.mean()
            fitting = (unit for unit, s in names.UNITS_S.items() if 1 / 125 < step * s < 1 / 4)
            unit = names.clock_unit(name) or next(fitting, "s" if step < 1 / 4 else "UNIT")
            is_ticks = isinstance(table, Probed) and not has_fraction
            clocks += [f"{kind}_{unit}={name}"] * (not is_ticks)
        elif not rises(values) and values.max() > 30 and not names.NOT_A_SIZE & {*words(name)}:
            (sizes if len(np.unique(values)) > 2 else steady).append(f"bytes={name}")
    return sizes or steady, [clock for clock in clocks if clock.startswith("time_s")] or clocks
