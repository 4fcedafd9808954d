"""One policy's runs, stored by column so that 100,000 of them take a few megabytes."""

import math
import sys
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eadra_env import OnlineScore, RelaxedAllocation, SleepScore
from eadra_env.core.arrays import Array

Run = dict[str, Any]
"""The record of one policy on one instance, as plain data."""

DETAILS = ("by_frame", "by_device")  # the fields that hold the checker's two tables
_UNITS = ("_j", "_s", "_bps", "_share")  # a field that is named with one of these holds floats
_TABLES = {"allocation": 4, "receptions": 5, "commands": 3}  # the columns of each


class Columns:
    """``columns["device_energy_j"]`` has an entry for each instance; NaN or None is no value."""

    def __init__(self, kind: str, count: int) -> None:
        self.kind, self._count = kind, count
        self.example: object = None  # the allocation of the first instance
        self._columns: dict[str, Array] = {}  # one takes memory only once it has a value

    def __getitem__(self, name: str) -> Array:
        if name in self._columns:
            return self._columns[name]
        return np.broadcast_to(np.array(np.nan if name.endswith(_UNITS) else None), self._count)

    @property
    def solved(self) -> NDArray[np.bool_]:
        """Where the allocation is feasible or, for a bound, where it has a value."""
        if self.kind == "bound":
            return np.isfinite(self["bound_j"])
        return self["feasible"].astype(bool)

    @property
    def counted(self) -> NDArray[np.bool_]:
        """The solved instances, less any episode without frames, in which all would tie."""
        return self.solved & (self["frames"] != 0)

    def store(self, start: int, runs: Sequence[Run]) -> None:
        """Keep the runs of the instances from ``start`` on."""
        for index, run in enumerate(runs, start):
            for name, value in run.items():
                if value is None:
                    continue
                if name == "example":
                    self.example = _allocation(value)
                    continue
                if name not in self._columns:
                    self._columns[name] = self[name].copy()
                self._columns[name][index] = _packed(name, value)

    def run(self, index: int, fields: Sequence[str]) -> Run:
        """One run as plain data."""
        return {name: plain(self[name][index]) for name in fields}


def _packed(name: str, value: Any) -> object:
    if name in (*DETAILS, "delays"):
        return {k: np.array(v, float if k.endswith(_UNITS) else None) for k, v in value.items()}
    if name == "services":
        return {k: own | {"delays": _packed("delays", own["delays"])} for k, own in value.items()}
    if isinstance(value, str):
        return sys.intern(value)
    return _table(name, value) if name in _TABLES else value


def _allocation(stored: object) -> object:
    if isinstance(stored, dict):
        parts: dict[str, Any] = {name: np.array(part)[()] for name, part in stored.items()}
        if "awake" not in parts:
            return RelaxedAllocation(**parts)
        return SleepScore(**parts) if "states" in parts else OnlineScore(**parts)
    return _table("allocation", stored)


def _table(name: str, stored: object) -> Array:
    rows = np.array(stored, np.int32).reshape(-1, _TABLES[name])
    return rows.astype(np.int16) if rows.max(initial=0) < 2**15 else rows


def plain(value: object) -> Any:
    """As JSON holds it: arrays are lists, and a number that is not finite is None."""
    if isinstance(value, dict):
        return {key: plain(part) for key, part in value.items()}
    if isinstance(value, np.ndarray):
        is_real = value.dtype.kind == "f"
        return (np.where(np.isfinite(value), value, np.array(None)) if is_real else value).tolist()
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    return value
