"""Commanded sleep: a device listens, unless its DRX timers or a skip command let it sleep.

Slots here are those on the air. The station knows a device's state as it decides a slot, so the
device's radio and its accounts run ``air_slots`` ahead of the air.

There is one exception. A DRX command acts only if its block is decoded. So the radio waits at that
slot until the block is on the air, and then catches up. Until the answer is in, the station goes
by an *assumed* radio, which is awake only when the device is so either way.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from eadra_env.core.arrays import Array
from eadra_env.core.compiled import constant, inlined, record, subroutine
from eadra_env.online.drx import TIMERS, DrxEach, Timers, change_slots, without_unused
from eadra_env.online.dtx import CellDtx
from eadra_env.online.engine.state import GRANT, KEPT_SLOTS, State, new_arrays
from eadra_env.online.instance import BUDGET, OnlineInstance
from eadra_env.online.power import MOST_SKIPS
from eadra_env.online.sleep import planning, timers
from eadra_env.online.sleep.costs import floors_of, sleep_costs
from eadra_env.online.sleep.planning import Planning
from eadra_env.online.sleep.timers import COMMAND, RADIO, SETTING, Radio

_DRX_COMMAND, _CHANGE = MOST_SKIPS + 1, MOST_SKIPS + 2
_EVEN_ODDS_S, _DOUBT_S = 0.004, 0.006  # a guess at how a frame's slack makes it late
_REAL, _ASSUMED, _IMAGINED = map(constant, range(3))
# What can happen to a device in a slot: it awaits a retransmission; a failed block wakes it; it
# gets a block; that is new or empty; it carries a DRX command; other timers begin to hold.
_AWAITS, _WOKEN, _RECEIVES, _IS_NEW, _CARRIES, _CHANGES = 1, 2, 4, 8, 16, 32
_PHONE = record(
    [
        ("wanted", "i8"),  # which of its settings the station wants it to have
        ("sent", "i8"),  # which it was last told of
        ("changes_in", "i8"),  # the slot from which that holds
        ("unsure_end", "i8"),  # the first slot for which it knows what became of a DRX command
        ("opened", "i8"),  # the slots that its radio has begun, and those that are paid for
        ("closed", "i8"),
        ("slept", "i8"),  # the slots of its present sleep
        ("paid", "f8"),  # for those
        ("owed", "f8"),  # for closed slots, and not yet charged
    ]
)


class CommandedSleep(NamedTuple):
    """A `Sleep`. As a sleep goes on, a device pays the least that it can still cost."""

    skip_slots: Array  # (MOST_SKIPS,) a length of 0 is none
    listening_power: float
    answer_slots: int  # from a block until the station can act on its fate
    change_slots: int  # from a message until its timers hold
    sleep_cost: Array  # (slots + 1,) of each length
    sleep_floor: Array
    planning: Planning
    settings: Array  # (B, -, N, -) those that each device can be given: rows of SETTING
    phones: Array  # (B, N) _PHONE
    radios: Array  # (B, N, 3) RADIO: _REAL, _ASSUMED, and _IMAGINED to try skips on
    events: Array  # (B, slots, N) a sum of flags such as _AWAITS
    given: Array  # (B, slots, N) in each slot: a skip's action, _DRX_COMMAND, _CHANGE or 0

    @staticmethod
    def commands(template: OnlineInstance) -> int:
        return MOST_SKIPS

    @classmethod
    def new(cls, template: OnlineInstance, size: int) -> Self:
        lengths = np.array([*template.skip_slots, *[0] * MOST_SKIPS][:MOST_SKIPS])
        costs, devices = sleep_costs(template, np.arange(template.slots + 1)), template.devices
        by_slot = ((template.slots, devices), np.int8)
        each = ((1, devices, len(SETTING)), np.float64), ((devices,), _PHONE), ((devices, 3), RADIO)
        arrays = new_arrays(size, *each, by_slot, by_slot)
        ahead = Planning.new(template, size, lengths)
        delays = (template.radio_link.answer_slots, change_slots(template.slot_duration_s))
        prices = (costs, floors_of(costs))
        return cls(lengths, template.tail_power, *delays, *prices, ahead, *arrays)

    def tell(self, e: int, video_clocks: Array | None) -> None:
        """In Python, before an episode begins: what the station is told of the videos."""
        told, deadlines = self.planning.told[e], self.planning.services["deadline"]
        told[:] = 0 if video_clocks is None else video_clocks
        told[deadlines > 0, BUDGET] = deadlines[deadlines > 0]
        self.planning.holds[e] = self.planning.services["clock_holds"] * (video_clocks is not None)

    def set_timers(
        self, state: State, e: int, menu: Sequence[Timers], dtxs: Sequence[CellDtx | None]
    ) -> None:
        """In Python, after `tell`: a setting for each pair of those. Devices begin with the first.

        ``menu`` has what `timers_for` gives.
        """
        slot_s, pairs = state.episode["slot_s"][e], self.settings[e].view()
        pairs.shape = len(menu), len(dtxs), *pairs.shape[1:]
        for rows, drx in zip(pairs, menu, strict=True):
            rows[..., : len(TIMERS)] = drx.timers(self.planning.told[e], slot_s) if drx else 0
            each = drx.each if isinstance(drx, DrxEach) else [drx]
            rows[..., COMMAND] = [bool(one and one.command) for one in each]
        cycles_ms = np.unique(pairs[..., 0]).tolist()
        for k, dtx in enumerate(dtxs):
            pairs[:, k, :, len(TIMERS) : COMMAND] = dtx.slots(slot_s, cycles_ms) if dtx else 0
        self.phones["wanted"][e] = 0

    def without_skips(self) -> Self:
        """In Python, for a policy that takes none: most slots then need no step, and no plans."""
        planning = self.planning._replace(skip_slots=self.skip_slots[:0])
        return self._replace(skip_slots=0 * self.skip_slots, planning=planning)

    def command_rows(self, e: int) -> Array:
        """In Python: ``[slot, device, length]`` for each command so far."""
        is_command = (self.given[e] > 0) & (self.given[e] < _CHANGE)
        slot, device = np.divmod(np.flatnonzero(is_command), is_command.shape[1])
        lengths = np.append(self.skip_slots, 0)[self.given[e, slot, device] - 1]
        return np.column_stack([slot, device, lengths])

    def receiving(self, e: int) -> Array:
        """In Python: for each slot and device, whether it gets a block, even an empty one."""
        return np.asarray(self.events[e] & _RECEIVES > 0)

    def repeating(self, e: int) -> Array:
        """In Python: likewise, whether that block is a retransmission."""
        return np.asarray(self.events[e] & (_RECEIVES + _IS_NEW) == _RECEIVES)

    def change_rows(self, e: int) -> Array:
        """In Python: ``[slot, device]`` for each message with other timers."""
        return np.argwhere(self.given[e] == _CHANGE)

    def timer_rows(self, e: int) -> Array | None:
        """In Python: the timers of the first setting, as a `Log` has them."""
        rows = self.settings[e, 0, :, : len(TIMERS)].copy()
        return without_unused(rows) if rows.any() else None

    def reset(self, state: State, e: int) -> None:
        self.events[e, :, :] = self.given[e, :, :] = 0
        planning.reset(self.planning, state, e)
        for n in range(state.device.shape[1]):
            phone, device = self.phones[e, n], state.device[e, n]
            device.is_awake = device.awake_from = 0
            phone.unsure_end = phone.opened = phone.closed = phone.slept = 0
            phone.paid = phone.owed = 0.0
            setting = self.settings[e, phone.wanted, n]
            phone.sent, phone.changes_in, device.sends_command = phone.wanted, -1, setting[COMMAND]
            timers.start(self.radios[e, n, _REAL], setting, state.episode[e].slot_s)

    def wake(self, state: State, e: int, n: int) -> None:
        episode, device, phone = state.episode[e], state.device[e, n], self.phones[e, n]
        slot = episode.slot + episode.air_slots
        if slot >= episode.slots:
            return
        if device.rests_until:
            device.rests_until, device.awake_from = 0, slot
        if device.failed_blocks:
            events = _AWAITS + _WOKEN * device.has_failed + _RECEIVES * device.repeats
            self.events[e, slot, n] |= events
            if device.has_failed:
                planning.book(self.planning, e, n, episode.slot, 0.0)
        if phone.closed < slot:
            _catch_up(self, state, e, n, slot)
        if phone.closed == slot:
            _open(self, state, e, n, slot)
        is_called = not device.sleeps[slot % KEPT_SLOTS]
        if slot < phone.unsure_end:  # the device's active time may go on, and with it a skip
            is_called = _listens(self, e, n, slot, _ASSUMED)
        device.is_awake = is_called and state.downlink[slot]
        if not is_called:
            device.awake_from = slot + 1
            if phone.closed == slot and slot >= phone.unsure_end and slot != phone.changes_in:
                changes = phone.changes_in if phone.changes_in > slot else episode.slots
                wakes = timers.sleeps_until(self.radios[e, n, _REAL], slot)
                device.rests_until = min(wakes, changes)
        if device.repeats and self.events[e, device.repeated_slot, n] & _CARRIES:
            _send_drx_command(self, e, n, slot)
        if slot == phone.changes_in:
            device.sends_command = self.settings[e, phone.sent, n, COMMAND]
        if phone.wanted != phone.sent and device.is_awake and not device.repeats:
            _send_change(self, state, e, n, slot)

    def allows(self, state: State, e: int, n: int, action: int) -> bool:
        slot = state.episode[e].slot + state.episode[e].air_slots
        if not state.device[e, n].is_awake or self.given[e, slot, n]:
            return False
        if action == GRANT:
            return True
        return bool(self.skip_slots[action - 1] > 0 and not self.events[e, slot, n] & _CARRIES)

    def command(self, state: State, e: int, n: int, action: int) -> None:
        episode = state.episode[e]
        slot = episode.slot + episode.air_slots
        if not self.events[e, slot, n] & _RECEIVES:  # a skip with no block gets an empty one
            self.events[e, slot, n] |= _RECEIVES + _IS_NEW
            episode.empty_blocks += action != GRANT
        self.given[e, slot, n], radio = action, _known(self, e, n, slot)
        _obey(self, radio, e, n, slot)
        if action != GRANT:
            wakes = timers.next_awake(radio, slot + 1) - episode.air_slots
            planning.book(self.planning, e, n, wakes, state.plans[e, n, action - 1].work)
        elif state.device[e, n].sends_command and state.device[e, n].queued_bits == 0:
            _send_drx_command(self, e, n, slot)

    def reception_cost(self, state: State, e: int, n: int) -> float:
        """`slot_cost` charges for it."""
        return 0.0

    def slot_cost(self, state: State, e: int, n: int) -> float:
        episode, phone = state.episode[e], self.phones[e, n]
        end = min(episode.slot + episode.air_slots, episode.slots)
        if phone.closed + 1 == end <= state.device[e, n].rests_until:
            state.device[e, n].sleeps[phone.closed % KEPT_SLOTS], phone.opened = True, end
            _close(self, state, e, n, phone.closed)
        else:
            _catch_up(self, state, e, n, end)
        cost, phone.owed = phone.owed, 0.0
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
        episode, device, phone = state.episode[e], state.device[e, n], self.phones[e, n]
        slot, cost, slept, paid = episode.slot + episode.air_slots, 0.0, phone.slept, phone.paid
        skip_end = min(_known(self, e, n, slot).skip_end, episode.slots)
        if device.is_awake and slot < episode.slots:
            awake = 1.0 if self.events[e, slot, n] & _RECEIVES else self.listening_power
            cost = awake + self.sleep_cost[slept] - paid - device.idle_power
            slot, slept, paid = slot + 1, 0, 0.0
        ahead = skip_end - slot
        if ahead > 0 and not device.failed_blocks:
            cost += self.sleep_cost[slept + ahead] - paid - device.idle_power * ahead
        spare_s = device.waking_slack * episode.slot_s - _EVEN_ODDS_S
        risk = (1 - math.tanh(spare_s / _DOUBT_S)) / 2
        return float(device.rx_energy_j * cost + device.late_penalty_j * risk)

    def plan(self, state: State, e: int, n: int) -> None:
        episode, device = state.episode[e], state.device[e, n]
        slot = episode.slot + episode.air_slots
        radio, after = _known(self, e, n, slot), slot + device.is_awake
        left = min(timers.timers_end(radio) - slot, timers.dtx_left(radio, slot))
        device.timer_left = max(left, 0) if radio.cycle_ms else 0
        device.asleep_for = 0 if device.failed_blocks else timers.next_awake(radio, after) - after
        device.wakes_in_slot = after + device.asleep_for if device.asleep_for > 0 else -math.inf
        device.has_block = slot < episode.slots and self.events[e, slot, n] & _RECEIVES > 0
        device.report_due = 0
        if device.is_awake and device.report_age > episode.report_lag:
            measured = device.awake_from + (device.awake_from + n + 1) % 2
            device.report_due = max(measured + episode.report_lag - 1 - episode.slot, 0)
        device.next_on = max(radio.next_start - slot, 0) if radio.cycle_ms else 0
        for k in range(
            len(self.planning.skip_slots) if device.is_awake and slot < episode.slots else 0
        ):
            state.plans[e, n, k].sleeps = _sleep_after(self, e, n, slot, self.skip_slots[k])
        planning.plan(self.planning, state, e, n)

    def plan_together(self, state: State, e: int) -> None:
        planning.read_calendar(self.planning, state, e)


@inlined
def _known(sleep: CommandedSleep, e: int, n: int, slot: int) -> Radio:
    """The radio that the station goes by."""
    return sleep.radios[e, n, _ASSUMED if slot < sleep.phones[e, n].unsure_end else _REAL]


@inlined
def _sleep_after(sleep: CommandedSleep, e: int, n: int, slot: int, length: int) -> int:
    """The slots that a skip would last, with any sleep that the timers add or take away."""
    if not (length and _known(sleep, e, n, slot).cycle_ms):
        return length
    sleep.radios[e, n, _IMAGINED] = _known(sleep, e, n, slot)
    radio, events = sleep.radios[e, n, _IMAGINED], sleep.events[e, slot, n]
    if not events & _RECEIVES:
        timers.restart(radio, slot, radio.inactivity_slots)
    radio.skip_end = max(radio.skip_end, slot + 1 + length)
    return timers.next_awake(radio, slot + 1) - slot - 1


@inlined
def _send_drx_command(sleep: CommandedSleep, e: int, n: int, slot: int) -> None:
    phone, radios = sleep.phones[e, n], sleep.radios[e, n]
    if slot >= phone.unsure_end:
        radios[_ASSUMED] = radios[_REAL]
        timers.doubt_short_cycles(radios[_ASSUMED], slot)
    timers.stop(radios[_ASSUMED], slot)
    sleep.events[e, slot, n] |= _CARRIES
    phone.unsure_end = slot + sleep.answer_slots


@subroutine
def _send_change(sleep: CommandedSleep, state: State, e: int, n: int, slot: int) -> None:
    """Once the last change holds. The message is an empty block, and has the slot to itself."""
    phone = sleep.phones[e, n]
    if phone.opened > phone.changes_in:
        sleep.given[e, slot, n] = _CHANGE
        sleep.events[e, slot, n] |= _RECEIVES + _IS_NEW
        _obey(sleep, _known(sleep, e, n, slot), e, n, slot)
        state.episode[e].empty_blocks += 1
        phone.sent, phone.changes_in = phone.wanted, slot + sleep.change_slots
        if phone.changes_in < state.episode[e].slots:
            sleep.events[e, phone.changes_in, n] |= _CHANGES


@inlined
def _listens(sleep: CommandedSleep, e: int, n: int, slot: int, which: int) -> bool:
    """Run a radio up to a slot. A failed block ends a skip, and so does the active time's end."""
    radio, events, keeps_skip = sleep.radios[e, n, which], sleep.events[e, slot, n], which != _REAL
    if events & _CHANGES:
        timers.change(radio, sleep.settings[e, sleep.phones[e, n].sent, n], slot)
        if which == _ASSUMED:
            timers.doubt_short_cycles(radio, slot - 1)
    is_timed, awaits = timers.run_to(radio, slot), events & _AWAITS > 0
    if events & _WOKEN or not (is_timed or awaits or keeps_skip):
        radio.skip_end = min(radio.skip_end, slot)
    return bool(
        awaits or (is_timed and radio.skip_end <= slot and timers.dtx_left(radio, slot) > 0)
    )


