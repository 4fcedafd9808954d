"""What the station expects of each skip: the work and the slack on waking, and who else wakes then.

It goes by the queues, the past, and what it is told of each video. Slots are those of decisions.
"""

import math
from typing import NamedTuple, Self

import numpy as np

from eadra_env.core.arrays import Array
from eadra_env.core.compiled import inlined, record, subroutine
from eadra_env.online.engine.state import ARRIVAL, DEADLINE, KEPT_SLOTS, State, new_arrays
from eadra_env.online.instance import BUDGET, BUNCHED_S, PERIOD, PHASE, OnlineInstance
from eadra_env.online.kinds import AT_RANDOM
from eadra_env.online.sleep.costs import sleep_costs

LOOKS_BACK_S, LOOKS_ON_S = 0.032, 0.008  # in the calendar, from the slot of waking
_MOST_S = 10.0  # the slack of a device that expects no frame
_UNREST_FRAMES = 10
_SERVICE = record([("deadline", "i8"), ("clock_holds", "i8"), ("is_at_random", "i8")])
_BOOKING = record([("slot", "i8"), ("work", "f8")])


class Planning(NamedTuple):
    """For a batch."""

    skip_slots: Array
    skip_power: Array
    looks_back: int
    looks_on: int
    services: Array  # (N,) _SERVICE
    told: Array  # (B, N, 3) its ``video_clocks``
    holds: Array  # (B, N) whether the station goes by those throughout
    calendar: Array  # (B, -) the work that wakes from a skip in each slot
    bookings: Array  # (B, N) _BOOKING: each device's part of that

    @classmethod
    def new(cls, template: OnlineInstance, size: int, skip_slots: Array) -> Self:
        """For ``size`` episodes that are shaped like ``template``."""
        back, on = (
            min(math.ceil(s / template.slot_duration_s), 256) for s in (LOOKS_BACK_S, LOOKS_ON_S)
        )
        arrays = new_arrays(
            size,
            ((template.devices, 3), np.float64),
            ((template.devices,), np.bool_),
            ((template.slots + skip_slots.max() + on + 2,), np.float64),
            ((template.devices,), _BOOKING),
        )
        power = sleep_costs(template, skip_slots) / np.maximum(skip_slots, 1)
        services = [
            (own.deadline_slots, template.clocks_hold or own.kind != "video", own.kind in AT_RANDOM)
            for own in template.device_terms
        ]
        return cls(skip_slots, power, back, on, np.array(services, _SERVICE), *arrays)


@inlined
def reset(planning: Planning, state: State, e: int) -> None:
    """Nobody sleeps yet."""
    planning.calendar[e, :] = 0
    for booking in planning.bookings[e]:
        booking.slot, booking.work = 0, 0.0
    for k in range(len(planning.skip_slots)):
        skip = state.skips[e, k]
        skip.slots, skip.power = planning.skip_slots[k], planning.skip_power[k]


@inlined
def book(planning: Planning, e: int, n: int, slot: int, work: float) -> None:
    """A device will wake in that slot, and no longer when it was going to."""
    booking, slot = planning.bookings[e, n], min(slot, planning.calendar.shape[1] - 1)
    planning.calendar[e, booking.slot] = max(planning.calendar[e, booking.slot] - booking.work, 0.0)
    planning.calendar[e, slot] += work
    booking.slot, booking.work = slot, work


@inlined
def plan(planning: Planning, state: State, e: int, n: int) -> None:
    """A device's next frame, its slack on waking and, if it is awake, its `PLAN` for each skip."""
    episode, device, clock = state.episode[e], state.device[e, n], planning.told[e, n]
    period, due, budget, most = clock[PERIOD], clock[PHASE], clock[BUDGET], _MOST_S / episode.slot_s
    holds = planning.holds[e, n]
    if planning.services[n].is_at_random:  # a frame may come at any moment
        period, due, holds = 0.0, 0.0, False
    elif not holds:
        period, due, budget = _clock_so_far(state, e, n, period, due, budget)
    if device.arrived > device.first:
        # A frame may come early or late, so the next is the first that is not near the last one.
        after = max(
            state.frames[e, device.arrived - 1, ARRIVAL] + period / 2, episode.slot - period / 2
        )
        if period:
            due += math.ceil((after - due) / period) * period
        elif holds:  # it has had its one frame
            due = math.inf
    due = max(due - episode.slot, 0.0) if budget or not holds else math.inf
    device.frame_due, device.budget = min(due, most), budget
    per_bit = 1 / max(device.mean_rate, 1.0)
    queued, frame = device.queued_bits * per_bit, device.frame_bits * per_bit
    slack = min(due + budget - queued - frame, device.slack if queued else most)
    device.waking_slack = slack - device.asleep_for
    if not device.is_awake:
        return
    device.unrest = _unrest(state, e, n, 0.0 if holds else 1.0)
    for k in range(len(planning.skip_slots)):
        outlook = state.plans[e, n, k]
        wakes_in, frames = outlook.sleeps + 1, 0.0
        if due <= wakes_in:
            frames = 1 + math.floor((wakes_in - due) / period) if period else 1.0
        overload = max(frames - 1, 0.0) * max(frame - period, 0.0)
        outlook.slack, outlook.work = slack - wakes_in - overload, queued + frames * frame


