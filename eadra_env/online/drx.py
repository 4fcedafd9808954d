"""C-DRX: the timers by which a device sleeps in cycles (3GPP TS 38.321, 5.7)."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import (
    BeforeValidator,
    Field,
    InstanceOf,
    ValidationInfo,
    field_validator,
    model_validator,
)

from eadra_env.core.arrays import Array
from eadra_env.core.errors import InputError, described, located
from eadra_env.core.validation import Count, Model
from eadra_env.online import standard

LONG_TIMERS = ("cycle_ms", "offset_ms", "on_ms", "inactivity_ms")
TIMERS = (*LONG_TIMERS, "short_cycle_ms", "short_cycles")  # the columns of `Drx.timers`
LEAST_CYCLE_MS, MOST_MS = 1, 1e7
_ALIGN_MS = 4
_CHANGE_MS = 10  # from the end of a message until its timers hold (3GPP TS 38.331, clause 12)


class Drx(Model):
    """The timers that devices are given before an episode.

    Wherever it is taken, so is a dictionary with one for each service, by name or by kind, and a
    list with one for each device. An entry of None is no timers.

    Attributes:
        cycle_ms: Cycle k starts at ceil(offset + k x ``cycle_ms``) ms. A fraction may be text,
            such as ``"50/3"``.
        on_ms: For how long a device is awake from there.
        inactivity_ms: And for how long after the slot of each new block.
        short_cycle_ms, short_cycles: Once that timer runs out, or a DRX command acts, a device
            follows this cycle so many times. ``cycle_ms`` must be a multiple of it.
        offsets: ``staggered`` spreads the devices evenly over the cycle. ``aligned`` starts each
            one's cycles ``align_ms`` after its frames are due. Or give each device's, in ms.
        spread_ms: Devices are spread over only so much of the cycle, from its start. Aligned ones
            keep to their frames, so they need at least the time between two.
        group_ms: Each offset is put off until a multiple of this, so that devices wake in groups.
            With the cycle's length, all wake together.
        command: Whether the block that empties a queue carries a DRX command. It stops both
            timers, in the slot in which that block is decoded.
        standard_only: If false, timers that 3GPP TS 38.331 does not have are accepted too.

    >>> Drx(cycle_ms=40, on_ms=7, inactivity_ms=2)  # doctest: +ELLIPSIS
    Traceback (most recent call last):
    eadra_env.core.errors.InputError: on_ms is 7, which ... The nearest that it has: 6 and 8. ...
    """

    cycle_ms: float = Field(ge=LEAST_CYCLE_MS, le=MOST_MS)
    on_ms: float = Field(gt=0, le=MOST_MS)
    inactivity_ms: float = Field(ge=0, le=MOST_MS)
    short_cycle_ms: float | None = Field(None, ge=LEAST_CYCLE_MS, le=MOST_MS)
    short_cycles: Count | None = Field(None, le=10_000)
    offsets: Literal["staggered", "aligned"] | tuple[float, ...] = "staggered"
    align_ms: float = Field(_ALIGN_MS, ge=-MOST_MS, le=MOST_MS)
    spread_ms: float | None = Field(None, gt=0, le=MOST_MS)
    group_ms: float | None = Field(None, ge=LEAST_CYCLE_MS, le=MOST_MS)
    command: bool = False
    standard_only: bool = True

    @field_validator("cycle_ms", "short_cycle_ms", "on_ms", "group_ms", mode="before")
    @classmethod
    def _read_fraction(cls, given: object, field: ValidationInfo) -> object:
        try:
            return float(Fraction(given)) if isinstance(given, str | Fraction) else given
        except (ValueError, ZeroDivisionError):
            raise InputError(
                f"{field.field_name} is {given!r}; give a number, or one such as 50/3"
            ) from None

    @model_validator(mode="after")
    def _check_standard(self) -> Self:
        if (self.short_cycle_ms is None) != (self.short_cycles is None):
            raise InputError("give short_cycle_ms and short_cycles together, or neither")
        if self.standard_only:
            standard.require_timers(vars(self))
        require_multiple(self.cycle_ms, self.short_cycle_ms)
        if self.offsets != "aligned" and self.align_ms != _ALIGN_MS:
            raise InputError("align_ms would have no effect: it needs offsets=aligned")
        if not isinstance(self.offsets, str) and self.spread_ms:
            raise InputError("spread_ms would have no effect beside a list of offsets")
        return self

    def replace(self, **changes: object) -> Self:
        """A validated copy. Offsets that are not aligned end ``align_ms``."""
        ends = str(changes.get("offsets", "aligned")).strip().lower() != "aligned"
        return super().replace(**{"align_ms": _ALIGN_MS if ends else self.align_ms, **changes})

    def timers(self, video_clocks: Array, slot_duration_s: float) -> Array:
        """Shape (N, 6): each device's `TIMERS`. Without a short cycle, the last two are 0."""
        if self.standard_only and self.on_ms < 1:
            standard.require_timers(vars(self), slot_duration_s)
        devices, cycle_ms = len(video_clocks), self.cycle_ms
        order, (period_ms, phase_ms, _) = np.arange(devices), video_clocks.T * 1e3 * slot_duration_s
        spread_ms = min(self.spread_ms or cycle_ms, cycle_ms)
        staggered = np.floor(order * spread_ms / devices)
        if self.offsets == "staggered":
            offsets = staggered
        elif self.offsets == "aligned":
            # Where a cycle has several frames, the devices take turns as to which one starts it.
            period_ms = np.where(period_ms > 0, period_ms, cycle_ms)
            turn = order % np.maximum(np.round(spread_ms / period_ms), 1)
            offsets = np.round((phase_ms + turn * period_ms + self.align_ms) % cycle_ms)
            has_clock = video_clocks.any(axis=1)
            offsets = np.where(has_clock, offsets, staggered)
        elif len(offsets := np.array(self.offsets)) != devices or abs(offsets).max() > MOST_MS:
            raise InputError(f"drx.offsets needs a time in ms for each of the {devices} devices")
        if self.group_ms:
            offsets = np.round(np.ceil(offsets / self.group_ms - 1e-9) * self.group_ms)
            offsets = offsets * (offsets < cycle_ms - 0.5)
        others = (getattr(self, name) or 0 for name in TIMERS[2:])
        return np.stack(np.broadcast_arrays(cycle_ms, offsets, *others), 1)


