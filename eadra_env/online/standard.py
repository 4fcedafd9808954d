"""The timers and skip lengths that 3GPP TS 38.331 has. Its longer times are left out."""

import math
from collections.abc import Sequence
from fractions import Fraction

from eadra_env.core.errors import InputError

ON_MS = (1, 2, 3, 4, 5, 6, 8, 10, 20, 30, 40, 50, 60, 80, 100, 200)
INACTIVITY_MS = (0, *ON_MS)
_WHOLE_CYCLES = "10 20 32 40 60 64 70 80 128 160 256 320"
_RELEASE_18 = "25/3 100/9 25/2 40/3 125/9 50/3 125/6 200/9 250/9 100/3 75/2 125/3 200/3 250/3 400/3"
CYCLE_MS = tuple(sorted(map(Fraction, f"{_WHOLE_CYCLES} {_RELEASE_18}".split())))
TIMERS: dict[str, Sequence[Fraction | int]] = {
    "cycle_ms": CYCLE_MS,
    "on_ms": ON_MS,
    "inactivity_ms": INACTIVITY_MS,
}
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
    return next(
        (f"({one})" if one.denominator > 1 else str(one) for one in CYCLE_MS if has(ms, [one])),
        f"{ms:.12g}",
    )


def require(name: str, value: float, listed: Sequence[Fraction | int]) -> None:
    """Refuse a value that is not listed, and name the nearest that are."""
    if not has(value, listed):
        below, above = [x for x in listed if x < value], [x for x in listed if x > value]
        nearest = " and ".join(map(str, below[-1:] + above[:1]))
        raise InputError(
            f"{name} is {value:g}, which the standard does not have. The nearest that it has: "
            f"{nearest}. {_WAY_OUT}"
        )


def require_skips(skip_slots: Sequence[int], slot_duration_s: float) -> None:
    """`require` for each length."""
    if skip_slots and not (listed := skip_lengths(slot_duration_s)):
        raise InputError(
            f"slot_duration_s is {slot_duration_s:g}, but the standard's skip lengths are for "
            f"slots of 0.001 and 0.0005. {_WAY_OUT}"
        )
    for k, length in enumerate(skip_slots):
        require(f"skip_slots[{k}]", length, listed)
