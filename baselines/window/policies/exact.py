"""``exact``: a proven optimum, a proof of infeasibility, or the best allocation and bound."""

import math
import time

from baselines.policy import Answer
from baselines.window.policies.ea import ea
from baselines.window.policies.opt_lb import opt_lb
from baselines.window.policies.pack import MOVES, Packing, better
from baselines.window.policies.proofs.direct import is_small, solve_directly
from baselines.window.policies.proofs.patterns import pattern_bound
from eadra_env import Allocation, Instance, check, fewest_slots

TIME_LIMIT_S = 10.0
_SOLVER_TOLERANCE = 2e-6  # twice HiGHS's absolute gap, in units of `_unit_j`
_ROUNDING = 1e-11  # the checker keeps twelve digits


def exact(instance: Instance, time_limit_s: float = TIME_LIMIT_S) -> Answer:
    """Return an allocation, ``bound_j``, and ``optimal``, ``infeasible`` or ``time_limit``.

    An allocation is optimal when the checker finds it feasible and it meets a valid lower bound.
    The bounds, in the order tried, are Eq. (7), the slot patterns, and the direct model.

    Args:
        instance: One window.
        time_limit_s: After which it answers with the best that it has.
    """
    deadline = time.monotonic() + time_limit_s
    slots, first_bound_j = fewest_slots(instance), opt_lb(instance)
    if slots is None or first_bound_j is None or slots.max() > instance.slots:
        return Answer(status="infeasible")
    unit_j = _unit_j(instance)
    costs, bounds_j = instance.rx_energy_j / unit_j, [first_bound_j]
    packing = Packing(instance)
    packing.search(MOVES)
    best = better(instance, packing.allocation(), ea(instance))

    def seconds_left() -> float:
        return deadline - time.monotonic()

    def verdict() -> Answer:
        return _verdict(instance, best, bounds_j)

    def is_open() -> bool:
        return verdict().status == "time_limit" and seconds_left() > 0

    if is_open():
        bounds_j.append(unit_j * pattern_bound(instance, costs, slots, seconds_left() / 2).bound)
    if is_open() and is_small(instance):
        packing.search(4 * MOVES, verdict().bound_j)
        best = better(instance, best, packing.allocation())
        if is_open():
            bound, found = solve_directly(instance, costs, slots, 0.8 * seconds_left())
            bounds_j.append(unit_j * bound)
            best = best if found is None else better(instance, best, found)
    while is_open():
        packing.search(MOVES, verdict().bound_j)
        best = better(instance, best, packing.allocation())
    return verdict()


def _unit_j(instance: Instance) -> float:
    """The energy that the solver sees as 1: the smallest J, unless costs would then pass 1e6."""
    return float(max(instance.rx_energy_j.min(), instance.rx_energy_j.max() / 1e6))


def _verdict(instance: Instance, allocation: Allocation, bounds_j: list[float]) -> Answer:
    """The checker has the last word: a bound above a feasible allocation is thrown away."""
    score = check(instance, allocation)
    if not score.feasible:
        proven = math.isinf(max(bounds_j))
        return Answer(status="infeasible") if proven else Answer(None, max(bounds_j), "time_limit")
    energy_j = score.device_energy_j
    slack_j = max(_SOLVER_TOLERANCE * _unit_j(instance), _ROUNDING * energy_j)
    bound_j = max(bound_j for bound_j in bounds_j if bound_j <= energy_j + slack_j)
    if energy_j <= bound_j + slack_j:
        return Answer(allocation, energy_j, "optimal")
    return Answer(allocation, bound_j, "time_limit")
