"""The station's energy, slot by slot. ``docs/station.md`` has the rules.

Energies are in slots at full power.
"""

from typing import NamedTuple, Self

import numpy as np

from eadra_env.core.arrays import Array
from eadra_env.core.compiled import inlined, record
from eadra_env.online.base_station import ANSWER_LEAD_SLOTS, BEACON_MS, BEACON_RBS, FIXED_SHARE
from eadra_env.online.cost import STATION_COST, STATION_ENERGY
from eadra_env.online.engine.state import KEPT_SLOTS, State, new_arrays
from eadra_env.online.instance import OnlineInstance
from eadra_env.online.sleep.costs import floors_of

COMPANY_S = 0.003  # devices that wake within this of one another keep the station up only once
_MOST_AHEAD = 1000  # slots: the time to the next waking, if nobody sleeps
_READING = record(
    [
        ("rbs", f"({KEPT_SLOTS},)i4"),  # of the blocks in each slot on the air, modulo so many
        ("quiet_from", "i8"),  # the first slot in which the answers to all blocks are in
        ("slept", "i8"),  # the slots of the present quiet run
        ("paid", "f8"),  # for those
    ]
)


class StationMeter(NamedTuple):
    """A `Meter`. As a quiet run goes on, the station pays the least that it can still cost."""

    weight_w: float
    micro: float
    subchannels: int
    granted_rbs: int  # of all whole groups
    answer_slots: int
    quiet_cost: Array  # (slots + 1,) of each length
    quiet_floor: Array
    least: Array  # (slots + 1,) what the beacons alone would have cost by each slot
    beacons: Array  # (-, 2) from each slot, the time to the next one, and to the nearest
    readings: Array  # (B,) _READING
    is_on: bool = True  # the benchmark times the same compiled loop with it off

    @classmethod
    def new(cls, template: OnlineInstance, size: int) -> Self:
        station, slot_ms = template.base_station, 1e3 * template.slot_duration_s
        full, micro, sleep = station.powers(template.slot_duration_s)
        ms = np.round(np.arange(template.slots + 1) * slot_ms, 9)
        offers = (np.where(ms > over, cost + power * ms, np.inf) for power, cost, over in sleep)
        costs = np.min([micro * ms, *offers], axis=0) / full / slot_ms
        beacons = _beacons(template)
        is_beacon = beacons[: template.slots, 0] == 0
        starts = np.flatnonzero(np.append(is_beacon, True))
        share = FIXED_SHARE + (1 - FIXED_SHARE) * min(BEACON_RBS / template.subchannels, 1)
        idle = costs[np.diff(starts) - 1].sum() + is_beacon.sum() * (
            micro / full + (1 - micro / full) * share
        )
        return cls(
            float(station.station_weight_w),
            micro / full,
            template.subchannels,
            template.subchannels // template.group_size * template.group_size,
            template.harq_slots - ANSWER_LEAD_SLOTS,
            costs,
            floors_of(costs),
            np.linspace(0, idle, template.slots + 1),
            beacons,
            new_arrays(size, ((), _READING))[0],
        )

    def zero(self, state: State, e: int) -> None:
        episode, reading = state.episode[e], self.readings[e]
        reading.quiet_from, reading.slept, reading.paid = 0, 0, 0.0
        episode.station_weight_w, episode.empty_blocks = self.weight_w, 0
        episode.station_slot_j = self.weight_w * episode.slot_s * (1 - self.micro)
        for k in range(KEPT_SLOTS):
            reading.rbs[k] = episode.is_heard[k] = 0

    def charge_station(self, state: State, e: int) -> None:
        if not self.is_on:
            return
        episode, reading = state.episode[e], self.readings[e]
        slot, granted = episode.slot - 1, round((1 - episode.band_left) * self.granted_rbs)
        reading.rbs[(slot + episode.air_slots) % KEPT_SLOTS] = granted + episode.empty_blocks
        rbs, is_heard = int(reading.rbs[slot % KEPT_SLOTS]), episode.is_heard[slot % KEPT_SLOTS]
        episode.empty_blocks = episode.is_heard[slot % KEPT_SLOTS] = 0
        if rbs:
            reading.quiet_from = slot + self.answer_slots
        rbs += BEACON_RBS * (self.beacons[slot, 0] == 0)
        is_quiet = not (rbs or is_heard or slot < reading.quiet_from)
        reading.slept += is_quiet
        goes_on = is_quiet and episode.slot < episode.slots
        due = self.quiet_floor[reading.slept] if goes_on else self.quiet_cost[reading.slept]
        energy, reading.paid = due - reading.paid, due
        if not is_quiet:
            energy, reading.slept, reading.paid = energy + _awake(self, rbs), 0, 0.0
        episode.spent[STATION_ENERGY] += energy * episode.slot_s
        episode.spent[STATION_COST] += energy * episode.slot_s * self.weight_w

    def least_j(self, state: State, e: int) -> float:
        return float(self.least[state.episode[e].slot] * state.episode[e].slot_s * self.weight_w)

    def survey(self, state: State, e: int) -> None:
        if not self.is_on:
            return
        episode = state.episode[e]
        slot, near = episode.slot + episode.air_slots, COMPANY_S / episode.slot_s + 1e-9
        episode.next_beacon = self.beacons[slot, 0]
        has_blocks = episode.band_left < 1 or episode.empty_blocks > 0
        episode.transmits = has_blocks or episode.next_beacon == 0
        episode.next_waking, episode.retry_company = _MOST_AHEAD, 0
        retry = slot + self.answer_slots + ANSWER_LEAD_SLOTS
        for device in state.device[e]:
            episode.retry_company += device.wakes_in_slot == retry and device.queued_bits > 0
            if slot < device.wakes_in_slot < slot + episode.next_waking:
                episode.next_waking = device.wakes_in_slot - slot
        for skip in state.skips[e]:
            wakes_in, company = int(skip.slots) + 1, 0
            for device in state.device[e]:
                company += abs(device.wakes_in_slot - slot - wakes_in) <= near
            skip.company, skip.off_beacon = company, self.beacons[slot + wakes_in, 1]


@inlined
def _awake(meter: StationMeter, rbs: int) -> float:
    """The power of a slot that is not quiet."""
    share = FIXED_SHARE + (1 - FIXED_SHARE) * min(rbs / meter.subchannels, 1.0) if rbs else 0.0
    return meter.micro + (1 - meter.micro) * share


def _beacons(template: OnlineInstance) -> Array:
    """`StationMeter.beacons`, as far as a skip can reach. A slot has one if it has a part of it."""
    slots = np.arange(template.slots + template.air_slots + max(template.skip_slots, default=0) + 2)
    slot_ms, period_ms = 1e3 * template.slot_duration_s, template.beacon_period_ms
    starts_ms = np.arange(len(slots) * slot_ms // period_ms + 2) * period_ms
    firsts = np.floor(np.round(starts_ms / slot_ms, 9))
    lasts = np.ceil(np.round((starts_ms + BEACON_MS) / slot_ms, 9)) - 1
    coming = lasts.searchsorted(slots)
    ahead, behind = np.maximum(firsts[coming] - slots, 0), slots - lasts[np.maximum(coming - 1, 0)]
    return np.column_stack([ahead, np.minimum(ahead, abs(behind))]).astype(np.int64)
