"""What the critic knows of an episode and the agent never does: its coming frames and fades.

Most of the spread between returns comes from them, and no action changes them. A critic that sees
them takes that spread out of the advantages, and the policy's gradient stays unbiased.
"""

from itertools import pairwise

import numpy as np

from eadra_env.core.arrays import Array
from eadra_env.core.compiled import inlined, kernel
from eadra_env.online.engine.parts import Engine, Link
from eadra_env.online.engine.state import ARRIVAL, BITS, DEADLINE
from eadra_env.online.link.ideal import IdealLink, bits_at_equal_power
from eadra_env.online.link.lossy import LossyLink
from eadra_env.online.observation.normalised import squash
from eadra_env.online.power import MOST_SKIPS
from eadra_env.radio.carrier import FULL

_RATE_EDGES_S = (0.002, 0.006, 0.012, 0.022, 0.04, 0.07, 0.12, 0.2)
_AFTER_SKIP_S = (0.003, 0.01, 0.025)
_WORK_EDGES_S = (0.0, 0.015, 0.04, 0.1, 0.2, 0.4)
_STRETCHES = len(_WORK_EDGES_S) - 1
_SENT_WITHIN, _KEPT_GRANTS = (9, 25), 8  # slots: a block's answer is due; its repeats are over
# An episode's deadline, devices, load, unrest, and wait for the air.
_USUAL = (0.1, 16, 0.5, 0.1, 1)
_OF_EPISODE, _OF_ROW = len(_USUAL), 6 + 3 * len(_SENT_WITHIN)
_SLEEPS = {"online": 0, "sleep": MOST_SKIPS, "extended": MOST_SKIPS + 1}  # the last is by timers


def feature_count(observation: str) -> int:
    """The width of `Outlook.features`."""
    for_sleeps = _SLEEPS[observation] * len(_AFTER_SKIP_S)
    return _OF_EPISODE + _OF_ROW + len(_RATE_EDGES_S) - 1 + 2 * _STRETCHES + for_sleeps


class Outlook:
    """Of an engine's one episode, once it has begun. Work is in slots at a device's mean rate."""

    def __init__(self, engine: Engine) -> None:
        self._state = state = engine.state
        self._episode, self._devices = episode, devices = state.episode[0], state.device[0]
        rates = _rates_of(engine.link)
        self._per_bit = 1 / np.maximum(rates.mean(axis=0), episode["top_rate"] / 100)
        relative = rates * self._per_bit
        self._unrest = abs(np.diff(relative, axis=0)).sum() / rates.size  # how fast it changes
        by_slot = relative.T.repeat(episode["report_slots"], axis=1)
        self._rates = _running(by_slot[:, : episode["slots"]])

        owner = np.repeat(np.arange(len(devices)), devices["end"] - devices["first"])
        frames, work = state.frames[0, : len(owner)], np.zeros((len(devices), episode["slots"]))
        np.add.at(work, (owner, frames[:, ARRIVAL]), frames[:, BITS] * self._per_bit[owner])
        self._work = _running(work)
        budgets, counts = (
            frames[:, DEADLINE] - frames[:, ARRIVAL],
            devices["end"] - devices["first"],
        )
        self._budget = budgets.sum() / max(len(frames), 1)
        own = np.bincount(owner, budgets, len(devices)) / np.maximum(counts, 1)
        self.budgets = np.maximum(devices["budget"] * (counts == 0) + own, 1)

    def excess(self, device: Array, slot: Array, cost_j: Array, queued_bits: Array) -> Array:
        """Devices' costs so far, less what no policy could change. The unit is the largest J.

        That part is the least idle power throughout, and sending what has left the queue at the
        mean rate. Without it a discount would reward putting every burst off.
        """
        arrived = self._work[device, np.minimum(slot + 1, self._episode["slots"])]
        dealt = arrived - queued_bits * self._per_bit[device]
        unavoidable = dealt + self._devices["idle_power"][device] * slot
        excess_j = cost_j - self._devices["rx_energy_j"][device] * unavoidable
        excess_j -= self._episode["station_slot_j"] * dealt
        return np.asarray(excess_j / self._episode["top_energy_j"])

    def last_excess(self, added_j: Array) -> Array:
        """Each device's, where play has stopped, with what `credit` adds to its cost."""
        devices, slot = self._devices, self._episode["slot"]
        everyone = np.arange(len(devices))
        return self.excess(everyone, slot, devices["cost_j"] + added_j, devices["queued_bits"])

    def features(self, rows: Array, observation: str, out: Array) -> None:
        """Fill ``out``, (rows, `feature_count`), with values from 0 to about 1."""
        slot_s, every = self._episode["slot_s"], (_RATE_EDGES_S, _AFTER_SKIP_S, _WORK_EDGES_S)
        rates, after, work = (np.array([*pairwise(round(s / slot_s) for s in e)]) for e in every)
        all_work = self._work.sum(axis=0)
        load, air_slots = all_work[-1] / self._episode["slots"], self._episode["air_slots"]
        whole = np.array([self._budget * slot_s, len(self._work), load, self._unrest, air_slots])
        out[:, :_OF_EPISODE] = whole / (whole + _USUAL)
        _of_rows(rows, self._work, self._per_bit, slot_s, self.budgets, out[:, _OF_EPISODE:])
        sleeps = rows["sleeps"][:, : _SLEEPS[observation]].copy()
        ahead = out[:, _OF_EPISODE + _OF_ROW :]
        _ahead(rows, sleeps, self._rates, self._work, all_work, rates, after, work, ahead)


