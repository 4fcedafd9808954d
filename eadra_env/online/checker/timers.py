"""The slots in which each device's DRX timers run, and in which cell DTX lets it listen."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from eadra_env.core.arrays import Array
from eadra_env.core.errors import InputError
from eadra_env.online.checker.timeline import APART, following, moments, places, within
from eadra_env.online.drx import TIMERS, change_slots
from eadra_env.online.dtx import DTX, CellDtx
from eadra_env.online.instance import OnlineInstance
from eadra_env.online.log import CHANGE, Log


class Spells(NamedTuple):
    """The moments between which one setting holds for one device, in order."""

    first: Array
    end: Array
    timers: Array  # rows of `TIMERS`. A cycle of 0 is none
    dtx: Array  # and of `DTX`, likewise


def spells_of(instance: OnlineInstance, log: Log) -> Spells:
    """From what the devices begin with, and the ``timer_changes``."""
    begun = np.zeros((instance.devices, len(TIMERS) + len(DTX)))
    if log.drx is not None:
        begun[:, : log.drx.shape[1]] = log.drx
    begun[:, len(TIMERS) :] = [log.cell_dtx[name] for name in DTX] if log.cell_dtx else 0
    changes = np.empty((0, len(CHANGE))) if log.timer_changes is None else log.timer_changes
    if len(bare := changes[begun[changes[:, 1].astype(int), 0] == 0, 1]):
        raise InputError(f"device {bare.min():g} has changes of its timers, but none in drx")
    holds = moments(changes) + change_slots(instance.slot_duration_s)
    first = np.append(np.arange(instance.devices) * APART - APART // 2, holds)
    first, rows = np.sort(first), np.vstack([begun, changes[:, 2:]])[first.argsort(kind="stable")]
    end = np.append(first[1:], instance.devices * APART - APART // 2)
    return Spells(first, end, rows[:, : len(TIMERS)], rows[:, len(TIMERS) :])


def cell_on(instance: OnlineInstance, spells: Spells) -> Array:
    """Shape (N, slots): marks where cell DTX lets a device listen."""
    marks = np.ones((instance.devices, instance.slots), np.bool_)
    device, first, end = _spans(instance, spells)
    for k in np.flatnonzero(spells.dtx[:, 0]):
        cycle, offset, on = _dtx_slots(tuple(spells.dtx[k].tolist()), instance.slot_duration_s)
        marks[device[k], first[k] : end[k]] = (np.arange(first[k], end[k]) - offset) % cycle < on
    return marks


def timed_slots(instance: OnlineInstance, spells: Spells, new: Array, stopped: Array) -> Array:
    """Shape (N, slots): marks where a timer runs, from the moments of new blocks and DRX commands.

    A timer keeps the length that it was started with, until it is stopped or started again. A
    device without timers is always marked.
    """
    on, inactivity = _slots(instance, spells.timers[:, 2:4]).T

    def ends(starts: Array, lengths: Array) -> Array:
        own = lengths[spells.first.searchsorted(starts, "right") - 1]
        return np.asarray(np.minimum(starts + own, following(stopped, starts) + 1))

    runs_out, again = ends(new, 1 + inactivity), following(new, new + 1)
    starts = _cycle_starts(instance, spells, np.append(runs_out[again >= runs_out], stopped + 1))
    on_ends = np.minimum(ends(starts, on), following(starts, starts + 1))
    stops = np.append(on_ends, np.minimum(runs_out, again + 1))
    marks = within(instance, np.append(starts, new + 1), stops)
    marks[places(spells.first[spells.timers[:, 0] == 0])[0]] = True
    return marks


def _spans(instance: OnlineInstance, spells: Spells) -> tuple[Array, Array, Array]:
    """Each one's device, and its first slot and its end within the episode."""
    device, first = places(spells.first)
    return (
        device,
        first.clip(0, instance.slots),
        (spells.end - device * APART).clip(0, instance.slots),
    )


def _cycle_starts(instance: OnlineInstance, spells: Spells, short_from: Array) -> Array:
    """Their moments. Short cycles follow each of ``short_from``, within its spell."""
    cycle_ms, offset_ms, _, _, short_ms, short_cycles = spells.timers.T
    slot_ms, (device, first, end) = 1e3 * instance.slot_duration_s, _spans(instance, spells)
    late_slots = np.round(offset_ms % 1 / slot_ms, 8)  # the standard's slot offset, if it is whole
    late_slots = np.where(late_slots % 1, 0, late_slots).astype(np.int64)
    offset_ms = offset_ms - late_slots * slot_ms
    span_ms = np.array([np.maximum(first - 1, 0) * slot_ms - 2, end * slot_ms])
    short_from = np.append(-APART, np.sort(short_from))

    def cycles(length_ms: Array, from_ms: Array, are_short: bool) -> Array:
        k = np.flatnonzero(length_ms)
        least, most = ((span_ms[:, k] - from_ms[k]) // length_ms[k]).astype(np.int64)
        counts = most - least + 1
        k, turn = (
            k.repeat(counts),
            np.arange(counts.sum()) + (most + 1 - counts.cumsum()).repeat(counts),
        )
        starts_ms = np.ceil(np.round(from_ms[k] + turn * length_ms[k], 8))
        starts = device[k] * APART + _slots(instance, starts_ms) + late_slots[k]
        since = short_from[short_from.searchsorted(starts, "right") - 1]
        lasts = _slots(instance, short_cycles * short_ms)[k]
        is_short = (since >= spells.first[k]) & (starts - since < lasts)
        return starts[
            (starts >= spells.first[k]) & (starts < spells.end[k]) & (is_short == are_short)
        ]

    short_offset_ms = (
        (np.ceil(np.round(offset_ms, 8)) + 1e-8) % np.where(short_ms, short_ms, 1) // 1
    )
    return np.append(cycles(cycle_ms, offset_ms, False), cycles(short_ms, short_offset_ms, True))


def _slots(instance: OnlineInstance, ms: Array) -> Array:
    return np.asarray(np.ceil(np.round(ms / (1e3 * instance.slot_duration_s), 8)), np.int64)


@lru_cache
def _dtx_slots(dtx: tuple[float, ...], slot_duration_s: float) -> list[int]:
    return CellDtx(**dict(zip(DTX, dtx, strict=True)), standard_only=False).slots(slot_duration_s)
