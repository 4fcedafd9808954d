"""Tuning the sleep problem's rules for one cell, on training episodes."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, product

import numpy as np

from baselines.online.policies.rules import Index
from baselines.online.policies.trials import Trials
from baselines.online.policies.tuning import BY_DEADLINE, eager_grants, rounded, search
from baselines.sleep.policies.rules import (
    SCHEDULERS,
    WEIGHTS,
    AlwaysOn,
    Cdrx,
    Planner,
    Skip,
    SleepRule,
)
from baselines.sleep.policies.timer_search import best_timers
from baselines.sleep.policies.tuned import shipped
from eadra_env import Drx
from eadra_env.online.observation.normalised import EARLY_S, TIME_S

_GRANTS = len(Index.parameters)  # the planner's first weights
_LEAST_SLACKS_S = (0.0, 0.002, 0.005, 0.01, 0.02, 0.04)
_NEVER_S = 20.0  # no skip leaves a frame so much slack
_NO_SKIPS = (-10.0, *[0.0] * (len(WEIGHTS) - _GRANTS - 1))
_STEP, _FAR_BEHIND = 0.25, 1.08


def tune_rule(name: str, trials: Trials) -> SleepRule:
    """One of the built-in rules. Its candidates include one that never sleeps."""
    deadline_s = trials.times_s[0]
    if name == "always-on":
        return trials.best(AlwaysOn(scheduler=by) for by in SCHEDULERS)
    if name == "skip":
        slacks_s = (*_LEAST_SLACKS_S, *rounded(np.array([0.5, 0.75]) * deadline_s), _NEVER_S)
        choices = product(slacks_s, SCHEDULERS)
        return trials.best(Skip((least,), by) for least, by in choices)
    if name == "planner":
        return _best_planner(trials)
    kinds = {"cdrx": ["staggered"], "cdrx-aligned": ["aligned"]}.get(name, ["staggered", "aligned"])
    return trials.best(best_timers(trials, offsets, name == "cdrx-command") for offsets in kinds)


def tuned_grants(timers: Drx | None, trials: Trials) -> SleepRule:
    """The planner's way of granting, under DRX timers and with no skips."""
    starts = (Cdrx(one, drx=timers) for one in _ways_to_grant())
    return _refined(trials.best(starts), trials)


def _best_planner(trials: Trials) -> SleepRule:
    """It sets the best timers if the cell's skips leave it far behind them."""
    planner, timed = _refined(_first_planner(trials), trials), tune_rule("cdrx-command", trials)
    planner_j, timed_j = trials.costs_j([planner, timed], range(trials.effort.episodes)).sum(axis=1)
    if planner_j <= _FAR_BEHIND * timed_j:
        return planner
    grants = tuned_grants(timed.drx, trials).numbers
    return trials.best([Planner(grants + _NO_SKIPS, drx=timed.drx)], planner)


def _ways_to_grant() -> list[tuple[float, ...]]:
    known = (tuning.rules["planner"].numbers[:_GRANTS] for tuning in shipped())
    return [*chain(*map(eager_grants, known)), BY_DEADLINE]


def _refined(start: SleepRule, trials: Trials) -> SleepRule:
    """With the weights that CMA-ES finds, if they are better."""
    first = np.array(start.numbers)
    found = search(lambda point: replace(start, numbers=rounded(point)), first, _STEP, [trials])
    return trials.best([found], start)


def _first_planner(trials: Trials) -> SleepRule:
    """The best of some ways to grant, each with some ways to skip."""
    known = [tuning.rules["planner"].numbers for tuning in shipped()]
    slacks_s = (share * trials.times_s[0] for share in (0.03, 0.15, 0.3, 0.5, 0.7))
    skips = [one for slack_s in slacks_s for one in _skips_that_leave(slack_s, trials)]
    skips.append(_NO_SKIPS)
    best = trials.best(map(Planner, known + [BY_DEADLINE + one for one in skips]))
    best = trials.best((Planner(one + best.numbers[_GRANTS:]) for one in _ways_to_grant()), best)
    skips += [one[_GRANTS:] for one in known]
    return trials.best((Planner(best.numbers[:_GRANTS] + one) for one in skips), best)


def _skips_that_leave(slack_s: float, trials: Trials) -> Iterator[tuple[float, ...]]:
    """Once the queue is empty: of the skips after which the next frame has about that slack, the
    longest; and the shortest."""
    cell, slack = trials.cell, min(slack_s, 2 * EARLY_S) / EARLY_S
    longest_s = max(cell.skip_slots, default=1) * cell.slot_duration_s
    longest = {
        "skip_bias": 2.0,
        "empty_skip_length": 2 * (longest_s + TIME_S) / longest_s,
        "empty_skip_early_urgency" if slack > 0.5 else "empty_skip_urgency": -3.5
        * math.exp(slack if slack > 0.5 else 4 * slack),
    }
    shortest = {"skip_bias": -8 - 16 * slack / (1 + 2 * slack), "empty_skip_slack": 16.0}
    for weights in (longest, shortest):
        weights["skip_queued"] = -8.0
        yield rounded(np.array([weights.get(name, 0.0) for name in WEIGHTS[_GRANTS:]]))
