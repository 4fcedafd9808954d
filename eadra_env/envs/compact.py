"""The default observation, and the power of each action, kept up to date step by step.

A device's row changes only when it is served or when one of the subchannels that the row shows is
taken, so only those rows are rewritten. Powers are shown as levels / (L + 1): 1 means unusable.
"""

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from eadra_env.compiled import ZERO, inlined, lean_kernel
from eadra_env.envs.state import RANKS_TABULATED, State
from eadra_env.problem.power import Array, levels_needed

DEVICE_FIELDS = (
    "unmet",
    "rx_energy",
    "awake",
    "remaining",
    "slots_needed",
    "remainder_rate",
    "remainder_power",
    "remainder_fits",
    "second_power",
    "third_power",
    "fourth_power",
)
MCS_FIELDS = ("power",)
CELL_FIELDS = ("power_left", "subchannels_left", "slots_left", "load", "unmet_share")

UNMET, RX_ENERGY, AWAKE, REMAINING, SLOTS_NEEDED, REMAINDER_RATE = range(6)
REMAINDER_POWER, REMAINDER_FITS, SECOND_POWER = range(6, 9)
MCS_POWER = len(DEVICE_FIELDS)
_SUBCHANNELS_SHOWN = 4


@inlined
def show_demand(state: State, e: int, n: int) -> None:
    """Rewrite what device ``n``'s row says of its demand. A satisfied device's row is zero."""
    episode, device, row = state.episode[e], state.device[e, n], state.features[e, n]
    schemes = len(state.rates)
    if device.remaining_bps <= 0:
        row[:] = 0
        state.action_levels[e, n * schemes : (n + 1) * schemes] = episode.power_levels + 1
        return
    blocks = device.remaining_bps / state.rates[schemes - 1]
    row[UNMET] = 1
    row[AWAKE] = device.awake_slot == episode.slot
    row[REMAINING] = blocks / (blocks + 4)
    row[SLOTS_NEEDED] = 1 - 1 / device.slots_needed
    row[REMAINDER_RATE] = device.remainder_bps / max(device.max_rate_bps, 1)
    row[REMAINDER_POWER] = np.float32(device.remainder_levels) * np.float32(
        1 / state.curve.shape[2]
    )


@inlined
def tabulate_ranks(state: State, e: int, n: int) -> None:
    """Put what `show_subchannels` usually needs side by side in memory."""
    for rank in range(min(RANKS_TABULATED, state.order.shape[2])):
        c = state.order[e, n, rank]
        state.ranked[e, n, rank, 0] = c
        for m in range(len(state.units)):
            levels = levels_needed(state.units[m], state.gains[e, n, c], state.curve.shape[2] - 1)
            state.ranked[e, n, rank, 1 + m] = levels


@inlined
def _subchannel_at(state: State, e: int, n: int, rank: int) -> int:
    return int(state.ranked[e, n, rank, 0] if rank < RANKS_TABULATED else state.order[e, n, rank])


@inlined
def _levels_at(state: State, e: int, n: int, rank: int, m: int) -> int:
    power_levels = state.curve.shape[2] - 1
    if rank >= state.order.shape[2]:
        return int(power_levels + 1)
    if rank < RANKS_TABULATED:
        return int(state.ranked[e, n, rank, 1 + m])
    return levels_needed(state.units[m], state.gains[e, n, state.order[e, n, rank]], power_levels)


@inlined
def show_subchannels(state: State, e: int, n: int) -> None:
    """Rewrite what device ``n``'s row and actions say of its best free subchannels."""
    row, subchannels, schemes = state.features[e, n], state.order.shape[2], len(state.rates)
    if not row[UNMET]:
        return
    scale = np.float32(1 / state.curve.shape[2])
    rank = ZERO
    for shown in range(_SUBCHANNELS_SHOWN):
        while rank < subchannels and state.taken[e, _subchannel_at(state, e, n, rank)]:
            rank += 1
        if rank < subchannels:
            c = _subchannel_at(state, e, n, rank)
            state.watchers[e, c, n >> 6] |= np.uint64(1) << np.uint64(n & 63)
            if shown == 0:
                state.best_free[e, n] = c
        if shown == 0:
            for m in range(schemes):
                levels = _levels_at(state, e, n, rank, m)
                state.action_levels[e, n * schemes + m] = levels
                row[MCS_POWER + m] = np.float32(levels) * scale
        else:
            levels = _levels_at(state, e, n, rank, schemes - 1)
            row[SECOND_POWER + shown - 1] = np.float32(levels) * scale
        rank += 1


@inlined
def show_changes(state: State, e: int, taken: int) -> None:
    """Rewrite the rows that showed subchannel ``taken``; if it is negative, all of this slot's."""
    for word in range(state.disturbed.shape[1]):
        if taken >= 0:
            bits = state.watchers[e, taken, word]
            state.watchers[e, taken, word] = 0
            state.disturbed[e, word] |= bits
        else:
            bits = state.disturbed[e, word]
            state.disturbed[e, word] = 0
        while bits:
            show_subchannels(state, e, 64 * word + int(np.int64(trailing_zeros(bits))))
            bits &= bits - np.uint64(1)


@inlined
def write_mask(state: State, e: int, mask: Array) -> None:
    """Mark the actions that the slot's remaining power can pay for."""
    levels, left = state.action_levels[e], np.int16(state.episode[e].levels_left)
    for action in range(len(mask)):
        mask[action] = levels[action] <= left


@inlined
def capacity_levels(state: State, e: int) -> int:
    """The power that is left in this slot and the later ones."""
    episode = state.episode[e]
    return max(0, (episode.slots - episode.slot - 1) * episode.power_levels + episode.levels_left)


@inlined
def write_observation(state: State, e: int, out: Array) -> None:
    """Copy the rows out, and add what changes with every step."""
    episode, rows = state.episode[e], state.features[e]
    devices, width = rows.shape
    flat = rows.flat
    for i in range(devices * width):
        out[i] = flat[i]
    power_left = np.float32(episode.levels_left) * np.float32(1 / state.curve.shape[2])
    for n in range(devices):
        out[n * width + REMAINDER_FITS] = rows[n, UNMET] * (rows[n, REMAINDER_POWER] <= power_left)
    cell = out[devices * width :]
    cell[0] = power_left
    cell[1] = episode.subchannels_left / state.taken.shape[1]
    cell[2] = 1 - episode.slot / episode.slots
    cell[3] = episode.work_levels / max(episode.work_levels + capacity_levels(state, e), 1)
    cell[4] = episode.unmet / devices


@lean_kernel
def write_observations(state: State, episodes: Array, out: Array) -> None:
    """Write episode ``episodes[i]`` to ``out[i]``."""
    for i, e in enumerate(episodes):
        write_observation(state, e, out[i])
