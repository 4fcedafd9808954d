"""A device's DRX timers and its skip, from slot to slot (3GPP TS 38.321, 5.7; TS 38.213, 10.4).

Slots are those on the air. An *end* is the first slot after something.
"""

import math
from typing import Any

from eadra_env.core.arrays import Array
from eadra_env.core.compiled import ZERO, inlined, record, subroutine
from eadra_env.online.drx import TIMERS

Radio = Any  # an entry of an array of `RADIO`
NEVER = 1 << 40
DTX_SLOTS = ("dtx_cycle", "dtx_offset", "dtx_on")  # the cell's, as the device has been told
SETTING = (*TIMERS, *DTX_SLOTS, "command")  # all that a device can be told, as a row of numbers
COMMAND = SETTING.index("command")
_MOST_TURNS = 16  # for which on-durations are followed, to find one that cell DTX leaves
RADIO = record(
    [
        *((name, "f8") for name in TIMERS),  # a cycle of 0 is none
        *((name, "i8") for name in DTX_SLOTS),  # likewise
        ("slot_ms", "f8"),
        ("on_slots", "i8"),
        ("inactivity_slots", "i8"),
        ("short_slots", "i8"),  # for which it follows the short cycle
        ("next_start", "i8"),  # of an on-duration, unless a block comes first
        ("on_end", "i8"),
        ("inactivity_end", "i8"),
        ("short_end", "i8"),  # of the short cycles that began before the last new block
        ("skip_end", "i8"),
    ]
)


@inlined
def start(radio: Radio, setting: Array, slot_s: float) -> None:
    """An episode begins. An on-duration may have begun before it."""
    radio.slot_ms = 1e3 * slot_s
    _take(radio, setting)
    radio.inactivity_end, radio.short_end, radio.skip_end = -NEVER, -NEVER, 0
    radio.next_start = radio.on_end = NEVER
    if radio.cycle_ms:
        a_cycle_ago = -_slots(radio, radio.cycle_ms + 1)
        radio.next_start, radio.on_end = _next_start(radio, a_cycle_ago), 0


@subroutine
def change(radio: Radio, setting: Array, slot: int) -> None:
    """Another `SETTING` holds from this slot on. Timers that run go on, but short cycles end."""
    _take(radio, setting)
    radio.short_end = -NEVER
    if radio.inactivity_end < slot:
        radio.inactivity_end = -NEVER
    radio.next_start = _next_start(radio, slot)


@inlined
def _take(radio: Radio, setting: Array) -> None:
    radio.cycle_ms, radio.offset_ms, radio.on_ms = setting[0], setting[1], setting[2]
    radio.inactivity_ms, radio.short_cycle_ms = setting[3], setting[4]
    radio.short_cycles = setting[5]
    radio.dtx_cycle, radio.dtx_offset, radio.dtx_on = setting[6], setting[7], setting[8]
    radio.on_slots = _slots(radio, radio.on_ms)
    radio.inactivity_slots = _slots(radio, radio.inactivity_ms)
    radio.short_slots = _slots(radio, radio.short_cycles * radio.short_cycle_ms)


@inlined
def run_to(radio: Radio, slot: int) -> bool:
    """Start the on-durations that are due. Returns whether a timer runs in the slot."""
    while radio.next_start <= slot:
        radio.on_end = radio.next_start + radio.on_slots
        radio.next_start = _next_start(radio, radio.next_start + 1)
    return bool(slot < timers_end(radio))


@inlined
def timers_end(radio: Radio) -> int:
    """Of the on-duration and the inactivity timer."""
    return int(max(radio.on_end, radio.inactivity_end))


@inlined
def restart(radio: Radio, slot: int, inactivity_slots: int) -> None:
    """The inactivity timer runs for so many slots after this one. Short cycles follow it."""
    if radio.inactivity_end <= slot:
        radio.short_end = radio.inactivity_end + radio.short_slots
    radio.inactivity_end = slot + 1 + inactivity_slots
    if radio.short_slots:
        radio.next_start = _next_start(radio, slot + 1)


