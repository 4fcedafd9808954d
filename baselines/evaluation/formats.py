"""A summary's numbers as text. Each function gives a column: from a policy's entry to its text."""

from collections.abc import Callable
from typing import Any

Column = Callable[[dict[str, Any]], str]
_NONE = "-"


def percent(value: float) -> str:
    """A share. It reads 100.0% only if it is all of them."""
    return f"{min(value, 0.999) if value < 1 else value:.1%}"


def share(key: str) -> Column:
    """A percentage, with its interval if the entry has one."""

    def text(entry: dict[str, Any]) -> str:
        if entry[key] is None:
            return _NONE
        ends = entry.get(f"{key}_interval")
        if not ends or ends["low"] is None:
            return percent(entry[key])
        return f"{percent(entry[key])} [{100 * ends['low']:.1f},{100 * ends['high']:.1f}]"

    return text


def scaled(key: str, factor: float) -> Column:
    """A quantity in another unit."""

    def text(entry: dict[str, Any]) -> str:
        if entry[key] is None:
            return _NONE
        value = entry[key] * factor
        return f"{value:.2f}" if 0.1 <= value < 1e5 else f"{value:.3g}"

    return text


def ratio(key: str, most_digits: int = 4) -> Column:
    """A ratio with its interval. The nearer to 1, the more digits."""

    def text(entry: dict[str, Any]) -> str:
        if (found := entry[key]) is None:
            return _NONE
        digits = most_digits if found["value"] < 1.1 else 3 if found["value"] < 9 else 1
        return _with_interval(found, lambda value: f"{value:.{digits}f}", "")

    return text


def gap(key: str) -> Column:
    """A ratio as the percentage by which it exceeds 1."""

    def text(entry: dict[str, Any]) -> str:
        found = entry[key]
        return _with_interval(found, lambda v: f"{100 * (v - 1):.2f}", "%") if found else _NONE

    return text


def _with_interval(found: dict[str, Any], shown: Callable[[float], str], unit: str) -> str:
    interval = "" if found["low"] is None else f" [{shown(found['low'])},{shown(found['high'])}]"
    return f"{shown(found['value'])}{unit}{interval}"


TIMES = {
    "median ms": scaled("median_time_s", 1e3),
    "mean ms": scaled("mean_time_s", 1e3),
    "95th pct ms": scaled("p95_time_s", 1e3),
}
