"""A partial allocation that can be edited, and the move that ``pack`` is built from.

A *piece* is what one device gets in one slot.
"""

from typing import Any, NamedTuple

import numpy as np

from eadra_env.compiled import ZERO, inlined, kernel, subroutine
from eadra_env.problem.power import Array, levels_needed
from eadra_env.problem.slot_rate import UNUSED, Table, back_trace, fill_table, least_levels

SUBCHANNEL, DEVICE, MCS, LEVELS = range(4)
_WASTE_WEIGHT = 8.0  # a dearer piece loses capacity for good; a looser fit only might


class Cell(NamedTuple):
    """The instance, what is known of it in advance, and scratch space."""

    gains: Array  # (N, C)
    order: Array  # (N, C) best first
    curves: Array  # (N, L + 1) Algorithm 1 in an empty slot
    demand_bps: Array  # (N,)
    rx_energy: Array  # (N,) as a share of the largest
    price: Array  # (2,) of a power level and of an RB: the scarcer, the dearer
    taken: Array  # (C,)
    table: Table


class Plan(NamedTuple):
    """Who has what."""

    blocks: Array  # (S, min(C, L), 4) each slot's RBs
    used: Array  # (S,) how many there are
    levels_left: Array  # (S,)
    short_bps: Array  # (N,) the demand that is not met; negative if there is a surplus
    slots_awake: Array  # (N,)


@kernel
def new_plan(cell: Cell, slots: int) -> Plan:
    """An empty plan."""
    (devices, subchannels), power_levels = cell.gains.shape, cell.curves.shape[1] - 1
    return Plan(
        np.zeros((slots, min(subchannels, power_levels), 4), np.int16),
        np.zeros(slots, np.int64),
        np.full(slots, power_levels, np.int64),
        cell.demand_bps.copy(),
        np.zeros(devices, np.int64),
    )


@subroutine
def copy_plan(source: Plan, target: Plan) -> None:
    """Make ``target`` equal to ``source``."""
    for s in range(len(source.used)):
        target.used[s], target.levels_left[s] = source.used[s], source.levels_left[s]
        for i in range(source.used[s]):
            for field in range(4):
                target.blocks[s, i, field] = source.blocks[s, i, field]
    for n in range(len(source.short_bps)):
        target.short_bps[n], target.slots_awake[n] = source.short_bps[n], source.slots_awake[n]


@subroutine
def remove_devices(cell: Cell, plan: Plan, removed: Array) -> None:
    """Take back every RB of the devices marked in ``removed``."""
    for s in range(len(plan.used)):
        kept = 0
        for i in range(plan.used[s]):
            if removed[plan.blocks[s, i, DEVICE]]:
                plan.levels_left[s] += plan.blocks[s, i, LEVELS]
            else:
                for field in range(4):
                    plan.blocks[s, kept, field] = plan.blocks[s, i, field]
                kept += 1
        plan.used[s] = kept
    for n in range(len(removed)):
        if removed[n]:
            plan.short_bps[n], plan.slots_awake[n] = cell.demand_bps[n], 0


@subroutine
def place_piece(cell: Cell, plan: Plan, n: int, wanted_bps: Any) -> bool:
    """Give device ``n`` one more slot. Returns False if none can give it anything.

    Of the slots that can deliver ``wanted_bps``, take the best fit. If none can, take all that
    the most generous one has.
    """
    subchannels, power_levels = cell.gains.shape[1], cell.curves.shape[1] - 1
    least_blocks = -(-wanted_bps // cell.table.rates[-1])
    least_cost = cell.price[0] * least_levels(cell.curves[n], wanted_bps, power_levels)
    least_cost += cell.price[1] * least_blocks
    best_slot, best_rate, best_fit, seen_empty = ZERO - 1, ZERO, np.inf, False
    for s in range(len(plan.used)):
        left, free = plan.levels_left[s], subchannels - plan.used[s]
        room = cell.price[0] * left + cell.price[1] * free
        at_most = min(cell.curves[n, left], free * cell.table.rates[-1], wanted_bps)
        hopeless = at_most == best_rate and _WASTE_WEIGHT * least_cost + room >= best_fit
        if at_most == 0 or at_most < best_rate or hopeless or (seen_empty and not plan.used[s]):
            continue
        seen_empty |= plan.used[s] == 0
        last_row = _fill_slot(cell, plan, n, s)
        rate = min(cell.table.curves[last_row, left], wanted_bps)
        if rate > 0 and rate >= best_rate:
            row, levels = _cheapest(cell, last_row, rate, left)
            fit = _WASTE_WEIGHT * (cell.price[0] * levels + cell.price[1] * row) + room
            if rate > best_rate or fit < best_fit:
                best_slot, best_rate, best_fit = s, rate, fit
    if best_slot >= 0:
        _assign(cell, plan, n, best_slot, best_rate)
    return best_slot >= 0


@subroutine
def _fill_slot(cell: Cell, plan: Plan, n: int, s: int) -> int:
    """Algorithm 1 on what slot ``s`` has free. A device never has two pieces in one slot."""
    for i in range(plan.used[s]):
        if plan.blocks[s, i, DEVICE] == n:
            return 0
    for i in range(plan.used[s]):
        cell.taken[plan.blocks[s, i, SUBCHANNEL]] = True
    last_row = fill_table(cell.table, cell.gains[n], cell.order[n], cell.taken, plan.levels_left[s])
    for i in range(plan.used[s]):
        cell.taken[plan.blocks[s, i, SUBCHANNEL]] = False
    return last_row


@inlined
def _cheapest(cell: Cell, last_row: int, rate: int, budget: int) -> tuple[int, int]:
    """The (RBs, levels) with which the table delivers ``rate`` at the least price."""
    best_row, best_levels, best_cost = ZERO, ZERO, np.inf
    for row in range(1, last_row + 1):
        if cell.table.curves[row, budget] >= rate:
            levels = least_levels(cell.table.curves[row], rate, budget)
            cost = cell.price[0] * levels + cell.price[1] * row
            if cost < best_cost:
                best_row, best_levels, best_cost = row, levels, cost
    return best_row, best_levels


@subroutine
def _assign(cell: Cell, plan: Plan, n: int, s: int, rate: int) -> None:
    table, left = cell.table, plan.levels_left[s]
    last_row, levels = _cheapest(cell, _fill_slot(cell, plan, n, s), rate, left)
    back_trace(table, last_row, cell.gains[n], levels)
    for row in range(last_row):
        c, m = table.used[row], table.mcs[row]
        if m != UNUSED and plan.short_bps[n] > 0:
            block = plan.blocks[s, plan.used[s]]
            block[SUBCHANNEL], block[DEVICE], block[MCS] = c, n, m
            block[LEVELS] = levels_needed(table.units[m], cell.gains[n, c], left)
            plan.used[s] += 1
            plan.levels_left[s] -= block[LEVELS]
            plan.short_bps[n] -= table.rates[m]
    plan.slots_awake[n] += 1
