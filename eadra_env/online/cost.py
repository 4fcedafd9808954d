"""An episode's cost: a sum of named terms, each an amount times a price.

The accounts, the rewards, ``info``, the checker's total, the results and the tuning all follow
`TERMS`. A new one needs an entry there, a part of the loop that charges its amount, and a field of
the checker's score.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from eadra_env.core.arrays import Array
from eadra_env.online.power import Power


class Term(NamedTuple):
    """One part of the cost.

    Attributes:
        name: Of its amount in an episode: a field of a score, of a run and of ``info``.
        step_name: Of its amount in one step, in ``info``.
        kind: The type of an episode's amount.
        price_j: What one unit of it costs.
    """

    name: str
    step_name: str
    kind: type
    price_j: Callable[[Power], float]


TERMS = (
    Term("device_energy_j", "energy_j", float, lambda power: 1.0),
    Term("late_frames", "cost", int, lambda power: 0.0),  # each device has its own price, so:
    Term("penalties_j", "penalty_j", float, lambda power: 1.0),
)
DEVICE_ENERGY, LATE_FRAMES, PENALTIES = range(len(TERMS))


def prices_j(power: Power) -> Array:
    """Of each term."""
    return np.array([term.price_j(power) for term in TERMS])
