"""Each device's states and energy under commanded sleep, from a run's log alone."""

from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from eadra_env.core.arrays import Array
from eadra_env.core.errors import InputError
from eadra_env.online.checker.score import slots_worth
from eadra_env.online.checker.timers import cell_on, following, spells_of, timed_slots, within
from eadra_env.online.drx import change_slots
from eadra_env.online.instance import OnlineInstance
from eadra_env.online.log import CHANGE, Log, as_log
from eadra_env.radio.constraints import Violation

RECEIVING, LISTENING, SLEEPING = "R", "L", "."
Breach = tuple[int, str]  # its slot, and what is wrong


class SleepAccount(NamedTuple):
    """What `check_sleep` finds. The states and the energy mean nothing if a rule was broken.

    Attributes:
        violations: Each names its slot and its rule, the earliest first.
        states: Shape (N, slots), of ``R`` (receiving), ``L`` (listening) and ``.`` (sleeping).
            An empty block, which only brings a skip or other timers, is received like any other.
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
        log: A `Log` with ``receptions``, ``commands`` and any timers. The receptions are
            taken as they are given, so it serves any link and any simulator.
    """
    if not isinstance(instance, OnlineInstance) or not instance.power.is_commanded:
        raise InputError('check_sleep needs an instance whose sleep_control is "commanded"')
    receptions, commands, drx = _parts(instance, log := as_log(log))
    changes = np.empty((0, len(CHANGE))) if log.timer_changes is None else log.timer_changes
    states, breaches = np.full((instance.devices, instance.slots), SLEEPING), list[Breach]()
    parts, reporting = [], np.zeros(states.shape, np.bool_)
    for n in range(instance.devices):
        blocks, orders = (rows[rows[:, 1] == n] for rows in (receptions, commands))
        skips, stopped = orders[orders[:, 2] != 0], orders[orders[:, 2] == 0, 0]
        own = changes[changes[:, 1] == n]
        told = np.sort(own[:, 0]).astype(np.int64)
        empty = np.setdiff1d(np.append(skips[:, 0], told), blocks[:, 0])
        new = np.union1d(blocks[blocks[:, 0] == blocks[:, 2], 0], empty)
        wakes, comes = _retransmissions(instance, n, blocks, breaches)
        awaits = within(instance, wakes, comes + 1)
        timers = drx[n] if drx is not None and drx[n].any() else None
        spells = spells_of(instance, timers, log.cell_dtx, own)
        timed, is_cell_on = timed_slots(instance, spells, new, stopped), cell_on(instance, spells)
        # A skip ends when a failed block wakes the device, and when the active time ends.
        first, cuts = skips[:, 0] + 1, np.append(wakes, np.flatnonzero(~(timed | awaits)))
        ends = np.minimum(first + skips[:, 2].clip(0, instance.slots), following(cuts, first))
        reporting[n] = awaits | (timed & is_cell_on & ~within(instance, first, ends))
        awake = instance.downlink & reporting[n]

        breaches += _of_blocks(n, blocks, stopped, awake)
        breaches += _of_commands(instance, n, orders, awake, has_drx=timers is not None)
        breaches += _of_changes(instance, n, told, blocks, awake)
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
    told = commands[:0] if log.timer_changes is None else log.timer_changes[:, :2].astype(np.int64)
    for name, rows in (
        ("receptions", log.receptions),
        ("commands", commands),
        ("timer_changes", told),
    ):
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


def _of_changes(
    instance: OnlineInstance, n: int, told: Array, blocks: Array, awake: Array
) -> Iterable[Breach]:
    is_early = np.diff(told, prepend=-np.inf) < change_slots(instance.slot_duration_s)
    for is_wrong, why in (
        (~awake[told], "it is asleep"),
        (np.isin(told, blocks[:, 0]), "it is sent a block there"),
        (is_early, "the last ones do not hold yet"),
        (told < instance.air_slots, f"nothing is on the air before {instance.air_slots}"),
    ):
        for slot in told[is_wrong].tolist():
            yield slot, f"device {n} is sent other timers in slot {slot}, but {why}"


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
