"""Each device's states and energy under commanded sleep, from a run's log alone."""

from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from eadra_env.core.arrays import Array
from eadra_env.core.errors import InputError
from eadra_env.online.checker.score import slots_worth
from eadra_env.online.dtx import CellDtx
from eadra_env.online.instance import OnlineInstance
from eadra_env.online.log import Log, as_log
from eadra_env.radio.constraints import Violation

RECEIVING, LISTENING, SLEEPING = "R", "L", "."
Breach = tuple[int, str]  # its slot, and what is wrong


class SleepAccount(NamedTuple):
    """What `check_sleep` finds. The states and the energy mean nothing if a rule was broken.

    Attributes:
        violations: Each names its slot and its rule, the earliest first.
        states: Shape (N, slots), of ``R`` (receiving), ``L`` (listening) and ``.`` (sleeping).
            An empty block, which only brings a skip, is received like any other.
        state_energy_j: As in an `OnlineScore`.
        reporting: Shape (N, slots): whether it can report its channel. It can where it is awake,
            and in an uplink slot where it would be.
    """

    violations: tuple[Violation, ...]
    states: Array
    state_energy_j: Array
    reporting: Array

    @property
    def energy_j(self) -> Array:
        """Shape (N,)."""
        return np.asarray(self.state_energy_j.sum(axis=1))

    @property
    def parts_j(self) -> Array:
        """Shape (N, 3): each device's energy for receiving, listening and sleeping."""
        return np.add.reduceat(self.state_energy_j, [0, 1, 2], axis=1)


def check_sleep(instance: OnlineInstance, log: object) -> SleepAccount:
    """Hold a log to the rules of commanded sleep. `check` also replays the link.

    Args:
        instance: One with commanded sleep.
        log: A `Log` with ``receptions``, ``commands``, ``drx`` and ``cell_dtx``. The receptions are
            taken as they are given, so it serves any link and any simulator.
    """
    if not isinstance(instance, OnlineInstance) or not instance.power.is_commanded:
        raise InputError('check_sleep needs an instance whose sleep_control is "commanded"')
    receptions, commands, drx = _parts(instance, log := as_log(log))
    is_cell_on = _cell_on(instance, log.cell_dtx)
    states, breaches = np.full((instance.devices, instance.slots), SLEEPING), list[Breach]()
    parts, reporting = [], np.zeros(states.shape, np.bool_)
    for n in range(instance.devices):
        blocks, orders = (rows[rows[:, 1] == n] for rows in (receptions, commands))
        skips, stopped = orders[orders[:, 2] != 0], orders[orders[:, 2] == 0, 0]
        empty = np.setdiff1d(skips[:, 0], blocks[:, 0])
        new = np.union1d(blocks[blocks[:, 0] == blocks[:, 2], 0], empty)
        wakes, comes = _retransmissions(instance, n, blocks, breaches)
        awaits = _within(instance, wakes, comes + 1)
        timers = drx[n] if drx is not None and drx[n].any() else None
        timed = _timed(instance, timers, new, stopped)
        # A skip ends when a failed block wakes the device, and when the active time ends.
        first, cuts = skips[:, 0] + 1, np.append(wakes, np.flatnonzero(~(timed | awaits)))
        ends = np.minimum(first + skips[:, 2].clip(0, instance.slots), _next(cuts, first))
        reporting[n] = awaits | (timed & is_cell_on & ~_within(instance, first, ends))
        awake = instance.downlink & reporting[n]

        breaches += _of_blocks(n, blocks, stopped, awake)
        breaches += _of_commands(instance, n, orders, awake, has_drx=timers is not None)
        states[n, awake] = LISTENING
        states[n, blocks[:, 0]] = states[n, empty] = RECEIVING
        sleeps, received = ((gap, True) for gap in run_lengths(~awake)), len(blocks) + len(empty)
        parts.append(slots_worth(instance, received, awake.sum() - received, sleeps))
    violations = tuple(Violation("sleep", message) for _, message in sorted(breaches))
    return SleepAccount(
        violations, states, np.array(parts) * instance.rx_energy_j[:, None], reporting
    )


def run_lengths(marks: Array) -> list[int]:
    """Of each unbroken run of marked slots, in order."""
    edges = np.flatnonzero(np.diff(marks, prepend=False, append=False))
    return list((edges[1::2] - edges[::2]).tolist())


def _parts(instance: OnlineInstance, log: Log) -> tuple[Array, Array, Array | None]:
    if log.receptions is None:
        raise InputError("the log has no receptions. eadra keeps them with --allocations")
    commands = np.empty((0, 3), np.int64) if log.commands is None else log.commands
    for name, rows in (("receptions", log.receptions), ("commands", commands)):
        sizes = (instance.slots, instance.devices)
        if len(outside := np.argwhere((rows[:, :2] < 0) | (rows[:, :2] >= sizes))):
            row, column = outside[0]
            raise InputError(
                f"{name} row {row}: {('slot', 'device')[column]} {rows[row, column]} is outside 0 "
                f"to {sizes[column] - 1}"
            )
    if (is_odd := ~np.isin(log.receptions[:, 4], (0, 1))).any():
        raise InputError(f"receptions row {is_odd.argmax()}: decoded must be 0 or 1")
    if log.drx is not None and len(log.drx) != instance.devices:
        raise InputError(
            f"drx has {len(log.drx)} entries, but there are {instance.devices} devices"
        )
    in_order = (rows[rows[:, 0].argsort(kind="stable")] for rows in (log.receptions, commands))
    return next(in_order), next(in_order), log.drx


