"""The timers and skip lengths that 3GPP TS 38.331 has."""

import math
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction

from eadra_env.core.errors import InputError


def _listed(*texts: str) -> tuple[Fraction, ...]:
    return tuple(sorted(map(Fraction, " ".join(texts).split())))


_USUAL_TIMERS = "1 2 3 4 5 6 8 10 20 30 40 50 60 80 100 200 300 500"
_UNDER_A_MS = " ".join(f"{k}/32" for k in range(1, 32))
# Since Release 18: these can be short cycles or long ones, and the others only long ones.
_FRACTIONS = (
    "1001/240 25/6 25/3 1001/120 100/9 25/2 40/3 125/9 50/3 1001/60 125/6 200/9 100/3 1001/30 "
    "125/3 1001/24 200/3"
)
_LONG_FRACTIONS = "250/9 75/2 1001/15 250/3 1001/12 400/3"
ON_MS = _listed(_UNDER_A_MS, _USUAL_TIMERS, "400 600 800 1000 1200 1600")
INACTIVITY_MS = _listed("0", _USUAL_TIMERS, "750 1280 1920 2560")
CYCLE_MS = _listed(
    "10 20 32 40 60 64 70 80 128 160 256 320 512 640 1024 1280 2048 2560 5120 10240",
    _FRACTIONS,
    _LONG_FRACTIONS,
)
SHORT_CYCLE_MS = _listed(
    "2 3 4 5 6 7 8 10 14 16 20 30 32 35 40 64 80 128 160 256 320 512 640", _FRACTIONS
)
DTX_CYCLE_MS = tuple(ms for ms in CYCLE_MS if ms.denominator == 1)
_Choices = dict[str, Sequence[Fraction | int]]
TIMERS: _Choices = {"cycle_ms": CYCLE_MS, "on_ms": ON_MS, "inactivity_ms": INACTIVITY_MS}
_SHORT_TIMERS: _Choices = {"short_cycle_ms": SHORT_CYCLE_MS, "short_cycles": range(1, 17)}
_SKIP_SLOTS = {
    0.001: (*range(1, 21), 30, 40, 50, 60, 80, 100),
    0.0005: (*range(1, 41), 60, 80, 100, 120, 160, 200),
}
_WAY_OUT = "To try any value, set standard_only to false"


def skip_lengths(slot_duration_s: float) -> tuple[int, ...]:
    """In slots. There are none unless a slot lasts 1 or 0.5 ms."""
    found = (lengths for s, lengths in _SKIP_SLOTS.items() if math.isclose(s, slot_duration_s))
    return next(found, ())


def has(value: float, listed: Sequence[Fraction | int]) -> bool:
    """Whether ``value`` is one of them, to within a float's rounding."""
    return any(math.isclose(value, one, rel_tol=1e-12) for one in listed)


def shown(ms: float) -> str:
    """A time in full, and one of the standard's cycles as its fraction."""
    fractions = (f"({one})" for one in CYCLE_MS if one.denominator > 1 and has(ms, [one]))
    return next(fractions, f"{ms:.12g}")


def require(name: str, value: float, listed: Sequence[Fraction | int]) -> None:
    """Refuse a value that is not listed, and name the nearest that are."""
    if not has(value, listed):
        below, above = [x for x in listed if x < value], [x for x in listed if x > value]
        nearest = " and ".join(map(str, below[-1:] + above[:1]))
        raise InputError(
            f"{name} is {value:g}, which the standard does not have. The nearest that it has: "
            f"{nearest}. {_WAY_OUT}"
        )


def require_timers(timers: Mapping[str, float], slot_duration_s: float | None = None) -> None:
    """`require` for each of a `Drx`'s timers, and refuse those that do not go together."""
    short_ms, on_ms = timers.get("short_cycle_ms"), timers["on_ms"]
    for name, listed in {**TIMERS, **(_SHORT_TIMERS if short_ms else {})}.items():
        require(name, timers[name], listed)
    if short_ms and is_multiple(short_ms, 1) != is_multiple(timers["cycle_ms"], 1):
        raise InputError(
            "in the standard, cycle_ms and short_cycle_ms are both whole numbers or both "
            f"fractions. {_WAY_OUT}"
        )
    if slot_duration_s and on_ms < 1 and not is_multiple(on_ms, 1e3 * slot_duration_s):
        raise InputError(
            f"on_ms is {on_ms:g}, which is no whole number of slots of "
            f"{1e3 * slot_duration_s:g} ms. {_WAY_OUT}"
        )


def require_dtx(cycle_ms: float, on_ms: float, drx_cycles_ms: Iterable[float] = ()) -> None:
    """`require` for cell DTX, and refuse a device's cycle that does not go with it. 0 is none."""
    require("cycle_ms", cycle_ms, DTX_CYCLE_MS)
    require("on_ms", on_ms, ON_MS)
    for own_ms in drx_cycles_ms:
        if own_ms and not are_nested(cycle_ms, own_ms):
            raise InputError(
                f"cycle_ms is {cycle_ms:g}, but in the standard it is a multiple of each device's "
                f"DRX cycle or divides it, and one is {shown(own_ms)}. {_WAY_OUT}"
            )


def are_nested(one_ms: float, other_ms: float) -> bool:
    """Whether the longer of two cycles is a multiple of the shorter."""
    return is_multiple(max(one_ms, other_ms), min(one_ms, other_ms))


def is_multiple(value: float, unit: float) -> bool:
    """To within a float's rounding."""
    return math.isclose(value / unit, round(value / unit), rel_tol=1e-9)


def require_skips(skip_slots: Sequence[int], slot_duration_s: float) -> None:
    """`require` for each length."""
    if skip_slots and not (listed := skip_lengths(slot_duration_s)):
        raise InputError(
            f"slot_duration_s is {slot_duration_s:g}, but the standard's skip lengths are for "
            f"slots of 0.001 and 0.0005. {_WAY_OUT}"
        )
    for k, length in enumerate(skip_slots):
        require(f"skip_slots[{k}]", length, listed)