@dataclass(frozen=True)
class DrxEach:
    """Timers, or None, for each device or, if there are ``names``, for each of those services."""

    each: tuple[Drx | None, ...]
    names: tuple[str, ...] = ()

    def timers(self, video_clocks: Array, slot_duration_s: float) -> Array:
        """As `Drx.timers`, with zeros for None. Those with the same timers take turns."""
        rows = np.zeros((len(self.each), len(TIMERS)))
        for drx, alike in self._groups.items():
            group = alike if isinstance(drx.offsets, str) else alike[:1]
            rows[alike] = drx.timers(video_clocks[group], slot_duration_s)
        return rows

    @cached_property
    def _groups(self) -> dict[Drx, list[int]]:
        every = filter(None, dict.fromkeys(self.each))
        return {drx: [n for n, own in enumerate(self.each) if own == drx] for drx in every}

    def model_dump(self, **options: Any) -> object:
        """As `as_drx` takes it."""
        each = [drx and drx.model_dump(**options) for drx in self.each]
        return dict(zip(self.names, each, strict=True)) if self.names else each


Timers = Drx | DrxEach | None


def require_multiple(cycle_ms: float, short_cycle_ms: float | None) -> None:
    """Refuse a short cycle that does not divide the long one."""
    if short_cycle_ms and not standard.is_multiple(cycle_ms, short_cycle_ms):
        raise InputError(
            f"cycle_ms is {cycle_ms:g}, but must be a multiple of short_cycle_ms, "
            f"{short_cycle_ms:g}"
        )


def change_slots(slot_duration_s: float) -> int:
    """From the slot of a message with other timers to the first in which they hold."""
    return 1 + math.ceil(_CHANGE_MS / 1e3 / slot_duration_s - 1e-9)


def without_unused(timers: Array) -> Array:
    """Rows of `TIMERS`, or of `LONG_TIMERS` if no device has a short cycle."""
    return timers if timers[:, len(LONG_TIMERS) :].any() else timers[:, : len(LONG_TIMERS)]


def by_name(timers: Array) -> list[Any]:
    """Each of such rows as a dictionary, or None for a device without timers."""
    return [dict(zip(TIMERS, row, strict=False)) if row[0] else None for row in timers.tolist()]


def drx_in_words(drx: Timers) -> str:
    """As they follow a scheduler's name."""
    if isinstance(drx, DrxEach):
        named = zip(drx.names or range(len(drx.each)), drx.each, strict=True)
        return "".join(f"; {name}{drx_in_words(own) or ', no timers'}" for name, own in named)
    if not drx:
        return ""
    timers = " / ".join(map(standard.shown, (drx.cycle_ms, drx.on_ms, drx.inactivity_ms)))
    offsets = f"aligned at {drx.align_ms:g} ms" if drx.offsets == "aligned" else drx.offsets
    short = (
        drx.short_cycle_ms
        and f", {drx.short_cycles} x {standard.shown(drx.short_cycle_ms)} ms short"
    )
    spread = f" over {drx.spread_ms:g} ms" if drx.spread_ms else ""
    groups = f", in groups {drx.group_ms:g} ms apart" if drx.group_ms else ""
    return (
        f", {timers} ms{short or ''}, {offsets}{spread}{groups}"
        + ", with the DRX command" * drx.command
    )


def as_drx(given: object) -> Timers:
    """Accept what `one_drx` does, or a dictionary or a list of those."""
    entries = list(given.values()) if isinstance(given, Mapping) else []
    is_by_service = any(isinstance(entry, Drx | Mapping) for entry in entries)
    if isinstance(given, Mapping) and (is_by_service or set(map(type, entries)) == {type(None)}):
        places = {str(name): entry for name, entry in given.items()}
        names = tuple(places)
    elif isinstance(given, list | tuple) and given:
        places, names = {str(n): entry for n, entry in enumerate(given)}, ()
    else:
        return given if isinstance(given, DrxEach) else one_drx(given)
    each = []
    for place, entry in places.items():
        with located(f"drx[{place}]"):
            each.append(one_drx(entry))
    return DrxEach(tuple(each), names)


def one_drx(given: object) -> Drx | None:
    """Accept timers, a dictionary of their fields, or None."""
    if isinstance(given, Mapping):
        return Drx(**given)
    if not isinstance(given, Drx | None):
        raise InputError(f"drx must be a Drx or a dictionary of its fields, not {described(given)}")
    return given


OptionalDrx = Annotated[InstanceOf[Drx] | InstanceOf[DrxEach] | None, BeforeValidator(as_drx)]
OneDrx = Annotated[Drx | None, BeforeValidator(one_drx)]
