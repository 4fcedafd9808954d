"""The slots in which a device's DRX timers run, and in which cell DTX lets it listen."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from eadra_env.core.arrays import Array
from eadra_env.core.errors import InputError
from eadra_env.online.drx import TIMERS, change_slots
from eadra_env.online.dtx import DTX, CellDtx
from eadra_env.online.instance import OnlineInstance

_ENDLESS = 2**62


class Spell(NamedTuple):
    """The slots in which one setting holds, with its `TIMERS` and `DTX`. A cycle of 0 is none."""

    first: int
    end: int
    timers: tuple[float, ...]
    dtx: tuple[float, ...]


def first_setting(timers: Array | None, dtx: dict[str, float] | None) -> Array:
    """What a device begins with, as a change has it: its `TIMERS` and `DTX`, or zeros."""
    row = np.zeros(len(TIMERS) + len(DTX))
    if timers is not None:
        row[: len(timers)] = timers
    row[len(TIMERS) :] = [dtx[name] for name in DTX] if dtx else 0
    return row


def spells_of(
    instance: OnlineInstance, timers: Array | None, dtx: dict[str, float] | None, changes: Array
) -> list[Spell]:
    """From what one device begins with, and its rows of a log's ``timer_changes``."""
    if timers is None and len(changes):
        raise InputError(f"device {changes[0, 1]:g} has changes of its timers, but none in drx")
    changes = changes[changes[:, 0].argsort(kind="stable")]
    edges = (changes[:, 0].astype(int) + change_slots(instance.slot_duration_s)).tolist()
    rows = map(tuple, [first_setting(timers, dtx).tolist(), *changes[:, 2:].tolist()])
    return [
        Spell(first, end, row[: len(TIMERS)], row[len(TIMERS) :])
        for first, end, row in zip([-_ENDLESS, *edges], [*edges, _ENDLESS], rows, strict=True)
    ]


def cell_on(instance: OnlineInstance, spells: list[Spell]) -> Array:
    """Marks the slots in which cell DTX lets the device listen."""
    marks = np.ones(instance.slots, np.bool_)
    for spell in (spell for spell in spells if spell.dtx[0]):
        cycle, offset, on = _dtx_slots(spell.dtx, instance.slot_duration_s)
        slots = np.arange(max(spell.first, 0), min(spell.end, instance.slots))
        marks[slots] = (slots - offset) % cycle < on
    return marks


def timed_slots(instance: OnlineInstance, spells: list[Spell], new: Array, stopped: Array) -> Array:
    """Marks the slots in which a DRX timer runs, from those of its new blocks and DRX commands.

    A timer keeps the length that it was started with, until it is stopped or started again.
    """
    if not spells[0].timers[0]:
        return np.ones(instance.slots, np.bool_)
    firsts = np.array([spell.first for spell in spells])
    on, inactivity = _slots(instance, np.array([spell.timers[2:4] for spell in spells])).T

    def ends(starts: Array, lengths: Array) -> Array:
        own = lengths[firsts.searchsorted(starts, "right") - 1]
        return np.asarray(np.minimum(starts + own, following(stopped, starts) + 1))

    runs_out, again = ends(new, 1 + inactivity), following(new, new + 1)
    short_from = np.append(runs_out[again >= runs_out], stopped + 1)
    starts = np.concatenate([_cycle_starts(instance, spell, short_from) for spell in spells])
    on_ends = np.minimum(ends(starts, on), following(starts, starts + 1))
    stops = np.append(on_ends, np.minimum(runs_out, again + 1))
    return within(instance, np.append(starts, new + 1), stops)


def within(instance: OnlineInstance, starts: Array, stops: Array) -> Array:
    """Marks the slots from each start up to, but not including, its stop."""
    size = instance.slots + 1
    opened, closed = (np.bincount(at.clip(0, size - 1), None, size) for at in (starts, stops))
    return np.asarray((opened - closed).cumsum()[:-1] > 0)


def following(events: Array, slots: Array) -> Array:
    """For each of ``slots``, the first of the ``events`` that is not before it."""
    return np.asarray(np.append(np.sort(events), _ENDLESS)[np.sort(events).searchsorted(slots)])


def _cycle_starts(instance: OnlineInstance, spell: Spell, short_from: Array) -> Array:
    """Those in a spell. Short cycles follow each of ``short_from`` that lies in it."""
    cycle_ms, offset_ms, _, _, short_ms, short_cycles = spell.timers
    slot_ms = 1e3 * instance.slot_duration_s
    late_slots = np.round(offset_ms % 1 / slot_ms, 8)  # the standard's slot offset, if it is whole
    late_slots = 0 if late_slots % 1 else int(late_slots)
    offset_ms -= late_slots * slot_ms
    span_ms = np.clip([spell.first - 1, spell.end], 0, instance.slots) * slot_ms - [2, 0]

    def cycles(length_ms: float, from_ms: float) -> Array:
        first, last = (span_ms - from_ms) // length_ms
        starts_ms = np.ceil(np.round(from_ms + np.arange(first, last + 1) * length_ms, 8))
        starts = _slots(instance, starts_ms) + late_slots
        return starts[(starts >= spell.first) & (starts < spell.end)]

    starts = cycles(cycle_ms, offset_ms)
    if not short_ms:
        return starts
    begun = short_from[short_from >= spell.first]
    ended = begun + _slots(instance, short_cycles * short_ms)
    is_short = np.flatnonzero(within(instance, begun, ended))
    short = cycles(short_ms, (np.ceil(np.round(offset_ms, 8)) + 1e-8) % short_ms // 1)
    return np.append(np.setdiff1d(starts, is_short), np.intersect1d(short, is_short))


def _slots(instance: OnlineInstance, ms: Array | float) -> Array:
    return np.asarray(np.ceil(np.round(ms / (1e3 * instance.slot_duration_s), 8)), np.int64)


@lru_cache
def _dtx_slots(dtx: tuple[float, ...], slot_duration_s: float) -> list[int]:
    return CellDtx(**dict(zip(DTX, dtx, strict=True)), standard_only=False).slots(slot_duration_s)
