"""What an online run leaves for the checker."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np

from eadra_env.core import validation
from eadra_env.core.allocation import as_allocation, whole_rows
from eadra_env.core.arrays import Array
from eadra_env.core.errors import InputError, located
from eadra_env.online.drx import (
    LEAST_CYCLE_MS,
    LONG_TIMERS,
    MOST_MS,
    TIMERS,
    require_multiple,
    without_unused,
)
from eadra_env.online.dtx import DTX, as_cell_dtx

RECEPTION = ("slot", "device", "first_slot", "bits", "decoded")
COMMAND = ("slot", "device", "length")
CHANGE = ("slot", "device", *TIMERS, *(f"dtx_{name}" for name in DTX))


@dataclass(frozen=True, eq=False)
class Log:
    """A run, with every slot as it is on the air. Each part may be given as plain lists.

    Attributes:
        allocation: Rows ``[slot, subchannel, device, mcs]``, one for each RB of each new block.
            Retransmissions are the link's doing, and have none.
        receptions: What the run claims of every block on the air, if it claims anything: rows
            ``[slot, device, first_slot, bits, decoded]``.
        commands: With commanded sleep, rows ``[slot, device, length]``. A DRX command's is 0,
            and its slot is that in which its block is decoded.
        drx: None, or each device's ``cycle_ms``, ``offset_ms``, ``on_ms`` and ``inactivity_ms``,
            and then any ``short_cycle_ms`` and ``short_cycles``. They may be given as
            dictionaries, and are kept as rows. A device without timers has None, or zeros.
        cell_dtx: None, or a dictionary with the cell's ``cycle_ms``, ``offset_ms`` and ``on_ms``.
        timer_changes: None, or a row for each message that gives a device other timers: its slot,
            the device, the six timers of ``drx``, and the three of ``cell_dtx``. Zeros are no short
            cycle, or no cell DTX. ``drx`` and ``cell_dtx`` are then what devices begin with.
    """

    allocation: Array | None = None
    receptions: Array | None = None
    commands: Array | None = None
    drx: Array | None = None
    cell_dtx: dict[str, float] | None = None
    timer_changes: Array | None = None

    def __post_init__(self) -> None:
        for name, read in (
            ("allocation", as_allocation),
            ("receptions", partial(whole_rows, "receptions", columns=RECEPTION)),
            ("commands", partial(whole_rows, "commands", columns=COMMAND)),
            ("drx", _timers),
            ("cell_dtx", _cell_dtx),
            ("timer_changes", _changes),
        ):
            if (given := getattr(self, name)) is not None:
                object.__setattr__(self, name, read(given))


def as_log(given: object) -> Log:
    """Accept a log, a run of a results file, or an allocation alone."""
    if isinstance(given, Log):
        return given
    if isinstance(given, Mapping):
        return Log(**{name: given.get(name) for name in Log.__dataclass_fields__})
    if hasattr(given, "power_w"):
        raise InputError("the online problem has no relaxations: give rows with an MCS")
    return Log(as_allocation(given))


def _cell_dtx(given: object) -> dict[str, float]:
    dtx = as_cell_dtx({**given, "standard_only": False} if isinstance(given, Mapping) else given)
    return {name: getattr(dtx, name) for name in DTX}


def _changes(given: object) -> Array:
    if validation.is_list(given) and not len(given := list(given)):
        return np.empty((0, len(CHANGE)))
    if (rows := validation.array("timer_changes", given, 2)).shape[1] != len(CHANGE):
        raise InputError(f"each of timer_changes must have {', '.join(CHANGE)}")
    whole_rows("timer_changes", rows[:, :2], columns=CHANGE[:2])
    validation.require("timer_changes", rows[:, 2], rows[:, 2] > 0, "a change needs a cycle")
    with located("timer_changes"):
        _timers(rows[:, 2 : -len(DTX)])
        for dtx in np.unique(rows[rows[:, -len(DTX) :].any(axis=1), -len(DTX) :], axis=0):
            _cell_dtx(dict(zip(DTX, dtx, strict=True)))
    return rows


def _timers(given: object) -> Array:
    short = TIMERS[len(LONG_TIMERS) :]
    fields = f"{', '.join(LONG_TIMERS)}, with {' and '.join(short)} or without"
    if not validation.is_list(given):
        raise InputError(f"drx must be null, or a list that has each device's {fields}")
    rows = list(given)
    for n, row in enumerate(rows):
        if row is None:
            rows[n] = [0] * len(TIMERS)
        elif isinstance(row, Mapping):
            if set(row) - set(short) != set(LONG_TIMERS):
                raise InputError(f"drx[{n}] must have exactly the fields {fields}")
            rows[n] = [*(row[name] for name in LONG_TIMERS), *(row.get(k) or 0 for k in short)]
        elif validation.is_list(row) and len(listed := [*row]) == len(LONG_TIMERS):
            rows[n] = [*listed, 0, 0]
    if (timers := validation.array("drx", rows, 2)).shape[1] != len(TIMERS):
        raise InputError(f"each of drx must have {fields}")
    is_sound = (timers >= [LEAST_CYCLE_MS, -MOST_MS, 0, 0, LEAST_CYCLE_MS, 1]) & (timers <= MOST_MS)
    is_sound[:, -1] &= timers[:, -1] % 1 == 0
    is_sound[~timers[:, -2:].any(axis=1), -2:] = True
    is_sound[~timers.any(axis=1)] = True
    validation.require("drx", timers, is_sound, "no device can have such a timer")
    for n, (cycle_ms, *_, short_cycle_ms, _) in enumerate(timers.tolist()):
        with located(f"drx[{n}]"):
            require_multiple(cycle_ms, short_cycle_ms)
    return without_unused(timers)
