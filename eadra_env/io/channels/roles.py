"""Deciding what each column of a table is for: time, device, subchannel or value."""

import shlex
from itertools import chain
from typing import NamedTuple

from eadra_env.core.errors import InputError, unknown
from eadra_env.io.channels import names
from eadra_env.io.channels.options import ChannelOptions
from eadra_env.io.channels.runs import Run, find_runs
from eadra_env.io.tables.entries import is_date, is_missing, is_typo, is_word, stem, words
from eadra_env.io.tables.table import Table

KEYS = ("time", "device", "subchannel", "subcarrier")
_TIME_UNITS_S = {"time_s": 1.0, "time_ms": 1e-3, "time_us": 1e-6}
_COUNTS = ["frame", "sfn", "subframe", "slot", "symbol"]  # each lies within the one before
_LEAST_BAND = 6  # RBs
_WANTED = {"gain": "gain", "gain-db": "gain", "snr": "snr", "snr-db": "snr", "fading-db": "fading"}


class Roles(NamedTuple):
    """The columns of each key, and those of the values: one column, or a run with its axes.

    Attributes:
        is_one_phone: Whether the header shows that no row is another device's or carrier's.
        is_device_given: Whether the user said which columns name the device, or that none does.
    """

    keys: dict[str, list[int]]
    values: Run
    time_unit_s: float | None
    is_one_phone: bool
    is_device_given: bool

    @property
    def used(self) -> list[int]:
        """The columns that are read."""
        return [*self.values.columns, *chain(*self.keys.values())]

    def left_out(self, table: Table) -> list[int]:
        """The columns that are not."""
        return sorted(set(range(len(table.columns))) - set(self.used))


def assign_roles(table: Table, options: ChannelOptions) -> Roles:
    """Take what ``options`` says, and the rest from the header."""
    given, unit_s = _given(table, options)
    header, taken = table.names, set(chain(*given.values()))
    free = {c: name for c, name in enumerate(header) if c not in taken}
    if is_phone := names.is_phone_log(header):
        free = {c: n for c, n in free.items() if not _says_no_device(table, c, n)}
    keys = _named_keys(table, free) | {role: given[role] for role in KEYS if role in given}
    used = set(chain(*keys.values()))
    free = {c: name for c, name in free.items() if c not in used}

    if "value" in given:
        values = _listed(given["value"], header)
    elif options.variable is None and (role := _role_of_values(given, free)):
        values = Run("", keys.pop(role), (role,), (len(given[role]),))
    else:
        values = _named_values(table, free, keys, options)
        if options.variable is None and "time" in keys:
            _refuse_streams(table, values)
    keys = {role: [c for c in keys.get(role, ()) if c not in values.columns] for role in KEYS}
    keys = {role: columns for role, columns in keys.items() if columns and role not in values.axes}
    _check_scale(header[values.columns[0]], options)
    return Roles(keys, values, unit_s, is_phone and "device" not in keys, "device" in given)


def _given(table: Table, options: ChannelOptions) -> tuple[dict[str, list[int]], float | None]:
    given, unit_s = {}, None
    for written, wanted in (options.columns or {}).items():
        role = written.lower()
        if role not in (*KEYS, "value", *_TIME_UNITS_S):
            raise unknown("role", written, [*KEYS, "value", *_TIME_UNITS_S])
        unit_s = _TIME_UNITS_S.get(role, unit_s)
        given[role.partition("_")[0]] = table.find([item for item in wanted if item])
    listed = list(chain(*given.values()))
    if len(set(listed)) < len(listed):
        raise InputError("--channel-columns gives one column two roles")
    if given.get("value") == []:
        raise InputError("--channel-columns value= needs a column")
    return given, unit_s


def _says_no_device(table: Table, column: int, name: str) -> bool:
    """In a phone's log: the station, or an identity that is withheld or never changes."""
    if names.key_meaning(name) != "device":
        return False
    known = [entry for entry in table.distinct(column)[0] if not is_missing(entry)]
    return names.is_passing(name) or len(known) < 2


def _named_keys(table: Table, free: dict[int, str]) -> dict[str, list[int]]:
    found: dict[str, list[int]] = {}
    for column, name in free.items():
        if table.header and (role := names.key_meaning(name)) and not table.is_empty(column):
            found.setdefault(role, []).append(column)
    band = "subcarrier" if "subcarrier" in found else "subchannel"  # its RB says nothing more
    keys = {band: found[band][:1]} if band in found else {}
    if devices := found.get("device"):
        stems = {c: stem(free[c]) for c in devices}
        ranks = {c: 0 if "imsi" in name else 1 + ("rnti" in name) for c, name in stems.items()}
        best = min(devices, key=ranks.__getitem__)
        keys["device"] = [*found.get("cell", [])[:1], best] if ranks[best] == 2 else [best]
    clocks, counts = found.get("time", []), found.get("count", [])
    nested = [c for word in _COUNTS for c in counts if stem(free[c]).startswith(word)]
    if clocks:
        dates = [c for c in clocks if is_date(table.text(c, 1)[0])]
        keys["time"] = dates[:2] if any(stem(free[c]) == "date" for c in dates) else clocks[:1]
    elif counts:
        keys["time"] = nested or counts[:1]
    return keys


def _listed(columns: list[int], header: list[str]) -> Run:
    """Columns that the user calls values. Their names may still say what they run over."""
    for run in find_runs({column: header[column] for column in columns}):
        if len(run.columns) == len(columns):
            return run
    return Run("", columns, (None,), (len(columns),)) if columns[1:] else Run("", columns, (), ())


