"""Commanded sleep: a device listens, unless its DRX timers or a skip command let it sleep.

Slots here are those on the air. The station knows each device's state as it decides a slot, so
the accounts run ``air_slots`` ahead of the air.
"""

import math
from typing import NamedTuple, Self

import numpy as np

from eadra_env.core.arrays import Array
from eadra_env.core.compiled import inlined, record
from eadra_env.online.cost import LATE_FRAMES
from eadra_env.online.drx import TIMERS, Drx
from eadra_env.online.engine.state import GRANT, State, new_arrays
from eadra_env.online.instance import OnlineInstance
from eadra_env.online.power import MOST_SKIPS
from eadra_env.online.sleep import planning
from eadra_env.online.sleep.costs import floors_of, sleep_costs
from eadra_env.online.sleep.planning import Planning

_NEVER, _DRX_COMMAND = 1 << 40, MOST_SKIPS + 1
_EVEN_ODDS_S, _DOUBT_S = 0.004, 0.006  # a guess at how a frame's slack makes it late
_RADIO = record(
    [
        *((name, "f8") for name in TIMERS),  # a cycle of 0 means that it has no DRX
        ("sends_command", "i8"),  # with the block that empties its queue
        ("cycle", "i8"),  # the next one, and its first slot
        ("cycle_slot", "i8"),
        ("timers_end", "i8"),  # the first slot in which neither timer runs
        ("skip_end", "i8"),  # the first slot after its skip
        ("slept", "i8"),  # the slots of its present sleep
        ("paid", "f8"),  # for those
        ("owed", "f8"),  # for the slots before the first decision
    ]
)


class CommandedSleep(NamedTuple):
    """A `Sleep`. As a sleep goes on, a device pays the least that it can still cost."""

    skip_slots: Array  # (MOST_SKIPS,) a length of 0 is none
    listening_power: float
    sleep_cost: Array  # (slots + 1,) of each length
    sleep_floor: Array
    planning: Planning
    radios: Array  # (B, N) _RADIO
    given: Array  # (B, slots, N) the action of the command in each slot, or _DRX_COMMAND, or 0

    @staticmethod
    def commands(template: OnlineInstance) -> int:
        return MOST_SKIPS

    @classmethod
    def new(cls, template: OnlineInstance, size: int) -> Self:
        lengths = np.array([*template.skip_slots, *[0] * MOST_SKIPS][:MOST_SKIPS])
        costs, devices = sleep_costs(template, np.arange(template.slots + 1)), template.devices
        arrays = new_arrays(size, ((devices,), _RADIO), ((template.slots, devices), np.int8))
        ahead = Planning.new(template, size, lengths)
        return cls(lengths, template.tail_power, costs, floors_of(costs), ahead, *arrays)

    def tell(self, e: int, video_clocks: Array | None) -> None:
        """In Python, before an episode begins: what the station is told of the videos."""
        self.planning.told[e] = 0 if video_clocks is None else video_clocks
        self.planning.holds[e] = self.planning.clocks_hold and video_clocks is not None

    def set_timers(self, state: State, e: int, drx: Drx | None) -> None:
        """In Python, after `tell`."""
        slot_s = state.episode["slot_s"][e]
        timers = drx.timers(self.planning.told[e], slot_s).T if drx else np.zeros(4)
        for name, column in zip(TIMERS, timers, strict=True):
            self.radios[name][e] = column
        self.radios["sends_command"][e] = bool(drx and drx.command)

    def command_rows(self, e: int) -> Array:
        """In Python: ``[slot, device, length]`` for each command so far."""
        slot, device = self.given[e].nonzero()
        lengths = np.append(self.skip_slots, 0)[self.given[e, slot, device] - 1]
        return np.column_stack([slot, device, lengths])

    def timers(self, e: int) -> Array | None:
        """In Python: each device's `TIMERS`, if they have any."""
        timers = np.column_stack([self.radios[name][e] for name in TIMERS])
        return timers if timers.any() else None

    def reset(self, state: State, e: int) -> None:
        episode, self.given[e, :, :] = state.episode[e], 0
        planning.reset(self.planning, state, e)
        for n in range(state.device.shape[1]):
            radio = self.radios[e, n]
            radio.skip_end, radio.slept, radio.paid, radio.owed = 0, 0, 0.0, 0.0
            radio.cycle_slot = radio.timers_end = _NEVER
            if radio.cycle_ms:  # from the last cycle that starts before the episode
                radio.cycle = math.floor(-(radio.offset_ms + 1) / radio.cycle_ms)
                radio.cycle_slot, radio.timers_end = _cycle_slot(self, state, e, n, radio.cycle), 0
            for slot in range(min(episode.air_slots, episode.slots)):
                _open(self, state, e, n, slot)
                radio.owed += _close(self, state, e, n, slot, False)

    def wake(self, state: State, e: int, n: int) -> None:
        _open(self, state, e, n, state.episode[e].slot + state.episode[e].air_slots)

    def allows(self, state: State, e: int, n: int, action: int) -> bool:
        slot = state.episode[e].slot + state.episode[e].air_slots
        if not state.device[e, n].is_awake or self.given[e, slot, n]:
            return False
        if action == GRANT:
            return bool(slot < self.radios[e, n].timers_end)
        return bool(self.skip_slots[action - 1] > 0)

    def command(self, state: State, e: int, n: int, action: int) -> None:
        episode, radio = state.episode[e], self.radios[e, n]
        slot = episode.slot + episode.air_slots
        if action != GRANT:
            self.given[e, slot, n] = action
            radio.skip_end = max(radio.skip_end, slot + 1 + self.skip_slots[action - 1])
            wakes = radio.skip_end - episode.air_slots
            planning.book(self.planning, e, n, wakes, state.plans[e, n, action - 1].work)
        elif radio.sends_command and state.device[e, n].queued_bits == 0:
            self.given[e, slot, n], radio.timers_end = _DRX_COMMAND, slot + 1
        else:
            inactivity = _slots(radio.inactivity_ms, episode.slot_s)
            radio.timers_end = max(radio.timers_end, slot + 1 + inactivity)

    def reception_cost(self, state: State, e: int, n: int) -> float:
        """`slot_cost` has charged for it."""
        return 0.0

    def slot_cost(self, state: State, e: int, n: int) -> float:
        episode, radio = state.episode[e], self.radios[e, n]
        cost, radio.owed = radio.owed, 0.0
        if episode.slot - 1 + episode.air_slots < episode.slots:
            receives = state.device[e, n].sent_slot == episode.slot - 1
            cost += _close(self, state, e, n, episode.slot - 1 + episode.air_slots, receives)
        return float(cost)

    def idle_power(self, budget: int) -> float:
        """A device must wake once in each delay budget."""
        slots = min(max(budget, 1), len(self.sleep_cost) - 1)
        return float(self.sleep_cost[slots] / slots)

    def committed_j(self, state: State, e: int, n: int) -> float:
        """The slot that is being decided, if the device is awake in it, and the rest of a skip.

        A frame that the sleep leaves little time is charged too. Its penalty comes a hundred steps
        after the command, where a learner's discount would hide most of it.
        """
        episode, device, radio = state.episode[e], state.device[e, n], self.radios[e, n]
        slot, cost, slept, paid = episode.slot + episode.air_slots, 0.0, radio.slept, radio.paid
        if device.is_awake:
            awake = 1.0 if device.sent_slot == episode.slot else self.listening_power
            cost = awake + self.sleep_cost[slept] - paid - device.idle_power
            slot, slept, paid = slot + 1, 0, 0.0
        ahead = min(radio.skip_end, episode.slots) - slot
        if ahead > 0 and not device.failed_blocks:
            cost += self.sleep_cost[slept + ahead] - paid - device.idle_power * ahead
        spare_s = device.waking_slack * episode.slot_s - _EVEN_ODDS_S
        risk = (1 - math.tanh(spare_s / _DOUBT_S)) / 2
        return float(device.rx_energy_j * cost + episode.prices_j[LATE_FRAMES] * risk)

    def plan(self, state: State, e: int, n: int) -> None:
        episode, device, radio = state.episode[e], state.device[e, n], self.radios[e, n]
        slot = episode.slot + episode.air_slots
        device.timer_left = max(radio.timers_end - slot, 0) if radio.cycle_ms else 0
        wakes = max(radio.skip_end, slot + device.is_awake)
        if wakes >= radio.timers_end:  # then it waits for the first cycle that is not over by then
            cycle, starts, on_slots = (
                radio.cycle,
                radio.cycle_slot,
                _slots(radio.on_ms, episode.slot_s),
            )
            while starts + on_slots <= wakes:
                cycle += 1
                starts = _cycle_slot(self, state, e, n, cycle)
            wakes = max(wakes, starts)
        device.asleep_for = 0 if device.failed_blocks else wakes - slot - device.is_awake
        planning.plan(self.planning, state, e, n)

    def plan_together(self, state: State, e: int) -> None:
        planning.read_calendar(self.planning, state, e)


