"""What a sleep costs, in receiving slots."""

import numpy as np

from eadra_env.core.arrays import Array
from eadra_env.online.instance import OnlineInstance


def sleep_costs(instance: OnlineInstance, lengths: Array) -> Array:
    """Of unbroken sleeps of so many slots, each in the cheapest state that fits."""
    offers = [
        np.where(lengths >= min_gap, transition + power * lengths, np.inf)
        for power, transition, min_gap in instance.sleep
    ]
    return np.asarray(np.min(offers, axis=0) * (lengths > 0))


def floors_of(costs: Array) -> Array:
    """From the cost of each length, the least that a sleep can cost once it has lasted so long."""
    return np.minimum.accumulate(costs[..., ::-1], axis=-1)[..., ::-1].copy()
