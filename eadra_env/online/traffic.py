"""Reading video traces: a size and a time for each frame."""

import hashlib
import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np
from pydantic import Field

from eadra_env import limits
from eadra_env.errors import InputError, located, unknown
from eadra_env.files import PathLike, fold_keys
from eadra_env.problem.power import Array
from eadra_env.scenarios.sources import check_keys, read_named
from eadra_env.tables.entries import is_date, words
from eadra_env.tables.numbers import to_numbers
from eadra_env.tables.options import Hints, Pairs
from eadra_env.tables.reading import read_table
from eadra_env.tables.table import Table
from eadra_env.tables.times import read_times, unit_of
from eadra_env.validation import Model

_SIZES = {"bytes": 8, "bits": 1}
_CLOCKS = {"time_s": 1.0, "time_ms": 1e-3, "time_us": 1e-6, "gap_s": 1.0, "gap_ms": 1e-3}
_GAP_WORDS = {"gap", "next", "interval", "interarrival", "inter", "delta", "iat", "duration"}
_TIME_WORDS = {"time", "t", "timestamp", "pts", "dts", "arrival", "date", "datetime"}
_OTHER_WORDS = {"size", "length", "frame", "type", "index", "packets"}


class TrafficOptions(Model):
    """Each field is also a ``--traffic-*`` flag, and a key of a scenario's ``[traffic]``."""

    columns: Pairs = Field(
        None, description="ROLE=COLUMN: bytes or bits, and time_s, time_ms or gap_s"
    )
    where: Pairs = Field(None, description="COLUMN=VALUE: read only such rows")
    variable: str | None = Field(None, description="the sheet to read, if there are several")
    header_rows: int | None = Field(None, ge=0, description="non-empty rows above the data")
    decimal: Literal[".", ","] | None = Field(None, description="the decimal mark")
    date_order: Literal["dmy", "mdy"] | None = Field(None, description="for 01/02/2025")


class Trace(NamedTuple):
    """One video's frames, in order of time. The first is at 0."""

    times_s: Array
    bits: Array


@dataclass(frozen=True, eq=False)
class TrafficData:
    """Video traces. `read_traffic` makes it; ``notes`` has a line for each file."""

    traces: tuple[Trace, ...] = field(repr=False)
    options: TrafficOptions
    files: tuple[str, ...]
    notes: tuple[str, ...]

    def describe(self) -> dict[str, Any]:
        """The scenario-file table that reads this data again, and a digest of the values."""
        options = self.options.model_dump(mode="json", exclude_defaults=True)
        return {"files": list(self.files), **options, "sha256": self.exact_digest()}

    def exact_digest(self) -> str:
        """Tells any two sets of traces apart."""
        parts = (b"%d:%b" % (len(part), part.tobytes()) for trace in self.traces for part in trace)
        return hashlib.sha256(b"".join(parts)).hexdigest()


def read_traffic(files: PathLike | Sequence[PathLike], **options: Any) -> TrafficData:
    """Read one video trace from each file. `TrafficOptions` lists the options."""
    settings = TrafficOptions(**options)
    paths = [Path(files)] if isinstance(files, str | os.PathLike) else [Path(f) for f in files]
    if not paths:
        raise InputError("no traffic file is given")
    hints = Hints("--traffic-", _is_name, settings.header_rows, settings.decimal)
    traces, notes = [], []
    for path in paths:
        with located(path):
            table = read_table(path, hints, settings.variable).where(settings.where or {})
            trace, note = _trace(table, settings)
        traces.append(trace)
        notes.append(f"{path.name}: {note}")
    return TrafficData(tuple(traces), settings, tuple(map(str, paths)), tuple(notes))


def traffic_from(table: Any, folder: Path) -> Any:
    """A scenario's ``[traffic]`` table, or just its files. `TrafficData` is left as it is."""
    if isinstance(table, str | os.PathLike | list):
        table = {"files": table}
    if not isinstance(table, dict):
        return table
    options = fold_keys(table)
    check_keys("traffic", options, ["files", *TrafficOptions.accepted_names()])
    if "files" not in options:
        raise InputError("[traffic] needs files")
    return read_named(read_traffic, options, folder)


def _is_name(name: str) -> bool:
    return bool(set(words(name)) & {*_SIZES, *_GAP_WORDS, *_TIME_WORDS, *_OTHER_WORDS})


