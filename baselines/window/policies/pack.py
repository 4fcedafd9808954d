"""``pack``: bin packing with Algorithm 1, improved by local search."""

import numpy as np

from baselines.window.policies.ea import ea
from baselines.window.policies.packing.bins import DEVICE, MCS, SUBCHANNEL, Items, new_bins
from baselines.window.policies.packing.search import best_fit, improve
from eadra_env import Allocation, Instance, check
from eadra_env.core.arrays import Array
from eadra_env.radio.slot_rate import new_table
from eadra_env.window.capacity import kernel_inputs, rate_curves

MOVES = 4000


def pack(instance: Instance, moves: int = MOVES) -> Allocation:
    """Pack by best fit, then search. It returns EA's allocation if that is better.

    Args:
        instance: One window.
        moves: The most that the search makes. It stops as soon as it meets OPT-LB.
    """
    packing = Packing(instance)
    packing.search(moves)
    if packing.meets(None):
        return packing.allocation()
    return better(instance, packing.allocation(), ea(instance))


def better(instance: Instance, first: Allocation, second: Allocation) -> Allocation:
    """The feasible one; of two feasible ones the cheaper; otherwise ``first``."""
    one, other = check(instance, first), check(instance, second)
    second_wins = other.feasible and (
        not one.feasible or other.device_energy_j < one.device_energy_j
    )
    return second if second_wins else first


class Packing:
    """The best packing so far for one instance. It starts as the best fit."""

    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        gains, units, rates = kernel_inputs(instance)
        curves, order = rate_curves(instance)
        demand_bps, power_levels = instance.demand_bps.copy(), instance.power_levels
        most_bps = curves[:, -1]
        self._fewest_slots = -(-demand_bps // np.maximum(most_bps, 1)) * (most_bps > 0)
        whole_slots = np.maximum(self._fewest_slots - 1, 0)
        remainder_bps = (demand_bps - whole_slots * most_bps) * (most_bps > 0)

        # Each device's needs, and a slot's supply, as (power levels, RBs).
        remainder = np.array(
            [(curves < remainder_bps[:, None]).sum(axis=1), -(-remainder_bps // rates[-1])]
        )
        whole = np.array([whole_slots * power_levels, whole_slots * -(-most_bps // rates[-1])])
        supply = np.array([power_levels, instance.subchannels])
        scarcity = ((remainder + whole).sum(axis=1) / supply + 1e-9) ** 4
        price = np.maximum(scarcity / scarcity.sum(), 1e-3) / supply
        self._size = price @ (remainder + whole)

        self._items = Items(
            gains,
            order,
            curves,
            demand_bps,
            instance.rx_energy_j / instance.rx_energy_j.max(),
            price,
            np.zeros(instance.subchannels, dtype=bool),
            new_table(units, rates, instance.max_blocks_per_slot, power_levels),
        )
        self._bins = new_bins(self._items, instance.slots)
        self._searches = 0
        best_fit(
            self._items, self._bins, whole_slots, np.argsort(-price @ remainder, kind="stable")
        )

    def meets(self, bound_j: float | None) -> bool:
        """Whether the packing is feasible, and reaches a lower bound. None stands for OPT-LB."""
        energy = self._items.rx_energy @ self._bins.slots_awake
        return bool(self._bins.short_bps.max() <= 0 and energy <= self._goal(bound_j) + 1e-9)

    def search(self, moves: int, bound_j: float | None = None) -> None:
        """Search until the packing `meets` the bound. Each call has random numbers of its own."""
        if self.meets(bound_j) or least_needs(self._instance).sum(axis=1).max() > 1 + 1e-9:
            return
        self._searches += 1
        rng = np.random.default_rng([self._instance.seed, self._searches])
        slots = self._instance.slots
        packings = (self._bins, new_bins(self._items, slots), new_bins(self._items, slots))
        improve(
            self._items, packings, self._fewest_slots, self._size, self._goal(bound_j), moves, rng
        )

    def allocation(self) -> Allocation:
        """The packing's rows."""
        blocks = self._bins.blocks
        slot, index = (np.arange(blocks.shape[1]) < self._bins.used[:, None]).nonzero()
        return np.column_stack([slot, blocks[slot, index][:, [SUBCHANNEL, DEVICE, MCS]]])

    def _goal(self, bound_j: float | None) -> float:
        if bound_j is None:
            return float(self._items.rx_energy @ self._fewest_slots)
        return float(bound_j / self._instance.rx_energy_j.max())


def least_needs(instance: Instance) -> Array:
    """Shape (2, N): the shares of the window's power and of its RBs, at each one's best yield."""
    curves, power_levels = rate_curves(instance)[0], instance.power_levels
    best_yield = (curves[:, 1:] / np.arange(1, power_levels + 1)).max(axis=1)
    levels = np.ceil(instance.demand_bps / np.maximum(best_yield, 1e-9) - 1e-6)
    blocks = -(-instance.demand_bps // instance.mcs[-1].rate_bps)
    return np.array([levels / power_levels, blocks / instance.subchannels]) / instance.slots
