"""The record of a service, which draws the frames of its devices."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from statistics import fmean
from typing import Any, Self

import numpy as np
from pydantic import Field
from pydantic_core import to_jsonable_python

from eadra_env.core import limits, validation
from eadra_env.core.arrays import Array
from eadra_env.core.errors import InputError, described, located, refuse_unknown
from eadra_env.core.streams import Stream
from eadra_env.core.validation import Count, Positive, checked, fold_keys
from eadra_env.online.cell import Cell
from eadra_env.online.drx import OneDrx
from eadra_env.online.instance import ARRIVAL, DEVICE, OnlineInstance
from eadra_env.online.kinds import Kind, Name, Penalty, ServiceTerms
from eadra_env.online.traffic import Traffic, framed
from eadra_env.online.video import Video, spells_at
from eadra_env.scenario.sources import traffic_from

_DEFAULTS: dict[str, dict[str, float]] = {
    "video": {},
    "files": {"deadline_s": 1.0, "file_bytes": 500_000, "gap_s": 0.2},
    "messages": {"deadline_s": 1.0, "file_bytes": 100_000, "gap_s": 2.0},
    "voice": {
        **{"deadline_s": 0.05, "talk_bytes": 40, "talk_gap_s": 0.02, "switch_chance": 0.01},
        **{"silence_bytes": 15, "silence_gap_s": 0.16},
    },
}
_COMMON = ("kind", "name", "devices", "late_penalty_j", "active_s", "idle_s", "drx")
_SIZES = {"load", "rates_bps", "traffic"}
_BYTES_PER_FRAME, _LEAST_FRAMES = 10_000, 10  # a file's penalty, in those of a video's frames


class Service(Traffic):
    """What some devices of a mixed cell are doing. It is an entry of a scenario's ``services``.

    Args:
        kind: ``video``, ``voice``, ``files`` or ``messages``.
        devices: How many have it.
        name: For tables. The default is its kind.
        deadline_s: The default is 0.05 for voice, and 1 for files and messages.
        late_penalty_j: The default is the scenario's. A file or a message costs that for each
            10 kB, and at least ten times.
        active_s, idle_s: If given, a device has traffic only in sessions. It is in one, and then
            idle, for exponential times with these means.
        drx: The timers that its devices have, unless an environment or a policy gives others.
        file_bytes, gap_s: Of files and messages: their size, and the mean time between two.
        talk_bytes, talk_gap_s, silence_bytes, silence_gap_s: Likewise of voice's two states.
        switch_chance: That it changes state, in each ``talk_gap_s``.
        load, rates_bps, traffic, frames_per_s, frame_rates_per_s, jitter_s: Of a video, as for
            `OnlineScenario`. It takes those that it does not give from the scenario.
        frame_sizes, key_frame_size, pareto_shape, bunch_s, stalls_per_s, stall_s: Likewise.

    >>> Service(kind="messages", devices=3).gap_s
    2.0
    """

    kind: Kind
    devices: Count = Field(le=limits.MAX_DEVICES)
    name: Name
    late_penalty_j: Penalty | None = None
    active_s: Positive | None = Field(None, ge=1e-3)
    idle_s: Positive | None = Field(None, ge=1e-3)
    drx: OneDrx = None
    file_bytes: Count = Field(1, le=10**11)
    gap_s: Positive = 1.0
    talk_bytes: Count = Field(1, le=10**11)
    talk_gap_s: Positive = 1.0
    silence_bytes: Count = Field(1, le=10**11)
    silence_gap_s: Positive = 1.0
    switch_chance: Positive = Field(1.0, le=1)

    def __init__(self, /, **fields: Any) -> None:
        if "kind" not in fields:
            raise InputError(f"a service needs a kind: {', '.join(_DEFAULTS)}")
        kind = checked("kind", fields["kind"], Kind)
        own = Traffic.model_fields if kind == "video" else _DEFAULTS[kind]
        refuse_unknown(f"field of {kind}", fields, [*_COMMON, *own])
        if fields.get("traffic") is not None or fields.get("rates_bps") is not None:
            fields = {
                "load": None,
                **fields,
                "traffic": traffic_from(fields.get("traffic"), Path()),
            }
        super().__init__(**{"name": kind, **_DEFAULTS[kind], **fields})

    def model_post_init(self, context: object) -> None:
        super().model_post_init(context)
        if (self.active_s is None) != (self.idle_s is None):
            raise InputError("give active_s and idle_s together, or neither")
        ticks = self.silence_gap_s / self.talk_gap_s
        if not np.isclose(ticks, max(round(ticks), 1)):
            raise InputError("silence_gap_s must be a whole multiple of talk_gap_s")

    def __repr__(self) -> str:
        return f"Service({', '.join(f'{k}={v!r}' for k, v in self.describe().items())})"

    @property
    def inherited(self) -> set[str]:
        """The fields of the scenario that it goes by."""
        own = set(self.model_fields_set)
        if "load" in own:
            own |= _SIZES if self.load is None else {"rates_bps"}
        return Traffic.model_fields.keys() - own if self.kind == "video" else set()

    def within(self, video: Traffic, sharing: int) -> Self:
        """With the scenario's fields for ``video``, whose load so many devices are ``sharing``."""
        taken = {name: getattr(video, name) for name in self.inherited}
        if taken.get("load"):
            taken["load"] *= self.devices / sharing
        whole = self.model_copy(update=taken)
        if idle := [
            pair for pair in whole.idle_fields().items() if pair[0] in self.model_fields_set
        ]:
            raise InputError("{} would have no effect: it needs {}".format(*idle[0]))
        return whole

    def describe(self) -> dict[str, Any]:
        """What was given, as plain data."""
        given = {k: getattr(self, k) for k in Service.model_fields if k in self.model_fields_set}
        if self.traffic:
            given["traffic"] = self.traffic.describe()
        first = {name: given.pop(name) for name in _COMMON if name in given}
        return dict(to_jsonable_python(first | given))

    def terms(self, cell: Cell, late_penalty_j: float) -> ServiceTerms:
        """What a station knows of it, given the scenario's penalty."""
        if "file_bytes" in _DEFAULTS[self.kind]:
            late_penalty_j *= max(self.file_bytes / _BYTES_PER_FRAME, _LEAST_FRAMES)
        penalty_j = (
            round(late_penalty_j, 12) if self.late_penalty_j is None else self.late_penalty_j
        )
        return ServiceTerms(self.name, self.kind, self.deadline_slots(cell), penalty_j, self.drx)

    def frames_drawn(self, cell: Cell, devices: int) -> float:
        """About how many an episode has at most, with the sessions that it needs."""
        span_s = cell.slots * cell.slot_duration_s
        gap_s = self.talk_gap_s if self.kind == "voice" else self.gap_s
        own = (
            super().frames_drawn(cell, devices)
            if self.kind == "video"
            else devices * span_s / gap_s
        )
        return own + devices * span_s / ((self.active_s or np.inf) + (self.idle_s or 0))

    def busy_share(self, slot_rate_bps: float) -> float:
        """Of all slots, in the long run, if a whole one carried that rate."""
        in_session = 1 / (1 + self.idle_s / self.active_s) if self.active_s and self.idle_s else 1
        if self.kind == "video" and self.load:
            return self.load * in_session
        if self.kind == "voice":
            each_bps = 4 * (
                self.talk_bytes / self.talk_gap_s + self.silence_bytes / self.silence_gap_s
            )
        elif self.traffic:
            each_bps = fmean(one.bits.sum() / one.times_s[-1] for one in self.traffic.traces)
        else:
            each_bps = fmean(self.rates_bps or [8 * self.file_bytes / self.gap_s])
        return float(self.devices * in_session * each_bps / max(slot_rate_bps, 1e-9))

    def draw(
        self, template: OnlineInstance, gains: Array, rng: np.random.Generator, stream: Stream
    ) -> tuple[Array, Array]:
        """The frames and the clocks of the devices that have these ``gains``."""
        (frame_rng, session_rng), cell = rng.spawn(2), template.cell
        span_s = cell.slots * cell.slot_duration_s
        if self.kind == "video":
            frames, clocks = super().draw(template, gains, frame_rng, stream)
        else:
            draw = self._call if self.kind == "voice" else self._files
            drawn = [draw(span_s, own) for own in frame_rng.spawn(self.devices)]
            frames, clocks = framed(drawn, self.deadline_slots(cell), cell)
        is_kept = np.ones(len(frames), np.bool_)
        for n, own in enumerate(session_rng.spawn(self.devices) if self.active_s else ()):
            times_s = frames[frames[:, DEVICE] == n, ARRIVAL] * cell.slot_duration_s
            is_kept[frames[:, DEVICE] == n] = self._in_session(times_s, own)
        return frames[is_kept], clocks

    def _files(self, span_s: float, rng: np.random.Generator) -> Video:
        """At Poisson times."""
        times_s = np.sort(rng.uniform(0, span_s, rng.poisson(span_s / self.gap_s)))
        return Video(times_s, np.full(len(times_s), 8.0 * self.file_bytes), 0.0, 0.0, 0.0)

    def _call(self, span_s: float, rng: np.random.Generator) -> Video:
        """A silence begins with a frame. An episode begins in the middle of either state."""
        phase_s, ticks = rng.random() * self.talk_gap_s, np.arange(span_s // self.talk_gap_s + 1)
        earlier, began_in_talk = rng.geometric(self.switch_chance), rng.integers(2)
        switches = rng.random(len(ticks)) < self.switch_chance
        talks = (began_in_talk + switches.cumsum()) % 2 == 1
        since = ticks - np.maximum.accumulate(np.where(switches, ticks, -earlier))
        sends = talks | (since % round(self.silence_gap_s / self.talk_gap_s) == 0)
        bits = 8.0 * np.where(talks, self.talk_bytes, self.silence_bytes)
        times_s = phase_s + ticks * self.talk_gap_s
        return Video(times_s[sends], bits[sends], 0.0, self.talk_gap_s, phase_s)

    def _in_session(self, times_s: Array, rng: np.random.Generator) -> Array:
        """An episode begins in one with the chance that any moment has."""
        means_s = np.array([self.active_s, self.idle_s], float)
        first = int(rng.random() * means_s.sum() >= means_s[0])
        return np.asarray((first + spells_at(times_s, np.roll(means_s, first), rng)) % 2 == 0)


def as_services(given: object, known: Sequence[Service] = ()) -> tuple[Service, ...] | None:
    """From services, dictionaries of their fields, or each name's devices.

    Such a name is that of a ``known`` service, whose other fields it keeps, or else a kind.
    """
    if given is None:
        return None
    if isinstance(given, Mapping) and "kind" not in given:
        alike = {one.name: {k: getattr(one, k) for k in one.model_fields_set} for one in known}
        given = [alike.get(name, {"kind": name}) | {"devices": n} for name, n in given.items()]
    if not validation.is_list(given):
        raise InputError(
            f"services needs a list, or counts such as {{'voice': 8}}, not {described(given)}. "
            "In a file, give [[services]]"
        )
    if not (entries := list(given)):
        raise InputError("services is empty, so the cell has no devices. Give at least one")
    services = []
    for index, entry in enumerate(entries):
        with located(f"services[{index}]"):
            if not isinstance(entry, Service | Mapping):
                raise InputError(f"a service is a table of fields, not {described(entry)}")
            services.append(entry if isinstance(entry, Service) else Service(**fold_keys(entry)))
            if services[-1].name in (other.name for other in services[:-1]):
                raise InputError(f"another service is called {services[-1].name}: give it a name")
    return tuple(services)


def resized(services: Sequence[Service], devices: int) -> tuple[Service, ...]:
    """With so many devices in all, in about the same shares. A service's own load follows."""
    if devices < len(services):
        raise InputError(
            f"devices is {devices}, but each of the {len(services)} services needs one"
        )
    weights = np.cumsum([one.devices - 1 + 1e-9 for one in services])
    counts = 1 + np.diff(np.round(weights / weights[-1] * (devices - len(services))), prepend=0)
    found = []
    for one, count in zip(services, map(int, counts), strict=True):
        has_load = one.load and "load" in one.model_fields_set
        load = {"load": (one.load or 0) * count / one.devices} if has_load else {}
        found.append(one.replace(devices=count, **load))
    return tuple(found)
