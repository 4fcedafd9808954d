"""Admission control: EA, ``pack`` and ``exact`` for a window whose devices may not all fit.

Each returns an allocation. A device whose demand that does not meet is refused.
"""

import math
import time
from collections.abc import Callable

import numpy as np

from baselines.policy import Answer
from baselines.window.policies import ea, exact, pack
from baselines.window.policies.ma_discrete import ma_discrete
from baselines.window.policies.proofs.direct import is_small, solve_directly
from eadra_env import Allocation, Instance, check, fewest_slots
from eadra_env.core.arrays import Array
from eadra_env.window.capacity import max_slot_rate_bps

_MOST_MISSES = 3  # of devices that `pack` tries to add


def admit_by_ea(instance: Instance) -> Allocation:
    """As the paper's section 5 has it, but that a device which would not fit alone gets no turn."""
    return ea.ea(_only(instance, _could_fit(instance)))


def admit_by_pack(instance: Instance) -> Allocation:
    """As many of the smallest devices as it can pack, or EA's choice if that is better."""
    return _better(instance, _smallest_first(instance, pack.pack), admit_by_ea(instance))


def _smallest_first(instance: Instance, solve: Callable[[Instance], Allocation]) -> Allocation:
    """As many as bisection finds room for, and then any of the next that fit too."""
    order, needs = _by_size(instance)
    best, fitting, misses = np.empty((0, 4), np.int64), list[int](), 0

    def fits(devices: list[int]) -> bool:
        nonlocal best, fitting
        rows = solve(fewer := _only(instance, devices))
        if is_feasible := check(fewer, rows).feasible:
            best, fitting = rows, devices
        return is_feasible

    count = too_many = _room(needs)
    while not fits(order[:count]) or count < too_many:
        too_many = too_many if len(fitting) == count else count - 1
        count = (len(fitting) + too_many + 1) // 2
    for device in order[count + 1 :]:
        if len(fitting) < _room(needs) and misses < _MOST_MISSES:
            misses += not fits([*fitting, device])
    return best


def admit_exactly(instance: Instance, time_limit_s: float) -> Answer:
    """The status is ``most`` if it is proven that no more fit, by their needs or by a program.

    The time that is left goes to the least energy for the same devices.
    """
    deadline = time.monotonic() + time_limit_s
    best, (order, needs) = admit_by_pack(instance), _by_size(instance)
    most, able = _room(needs), _only(instance, order)
    if len(admitted(instance, best)) < most:  # thinly spread demands need less power
        best = _better(instance, best, _smallest_first(instance, ma_discrete))
    if len(admitted(instance, best)) < most and is_small(able):
        costs, seconds = np.zeros(instance.devices), 0.8 * (deadline - time.monotonic())
        refusals, found = solve_directly(able, costs, fewest_slots(able), seconds, may_refuse=True)
        most = min(most, len(order) - math.ceil(refusals - 1e-4))
        best = best if found is None else _better(instance, best, found)
    chosen = admitted(instance, best)
    cheapest = exact.exact(_only(instance, chosen), deadline - time.monotonic()).allocation
    best = best if cheapest is None else _better(instance, best, cheapest)
    return Answer(best, status="most" if len(chosen) == most else "time_limit")


def admitted(instance: Instance, allocation: object) -> Array:
    """The devices that ask for something, and get it."""
    return np.flatnonzero(check(instance, allocation).satisfied & (instance.demand_bps > 0))


def _only(instance: Instance, devices: Array | list[int]) -> Instance:
    is_in = np.isin(np.arange(instance.devices), devices)
    return instance.replace(demand_bps=instance.demand_bps * is_in)


def _could_fit(instance: Instance) -> Array:
    demand_bps = instance.demand_bps
    return np.flatnonzero(
        (demand_bps > 0) & (demand_bps <= instance.slots * max_slot_rate_bps(instance))
    )


def _by_size(instance: Instance) -> tuple[list[int], Array]:
    """Those that could fit, the smallest first, and their `least_needs`."""
    devices = _could_fit(instance)
    needs = pack.least_needs(instance)[:, devices]
    return devices[(needs.sum(axis=1) ** 4 @ needs).argsort(kind="stable")].tolist(), needs


def _room(needs: Array) -> int:
    """No more fit than the smallest needs of each kind allow."""
    return int((np.sort(needs).cumsum(axis=1) <= 1 + 1e-9).sum(axis=1).min())


def _better(instance: Instance, first: Allocation, second: Allocation) -> Allocation:
    """The one that admits more, or else spends less on them. It has no RBs for the others."""
    kept = (rows[np.isin(rows[:, 2], admitted(instance, rows))] for rows in (first, second))
    return min(
        kept, key=lambda rows: (-len(set(rows[:, 2])), check(instance, rows).device_energy_j)
    )
