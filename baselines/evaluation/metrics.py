"""Any number of a summary by its name: its unit, its interval, and how it is headed and shown."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from baselines.evaluation import formats
from baselines.evaluation.spec import Entry

_UNITS = {"_j": ("mJ", 1e3), "_s": ("ms", 1e3), "_bps": ("Mbit/s", 1e-6)}
_UNITS |= dict.fromkeys(("_share", "_gain"), ("%", 100))
_WORDS = ("policy", "kind", "why_unsolved", "clairvoyant", "nonstandard")
_LABELS = {
    "device_energy_j": "energy",
    "worst_late_share": "worst device's late",
    "p99_delay_s": "99th pct delay",
    "jain_index": "Jain's index",
    "wakeups": "wake-ups",
}


class Estimate(NamedTuple):
    """With its 95% interval. What is not known is NaN, and a delay that never ends is infinite."""

    value: float
    low: float
    high: float

    def __format__(self, spec: str) -> str:
        return f"{self.value:{spec}} [{self.low:{spec}}, {self.high:{spec}}]"


class Metric(NamedTuple):
    """``key`` names it in an entry. Shown in ``unit``, it is ``factor`` times as large."""

    key: str
    label: str
    unit: str
    factor: float

    @property
    def heading(self) -> str:
        """Of a column or an axis."""
        return f"{self.label} ({self.unit})" if self.unit else self.label

    def shown(self, entry: Entry) -> Estimate:
        """Its `estimate`, in its ``unit``."""
        return Estimate(*(self.factor * part for part in estimate(entry, self.key)))

    def text(self, entry: Entry, with_interval: bool = True) -> str:
        """As ``value [low,high]``."""
        value, low, high = map(self._number, self.shown(entry))
        return value if low in ("-", "never") or not with_interval else f"{value} [{low},{high}]"

    def _number(self, value: float) -> str:
        if not math.isfinite(value):
            return "-" if math.isnan(value) else "never"
        if self.unit == "%":
            return formats.percent(value / 100, 2 if "late" in self.key else 1)[:-1]
        if self.unit == "Mbit/s" and value < 1:
            return f"{value:.3f}"
        if self.key.endswith("delay_s") or abs(value) < 0.01:
            return f"{value:.4g}" if value < 1e4 else f"{value:.0f}"
        return f"{value:.{min(max(3 - math.floor(math.log10(abs(value))), 0), 3)}f}"


def metric(key: str, reference: str = "reference") -> Metric:
    """The end of its name gives its unit. ``SERVICE.NAME`` is that of one service."""
    service, _, own = key.rpartition(".")
    if service:
        return (found := metric(own))._replace(key=key, label=f"{service}: {found.label}")
    if key.startswith("ratio_to_"):
        rival = key.removeprefix("ratio_to_").replace("_", "-")
        return Metric(key, f"x {reference if rival == 'reference' else rival}", "", 1)
    ending = next((ending for ending in _UNITS if key.endswith(ending)), "")
    words = (key if ending == "_gain" else key.removesuffix(ending)).replace("_", " ")
    return Metric(key, _LABELS.get(key, words), *_UNITS.get(ending, ("", 1)))


def columns(*keys: str, reference: str = "reference") -> dict[str, formats.Column]:
    """For a table in the terminal."""
    listed = (metric(key, reference) for key in keys)
    return {" ".join(filter(None, (m.label, m.unit, "[95%]"))): m.text for m in listed}


def estimate(entry: Entry, key: str) -> Estimate:
    """Of any number of an entry."""
    service, _, key = key.rpartition(".")
    entry = entry.get("services", {}).get(service, {}) if service else entry
    found = formats.with_ends(entry, key)
    is_delay = key.endswith("delay_s") and entry.get("undelivered_share") is not None
    parts = (found.get(name, math.nan) for name in Estimate._fields)
    return Estimate(*((math.inf if is_delay else math.nan) if p is None else p for p in parts))


def has_interval(entry: Entry, key: str) -> bool:
    """Whether it is a number that can have one."""
    return f"{key}_interval" in entry or key.startswith("ratio_to_")


def by_service(summary: Sequence[Entry]) -> dict[str, list[Entry]]:
    """For each service, each policy's entry for it, with that policy's name and marks."""
    found: dict[str, list[Entry]] = {}
    for entry in summary:
        marks = {key: entry[key] for key in _WORDS if key in entry}
        for name, own in entry.get("services", {}).items():
            found.setdefault(name, []).append(marks | own)
    return found


def keys_of(entries: Iterable[Entry]) -> list[str]:
    """The names of all their numbers."""
    listed = {key: None for entry in entries for key in entry if not key.endswith("_interval")}
    return [key for key in listed if key not in (*_WORDS, "services")]