def _role_of_values(given: dict[str, list[int]], free: dict[int, str]) -> str | None:
    """``device=alice,bob`` names a run of values, unless something else is named as one."""
    if any(map(names.quantity, free.values())) or find_runs(free):
        return None
    return next((role for role in KEYS[:0:-1] if len(given.get(role, ())) > 1), None)


def _named_values(
    table: Table, free: dict[int, str], keys: dict[str, list[int]], options: ChannelOptions
) -> Run:
    free = {c: name for c, name in free.items() if c >= (options.label_columns or 0)}
    runs = find_runs({c: n for c, n in free.items() if stem(n) != "unnamed"})
    runs = [run for run in runs if not all(_holds_words(table, c) for c in run.columns[:3])]
    if options.variable is not None:
        for run in runs:
            if words(options.variable) in (words(run.name), words(run.name)[:-1]):
                return run
        return _listed(table.find([options.variable]), table.names)

    singles = [Run(name, [c], (), ()) for c, name in free.items() if names.quantity(name)]
    told = [run for run in runs if any(run.axes) or names.quantities_in(run.name)]
    wanted = _WANTED.get(options.kind, options.kind)

    def fitting(choices: list[Run], strictly: bool) -> list[Run]:
        said = ((choice, names.quantities_in(choice.name) - {"value"}) for choice in choices)
        return [choice for choice, named in said if wanted in named or not (named or strictly)]

    rest = [c for c, name in free.items() if _may_be_data(table, c, name)]
    if options.label_columns is not None and not (told or singles) and rest:
        return _listed(rest, table.header or [])
    is_long = "subchannel" in keys or "subcarrier" in keys
    is_all_that_is_left = keys and len(rest if is_long else free) == 1
    unnamed = [run for run in runs if run not in told and not singles]
    for choices in (
        fitting(told, True),
        fitting(told, False),
        fitting(singles, True),
        fitting(singles, False),
        told + singles + unnamed,
        [Run(free[c], [c], (), ()) for c in rest if is_all_that_is_left],
    ):
        if len(choices) == 1:
            return _checked(choices[0], wanted)
        if choices:
            break
    are_devices = list(keys) == ["subchannel"] and not choices and len(rest) > 1
    if are_devices and not any(map(names.is_measure, free.values())):
        return Run("", rest, ("device",), (len(rest),))
    mentions = [free[c] for c in rest if wanted in names.quantities_in(free[c])]
    unknowns = [free[c] for c in rest if not any(map(names.meaning, words(free[c])))]
    likely = [choice.name for choice in choices] or mentions or unknowns
    likely = [name for name in likely if not names.is_uplink(name)]
    example = f"--channel-variable {shlex.quote(likely[0] or 'NAME') if likely else 'NAME'}"
    listed = [table.name(column) for column in rest]
    if len(rest) > 8 and rest[-1] - rest[0] < len(rest):
        listed = [f"{rest[0] + 1}-{rest[-1] + 1}"]
    taken = {key.replace("subcarrier", "subchannel") for key in keys}
    axes = [axis for axis in ("subchannel", "device") if axis not in taken and not told]
    several = [f"; if each is a {a}, give {table.hints.pair('columns', a, listed)}" for a in axes]
    may_be_run = len(rest) > 1 and not (singles or mentions)
    raise InputError(
        f"its header does not say which column is the channel. It has: {table.listing()}. "
        f"Name it, as in {example}{''.join(several) * may_be_run}"
    )


def _refuse_streams(table: Table, run: Run) -> None:
    """Ask, if a few numbered values could be one link's streams, as ``cqi0`` and ``cqi1`` are."""
    is_few = (
        run.axes == (None,) and len(run.columns) < _LEAST_BAND and names.quantities_in(run.name)
    )
    if run.columns[1:] and "subchannel" not in run.axes and (is_few or names.is_stream(run.name)):
        listed = [table.name(column) for column in run.columns]
        raise InputError(
            f"its columns {', '.join(listed[:8])} could be codewords or antennas. To read the "
            f"first alone, give {table.hints.option('variable', listed[0])}; if they are "
            f"{run.axes[-1] or 'subchannel'}s, give {table.hints.pair('columns', 'value', listed)}"
        )


def _checked(chosen: Run, wanted: str) -> Run:
    said = names.quantities_in(chosen.name) - {"value"}
    if said and ("cqi" in said) != (wanted == "cqi"):
        raise InputError(
            f"its column {chosen.name!r} does not hold what --channel-kind says. Change the kind, "
            f"or give --channel-variable {shlex.quote(chosen.name)} if it does"
        )
    return chosen


def _check_scale(name: str, options: ChannelOptions) -> None:
    said, is_db = set(words(name)), options.kind.endswith("-db")
    if options.kind in ("gain", "snr") and (said & {"db", "dbm"} or stem(name).endswith("db")):
        raise InputError(f"its column {name!r} is in dB. Use --channel-kind snr-db or gain-db")
    if is_db and said & {"linear", "lin"}:
        raise InputError(f"its column {name!r} is not in dB. Use --channel-kind snr or gain")


def _may_be_data(table: Table, column: int, name: str) -> bool:
    return names.key_meaning(name) is None and not _holds_words(table, column)


def _holds_words(table: Table, column: int) -> bool:
    if not table.is_text(column):
        return False
    entries = [entry for entry in table.text(column, 200) if not is_missing(entry)]
    return all((is_word(entry) and not is_typo(entry)) or is_date(entry) for entry in entries)
