"""MA's objective, the least transmit power, under constraints (2)-(4). A greedy method."""

import numpy as np

from eadra_env import Allocation, Instance, power_table
from eadra_env.core.arrays import Array
from eadra_env.core.compiled import kernel, subroutine
from eadra_env.window.capacity import rate_curves


def ma_discrete(instance: Instance) -> Allocation:
    """Serve the weakest device first, always with the RB that gives the most useful rate per level.

    The RB goes to the fullest slot of ``instance`` that has room, which leaves most for the others.
    """
    order = rate_curves(instance)[1]
    weakest_first = np.argsort(instance.gains.max(axis=1), kind="stable")
    sizes = (instance.slots, instance.power_levels)
    return _allocate(
        power_table(instance), order, weakest_first, instance.rate_bps, instance.demand_bps, *sizes
    )


@kernel
def _allocate(
    power: Array,
    order: Array,
    device_order: Array,
    rates: Array,
    demand_bps: Array,
    slots: int,
    power_levels: int,
) -> Array:
    subchannels = power.shape[1]
    rows = np.empty((slots * min(subchannels, power_levels), 4), np.int64)
    levels_left, taken = np.full(slots, power_levels), np.zeros((subchannels, slots), np.bool_)
    count = 0
    for n in device_order:
        remaining_bps = demand_bps[n]
        while remaining_bps > 0:
            best_yield, best_slot, best_c, best_m = 0.0, -1, 0, 0
            for c in order[n]:
                for m in range(len(rates) - 1, -1, -1):
                    levels = power[n, c, m]
                    useful_per_level = min(rates[m], remaining_bps) / levels
                    if useful_per_level > best_yield and levels <= power_levels:
                        slot = _fullest_slot(levels_left, taken[c], levels)
                        if slot >= 0:
                            best_yield, best_slot, best_c, best_m = useful_per_level, slot, c, m
            if best_slot < 0:
                break
            taken[best_c, best_slot] = True
            levels_left[best_slot] -= power[n, best_c, best_m]
            remaining_bps -= rates[best_m]
            row = rows[count]
            row[0], row[1], row[2], row[3] = best_slot, best_c, n, best_m
            count += 1
    return rows[:count].copy()


@subroutine
def _fullest_slot(levels_left: Array, taken: Array, levels: int) -> int:
    best = -1
    for slot in range(len(taken)):
        fits = not taken[slot] and levels_left[slot] >= levels
        if fits and (best < 0 or levels_left[slot] < levels_left[best]):
            best = slot
    return best
