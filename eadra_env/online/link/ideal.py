"""The ideal link: the channel is known, Algorithm 1 shares out the power, and nothing is lost."""

from typing import NamedTuple, Self

import numpy as np

from eadra_env.core.allocation import Allocation
from eadra_env.core.arrays import Array
from eadra_env.core.compiled import ZERO, inlined
from eadra_env.online.engine import queues
from eadra_env.online.engine.state import State, new_arrays
from eadra_env.online.instance import OnlineInstance
from eadra_env.online.scenario import Draw
from eadra_env.radio.power import levels_needed, sort_by_gain, unit_levels
from eadra_env.radio.slot_rate import UNUSED, Table, back_trace, fill_table, least_levels, new_table

LEVELS, SUBCHANNELS = range(2)  # the columns of `IdealLink.left`


class IdealLink(NamedTuple):
    """A `Link`. A late frame is dropped."""

    units: Array  # (M,) see unit_levels
    bits: Array  # (M,)
    least_gains: Array  # (M,) for each MCS, at equal power
    power_levels: int
    gains: Array  # (B, reports, N, C)
    rows: Array  # (B, slots * C, 4) the allocation
    left: Array  # (B, 2) of this slot
    free_rate: Array  # (B, N) the reported bits of the subchannels that are still free
    # Algorithm 1's working space, for each thread: a `Table`'s arrays, and the subchannels' order.
    curves: Array
    used: Array
    mcs: Array
    previous: Array
    order: Array

    @staticmethod
    def groups(template: OnlineInstance) -> int:
        return template.subchannels

    @classmethod
    def new(cls, template: OnlineInstance, size: int, threads: int) -> Self:
        units, bits, levels = unit_levels(template), template.bits.copy(), template.power_levels
        table = new_table(units, bits, template.max_blocks_per_slot, levels)
        space = (*table[2:], np.empty(template.subchannels, np.int16))
        arrays = new_arrays(
            size,
            (template.gains.shape, np.float64),
            ((template.slots * template.subchannels, 4), np.int32),
            ((2,), np.int64),
            ((template.devices,), np.float64),
        )
        least_gains = units / (levels / template.subchannels)
        return cls(
            units, bits, least_gains, levels, *arrays, *(np.array([a] * threads) for a in space)
        )

    def load(self, state: State, e: int, draw: Draw | OnlineInstance) -> Self:
        self.gains[e] = draw.gains
        return self

    def allocation(self, state: State, e: int) -> Allocation:
        return self.rows[e, : state.episode["blocks"][e]].astype(np.int64)

    def start(self, state: State, e: int) -> None:
        state.episode[e].top_rate = float(self.bits[-1]) * state.taken.shape[1]

    def listen(self, state: State, e: int, n: int) -> bool:
        """It knows the channel, even of a device that sleeps."""
        return False

    def report(self, state: State, e: int, n: int) -> float:
        gains, carried = self.gains[e, state.episode[e].reports - 1, n], state.reported[e, n]
        bits_at_equal_power(gains, self.least_gains, self.bits, carried)
        return float(carried.sum())

    def open_slot(self, state: State, e: int) -> None:
        self.left[e, LEVELS], self.left[e, SUBCHANNELS] = self.power_levels, state.taken.shape[1]
        for n in range(state.device.shape[1]):
            self.free_rate[e, n] = state.device[e, n].rate

    def offer(self, state: State, e: int, n: int) -> float:
        episode, levels = state.episode[e], self.left[e, LEVELS]
        gains = self.gains[e, episode.reports - 1, n]
        for c in range(len(gains) if levels else 0):
            if not state.taken[e, c] and self.units[0] / gains[c] <= levels:
                powered = min(episode.power_left / episode.band_left, 1.0)
                return float(max(self.free_rate[e, n] * powered, 1.0))
        return 0.0

    def send(self, state: State, e: int, n: int) -> int:
        """Empty the device's queue at the least cost to others, or else give it all there is."""
        episode, left = state.episode[e], self.left[e]
        gains = self.gains[e, episode.reports - 1, n]
        t, budget, sent = episode.thread, left[LEVELS], ZERO
        table = Table(
            self.units, self.bits, self.curves[t], self.used[t], self.mcs[t], self.previous[t]
        )
        sort_by_gain(gains, self.order[t])
        last_row = fill_table(table, gains, self.order[t], state.taken[e], budget)
        wanted = min(state.device[e, n].queued_bits, table.curves[last_row, budget])
        blocks, levels = _cheapest(table, last_row, wanted, budget, left[SUBCHANNELS])
        back_trace(table, blocks, gains, levels)
        for k in range(blocks):
            c, m = table.used[k], table.mcs[k]
            if m != UNUSED:
                row = self.rows[e, episode.blocks]
                row[0], row[1], row[2], row[3] = episode.slot, c, n, m
                episode.blocks += 1
                left[LEVELS] -= levels_needed(self.units[m], gains[c], budget)
                left[SUBCHANNELS] -= 1
                state.taken[e, c] = True
                sent += self.bits[m]
                for other in range(state.device.shape[1]):
                    self.free_rate[e, other] -= state.reported[e, other, c]
        episode.power_left = left[LEVELS] / self.power_levels
        episode.band_left = left[SUBCHANNELS] / len(gains)
        state.device[e, n].has_received, state.device[e, n].decoded_slot = 1, episode.slot
        return sent

    def close_slot(self, state: State, e: int) -> bool:
        queues.drop_late(state, e)
        return True


@inlined
def bits_at_equal_power(gains: Array, least_gains: Array, bits: Array, carried: Array) -> None:
    """Fill ``carried`` with an estimate for each RB, which is far cheaper than Algorithm 1."""
    carried[:] = 0
    for m in range(len(bits)):
        least_gain, more = least_gains[m], float(bits[m])
        for c in range(len(gains)):
            carried[c] = more if gains[c] >= least_gain else carried[c]


@inlined
def _cheapest(table: Table, last_row: int, bits: int, left: int, free: int) -> tuple[int, int]:
    """The RBs and levels that carry ``bits`` and leave most: of the scarcer, then of both."""
    best_blocks, best_levels, least = ZERO, ZERO, np.inf
    for blocks in range(1, last_row + 1):
        if table.curves[blocks, left] >= bits:
            levels = least_levels(table.curves[blocks], bits, left)
            taken = max(levels / left, blocks / free) + 1e-4 * (levels / left + blocks / free)
            if taken < least:
                best_blocks, best_levels, least = blocks, levels, taken
    return best_blocks, best_levels
