"""The table of how well the rules tune themselves, on cells that nobody chose."""

from typing import NamedTuple

import numpy as np

from baselines.sleep.policies.rules import NAMES
from docs.remake.lab import Lab
from docs.remake.layout import Rows

CELLS, SEED = 12, 2026
_MOST_LOAD = {"ideal": 0.7, "lte": 0.45, "nr": 0.45}


class Cell(NamedTuple):
    """A variant of ``sleep-live``."""

    link: str
    devices: int
    deadline_s: float
    load: float
    frames_per_s: int

    @classmethod
    def drawn(cls, seed: int, index: int) -> "Cell":
        """The links take turns. Devices and deadlines are uniform in their logarithms."""
        rng, link = np.random.default_rng([seed, index]), list(_MOST_LOAD)[index % 3]
        devices, deadline_ms = np.exp(rng.uniform(np.log([2, 10]), np.log([48, 1000]))).round()
        load = round(rng.uniform(0.05, _MOST_LOAD[link]), 2)
        return cls(
            link, int(devices), float(deadline_ms / 1e3), load, int(rng.choice([15, 30, 60]))
        )

    def options(self) -> str:
        """For a command. An episode is at least five deadlines long."""
        fields = self._asdict() | {"duration_s": max(2, round(5 * self.deadline_s, 3))}
        return f"--scenario sleep-live --set {' '.join(f'{k}={v}' for k, v in fields.items())}"

    def __str__(self) -> str:
        times = f"{1e3 * self.deadline_s:g} ms, {self.frames_per_s} frames/s"
        return f"{self.link}, {self.devices} devices, {times}, load {self.load:g}"


def cells(lab: Lab) -> Rows:
    """Each rule's cost over that of ``always-on``."""
    ratios = {}
    for cell in (Cell.drawn(SEED, index) for index in range(CELLS)):
        results = lab.evaluate(f"{cell.options()} --episodes 20 --policies {' '.join(NAMES)}")
        ratios[cell] = [results[name]["ratio_to_always_on"]["value"] for name in NAMES[1:]]
    rows = [["Rule", "Least", "Median", "Most", "The cell with the most"]]
    for name, found in zip(NAMES[1:], np.array(list(ratios.values())).T, strict=True):
        figures = (f"{ratio:.3f}" for ratio in np.quantile(found, [0, 0.5, 1]))
        rows.append([f"`{name}`", *figures, str(list(ratios)[found.argmax()])])
    return rows