@inlined
def stop(radio: Radio, slot: int) -> None:
    """A DRX command acts."""
    radio.on_end = min(radio.on_end, slot + 1)
    restart(radio, slot, ZERO)


@inlined
def doubt_short_cycles(radio: Radio, slot: int) -> None:
    """Keep only the on-durations after this slot that come whichever cycle the device follows.

    A short cycle that is no whole number of ms may start a ms before the long one, so none does.
    """
    radio.on_slots *= radio.short_cycle_ms % 1 == 0
    radio.short_slots, radio.short_end = 0, -NEVER
    radio.next_start = _next_start(radio, slot + 1)


@inlined
def sleeps_until(radio: Radio, slot: int) -> int:
    """Of a radio that sleeps in this slot: the next in which a timer or skip starts or ends."""
    if slot >= timers_end(radio):
        return int(radio.next_start)
    return int(max(min(radio.next_start, radio.skip_end, timers_end(radio)), slot + 1))


@inlined
def next_awake(radio: Radio, slot: int) -> int:
    """The first slot from this one on in which it listens, if it is sent nothing more."""
    active_end, starts = timers_end(radio), radio.next_start
    while starts <= active_end <= radio.skip_end:  # the active time goes on, and so does the skip
        active_end = max(active_end, starts + radio.on_slots)
        starts = _next_start(radio, starts + 1)
    wakes = max(radio.skip_end, slot)
    if wakes >= active_end:
        wakes, active_end = max(starts, slot), starts + radio.on_slots
    for _ in range(_MOST_TURNS if radio.dtx_cycle else 0):
        if not dtx_left(radio, wakes):
            wakes += (radio.dtx_offset - wakes) % radio.dtx_cycle
        if wakes < active_end:
            break
        starts = _next_start(radio, max(wakes - radio.on_slots + 1, starts))
        wakes, active_end = max(wakes, starts), starts + radio.on_slots
    return int(wakes)


@inlined
def dtx_left(radio: Radio, slot: int) -> int:
    """For how many slots from this one on cell DTX lets it listen."""
    if radio.dtx_on >= radio.dtx_cycle:
        return NEVER
    return int(max(radio.dtx_on - (slot - radio.dtx_offset) % radio.dtx_cycle, 0))


@subroutine
def _next_start(radio: Radio, slot: int) -> int:
    """Of the first on-duration that starts in this slot or later."""
    within = radio.offset_ms % 1 / radio.slot_ms  # drx-SlotOffset: whole slots into a ms
    shift = round(within) if abs(within - round(within)) < 1e-9 else 0
    offset_ms, short_ms = radio.offset_ms - shift * radio.slot_ms, radio.short_cycle_ms
    while True:
        long = shift + _cycle_start(radio, radio.cycle_ms, offset_ms, slot - shift)
        if not radio.short_slots or slot >= radio.inactivity_end + radio.short_slots:
            return int(long)
        short_offset_ms = math.floor((math.ceil(offset_ms - 1e-9) + 1e-9) % short_ms)
        short = shift + _cycle_start(radio, short_ms, short_offset_ms, slot - shift)
        slot = min(long, short)
        is_short = slot < radio.short_end or 0 <= slot - radio.inactivity_end < radio.short_slots
        if slot == (short if is_short else long):
            return slot
        slot += 1


@inlined
def _cycle_start(radio: Radio, cycle_ms: float, offset_ms: float, slot: int) -> int:
    passed_ms = math.floor((slot - 1) * radio.slot_ms + 1e-9)
    cycle = math.floor((passed_ms - offset_ms + 1e-8) / cycle_ms) + 1
    return _slots(radio, math.ceil(offset_ms + cycle * cycle_ms - 1e-9))


@inlined
def _slots(radio: Radio, ms: float) -> int:
    return math.ceil(float(ms / radio.slot_ms) - 1e-9)
