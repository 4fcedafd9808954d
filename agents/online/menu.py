"""The DRX timers among which the light network chooses, before an episode, for each service.

The choice rests on what the station is told: each service's kind, deadline, penalty and clock, and
the cell's own settings. It never rests on a frame or a channel. All entries are the standard's.
"""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import lru_cache, partial
from itertools import product
from typing import NamedTuple

import numpy as np

from agents.forward import Weights
from agents.online.light import score
from eadra_env import Drx, OnlineInstance
from eadra_env.core.arrays import Array
from eadra_env.online import standard
from eadra_env.online.drx import DrxEach
from eadra_env.online.instance import BUDGET, PERIOD
from eadra_env.online.kinds import AT_RANDOM, KINDS

INPUTS = 35
_REACHES = (0.3, 0.42, 0.55, 0.7, 0.87)  # of the deadline: the longest cycles within each are tried
_ROUNDED = 1000  # an instance rounds its clocks, and 33.333333 ms is in step with no cycle
_CYCLES_MS = [float(ms) for ms in standard.CYCLE_MS if ms.numerator != 1001]
_ON_MS, _INACTIVITY_MS = list(map(float, standard.ON_MS)), list(map(float, standard.INACTIVITY_MS))


class Group(NamedTuple):
    """Devices that get the same timers, and their cell. Times are in ms."""

    kind: str
    deadline: float  # 0 if the station is told none
    period: float  # between two frames, or 0
    keeps_time: bool  # whether its frames keep to that clock
    penalty_j: float
    devices: int
    all_devices: int
    has_services: bool
    skips: tuple[float, ...]
    slot: float
    air: float  # from a decision to its block
    uplink: float  # in each TDD pattern
    beacon: float
    station_weight_w: float


class Menu(NamedTuple):
    """A group's entries, with the network's inputs for each. None leaves all sleep to skips."""

    entries: tuple[Drx | None, ...]
    inputs: Array


def chosen(weights: Weights[Array], instance: OnlineInstance) -> DrxEach:
    """For each device, the entry for which the network expects the least cost."""
    groups = groups_of(instance)
    return timers_of(groups, {one: int(costs_of(weights, one).argmin()) for one in set(groups)})


def costs_of(weights: Weights[Array], group: Group) -> Array:
    """What it expects of each entry. Only differences mean anything: shares of the cell's cost."""
    return score(weights, "timers", menu_of(group).inputs)


def timers_of(groups: Sequence[Group], picks: dict[Group, int]) -> DrxEach:
    """From each device's group, and each group's place in its menu."""
    return DrxEach(tuple(menu_of(group).entries[picks[group]] for group in groups))


def groups_of(instance: OnlineInstance) -> list[Group]:
    """Each device's."""
    slot_ms, clocks = 1e3 * instance.slot_duration_s, instance.video_clocks
    cell = partial(
        Group,
        all_devices=instance.devices,
        has_services=bool(instance.service_terms),
        skips=tuple(sorted(slots * slot_ms for slots in instance.skip_slots)),
        slot=slot_ms,
        air=instance.air_slots * slot_ms,
        uplink=instance.tdd_pattern.count("U") * slot_ms,
        beacon=instance.beacon_period_ms,
        station_weight_w=instance.station_weight_w,
    )
    each = []
    for n, terms in enumerate(instance.device_terms):
        period, budget = (0, 0) if clocks is None else clocks[n, [PERIOD, BUDGET]].tolist()
        period = float(Fraction(period).limit_denominator(_ROUNDED)) * (terms.kind not in AT_RANDOM)
        keeps_time = bool(period) and (instance.clocks_hold or terms.kind != "video")
        deadline = (terms.deadline_slots or budget) * slot_ms
        each.append((terms.kind, deadline, period * slot_ms, keeps_time, terms.late_penalty_j))
    return [cell(*own, each.count(own)) for own in each]


@lru_cache(maxsize=4096)
def menu_of(group: Group) -> Menu:
    """Only video can do without timers, unless its deadline is unknown."""
    entries: list[Drx | None] = [None] * (group.kind == "video" or not group.deadline)
    if group.deadline:
        entries += dict.fromkeys([*_staggered(group), *_aligned(group)])
    return Menu(tuple(entries), np.array([_inputs(group, one) for one in entries], np.float32))


