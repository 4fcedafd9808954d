"""RA's objective, the highest rate shared fairly, under constraints (2)-(4). A greedy method."""

import numpy as np

from eadra_env import Allocation, Instance, power_table
from eadra_env.core.arrays import Array
from eadra_env.core.compiled import kernel
from eadra_env.window.capacity import rate_curves


def ra_discrete(instance: Instance) -> Allocation:
    """Fill every slot of ``instance``. The device with the least share of its demand picks next.

    It takes its best free subchannel, with the MCS that gives the most rate per level.
    """
    order = rate_curves(instance)[1]
    sizes = (instance.slots, instance.power_levels)
    return _allocate(power_table(instance), order, instance.rate_bps, instance.demand_bps, *sizes)


@kernel
def _allocate(
    power: Array, order: Array, rates: Array, demand_bps: Array, slots: int, power_levels: int
) -> Array:
    devices, subchannels, schemes = power.shape
    rows = np.empty((slots * min(subchannels, power_levels), 4), np.int64)
    served_bps, count = np.zeros(devices), 0
    for slot in range(slots):
        taken, rank = np.zeros(subchannels, np.bool_), np.zeros(devices, np.int64)
        levels_left = power_levels
        for _ in range(subchannels):
            n, least_share = -1, np.inf
            for other in range(devices):
                while taken[order[other, rank[other]]]:
                    rank[other] += 1
                share = served_bps[other] / demand_bps[other] if demand_bps[other] else np.inf
                if (
                    share < least_share
                    and power[other, order[other, rank[other]], 0] <= levels_left
                ):
                    n, least_share = other, share
            if n < 0:
                break
            c, m = order[n, rank[n]], 0
            for other in range(1, schemes):
                levels = power[n, c, other]
                if levels <= levels_left and rates[other] / levels >= rates[m] / power[n, c, m]:
                    m = other
            taken[c] = True
            levels_left -= power[n, c, m]
            served_bps[n] += rates[m]
            rows[count, 0], rows[count, 1], rows[count, 2], rows[count, 3] = slot, c, n, m
            count += 1
    return rows[:count].copy()
