"""Searching the standard's DRX timers on training episodes."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import product
from typing import cast

from baselines.online.policies.trials import Trials
from baselines.sleep.policies import herding
from baselines.sleep.policies.rules import SCHEDULERS, Cdrx
from eadra_env import Drx
from eadra_env.online import standard
from eadra_env.online.drx import DrxEach
from eadra_env.online.kinds import AT_RANDOM

WAITS = (None, 0.0, 2.0, 4.0, 8.0, 16.0)  # see `SleepRule.wait_from_slots`
_ALIGN_MS = (-12, -10, -8, *range(-6, 5), 6, 8, 12)
_TIGHT_MS = 30  # with a shorter deadline, a frame cannot wait until all have come
_AWAKE = (10, 10, 2)  # where no sleep pays, an on-duration that fills the cycle
_CYCLES = 6  # of each sort, with which a search begins
_ROUNDS, _QUICK_ROUNDS = 8, 2  # of moving each service's timers
_REPORT_MS = 10  # an on-duration in which a report can come
_SHORT_CYCLES = (1, 2, 4, 16)
_Choices = dict[str, list[float]]
_TIMERS = {
    name: [float(ms) for ms in listed if not 0 < ms < 1] for name, listed in standard.TIMERS.items()
}


def best_rule(trials: Trials, ways: Sequence[str], command: bool) -> Cdrx:
    """With one of these ``ways`` to set offsets. In a mixed cell, each service gets its own timers.

    Where the station counts, offsets may be grouped, and the cell may have DTX.
    """
    rule = _best_drx(trials, ways, command)
    return herding.best_cell_dtx(trials, rule) if trials.counts_station else rule


def _best_drx(trials: Trials, ways: Sequence[str], command: bool) -> Cdrx:
    """A service's are searched with its devices alone, and then moved to suit the whole cell."""
    if not trials.services:
        is_clockless = trials.first.device_terms[0].kind in AT_RANDOM
        ways = ["staggered"] if is_clockless else ways
        return trials.best(best_timers(trials, offsets, command) for offsets in ways)
    alone = trials.services
    found = [tuple(_best_alone(own, ways, command) for own in alone.values())]
    with trials.station_ignored():  # alone, a service bears all of what the station spends
        found.append(tuple(_best_alone(own, ways, command) for own in alone.values()))
    starts = dict.fromkeys([*found, *(tuple(map(_wary, each)) for each in found)])
    rules = (served_best(trials, DrxEach(one, tuple(alone))) for one in starts)
    best = trials.best(rules)
    for _ in range(_QUICK_ROUNDS if trials.effort.timers == 0 else _ROUNDS):
        before = best
        if trials.counts_station:
            best = trials.best((herding.in_groups(best, ms) for ms in herding.GROUPS_MS), best)
        for index, own in enumerate(alone.values()):
            moves = _moved(best, index, own, [each[index] for each in found]) if own.sample else ()
            best = trials.best(moves, best)
        if best == before:
            break
    return best


def _best_alone(trials: Trials, ways: Sequence[str], command: bool) -> Drx:
    """A service that is too sparse to show any frames gets a cycle of half its deadline."""
    if trials.sample:
        return cast(Drx, _best_drx(trials, ways, command).drx)
    half_ms = 500 * trials.first.device_terms[0].deadline_slots * trials.first.slot_duration_s
    cycle_ms = max((ms for ms in _TIMERS["cycle_ms"] if ms <= half_ms), default=_AWAKE[0])
    return _wary(Drx(cycle_ms=cycle_ms, on_ms=1, inactivity_ms=0, command=command))


def _wary(drx: Drx) -> Drx:
    """A device that is awake for longer is less often crowded out by another service."""
    return drx.replace(on_ms=max(drx.on_ms, 2), inactivity_ms=max(drx.inactivity_ms, 8))


