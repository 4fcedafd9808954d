"""One policy's runs, stored by column so that 100,000 of them take a few megabytes."""

import math
import sys
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from baselines.evaluation.runs import METRICS, Run
from eadra_env import RelaxedAllocation

NUMBERS = (*METRICS, "bound_j", "time_s")
OBJECTS = (
    "feasible",
    "status",
    "violation",
    "error",
    "theorem3_holds",
    "invalid_actions",
    "allocation",
)


class Columns:
    """``columns["device_energy_j"]`` has an entry for each instance; NaN or None is no value."""

    def __init__(self, kind: str, count: int) -> None:
        self.kind = kind
        self.example: Any = None  # the allocation of the first instance
        # A column takes memory only once it has a value.
        self._blank = {name: np.broadcast_to(np.nan, count) for name in NUMBERS}
        self._blank |= {name: np.broadcast_to(np.array(None), count) for name in OBJECTS}
        self._columns: dict[str, NDArray[Any]] = {}

    def __getitem__(self, name: str) -> NDArray[Any]:
        return self._columns.get(name, self._blank[name])

    @property
    def solved(self) -> NDArray[np.bool_]:
        """Where the allocation is feasible or, for a bound, where it has a value."""
        if self.kind == "bound":
            return np.isfinite(self["device_energy_j"])
        return self["feasible"].astype(bool)

    def store(self, start: int, runs: Sequence[Run]) -> None:
        """Keep the runs of the instances from ``start`` on."""
        for index, run in enumerate(runs, start):
            if isinstance(example := run.get("example"), dict):
                self.example = RelaxedAllocation(**{k: np.array(v) for k, v in example.items()})
            elif example is not None:
                self.example = example
            for name, blank in self._blank.items():
                if (value := run.get(name)) is not None:
                    if name == "allocation":
                        value = np.array(value, np.int16).reshape(-1, 4)
                    if name not in self._columns:
                        self._columns[name] = blank.copy()
                    self._columns[name][index] = (
                        sys.intern(value) if isinstance(value, str) else value
                    )

    def run(self, index: int) -> Run:
        """One run as plain data."""
        run = {name: self[name][index] for name in OBJECTS}
        if run["allocation"] is not None:
            run["allocation"] = run["allocation"].tolist()
        numbers = {name: float(self[name][index]) for name in NUMBERS}
        finite = {name: value if math.isfinite(value) else None for name, value in numbers.items()}
        return {"feasible": run.pop("feasible"), **finite, **run}
