"""Foreseen sleep: a device spends each gap as if it knew its length, and can always be reached."""

from typing import NamedTuple, Self

import numpy as np

from eadra_env.core.arrays import Array
from eadra_env.core.compiled import inlined
from eadra_env.online.engine.state import State
from eadra_env.online.instance import OnlineInstance
from eadra_env.online.sleep.costs import floors_of, sleep_costs


class ForeseenSleep(NamedTuple):
    """A `Sleep`.

    A gap's cost is known only when it ends. So that rewards come early and are never positive, a
    device pays as it goes the least that its gap can still cost.
    """

    gap_cost: Array  # (2, slots + 1) of a gap before the first reception, and of a later one
    gap_floor: Array  # (2, slots + 1) the least that a gap can cost once it is so long
    least_power: float  # of the sleep states
    received_slot: Array  # (B, N) the last, or -1
    gap_paid: Array  # (B, N) of the present gap

    @staticmethod
    def commands(template: OnlineInstance) -> int:
        return 0

    @classmethod
    def new(cls, template: OnlineInstance, size: int) -> Self:
        gaps, shape = np.arange(template.slots + 1), (size, template.devices)
        asleep, tail = sleep_costs(template, gaps), np.minimum(gaps, template.tail_slots)
        costs = np.array([asleep, template.tail_power * tail + asleep[gaps - tail]])
        least_power = min(sleep.power for sleep in template.sleep)
        return cls(costs, floors_of(costs), least_power, np.zeros(shape, np.int64), np.zeros(shape))

    def reset(self, state: State, e: int) -> None:
        self.received_slot[e, :], self.gap_paid[e, :] = -1, 0.0

    def wake(self, state: State, e: int, n: int) -> None:
        """It is never out of reach."""

    def allows(self, state: State, e: int, n: int, action: int) -> bool:
        return True

    def command(self, state: State, e: int, n: int, action: int) -> None:
        """There are none."""

    def reception_cost(self, state: State, e: int, n: int) -> float:
        """With what is still owed for the gap that it ends."""
        slot, paid = state.episode[e].slot, self.gap_paid[e, n]
        cost = 1 + _of_gap(self.gap_cost, self.received_slot[e, n], slot) - paid
        self.received_slot[e, n], self.gap_paid[e, n] = slot, 0.0
        return float(cost)

    def slot_cost(self, state: State, e: int, n: int) -> float:
        episode, paid = state.episode[e], self.gap_paid[e, n]
        costs = self.gap_cost if episode.slot == episode.slots else self.gap_floor
        self.gap_paid[e, n] = _of_gap(costs, self.received_slot[e, n], episode.slot)
        return float(self.gap_paid[e, n] - paid)

    def idle_power(self, budget: int) -> float:
        """The deepest sleep."""
        return self.least_power

    def committed_j(self, state: State, e: int, n: int) -> float:
        """Any gap can still be ended."""
        return 0.0

    def plan(self, state: State, e: int, n: int) -> None:
        """What the gap would cost if it ended now, above the deepest sleep throughout."""
        device = state.device[e, n]
        cost = _of_gap(self.gap_cost, device.sent_slot, state.episode[e].slot)
        device.wake_cost = max(cost - self.least_power * device.idle, 0.0)

    def plan_together(self, state: State, e: int) -> None:
        """There is nothing to plan."""


@inlined
def _of_gap(costs: Array, after_slot: int, until_slot: int) -> float:
    return float(costs[int(after_slot >= 0), max(until_slot - after_slot - 1, 0)])
