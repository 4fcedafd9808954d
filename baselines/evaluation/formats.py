"""A summary's numbers as text. Each function gives a column: from a policy's entry to its text."""

from collections.abc import Callable

from baselines.evaluation.spec import Entry

Column = Callable[[Entry], str]
_NONE = "-"


def percent(value: float, digits: int = 1) -> str:
    """A share. It reads 100.0% only if it is all of them."""
    return f"{min(value, 1 - 0.01 / 10**digits) if value < 1 else value:.{digits}%}"


def share(key: str, digits: int = 1, with_interval: bool = True) -> Column:
    """A percentage, with its interval if the entry has one."""

    def text(entry: Entry) -> str:
        if entry[key] is None:
            return _NONE
        ends = _ends(entry, key, lambda value: f"{100 * value:.{digits}f}")
        return percent(entry[key], digits) + ends * with_interval

    return text


def scaled(key: str, factor: float, digits: int = 2, with_interval: bool = True) -> Column:
    """A quantity in another unit, with its interval if the entry has one."""

    def shown(value: float) -> str:
        value *= factor
        return f"{value:.{digits}f}" if 10 ** (1 - digits) <= value < 1e7 else f"{value:.3g}"

    def text(entry: Entry) -> str:
        if entry[key] is None:
            return _NONE
        return shown(entry[key]) + (_ends(entry, key, shown) if with_interval else "")

    return text


def _ends(entry: Entry, key: str, shown: Callable[[float], str]) -> str:
    ends = entry.get(f"{key}_interval")
    return (
        f" [{shown(ends['low'])},{shown(ends['high'])}]" if ends and ends["low"] is not None else ""
    )


def ratio(key: str, most_digits: int = 4) -> Column:
    """A ratio with its interval. The nearer to 1, the more digits."""

    def text(entry: Entry) -> str:
        if (found := entry[key]) is None:
            return _NONE
        digits = most_digits if found["value"] < 1.1 else 3 if found["value"] < 9 else 1
        return _with_interval(found, lambda value: f"{value:.{digits}f}", "")

    return text


def gap(key: str) -> Column:
    """A ratio as the percentage by which it exceeds 1."""

    def text(entry: Entry) -> str:
        found = entry[key]
        return _with_interval(found, lambda v: f"{100 * (v - 1):.2f}", "%") if found else _NONE

    return text


def _with_interval(found: Entry, shown: Callable[[float], str], unit: str) -> str:
    interval = "" if found["low"] is None else f" [{shown(found['low'])},{shown(found['high'])}]"
    return f"{shown(found['value'])}{unit}{interval}"


TIMES = {
    "compute: median ms": scaled("median_time_s", 1e3),
    "mean ms": scaled("mean_time_s", 1e3),
    "95th pct ms": scaled("p95_time_s", 1e3),
}
