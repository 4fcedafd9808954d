"""Time stamps as people spell them, turned into numbers that can be put in order."""

import re
import warnings
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from eadra_env.core.errors import InputError
from eadra_env.io.tables.entries import is_date, is_missing, is_number, stem, words
from eadra_env.io.tables.numbers import to_numbers
from eadra_env.io.tables.table import Table

_UNITS = {
    1e-9: "ns nanosecond nanoseconds",
    1e-6: "us usec microsecond microseconds",
    1e-3: "ms msec millis millisecond milliseconds",
    1.0: "s sec secs second seconds",
    60.0: "min minute minutes",
    3600.0: "h hour hours",
}
SECONDS = {word: seconds for seconds, names in _UNITS.items() for word in names.split()}
ONLY_TIMES = (
    "its one column only rises, so it holds only times, as a link trace such as Mahimahi's does. "
    "That is neither a channel nor a video"
)
_DAY_S = 86_400
_SHORT_DATE = re.compile(r"^(\d\d?)([-/.])(\d\d?)\2(\d{4}|\d\d)(?!\d)")
_WIRESHARK_DATE = re.compile(r"(\d{4}/\d{3}|\w{3} +\d\d?, \d{4}) (\d\d:\d\d:\d\d[.,]\d+)")
_ZONE = re.compile(r"(:\d\d(?:[.,]\d+)?(?: ?[ap]m)?) (?![ap]m\b)([^\W\d]\D*?)(?= \d{4}$|$)", re.I)
_LONGEST_STEP_S = 60


class Times(NamedTuple):
    """A number for each row. Unless they are ``in_seconds``, only their order counts."""

    values: NDArray[np.float64]
    in_seconds: bool


def unit_of(name: str) -> float | None:
    """The seconds in the unit that a column's name gives, as in ``time_ms`` or ``Time (sec)``."""
    return next((SECONDS[word] for word in reversed(words(name)[1:]) if word in SECONDS), None)


def read_times(table: Table, columns: Sequence[int], unit_s: float | None = None) -> Times:
    """From a column of numbers or dates, a date and a time of day, or counters, largest first."""
    if len(columns) > 1:
        return _from_several(table, columns)
    column = columns[0]
    if table.is_text(column):
        entries, codes = table.distinct(column)
        if 2 * sum(map(is_number, entries[:99])) < len(entries[:99]):
            return _from_text(table, column, entries, codes)
    values = to_numbers(table, columns, holes=", but every row needs a time")[:, 0]
    if (is_wrong := np.iscomplex(values) | ~(abs(values) < 1e30)).any():
        row = int(is_wrong.argmax())
        raise InputError(f"{table.place(row, column)}: {values[row]:g} is not a time")
    values = values.real
    unit_s = unit_s or unit_of(table.name(column)) or _evident_unit(values)
    return Times(values * (unit_s or 1), unit_s is not None)


def _evident_unit(values: NDArray[np.float64]) -> float | None:
    """Unix time shows its unit by its size, and simulators write seconds with a fraction."""
    for unit_s in (1.0, 1e-3, 1e-6, 1e-9):
        if values.min() * unit_s > 1e9 and values.max() * unit_s < 4e9:
            return unit_s
    is_plausible = values.max() < 1e9 and np.ptp(values) < _LONGEST_STEP_S * len(np.unique(values))
    return 1.0 if is_plausible and (values != np.floor(values)).any() else None


def _from_several(table: Table, columns: Sequence[int]) -> Times:
    if len(columns) == 2 and all(is_date(table.text(column, 1)[0]) for column in columns):
        day, clock = sorted((table.text(column) for column in columns), key=lambda c: ":" in c[0])
        entries = [
            f"{date.split()[0] if date else ''} {at}" for date, at in zip(day, clock, strict=True)
        ]
        return _from_text(table, columns[0], entries, np.arange(len(entries)))
    parts = np.column_stack([read_times(table, [c]).values for c in columns])
    return Times(np.unique(parts, axis=0, return_inverse=True)[1].ravel().astype(float), False)