def _staggered(group: Group) -> Iterator[Drx]:
    """With a short on-duration and a long one. For the station's sake, also with its beacons."""
    in_step = [ms for ms in _CYCLES_MS if standard.are_nested(ms, group.beacon)]
    for reach, is_long in product(_REACHES, (False, True)):
        cycle = _floor(reach * group.deadline, _CYCLES_MS)
        on = min(cycle / 3, 4 if group.kind != "video" else 10) if is_long else 2
        yield _timers(group, cycle, on)
        if group.station_weight_w and in_step:
            cycle = _floor(reach * group.deadline, in_step)
            yield _timers(group, cycle, on, group_ms=min(group.beacon, cycle))
    if group.station_weight_w and group.deadline < 1.5 * group.beacon and group.beacon in in_step:
        for share, command in product((0.25, 0.4, 0.5), (False, True)):
            together = {"group_ms": group.beacon, "inactivity_ms": 2, "command": command}
            yield _timers(group, group.beacon, share * group.beacon, **together)


def _aligned(group: Group) -> Iterator[Drx]:
    """The two longest cycles that keep in step with the frames, and let the first of them wait.

    Where a frame comes in each, a long on-duration costs little, since the DRX command ends it.
    """
    period, air = group.period, group.air
    in_step = [ms for ms in _CYCLES_MS if group.keeps_time and standard.are_nested(ms, period)]
    cycles = [ms for ms in in_step if ms - period <= 0.9 * group.deadline][-2:]
    for cycle in [ms for ms in cycles if ms > 0.99 * period] or cycles[-1:]:
        for spread in (None, period)[: 1 + (group.station_weight_w > 0 and cycle > period)]:
            kept = {"offsets": "aligned", "spread_ms": spread}
            if group.kind == "voice":  # its frames are punctual, and need one block
                yield _timers(group, cycle, 1, align_ms=air, inactivity_ms=0, command=False, **kept)
                yield _timers(group, cycle, 2, align_ms=air, **kept)
            else:
                long = min(0.9 * cycle, 30)
                for late, on in (*product((-4, -2, 0, 2, 4), [long]), (0, 6), (4, 2)):
                    yield _timers(group, cycle, on, align_ms=air + late, **kept)


def _timers(group: Group, cycle: float, on: float, **fields: object) -> Drx:
    """The inactivity timer ends with a skip, which so sends a device to its next on-duration."""
    ending = [ms for ms in group.skips if 8 <= ms <= 0.6 * cycle]
    inactivity = ending[-1] if ending else min(max(cycle / 2, 8), 40)
    usual = {"inactivity_ms": _floor(inactivity, _INACTIVITY_MS), "command": True}
    on = _floor(max(on, 1) + math.floor(group.uplink), _ON_MS)
    return Drx(cycle_ms=cycle, on_ms=on, **usual | fields)


def _floor(ms: float, listed: Sequence[float]) -> float:
    """The longest that is no longer, or else the shortest."""
    return max((one for one in listed if one <= ms + 1e-9), default=listed[0])


def _inputs(group: Group, drx: Drx | None) -> list[float]:
    """Sizes are shown as x / (x + a usual size)."""
    deadline, period, skips = group.deadline or 1, group.period, group.skips or (0,)
    within = [
        max((ms for ms in skips if ms <= most), default=0)
        for most in (period, 0.85 * deadline, 0.85 * deadline + period)
    ]
    is_aligned = bool(drx and drx.offsets == "aligned")
    cycle, on, inactivity = (drx.cycle_ms, drx.on_ms, drx.inactivity_ms) if drx else (0, 0, 0)
    late = drx.align_ms - group.air + 4 if drx and is_aligned else 4
    wait = max(cycle + (late - period if is_aligned else -on), 0)
    sizes = [
        *((deadline, 30), (deadline, 300), (period, deadline), (period, 30)),
        *((group.penalty_j, 0.05), (group.devices, 12), (group.all_devices, 16)),
        *((group.slot, 1), (group.air, 1), (group.station_weight_w, 4)),
        *((skips[0], deadline), (skips[-1], deadline), (within[0], period or 1)),
        *((within[1], deadline), (within[2], deadline + period)),
        *((cycle, 50), (cycle, deadline), (wait, deadline), (max(deadline - wait, 0), 20)),
        *((on, 4), (inactivity, 10), (on * cycle, 4 * group.devices), (period, cycle or 1e9)),
    ]
    flags = [
        *(group.kind == kind for kind in KINDS),
        *(group.keeps_time, group.has_services, drx is None, is_aligned),
        *(bool(drx and getattr(drx, name)) for name in ("command", "spread_ms", "group_ms")),
    ]
    return [*(x / (x + usual) for x, usual in sizes), *flags, late / 8]
