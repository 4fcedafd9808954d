"""Searching the standard's DRX timers on training episodes."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import product

from baselines.online.policies.trials import Trials
from baselines.sleep.policies.rules import SCHEDULERS, Cdrx
from eadra_env import Drx
from eadra_env.online import standard

_ALIGN_MS = (*range(-6, 5), 6, 8, 12)
_TIGHT_MS = 30  # with a shorter deadline, a frame cannot wait until all have come
_AWAKE = (10, 10, 2)  # where no sleep pays, an on-duration that fills the cycle
_CYCLES = 6  # of each sort, with which a search begins


def best_timers(trials: Trials, offsets: str, command: bool) -> Cdrx:
    """It ends where no neighbouring timer is better either."""
    deadline_ms, period_ms = (1e3 * time_s for time_s in trials.times_s)
    kind: dict[str, object] = {"offsets": offsets, "command": command}
    if offsets == "aligned" and deadline_ms < _TIGHT_MS:
        kind["align_ms"] = -2
    timers = _evenly_spread(trials.effort.timers)
    timers += _suited(deadline_ms, period_ms, offsets == "aligned", command)
    best = trials.best(_rules(timers, kind))
    best = trials.best(_rules([_AWAKE], kind | {"command": False}), best)
    while (better := trials.best(_neighbours(best), best)) != best:
        best = better
    return best


def _rules(timers: Iterable[tuple[float, ...]], kind: dict[str, object]) -> Iterator[Cdrx]:
    for times_ms in timers:
        drx = Drx(**dict(zip(standard.TIMERS, times_ms, strict=True)), **kind)
        yield from (Cdrx(scheduler=scheduler, drx=drx) for scheduler in SCHEDULERS)


def _evenly_spread(most: int | None) -> list[tuple[float, ...]]:
    """So many of the timers with which a device can sleep in each cycle. None is all of them."""
    if most == 0:
        return []
    every = product(map(float, standard.CYCLE_MS), standard.ON_MS, standard.INACTIVITY_MS)
    sleeping: list[tuple[float, ...]] = [timers for timers in every if max(timers[1:]) < timers[0]]
    return sleeping[:: -(-len(sleeping) // most)] if most else sleeping


def _suited(
    deadline_ms: float, period_ms: float, is_aligned: bool, command: bool
) -> Iterator[tuple[float, ...]]:
    """Cycles that a frame can wait out and, if aligned, those that keep in step with the frames."""
    every = list(map(float, standard.CYCLE_MS))
    within = [ms for ms in every if ms <= deadline_ms] or every[:2]
    wanted = (within[-1] * 0.75**k for k in range(_CYCLES))
    cycles = [min(within, key=lambda ms: abs(ms - aim)) for aim in wanted]
    if is_aligned:
        beats = ((ms, max(ms / period_ms, period_ms / ms)) for ms in every)
        in_step = [ms for ms, beat in beats if abs(beat / round(beat) - 1) < 0.005]
        in_step = [ms for ms in in_step if ms <= deadline_ms + period_ms]
        cycles = in_step[-_CYCLES + 2 :] + cycles[:4]
    for cycle_ms in cycles:
        longest = max(on for on in standard.ON_MS if on < cycle_ms)
        shapes = (
            [(1, 2), (3, 20), (8, 20), (10, 5)] if command else [(1, 1), (3, 2), (6, 4), (10, 4)]
        )
        yield from ((cycle_ms, min(on, longest), idle) for on, idle in [*shapes, (longest, 8)])


def _neighbours(rule: Cdrx) -> Iterator[Cdrx]:
    """With the other scheduler, or with one setting changed by one or two steps."""
    assert rule.drx
    yield from (replace(rule, scheduler=name) for name in SCHEDULERS if name != rule.scheduler)
    choices = standard.TIMERS | ({"align_ms": _ALIGN_MS} if rule.drx.offsets == "aligned" else {})
    for name, listed in choices.items():
        at = list(map(float, listed)).index(getattr(rule.drx, name))
        for value in (*listed[max(at - 2, 0) : at], *listed[at + 1 : at + 3]):
            yield replace(rule, drx=rule.drx.replace(**{name: value}))
