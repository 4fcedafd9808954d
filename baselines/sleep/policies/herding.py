"""Changes to a rule's timers that make devices wake together, so that the station can sleep."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product
from typing import TypeVar

from baselines.online.policies.trials import Trials
from baselines.sleep.policies.rules import SleepRule
from eadra_env import CellDtx, Drx
from eadra_env.online import standard
from eadra_env.online.drx import DrxEach

RuleT = TypeVar("RuleT", bound=SleepRule)
GROUPS_MS = (None, 2.0, 4.0, 5.0, 10.0, 20.0, 40.0)
_SPREADS = (0.1, 0.25, 0.5, 0.75)  # of the cycle
_LONGER = (-1, 0, 1, 2, 4)  # steps of the on-duration, since a group's devices wait for one another
_DTX_CYCLES_MS = (10, 20, 40)
_ON_MS = [float(ms) for ms in standard.ON_MS if ms >= 1]


def herded(drx: Drx, cycles_ms: Sequence[float], beacon_ms: int) -> Iterator[Drx]:
    """In groups, or packed into a part of the cycle: its own, or one in step with the beacon."""
    in_step = [ms for ms in cycles_ms if standard.are_nested(ms, beacon_ms)]
    shorter, longer = ([ms for ms in in_step if (ms > drx.cycle_ms) == up] for up in (False, True))
    near = [] if drx.short_cycle_ms else shorter[-2:] + longer[:1]
    at = _ON_MS.index(drx.on_ms)
    for cycle_ms, more in product([drx.cycle_ms, *near], _LONGER):
        own = drx.replace(cycle_ms=cycle_ms, on_ms=_ON_MS[: max(at + more, 0) + 1][-1])
        for group_ms in (*GROUPS_MS, cycle_ms / 2, cycle_ms):
            if (group_ms or 0) <= cycle_ms:
                yield own.replace(group_ms=group_ms, spread_ms=None)
        for share in _SPREADS:
            yield own.replace(group_ms=None, spread_ms=max(round(share * cycle_ms), 1))


def in_groups(rule: RuleT, group_ms: float | None) -> RuleT:
    """With every service's devices in the same groups."""
    each = [drx and drx.replace(group_ms=group_ms) for drx in _each(rule)]
    names = rule.drx.names if isinstance(rule.drx, DrxEach) else ()
    return replace(rule, drx=DrxEach(tuple(each), names) if names else each[0])


def best_cell_dtx(trials: Trials, rule: RuleT) -> RuleT:
    """With the cell DTX that costs least, or none. It starts with the beacon, and so may groups."""
    cycles_ms = [drx.cycle_ms for drx in _each(rule) if drx]
    rules = []
    for cycle_ms in {*_DTX_CYCLES_MS, *cycles_ms}.intersection(standard.DTX_CYCLE_MS):
        if all(standard.are_nested(cycle_ms, own_ms) for own_ms in cycles_ms):
            for on_ms in (ms for ms in _ON_MS if cycle_ms / 20 < ms <= 0.8 * cycle_ms):
                own = replace(rule, cell_dtx=CellDtx(cycle_ms=cycle_ms, on_ms=on_ms))
                rules += [own, in_groups(own, cycle_ms)]
    return trials.best(rules, rule)


def _each(rule: SleepRule) -> Sequence[Drx | None]:
    return rule.drx.each if isinstance(rule.drx, DrxEach) else [rule.drx]
