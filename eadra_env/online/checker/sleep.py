"""Each device's states and energy under commanded sleep, from a run's log alone."""

from typing import NamedTuple

import numpy as np

from eadra_env.core.arrays import Array
from eadra_env.core.errors import InputError
from eadra_env.online.checker.score import state_energy_j
from eadra_env.online.checker.timeline import (
    APART,
    following,
    marked,
    moments,
    places,
    runs,
    within,
)
from eadra_env.online.checker.timers import cell_on, spells_of, timed_slots
from eadra_env.online.drx import change_slots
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
    spells, blocks, orders = spells_of(instance, log), moments(receptions), moments(commands)
    told = orders[:0] if log.timer_changes is None else np.sort(moments(log.timer_changes))
    is_skip, has_block = commands[:, 2] != 0, marked(instance, blocks)
    messages = np.append(orders[is_skip], told)
    empty = np.unique(messages[~has_block[places(messages)]])
    new = np.sort(np.append(blocks[receptions[:, 0] == receptions[:, 2]], empty))
    wakes, comes, breaches = _retransmissions(instance, receptions)
    awaits = within(instance, wakes, comes + 1)
    timed = timed_slots(instance, spells, new, orders[~is_skip])
    # A skip ends when a failed block wakes the device, and when the active time ends.
    first, (device, slot, _) = orders[is_skip] + 1, runs(is_idle := ~(timed | awaits))
    cuts = [wakes, device * APART + slot, first[_is_marked(is_idle, first)]]
    lengths = commands[is_skip, 2].clip(0, instance.slots)
    skips = within(instance, first, np.minimum(first + lengths, following(np.hstack(cuts), first)))
    reporting = awaits | (timed & cell_on(instance, spells) & ~skips)
    awake = instance.downlink & reporting

    breaches += _of_blocks(instance, receptions, orders[~is_skip], awake)
    breaches += _of_commands(instance, commands, awake, drx)
    breaches += _of_changes(instance, told, has_block, awake)
    states = np.array([SLEEPING, LISTENING]).take(awake.view(np.uint8))
    states[places(received := np.append(blocks, empty))] = RECEIVING
    receiving, (device, _, gaps) = np.bincount(places(received)[0], None, len(awake)), runs(~awake)
    listening = instance.slots - np.bincount(device, gaps, len(awake)) - receiving
    energy_j = state_energy_j(instance, receiving, listening, device, gaps, True)
    violations = tuple(Violation("sleep", message) for _, message in sorted(breaches))
    return SleepAccount(violations, states, energy_j, reporting)


def is_in(states: Array, state: str) -> Array:
    """``states == state``. NumPy compares letters much more slowly than their numbers."""
    return np.asarray(states.view(np.uint32) == ord(state))


def _is_marked(marks: Array, at: Array) -> Array:
    """For each moment. One after the episode's end goes by the last slot."""
    device, slot = places(at)
    return np.asarray(marks[device, np.minimum(slot, marks.shape[1] - 1)])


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
    in_order = (rows[moments(rows).argsort(kind="stable")] for rows in (log.receptions, commands))
    return next(in_order), next(in_order), log.drx


def _retransmissions(instance: OnlineInstance, blocks: Array) -> tuple[Array, Array, list[Breach]]:
    """The moment at which each failed block wakes its device, and that at which it comes again."""
    unusual = blocks[(blocks[:, 0] != blocks[:, 2]) | (blocks[:, 4] == 0)]
    slot, device, first_slot, _, decoded = unusual[np.lexsort(unusual[:, [2, 1]].T)].T
    # Each block's tries now follow one another.
    follows, k = np.zeros(len(slot), np.bool_), np.arange(len(slot))
    follows[1:] = (np.diff(device) == 0) & (np.diff(first_slot) == 0)
    tries = 1 + k - np.maximum.accumulate(np.where(follows, 0, k))
    waits, wakes = (decoded == 0) & (tries < instance.harq_tries), slot + instance.harq_slots
    is_awaited = follows & waits[k - 1]
    is_due = is_awaited & (wakes[k - 1] <= slot)
    breaches = []
    for i in np.flatnonzero((slot != first_slot) & ~is_due).tolist():
        why = f"it is not due until {wakes[i - 1]}" if is_awaited[i] else "no such block waits"
        what = f"device {device[i]}'s block of slot {first_slot[i]} comes again in slot {slot[i]}"
        breaches.append((int(slot[i]), f"{what}, but {why}"))
    counts = waits & (np.roll(is_due & (slot != first_slot), -1) | ~np.roll(follows, -1))
    comes = np.where(np.roll(follows, -1), np.roll(slot, -1), np.maximum(wakes, instance.slots))
    return (device * APART + wakes)[counts], (device * APART + comes)[counts], breaches


def _each(at: Array, message: str) -> list[Breach]:
    """A breach for each moment. The message names its device as ``{n}``, and its ``{slot}``."""
    found = zip(*(part.tolist() for part in places(at)), strict=True)
    return [(slot, message.format(n=n, slot=slot)) for n, slot in found]


def _of_blocks(
    instance: OnlineInstance, blocks: Array, stopped: Array, awake: Array
) -> list[Breach]:
    at = moments(blocks)
    bare = np.unique(stopped[~marked(instance, at[blocks[:, 4] == 1])[places(stopped)]])
    return [
        *_each(at[~awake[places(at)]], "device {n} is asleep in slot {slot}, but is sent a block"),
        *_each(bare, "device {n}: the DRX command in slot {slot} has no decoded block"),
        *_each(at[1:][np.diff(at) == 0], "device {n} is sent two blocks in slot {slot}"),
    ]


def _of_changes(
    instance: OnlineInstance, told: Array, has_block: Array, awake: Array
) -> list[Breach]:
    is_early = np.diff(told, prepend=-APART) < change_slots(instance.slot_duration_s)
    rules = (
        (~awake[places(told)], "it is asleep"),
        (has_block[places(told)], "it is sent a block there"),
        (is_early, "the last ones do not hold yet"),
        (
            places(told)[1] < instance.air_slots,
            f"nothing is on the air before {instance.air_slots}",
        ),
    )
    what = "device {n} is sent other timers in slot {slot}, but "
    return [one for is_wrong, why in rules for one in _each(told[is_wrong], what + why)]


def _of_commands(
    instance: OnlineInstance, commands: Array, awake: Array, drx: Array | None
) -> list[Breach]:
    at, (slot, device, length) = moments(commands), commands.T
    whose, earliest = "device {n}'s command in slot {slot}", instance.air_slots
    has_drx = np.zeros(instance.devices, np.bool_) if drx is None else drx[:, 0] > 0
    strange = set(length.tolist()) - {0, *instance.skip_slots}
    rules = (
        (~awake[device, slot], "device {n} is asleep in slot {slot}, but is sent a command"),
        *((length == odd, f"{whose}: {odd} is not a configured length") for odd in strange),
        ((length == 0) & ~has_drx[device], f"{whose} is a DRX command, but it has no DRX timers"),
        (np.diff(at, prepend=-1) == 0, f"{whose} is its second there"),
        (slot < earliest, f"{whose} is too early: none is on the air before {earliest}"),
    )
    return [one for is_wrong, message in rules for one in _each(at[is_wrong], message)]
