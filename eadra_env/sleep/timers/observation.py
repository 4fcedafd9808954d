"""The ``timers`` observation: what a station has counted by the end of a step, from 0 to 1."""

import math
from typing import NamedTuple, Self

import numpy as np

from eadra_env.core.arrays import Array
from eadra_env.core.compiled import inlined, record, subroutine
from eadra_env.core.envs.layout import Layout
from eadra_env.online.engine.state import ARRIVAL, BITS, DEADLINE, State, new_arrays
from eadra_env.online.instance import BUDGET, OnlineInstance
from eadra_env.online.kinds import KINDS
from eadra_env.online.observation.normalised import QUEUE_SLOTS, TIME_S, squash
from eadra_env.online.sleep.commanded import CommandedSleep

_DEVICE_FIELDS = ("quiet", "queue", "traffic", "mean_traffic", "delay", "changing", "rate")
_DEVICE_FIELDS += ("deadline", *KINDS)  # type: ignore[assignment]
QUIET, QUEUE, TRAFFIC, MEAN_TRAFFIC, DELAY, CHANGING, RATE, OWN_DEADLINE, KIND = range(9)
_STATION_FIELDS = ("load", "busy_share")
LOAD, BUSY_SHARE, DTX = range(3)
_ENTRY = len(_DEVICE_FIELDS)
QUIET_S = 0.3  # a time t without frames is shown as t / (t + this)
_MEAN_S, _USUAL_FRAMES_PER_S, _USUAL_LOAD = 1.0, 20.0, 0.25
_COUNT = record(
    [
        ("arrived", "i8"),  # its frames, as the step began
        ("delay", "f8"),  # the longest wait of those sent since, over their deadlines
        ("load", "f8"),  # a running mean of the share of the time that its frames need
    ]
)


def layout_of(entries: int, dtx_entries: int) -> Layout:
    """With menus of these lengths."""
    timers, dtx = (
        [f"{name}_{k}" for k in range(count)]
        for name, count in (("entry", entries), ("cell_dtx", dtx_entries))
    )
    return Layout((*_DEVICE_FIELDS, *timers), (), (*_STATION_FIELDS, *dtx))


class Counters(NamedTuple):
    """For a batch."""

    entries: int
    dtx_entries: int
    values: Array  # (B, -) float32
    counts: Array  # (B, N) _COUNT

    @classmethod
    def new(cls, template: OnlineInstance, size: int, entries: int, dtx_entries: int) -> Self:
        """For ``size`` episodes that are shaped like ``template``."""
        layout, devices = layout_of(entries, dtx_entries), template.devices
        width = devices * len(layout.device) + len(layout.station)
        values, counts = new_arrays(size, ((width,), np.float32), ((devices,), _COUNT))
        for n, terms in enumerate(template.device_terms):
            values[:, n * len(layout.device) + KIND + KINDS.index(terms.kind)] = 1
        return cls(entries, dtx_entries, values, counts)


@inlined
def note_wait(counters: Counters, state: State, e: int, n: int) -> None:
    """Of a device's oldest queued frame."""
    frame, count = state.frames[e, state.device[e, n].head], counters.counts[e, n]
    waited = state.episode[e].slot - frame[ARRIVAL]
    count.delay = max(count.delay, waited / (frame[DEADLINE] - frame[ARRIVAL]))


@subroutine
def show(counters: Counters, state: State, sleep: CommandedSleep, e: int, action: Array) -> None:
    """A step with this action has ended, or an episode is about to begin."""
    episode, values, width = state.episode[e], counters.values[e], _ENTRY + counters.entries
    devices, slots = state.device.shape[1], max(episode.step_slots, 1)
    weight, load, busy = 1 - math.exp(-slots * episode.slot_s / _MEAN_S), 0.0, 0
    for n in range(devices):
        device, count, row = state.device[e, n], counters.counts[e, n], values[n * width :]
        if not episode.slot:
            count.arrived, count.delay, count.load = device.first, 0.0, 0.0
        if device.queued_bits:
            note_wait(counters, state, e, n)
        last = state.frames[e, device.arrived - 1, ARRIVAL] if device.arrived > device.first else 0
        per_bit, quiet_s = 1 / max(device.mean_rate, 1.0), (episode.slot - last) * episode.slot_s
        work = state.frames[e, count.arrived : device.arrived, BITS].sum() * per_bit
        count.load += weight * (work / slots - count.load)
        frames_per_s = (device.arrived - count.arrived) / (slots * episode.slot_s)
        row[QUIET], row[DELAY] = squash(quiet_s, QUIET_S), squash(count.delay, 1.0)
        row[QUEUE] = squash(device.queued_bits * per_bit, QUEUE_SLOTS)
        row[TRAFFIC] = squash(frames_per_s, _USUAL_FRAMES_PER_S)
        row[MEAN_TRAFFIC] = squash(count.load, _USUAL_LOAD / devices)
        row[RATE] = min(device.mean_rate / episode.top_rate, 1.0)
        row[OWN_DEADLINE] = squash(sleep.planning.told[e, n, BUDGET] * episode.slot_s, TIME_S)
        phone = sleep.phones[e, n]
        row[CHANGING] = phone.wanted != phone.sent or phone.changes_in > episode.slot
        for k in range(counters.entries):
            row[_ENTRY + k] = episode.slot > 0 and k == action[n]
        load += count.load
        busy += device.arrived > device.first and quiet_s < QUIET_S
        count.arrived, count.delay = device.arrived, 0.0
    station = values[devices * width :]
    station[LOAD], station[BUSY_SHARE] = squash(load, _USUAL_LOAD), busy / devices
    for k in range(counters.dtx_entries):
        station[DTX + k] = episode.slot > 0 and k == action[devices]