def _rates_of(link: Link) -> Array:
    """Shape (reports, N): the bits of a whole slot at equal power."""
    if isinstance(link, IdealLink):
        return _slot_bits(link.gains[0], link.least_gains, link.bits)
    assert isinstance(link, LossyLink)
    snr, whole_bits = link.channel.table[0], 8 * link.station.block_bytes[FULL, 1:, -1]
    least = link.channel.reported_from ** (1 / link.station.group_size) - 1
    return _slot_bits(snr, least, whole_bits / snr.shape[2])


@kernel
def _slot_bits(gains: Array, least: Array, bits: Array) -> Array:
    """From every RB's gain or SINR, the least for each MCS, and the bits of each."""
    carried = np.empty(gains.shape)
    bits_at_equal_power(gains.ravel(), least, bits, carried.reshape(-1))
    return carried.sum(axis=2)


def _running(values: Array) -> Array:
    """Along the last axis, the sum of all that come before."""
    sums = np.zeros((len(values), values.shape[1] + 1))
    np.cumsum(values, axis=1, out=sums[:, 1:])
    return sums


@kernel
def _of_rows(
    rows: Array, work: Array, per_bit: Array, slot_s: float, budgets: Array, out: Array
) -> None:
    """Where each row stands, and the device's blocks that may yet fail.

    No observation shows those. Without them, a frame that was sent just in time would look safe.
    """
    slots, first = work.shape[1] - 1, 0
    granted, counts = np.full((len(work), _KEPT_GRANTS), -1), np.zeros(len(work), np.int64)
    for r, row in enumerate(rows):
        n, found, left_s = row.owner, out[r], (slots - row.slot) * slot_s
        first = r if r and rows[r - 1].end == r else first
        found[0], found[1] = row.is_skip, squash(row.end - first - 1, 2)
        found[2], found[3] = (
            squash(left_s, 0.1),
            max(1 - left_s / (2 * budgets[n] * slot_s + 0.05), 0),
        )
        found[4] = squash(work[n, -1] / slots, 0.04)
        found[5] = squash(row.queued_bits * per_bit[n], 30)
        for k, within in enumerate(_SENT_WITHIN):
            blocks, due = 0, 1000
            for before in granted[n]:
                if before >= 0 and row.slot - rows[before].slot < within:
                    blocks, left = blocks + 1, rows[before].deadline - row.slot
                    due = min(due, left) if left > 0 else due
            found[6 + 3 * k], found[7 + 3 * k] = blocks / _KEPT_GRANTS, max(1 - due / 30, 0)
            found[8 + 3 * k] = due < 11
        if row.taken and not row.is_skip:
            granted[n, counts[n] % _KEPT_GRANTS] = r
            counts[n] += 1


@kernel
def _ahead(
    rows: Array,
    sleeps: Array,
    rates: Array,
    work: Array,
    all_work: Array,
    rate_stretches: Array,
    after_sleep: Array,
    work_stretches: Array,
    out: Array,
) -> None:
    """The device's rate and its arrivals in stretches of the future, and everyone's arrivals."""
    for r, row in enumerate(rows):
        n, slot, found, at = row.owner, row.slot, out[r], 0
        for start, end in rate_stretches:
            found[at], at = _mean_rate(rates[n], slot + start, slot + end), at + 1
        for length in sleeps[r]:
            for start, end in after_sleep:
                found[at] = _mean_rate(rates[n], slot + length + start, slot + length + end)
                at += 1
        for start, end in work_stretches:
            found[at] = squash(_between(work[n], slot + 1 + start, slot + 1 + end), 8)
            at += 1
        for length in sleeps[r]:
            found[at], at = squash(_between(work[n], slot + 1, slot + 1 + length), 8), at + 1
        for start, end in work_stretches:
            total = _between(all_work, slot + 1 + start, slot + 1 + end)
            found[at], at = squash(total, end - start + 1), at + 1


@inlined
def _mean_rate(rates: Array, start: int, end: int) -> float:
    return min(_between(rates, start, end) / max(end - start, 1) / 2, 1.5)


@inlined
def _between(running: Array, start: int, end: int) -> float:
    return float(running[min(end, len(running) - 1)] - running[min(start, len(running) - 1)])