@inlined
def _slots(ms: float, slot_s: float) -> int:
    return math.ceil(ms / (1e3 * slot_s) - 1e-9)


@inlined
def _cycle_slot(sleep: CommandedSleep, state: State, e: int, n: int, cycle: int) -> int:
    radio = sleep.radios[e, n]
    return _slots(
        math.ceil(radio.offset_ms + cycle * radio.cycle_ms - 1e-9), state.episode[e].slot_s
    )


@inlined
def _open(sleep: CommandedSleep, state: State, e: int, n: int, slot: int) -> None:
    """Run a device's timers up to a slot, and find whether it is awake then."""
    episode, device, radio = state.episode[e], state.device[e, n], sleep.radios[e, n]
    while radio.cycle_slot <= slot:
        radio.timers_end = max(
            radio.timers_end, radio.cycle_slot + _slots(radio.on_ms, episode.slot_s)
        )
        radio.cycle += 1
        radio.cycle_slot = _cycle_slot(sleep, state, e, n, radio.cycle)
    if device.has_failed and radio.skip_end > slot:
        radio.skip_end = slot
        planning.book(sleep.planning, e, n, episode.slot, 0.0)
    is_called = device.failed_blocks > 0 or radio.skip_end <= slot < radio.timers_end
    device.is_awake = is_called and (slot >= episode.slots or state.downlink[slot])


@inlined
def _close(sleep: CommandedSleep, state: State, e: int, n: int, slot: int, receives: bool) -> float:
    """What a slot adds to a device's cost."""
    radio, is_awake = sleep.radios[e, n], state.device[e, n].is_awake
    radio.slept += not is_awake
    is_over = is_awake or slot == state.episode[e].slots - 1
    due = sleep.sleep_cost[radio.slept] if is_over else sleep.sleep_floor[radio.slept]
    cost, radio.paid = due - radio.paid, due
    if is_awake:
        radio.slept, radio.paid = 0, 0.0
        cost += 1.0 if receives else sleep.listening_power
    return float(cost)