@inlined
def _obey(sleep: CommandedSleep, radio: Radio, e: int, n: int, slot: int) -> None:
    """A slot's new block and skip. Doing it again changes nothing."""
    if sleep.events[e, slot, n] & _IS_NEW:
        timers.restart(radio, slot, radio.inactivity_slots)
    if 0 < sleep.given[e, slot, n] <= MOST_SKIPS:
        length = sleep.skip_slots[sleep.given[e, slot, n] - 1]
        radio.skip_end = max(radio.skip_end, slot + 1 + length)


@inlined
def _open(sleep: CommandedSleep, state: State, e: int, n: int, slot: int) -> None:
    listens = _listens(sleep, e, n, slot, _REAL)
    state.device[e, n].sleeps[slot % KEPT_SLOTS], sleep.phones[e, n].opened = not listens, slot + 1


@inlined
def _catch_up(sleep: CommandedSleep, state: State, e: int, n: int, end: int) -> None:
    """Live through the slots before ``end``, as far as the fate of each DRX command is known."""
    phone, radio = sleep.phones[e, n], sleep.radios[e, n, _REAL]
    for slot in range(phone.closed, end):
        events = sleep.events[e, slot, n]
        if phone.opened == slot:
            _open(sleep, state, e, n, slot)
        if events & _CARRIES and slot >= state.episode[e].slot:
            return
        if events:
            _obey(sleep, radio, e, n, slot)
        if events & _CARRIES and state.device[e, n].decoded_slot == slot:
            timers.stop(radio, slot)
            sleep.given[e, slot, n] = _DRX_COMMAND
        _close(sleep, state, e, n, slot)


@inlined
def _close(sleep: CommandedSleep, state: State, e: int, n: int, slot: int) -> None:
    """Add what a slot costs to what the device owes."""
    phone = sleep.phones[e, n]
    is_awake = state.downlink[slot] and not state.device[e, n].sleeps[slot % KEPT_SLOTS]
    phone.slept += not is_awake
    is_over = is_awake or slot == state.episode[e].slots - 1
    due = sleep.sleep_cost[phone.slept] if is_over else sleep.sleep_floor[phone.slept]
    phone.owed, phone.paid, phone.closed = phone.owed + due - phone.paid, due, slot + 1
    if is_awake:
        phone.slept, phone.paid, state.episode[e].is_heard[slot % KEPT_SLOTS] = 0, 0.0, 1
        phone.owed += 1.0 if sleep.events[e, slot, n] & _RECEIVES else sleep.listening_power
