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

    def shown(number: float, value: float) -> str:
        return percent(value, digits)[:-1] if number == value else f"{100 * number:.{digits}f}"

    return _column(key, shown, "%", with_interval)


def scaled(key: str, factor: float, digits: int = 2, with_interval: bool = True) -> Column:
    """A quantity in another unit, with its interval if the entry has one."""

    def shown(number: float, value: float) -> str:
        number *= factor
        return f"{number:.{digits}f}" if 10 ** (1 - digits) <= number < 1e7 else f"{number:.3g}"

    return _column(key, shown, "", with_interval)


def ratio(key: str, most_digits: int = 4) -> Column:
    """A ratio with its interval. The nearer to 1, the more digits."""

    def shown(number: float, value: float) -> str:
        return f"{number:.{most_digits if value < 1.1 else 3 if value < 9 else 1}f}"

    return _column(key, shown)


def gap(key: str) -> Column:
    """A ratio as the percentage by which it exceeds 1."""
    return _column(key, lambda number, _: f"{100 * (number - 1):.2f}", "%")


def with_ends(entry: Entry, key: str) -> Entry:
    """A ratio has its ends within it, and any other number has them beside it."""
    found, beside = entry.get(key), entry.get(f"{key}_interval") or {}
    return found if isinstance(found, dict) else {"value": found, **beside}


def _column(
    key: str, shown: Callable[[float, float], str], unit: str = "", with_interval: bool = True
) -> Column:
    """``shown`` is given the value or one of its ends, and the value."""

    def text(entry: Entry) -> str:
        if (value := (found := with_ends(entry, key))["value"]) is None:
            return _NONE
        if not with_interval or found.get("low") is None:
            return shown(value, value) + unit
        low, high = (shown(found[end], value) for end in ("low", "high"))
        return f"{shown(value, value)}{unit} [{low},{high}]"

    return text


TIMES = {
    "compute: median ms": scaled("median_time_s", 1e3),
    "mean ms": scaled("mean_time_s", 1e3),
    "95th pct ms": scaled("p95_time_s", 1e3),
}
