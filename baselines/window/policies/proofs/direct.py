"""Constraints (2)-(4) as they stand, with a variable for every RB, device and MCS.

It is complete but weak, because slots are interchangeable. It settles only small instances.
"""

import itertools
from collections import defaultdict
from typing import Any

import numpy as np

from baselines.window.policies.proofs.program import Program
from eadra_env import Allocation, Instance, power_table
from eadra_env.core.arrays import Array

_MOST_VARIABLES = 6000


def is_small(instance: Instance) -> bool:
    """Whether the direct model has a chance."""
    return instance.slots * len(_choices(instance)) <= _MOST_VARIABLES


def solve_directly(
    instance: Instance, costs: Array, fewest_slots: Any, seconds: float, may_refuse: bool = False
) -> tuple[float, Allocation | None]:
    """A lower bound on the sum of ``costs`` x waking slots, and the best allocation found.

    If it ``may_refuse`` devices, each that it does adds 1 to that sum.
    """
    program, choices, slots = Program(), _choices(instance), range(instance.slots)
    awake = [[program.variable(1, cost) for _ in slots] for cost in costs]
    rows = {}
    groups: dict[tuple[object, ...], list[tuple[int, int]]] = defaultdict(list)
    for s, (n, c, m, levels) in itertools.product(slots, choices):
        rows[chosen := program.variable(1)] = (s, c, n, m)
        groups["block", s, c].append((chosen, 1))
        groups["device's block", s, c, n].append((chosen, 1))
        groups["rate", n].append((chosen, min(instance.mcs[m].rate_bps, instance.demand_bps[n])))
        groups["power", s].append((chosen, levels))

    for s, c in itertools.product(slots, range(instance.subchannels)):
        program.require(groups["block", s, c], high=1)  # (2)
        for n in range(instance.devices):
            program.require([*groups["device's block", s, c, n], (awake[n][s], -1)], high=0)
    for n, demand_bps in enumerate(instance.demand_bps):
        refused = [program.variable(1, 1)] if may_refuse else []
        rates = groups["rate", n] + [(variable, demand_bps) for variable in refused]
        program.require_total(rates, demand_bps)  # (3)
        waking = [(variable, fewest_slots[n]) for variable in refused] + [(v, 1) for v in awake[n]]
        program.require(waking, low=fewest_slots[n])
    for s in slots:
        program.require(groups["power", s], high=instance.power_levels)  # (4)
    hungriest = awake[fewest_slots.argmax()]  # slots can be renamed so that it has the first ones
    for earlier, later in itertools.pairwise(hungriest):
        program.require([(earlier, 1), (later, -1)], low=0)

    bound, values = program.solve(seconds)
    if values is None:
        return bound, None
    return bound, np.array([row for variable, row in rows.items() if values[variable]]).reshape(
        -1, 4
    )


def _choices(instance: Instance) -> list[list[int]]:
    """Rows (device, subchannel, mcs, levels), without an MCS that a higher one matches in power."""
    power = power_table(instance)
    useful = (power <= instance.power_levels) & (instance.demand_bps > 0)[:, None, None]
    useful[..., :-1] &= power[..., :-1] < power[..., 1:]
    choices: list[list[int]] = np.c_[np.argwhere(useful), power[useful]].tolist()
    return choices