def served_best(trials: Trials, drx: DrxEach) -> Cdrx:
    """Those timers, with the scheduler and the patience that suit them."""
    return trials.best(Cdrx((), by, drx, wait) for by, wait in product(SCHEDULERS, WAITS))


def _moved(rule: Cdrx, index: int, trials: Trials, alone: list[Drx]) -> Iterator[Cdrx]:
    """With one service's timers made `_neighbours`, `_herded`, `_wary`, or as they were alone.

    None sleeps for longer than it did alone. That would only fit the luck of these episodes.
    """
    whole = cast(DrxEach, rule.drx)
    own = replace(rule, drx=(drx := cast(Drx, whole.each[index])))
    others = (replace(rule, drx=one) for one in (*alone, *map(_wary, [drx, *alone])))
    for near in (*_neighbours(_choices(trials), own), *_herded(trials, own), *others):
        new = cast(Drx, near.drx)
        if any(
            new.cycle_ms <= one.cycle_ms and new.inactivity_ms >= one.inactivity_ms for one in alone
        ):
            each = (*whole.each[:index], new, *whole.each[index + 1 :])
            yield replace(near, drx=replace(whole, each=each))


def _herded(trials: Trials, rule: Cdrx) -> Iterator[Cdrx]:
    if trials.counts_station:
        cycles_ms, beacon_ms = _choices(trials)["cycle_ms"], trials.cell.beacon_period_ms
        for drx in herding.herded(cast(Drx, rule.drx), cycles_ms, beacon_ms):
            yield replace(rule, drx=drx)


def _choices(trials: Trials) -> _Choices:
    return _TIMERS | {"cycle_ms": _without_twins(_TIMERS["cycle_ms"], 1e3 * trials.times_s[1])}


def best_timers(trials: Trials, offsets: str, command: bool) -> Cdrx:
    """It ends where no neighbour is better: by a timer, a group, a short cycle, or its patience."""
    deadline_ms, period_ms = (1e3 * time_s for time_s in trials.times_s)
    kind: dict[str, object] = {"offsets": offsets, "command": command}
    if offsets == "aligned" and deadline_ms < _TIGHT_MS:
        kind["align_ms"] = -2
    choices = _choices(trials)
    suited = list(_suited(choices, deadline_ms, period_ms, offsets == "aligned", command))
    starts = list(_rules(suited + _evenly_spread(choices, trials.effort.timers, deadline_ms), kind))
    patient = _rules((timers for timers in suited if timers[1] >= _REPORT_MS), kind)
    best = trials.best(starts + [replace(rule, wait_from_slots=0.0) for rule in patient])
    best = trials.best(_rules([_AWAKE], kind | {"command": False}), best)
    while True:
        better = trials.best(_neighbours(choices, best), best)
        if better == best:
            better = trials.best(_herded(trials, best), best)
        if better == best:
            better = trials.best(_with_short_cycles(choices, best), best)
        if better == best:
            return best
        best = better


def _without_twins(cycles_ms: list[float], period_ms: float) -> list[float]:
    """Of two such as 50/3 and 1001/60, the one that keeps in step with the frames better.

    The search's short episodes cannot tell them apart, but in a long one the other drifts away.
    """
    by_drift = sorted(cycles_ms, key=lambda ms: _drift(ms, period_ms))
    return sorted({next(x for x in by_drift if abs(x / ms - 1) < 0.002) for ms in cycles_ms})


def _drift(cycle_ms: float, period_ms: float) -> float:
    """By what share the longer of the two misses a multiple of the shorter."""
    beat = max(cycle_ms / period_ms, period_ms / cycle_ms)
    return abs(beat / round(beat) - 1)


def _rules(timers: Iterable[tuple[float, ...]], kind: dict[str, object]) -> Iterator[Cdrx]:
    for times_ms in timers:
        drx = Drx(**dict(zip(_TIMERS, times_ms, strict=True)), **kind)
        yield from (Cdrx(scheduler=scheduler, drx=drx) for scheduler in SCHEDULERS)