def _from_text(table: Table, column: int, entries: list[str], codes: NDArray[np.intp]) -> Times:
    def refuse(code: int, cause: str) -> InputError:
        place = table.first_place(codes == code, column)
        return InputError(f"{place}: {entries[code][:40]!r} {cause}")

    zones = [zone[2] if (zone := _ZONE.search(entry)) else "" for entry in entries]
    if any(zones):  # a name does not tell the offset, which does not matter while it is the same
        if moved := [code for code, name in enumerate(zones) if name not in ("", zones[0])]:
            raise refuse(moved[0], "is in another time zone than the first row. Use UTC throughout")
        entries = [_ZONE.sub(r"\1", entry) for entry in entries]
    if 2 * np.isnan(_durations(entries[:99])).sum() <= len(entries[:99]):
        if (odd := np.isnan(seconds := _durations(entries))).any():
            raise refuse(int(odd.argmax()), "is not a time like the others")
        return Times(seconds[codes], True)
    labels = [re.sub(r"\d+", "0", entry).lower() for entry in entries[:1000]]
    is_labelled = len(set(labels)) == 1 and labels[0].count("0") == 1 and stem(labels[0])
    if is_labelled or not re.search(r"\d", "".join(entries)):  # t0, t1, ...; or morning, night
        numbers = [re.findall(r"\d+", entry) for entry in entries]
        for code, (entry, found) in enumerate(zip(entries, numbers, strict=True)):
            if is_missing(entry) or len(found) != bool(is_labelled):
                raise refuse(code, "is not a time like the others")
        order = [float(found[0]) if found else code for code, found in enumerate(numbers)]
        return Times(np.array(order, float)[codes], False)

    readings = [_dates(entries, order) for order in _date_orders(entries, table.hints.date_order)]
    whole = [seconds for seconds in readings if not np.isnan(seconds).any()]
    if not whole:
        raise refuse(int(np.isnan(readings[0]).argmax()), "is not a date or a time")
    one, other = whole[0], whole[-1]
    if not np.array_equal(one.argsort(kind="stable"), other.argsort(kind="stable")):
        flag = f"{table.hints.flag}date-order"
        raise refuse(0, f"could begin with its day or its month. Give {flag} dmy or {flag} mdy")
    return Times(one[codes], bool(np.allclose(one - one[0], other - other[0], rtol=0)))


def _durations(entries: list[str]) -> NDArray[np.float64]:
    """Seconds for an entry like ``250 ms``, or like ``9:00:01.5`` with no date. Otherwise NaN."""
    seconds = []
    for entry in entries:
        text = entry.lower().replace(",", ".")
        if clock := re.fullmatch(r"(\d{1,9}):(\d\d)(?::(\d\d))?(\.\d+)? ?(?:([ap])m)?", text):
            hours = int(clock[1]) % 12 + 12 * (clock[5] == "p") if clock[5] else int(clock[1])
            total = 3600 * hours + 60 * int(clock[2]) + int(clock[3] or 0)
            is_minutes = clock[4] and not clock[3]  # as in 12:34.5
            seconds.append((total / 60 if is_minutes else total) + float(clock[4] or 0))
        elif (amount := re.fullmatch(r"([-+]?\d*\.?\d+(?:e[-+]?\d\d?)?) ?([a-z]+)", text)) and (
            amount[2] in SECONDS
        ):
            seconds.append(float(amount[1]) * SECONDS[amount[2]])
        else:
            seconds.append(np.nan)
    values = np.array(seconds, float)
    early = values < _DAY_S / 4
    if ":" in entries[0] and early[-1] and not early[0] and (values[~early] > 0.75 * _DAY_S).all():
        values[early] += _DAY_S  # the log ran past midnight
    return values


def _date_orders(entries: list[str], given: str | None) -> list[str]:
    if not (short := _SHORT_DATE.match(entries[0])):
        return ["ymd"]
    return [given] if given else ["dmy"] if short[2] == "." else ["dmy", "mdy"]


def _dates(entries: list[str], order: str) -> NDArray[np.float64]:
    """Unix time, or NaN. Each entry is first put in the order year, month, day."""
    import pandas as pd

    def reordered(match: re.Match[str]) -> str:
        day, month = (match[1], match[3]) if order == "dmy" else (match[3], match[1])
        return f"{match[4] if len(match[4]) == 4 else '20' + match[4]}-{month:0>2}-{day:0>2}"

    def parsed(texts: list[str], form: str) -> NDArray[np.float64]:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            found = pd.to_datetime(texts, format=form, utc=True, errors="coerce")
        since = found.tz_localize(None).to_numpy() - np.datetime64(0, "s")
        return np.array(since / np.timedelta64(1, "s"), float)

    texts = entries if order == "ymd" else [_SHORT_DATE.sub(reordered, entry) for entry in entries]
    if np.isnan(parsed(texts[:1], "ISO8601")[0]):
        texts = list(map(_standard, texts))
    seconds = parsed(texts, "ISO8601")
    for code in np.flatnonzero(np.isnan(seconds)).tolist():
        text = _standard(texts[code])
        has_no_such_month = re.match(r"\d{4}-(1[3-9]|[2-9]\d)", text)
        if has_no_such_month or not re.search(r"\d{4}|[a-z]{3}-", text, re.I):
            break  # pandas would swap the day and the month, or make up a date
        seconds[code] = parsed([text], "mixed")[0]
        if np.isnan(seconds[code]):
            break
    return seconds


def _standard(text: str) -> str:
    """From such as ``2025.01.10_09.00.00,5`` to ``2025-01-10 09:00:00.5``."""
    if said := _WIRESHARK_DATE.fullmatch(text):
        with suppress(ValueError):
            day = datetime.strptime(said[1], "%Y/%j" if "/" in said[1] else "%b %d, %Y")
            text = f"{day.date()} {said[2]}"
    text = re.sub(r"^(\d{4})[./](\d\d?)[./](\d\d?)", r"\1-\2-\3", text)
    text = re.sub(r"[_ T](\d\d?)[.:-](\d\d)[.:-](\d\d)(?!\d)", r" \1:\2:\3", text, count=1)
    return re.sub(r"(:\d\d),(\d)", r"\1.\2", text)