def _trace(table: Table, options: TrafficOptions) -> tuple[Trace, str]:
    (size_role, size_column), (clock_role, clock_column) = _roles(table, options)
    sizes = _plain(table, size_column, "size", limits.MAX_DEMAND_BPS / 8)
    for row in np.flatnonzero(sizes % 1) if options.decimal is None else ():
        raise InputError(
            f"{table.place(int(row), size_column)}: {sizes[row]:g} is not a whole number of "
            f"{size_role}. If its mark groups thousands, remove it; if not, give --traffic-decimal"
        )
    if clock_role.startswith("gap"):  # each frame's gap is to the next one
        gaps_s = _plain(table, clock_column, "gap", 1e12) * _CLOCKS[clock_role]
        times_s = np.append(0, gaps_s.cumsum()[:-1])
    else:
        times_s = read_times(table, [clock_column], _CLOCKS[clock_role], options.date_order).values
    backwards, shared = (np.diff(times_s) < 0).sum(), len(times_s) - len(np.unique(times_s))
    order = times_s.argsort(kind="stable")
    order = order[sizes[order] > 0]
    if len(order) < 5 or np.ptp(times_s[order]) == 0:
        raise InputError("a trace needs at least 5 frames with a size, at more than one time")
    trace = Trace(times_s[order] - times_s[order[0]], np.ceil(sizes[order] * _SIZES[size_role]))
    seconds = trace.times_s[-1] * len(order) / (len(order) - 1)
    facts = [
        f"{len(order):,} frames over {seconds:.4g} s, {len(order) / seconds:.3g} a second, "
        f"{trace.bits.sum() / seconds / 1e6:.3g} Mbit/s",
        f"{size_role} from column {table.name(size_column)}, "
        f"{clock_role} from column {table.name(clock_column)}",
        *([f"{backwards:,} time(s) go backwards, and are put in order"] if backwards else []),
        *([f"{shared:,} frame(s) share their time with another"] if shared else []),
        *([f"{len(sizes) - len(order):,} empty frame(s) left out"] if not sizes.all() else []),
    ]
    return trace, "; ".join(facts)


def _plain(table: Table, column: int, what: str, most: float) -> Array:
    found = to_numbers(table, [column], holes=f", but every frame needs a {what}")[:, 0]
    for row in np.flatnonzero(np.iscomplex(found) | ~((found.real >= 0) & (found.real <= most))):
        raise InputError(f"{table.place(int(row), column)}: {found[row]:g} is not a frame's {what}")
    return found.real


def _roles(table: Table, options: TrafficOptions) -> tuple[tuple[str, int], tuple[str, int]]:
    """(role, column) of the size, and of the time or the gap."""
    given = []
    for role, wanted in (options.columns or {}).items():
        if role.lower() not in _SIZES | _CLOCKS:
            raise unknown("role", role, [*_SIZES, *_CLOCKS])
        given += [(role.lower(), column) for column in table.find(wanted)]
    taken = {column for _, column in given}
    found = [
        pair
        for pair in (_named(table) if table.header else _known_layout(table))
        if pair[1] not in taken
    ]
    chosen = []
    for roles in (_SIZES, _CLOCKS):
        own = [pair for pair in given if pair[0] in roles] or [p for p in found if p[0] in roles]
        own = own if given else [pair for pair in own if pair[0].startswith("time")] or own
        if len(own) != 1 or len(taken) < len(given):
            raise InputError(
                f"it is not clear which one column is {' or '.join(roles)}. Its columns are: "
                f"{table.listing()}; its first row is: {', '.join(table.head[0][:12])}. Give each "
                "with its unit, by name or number, as in --traffic-columns bytes=4 time_ms=3"
            )
        chosen.append(own[0])
    return chosen[0], chosen[1]


def _named(table: Table) -> list[tuple[str, int]]:
    """A name must give the unit too: 40 could be seconds or milliseconds."""
    found = []
    for column, name in enumerate(table.header or ()):
        said, unit_s = set(words(name)), unit_of(name)
        if sizes := [role for role in _SIZES if role in said or role[:-1] in said]:
            found += [] if said & {"rate", "per", "total", "cumulative"} else [(sizes[0], column)]
        elif said & (_GAP_WORDS | _TIME_WORDS):
            kind = "gap" if said & _GAP_WORDS else "time"
            unit_s = 1.0 if kind == "time" and is_date(table.text(column, 1)[0]) else unit_s
            found += [(r, column) for r, s in _CLOCKS.items() if r.startswith(kind) and s == unit_s]
    return found


def _known_layout(table: Table) -> list[tuple[str, int]]:
    """Two formats have no header. Both begin with a frame's number and its type."""
    kinds = "".join(column.dtype.kind for column in table.columns).replace("f", "i")
    if kinds not in ("iOii", "iOiii") or not set(table.distinct(1)[0]) <= {*"IPBHS", "IDR"}:
        return []

    def rises(column: int) -> bool:
        own = table.columns[column]
        return bool(np.ptp(own) > 0 and np.corrcoef(own, np.arange(len(own)))[0, 1] > 0.9)

    is_whole = [
        kind == "O" or not (c % 1).any() for kind, c in zip(kinds, table.columns, strict=True)
    ]
    if len(kinds) == 4 and all(is_whole) and rises(2):  # ns-3's UdpTraceClient
        return [("time_ms", 2), ("bytes", 3)]
    if len(kinds) == 5 and not is_whole[4] and rises(4):  # EvalVid's sender trace
        return [("bytes", 2), ("time_s", 4)]
    return []