def _evenly_spread(
    choices: _Choices, most: int | None, deadline_ms: float
) -> list[tuple[float, ...]]:
    """So many of the timers with which a device can sleep in each cycle. None is all of them.

    Cycles of over two deadlines are left out: most frames would be late.
    """
    if most == 0:
        return []
    every, longest_ms = product(*choices.values()), 2 * deadline_ms
    sleeping = [timers for timers in every if max(timers[1:]) < timers[0] <= longest_ms]
    return sleeping[:: max(-(-len(sleeping) // most), 1)] if most else sleeping


def _suited(
    choices: _Choices, deadline_ms: float, period_ms: float, is_aligned: bool, command: bool
) -> Iterator[tuple[float, ...]]:
    """Cycles that a frame can wait out and, if aligned, those that keep in step with the frames."""
    every = choices["cycle_ms"]
    within = [ms for ms in every if ms <= deadline_ms] or every[:2]
    wanted = (within[-1] * 0.75**k for k in range(_CYCLES))
    cycles = [min(within, key=lambda ms: abs(ms - aim)) for aim in wanted]
    if is_aligned:
        in_step = [ms for ms in every if _drift(ms, period_ms) < 0.005]
        in_step = [ms for ms in in_step if ms <= deadline_ms + period_ms]
        cycles = in_step[-_CYCLES + 2 :] + cycles[:4]
    for cycle_ms in cycles:
        longest = max(on for on in _TIMERS["on_ms"] if on < cycle_ms)
        shapes = (
            [(1, 2), (3, 20), (8, 20), (10, 5)] if command else [(1, 1), (3, 2), (6, 4), (10, 4)]
        )
        yield from ((cycle_ms, min(on, longest), idle) for on, idle in [*shapes, (longest, 8)])


def _neighbours(choices: _Choices, rule: Cdrx) -> Iterator[Cdrx]:
    """With another scheduler or patience, or with one timer changed by one or two steps."""
    drx = rule.drx
    assert isinstance(drx, Drx)
    yield from (replace(rule, scheduler=name) for name in SCHEDULERS)
    yield from (replace(rule, wait_from_slots=slots) for slots in WAITS)
    choices = choices | ({"align_ms": [*_ALIGN_MS]} if drx.offsets == "aligned" else {})
    if drx.short_cycle_ms:
        choices["cycle_ms"] = [ms for ms in choices["cycle_ms"] if _fits(ms, drx.short_cycle_ms)]
    for name, listed in choices.items():
        at = listed.index(getattr(drx, name))
        for value in (*listed[max(at - 2, 0) : at], *listed[at + 1 : at + 3]):
            yield replace(rule, drx=drx.replace(**{name: value}))


def _with_short_cycles(choices: _Choices, rule: Cdrx) -> Iterator[Cdrx]:
    """With none; with a part of its cycle; or with one like it, under a cycle of a few of those."""
    drx = rule.drx
    assert isinstance(drx, Drx)
    yield replace(rule, drx=drx.replace(short_cycle_ms=None, short_cycles=None))
    for short_ms, long_ms in product(map(float, standard.SHORT_CYCLE_MS), choices["cycle_ms"]):
        is_part = long_ms == drx.cycle_ms and long_ms <= 10 * short_ms
        is_like = 0.75 < short_ms / drx.cycle_ms < 1.25 and long_ms <= 2 * short_ms
        if _fits(long_ms, short_ms) and (is_part or is_like):
            for count in _SHORT_CYCLES if is_part else _SHORT_CYCLES[-1:]:
                short = drx.replace(cycle_ms=long_ms, short_cycle_ms=short_ms, short_cycles=count)
                yield replace(rule, drx=short)


def _fits(long_ms: float, short_ms: float) -> bool:
    is_alike = standard.is_multiple(long_ms, 1) == standard.is_multiple(short_ms, 1)
    return is_alike and short_ms < long_ms and standard.is_multiple(long_ms, short_ms)