def _within(instance: OnlineInstance, starts: Array, stops: Array) -> Array:
    """Marks the slots from each start up to, but not including, its stop."""
    size = instance.slots + 1
    opened, closed = (np.bincount(at.clip(0, size - 1), None, size) for at in (starts, stops))
    return np.asarray((opened - closed).cumsum()[:-1] > 0)


def _next(events: Array, slots: Array) -> Array:
    """For each of ``slots``, the first of the ``events`` that is not before it."""
    return np.asarray(np.append(np.sort(events), 2**62)[np.sort(events).searchsorted(slots)])


def _cell_on(instance: OnlineInstance, cell_dtx: dict[str, float] | None) -> Array:
    """Marks the slots in which cell DTX lets devices listen."""
    if cell_dtx is None:
        return np.ones(instance.slots, np.bool_)
    cycle, offset, on = CellDtx(**cell_dtx, standard_only=False).slots(instance.slot_duration_s)
    return np.asarray((np.arange(instance.slots) - offset) % cycle < on)


def _timed(instance: OnlineInstance, timers: Array | None, new: Array, stopped: Array) -> Array:
    """Marks the slots in which a DRX timer runs. A DRX command stops those that have begun."""
    if timers is None:
        return np.ones(instance.slots, np.bool_)
    cycle_ms, offset_ms, on_ms, inactivity_ms, short_ms, short_cycles = (*timers, 0, 0)[:6]
    slot_ms = 1e3 * instance.slot_duration_s
    late_slots = np.round(offset_ms % 1 / slot_ms, 8)  # the standard's slot offset, if it is whole
    late_slots = 0 if late_slots % 1 else int(late_slots)
    offset_ms -= late_slots * slot_ms

    def slots(ms: Array | float) -> Array:
        return np.asarray(np.ceil(np.round(ms / slot_ms, 8)), np.int64)

    def cycles(length_ms: float, from_ms: float) -> Array:
        first, last = (np.array([-2, instance.slots * slot_ms]) - from_ms) // length_ms
        starts_ms = np.ceil(np.round(from_ms + np.arange(first, last + 1) * length_ms, 8))
        return slots(starts_ms) + late_slots

    starts = cycles(cycle_ms, offset_ms)
    runs_out = np.minimum(new + 1 + slots(inactivity_ms), _next(stopped, new) + 1)
    if short_ms:  # the timer has run out only if no new block has restarted it before
        begun = np.append(runs_out[_next(new, new + 1) >= runs_out], stopped + 1)
        is_short = np.flatnonzero(_within(instance, begun, begun + slots(short_cycles * short_ms)))
        short = cycles(short_ms, (np.ceil(np.round(offset_ms, 8)) + 1e-8) % short_ms // 1)
        starts = np.append(np.setdiff1d(starts, is_short), np.intersect1d(short, is_short))
    on_ends = np.minimum(starts + slots(on_ms), _next(stopped, starts) + 1)
    return _within(instance, np.append(starts, new + 1), np.append(on_ends, runs_out))


def _retransmissions(
    instance: OnlineInstance, n: int, blocks: Array, breaches: list[Breach]
) -> tuple[Array, Array]:
    """When each failed block wakes the device, and when it comes again."""
    waits, due, tries = [], dict[int, int](), Counter[int]()
    unusual = blocks[(blocks[:, 0] != blocks[:, 2]) | (blocks[:, 4] == 0)]
    for slot, _, first_slot, _, decoded in unusual.tolist():
        if slot != first_slot:
            wakes = due.pop(first_slot, None)
            if wakes is not None and wakes <= slot:
                waits.append((wakes, slot))
            else:
                why = "no such block waits" if wakes is None else f"it is not due until {wakes}"
                what = f"device {n}'s block of slot {first_slot} comes again in slot {slot}"
                breaches.append((slot, f"{what}, but {why}"))
        tries[first_slot] += 1
        if not decoded and tries[first_slot] < instance.harq_tries:
            due[first_slot] = slot + instance.harq_slots
    waits += [(wakes, max(wakes, instance.slots)) for wakes in due.values()]
    wakes_and_comes = np.array(waits, np.int64).reshape(-1, 2)
    return wakes_and_comes[:, 0], wakes_and_comes[:, 1]


def _of_blocks(n: int, blocks: Array, stopped: Array, awake: Array) -> Iterable[Breach]:
    slots = blocks[:, 0]
    for slot in slots[~awake[slots]].tolist():
        yield slot, f"device {n} is asleep in slot {slot}, but is sent a block"
    for slot in np.setdiff1d(stopped, slots[blocks[:, 4] == 1]).tolist():
        yield slot, f"device {n}: the DRX command in slot {slot} has no decoded block"
    for slot in slots[1:][np.diff(slots) == 0].tolist():
        yield slot, f"device {n} is sent two blocks in slot {slot}"


def _of_commands(
    instance: OnlineInstance, n: int, orders: Array, awake: Array, has_drx: bool
) -> Iterable[Breach]:
    before = -1
    for slot, _, length in orders.tolist():
        whose = f"device {n}'s command in slot {slot}"
        if not awake[slot]:
            yield slot, f"device {n} is asleep in slot {slot}, but is sent a command"
        if length and length not in instance.skip_slots:
            yield slot, f"{whose}: {length} is not a configured length"
        if not (length or has_drx):
            yield slot, f"{whose} is a DRX command, but it has no DRX timers"
        if slot == before:
            yield slot, f"{whose} is its second there"
        if slot < instance.air_slots:
            yield slot, f"{whose} is too early: none is on the air before {instance.air_slots}"
        before = slot
