"""The kinds of service, and what a station knows of each of its own."""

from collections.abc import Sequence
from typing import Annotated, Literal, NamedTuple

from pydantic import BeforeValidator, Field

from eadra_env.core.errors import InputError, refuse_unknown
from eadra_env.core.limits import MAX_ONLINE_SLOTS
from eadra_env.core.validation import Real, Whole
from eadra_env.online.drx import Drx, DrxEach, OneDrx, Timers

KINDS = ("video", "voice", "files", "messages")
AT_RANDOM = ("files", "messages")  # they keep to no clock, and have a throughput
ALL = "all"  # in a table, every service together
NO_DRX = DrxEach((None,) * len(KINDS), KINDS)
"""No timers at all, even for a service that has some of its own."""
_LONGEST_NAME = 60


def _known_kind(given: object) -> str:
    refuse_unknown("kind of service", [kind := str(given).strip().lower()], KINDS)
    return kind


def _sound_name(given: object) -> str:
    name = given.strip() if isinstance(given, str) else ""
    if not (0 < len(name) <= _LONGEST_NAME and name.isprintable()) or name == ALL:
        raise ValueError(f"must be up to {_LONGEST_NAME} printable characters, and not {ALL!r}")
    return name


Kind = Annotated[Literal["video", "voice", "files", "messages"], BeforeValidator(_known_kind)]
Name = Annotated[str, BeforeValidator(_sound_name)]
Penalty = Annotated[Real, Field(ge=0, le=1e9)]


class ServiceTerms(NamedTuple):
    """One service of an instance.

    Attributes:
        deadline_slots: What the station is told that a frame has, or 0 if it is told nothing.
        drx: The timers that its devices have, unless an environment or a policy gives others.
    """

    name: Name
    kind: Kind
    deadline_slots: Annotated[Whole, Field(ge=0, le=MAX_ONLINE_SLOTS)]
    late_penalty_j: Penalty
    drx: OneDrx = None


def timers_for(terms: Sequence[ServiceTerms], given: Timers) -> Timers:
    """From each device's terms: one `Drx` for all, one entry for each, or None if none has any."""
    if isinstance(given, Drx) and not any(own.kind in AT_RANDOM for own in terms):
        return given
    if isinstance(given, DrxEach) and not given.names:
        if len(each := list(given.each)) != len(terms):
            raise InputError(f"drx has {len(each)} entries, but there are {len(terms)} devices")
    elif isinstance(given, Drx):
        each = _shared(given, len(terms))
    else:
        named = dict(zip(given.names, given.each, strict=True)) if given else {}
        refuse_unknown("service", named, dict.fromkeys([*(own.name for own in terms), *KINDS]))
        each = [None] * len(terms)
        for own in dict.fromkeys(terms):
            drx = named.get(own.name, named.get(own.kind, own.drx))
            devices = [n for n, other in enumerate(terms) if other.name == own.name]
            for n, one in zip(devices, _shared(drx, len(devices)), strict=True):
                each[n] = one
    for n, drx in enumerate(each):
        if drx and drx.offsets == "aligned" and terms[n].kind in AT_RANDOM:
            each[n] = drx.replace(offsets="staggered")  # there is nothing to align with
    return DrxEach(tuple(each)) if any(each) else None


def _shared(drx: Drx | None, devices: int) -> list[Drx | None]:
    if drx is None or isinstance(drx.offsets, str):
        return [drx] * devices
    if len(drx.offsets) != devices:
        raise InputError(f"drx.offsets needs a time in ms for each of the {devices} devices")
    return [drx.replace(offsets=(offset_ms,)) for offset_ms in drx.offsets]
