"""An episode's cost: a sum of named terms, each an amount times a price.

The accounts, the rewards, ``info``, the checker's total, the results and the tuning all follow
`TERMS`. A new one needs an entry there, a part of the loop that charges its amount, and a field of
the checker's score.
"""

from typing import NamedTuple

import numpy as np

from eadra_env.online.power import Power


class Term(NamedTuple):
    """One part of the cost.

    Attributes:
        name: Of its amount in an episode: a field of a score, of a run and of ``info``.
        step_name: Of its amount in one step, in ``info``.
        kind: The type of an episode's amount.
        price_j: What one unit of it costs. One of 0 is there so that a search can price it anew.
    """

    name: str
    step_name: str
    kind: type
    price_j: float


TERMS = (
    Term("device_energy_j", "energy_j", float, 1.0),
    Term("late_frames", "cost", int, 0.0),
    Term("penalties_j", "penalty_j", float, 1.0),
    # The station's energy, as the time for which it would last at full power; and that, weighted.
    Term("station_energy_s", "station_s", float, 0.0),
    Term("station_cost_j", "station_j", float, 1.0),
)
DEVICE_ENERGY, LATE_FRAMES, PENALTIES, STATION_ENERGY, STATION_COST = range(len(TERMS))
PRICES_J = np.array([term.price_j for term in TERMS])


def terms_of(power: Power) -> tuple[Term, ...]:
    """The station's are counted only with commanded sleep."""
    return TERMS if power.is_commanded else TERMS[:STATION_ENERGY]