@inlined
def _unrest(state: State, e: int, n: int, at_first: float) -> float:
    """The mean change from one of its last gaps between frames to the next, over their mean."""
    device, frames, changes = state.device[e, n], state.frames[e], 0
    first, last = max(device.first, device.arrived - _UNREST_FRAMES), device.arrived - 1
    if last - first < 2:
        return at_first
    for f in range(first + 1, last):
        changes += abs(frames[f - 1, ARRIVAL] - 2 * frames[f, ARRIVAL] + frames[f + 1, ARRIVAL])
    mean = max(frames[last, ARRIVAL] - frames[first, ARRIVAL], 1) / (last - first)
    return float(changes / (last - first - 1) / mean)


@subroutine
def _clock_so_far(
    state: State, e: int, n: int, period: float, phase: float, budget: float
) -> tuple[float, float, float]:
    """A device's clock by the frames that have come, as far as they tell more than the given one.

    The period is the median of the last three gaps, or the mean of all if frames come in bunches.
    With no period, a frame may come at any moment. With no budget, the others' tightest serves.
    """
    device, frames = state.device[e, n], state.frames[e]
    last, gaps = device.arrived - 1, device.arrived - 1 - device.first
    if gaps >= 3 or (gaps > 0 and not period):
        a = frames[last, ARRIVAL] - frames[last - 1, ARRIVAL]
        b = frames[last - 1, ARRIVAL] - frames[last - 2, ARRIVAL] if gaps >= 3 else a
        c = frames[last - 2, ARRIVAL] - frames[last - 3, ARRIVAL] if gaps >= 3 else a
        median, least = max(min(a, b), min(max(a, b), c)), BUNCHED_S / state.episode[e].slot_s
        mean = (frames[last, ARRIVAL] - frames[device.first, ARRIVAL]) / gaps
        period = median if median >= least else mean if mean >= least else period
    if gaps >= 0:
        phase = frames[last, ARRIVAL]
        return period, phase, frames[last, DEADLINE] - phase
    tightest = math.inf
    for other in state.device[e]:
        if other.arrived > other.first:
            tightest = min(tightest, frames[other.first, DEADLINE] - frames[other.first, ARRIVAL])
    return period, phase, budget if budget or tightest == math.inf else tightest


@inlined
def read_calendar(planning: Planning, state: State, e: int) -> None:
    """Each `SKIP`'s part of it. Work is done at one slot in each slot."""
    episode, calendar = state.episode[e], planning.calendar[e]
    episode.awake_backlog, episode.downlink_left = 0.0, 0
    ahead = state.downlink[episode.slot + episode.air_slots :]
    while episode.downlink_left < KEPT_SLOTS and (
        episode.downlink_left >= len(ahead) or ahead[episode.downlink_left]
    ):
        episode.downlink_left += 1
    for n in state.candidates[e, : episode.candidates]:
        device = state.device[e, n]
        if not device.asleep_for:
            episode.awake_backlog += device.queued_bits * device.slots_per_bit
    for k in range(len(planning.skip_slots)):
        wakes = episode.slot + planning.skip_slots[k] + 1
        first = max(wakes - planning.looks_back, episode.slot + 1)
        busy, coming = max(episode.awake_backlog - (first - episode.slot - 1), 0.0), 0.0
        for slot in range(first, wakes):
            busy = max(busy + calendar[slot] - 1, 0.0)
        for slot in range(wakes + 1, wakes + planning.looks_on + 1):
            coming += calendar[slot]
        state.skips[e, k].busy, state.skips[e, k].coming = busy + calendar[wakes], coming
