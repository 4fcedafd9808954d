"""Tuning the sleep problem's rules for one cell, on training episodes."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import chain, product
from typing import Any

import numpy as np

from baselines.online.policies.trials import Trials
from baselines.online.policies.tuning import BY_DEADLINE, eager_grants, rounded, search
from baselines.sleep.policies import adaptive
from baselines.sleep.policies.herding import best_cell_dtx
from baselines.sleep.policies.rules import SCHEDULERS, AlwaysOn, Planner, Skip, SleepRule
from baselines.sleep.policies.timer_search import WAITS, best_rule, served_best
from baselines.sleep.policies.tuned import shipped
from baselines.sleep.policies.weights import GRANT_WEIGHTS, HERD_GRANTS, NO_SKIPS, WEIGHTS
from eadra_env.core.arrays import Array
from eadra_env.online.drx import DrxEach
from eadra_env.online.kinds import AT_RANDOM
from eadra_env.online.observation.normalised import EARLY_S, TIME_S
from eadra_env.sleep.timers.options import REPORTED

_BY_DEADLINE = (*BY_DEADLINE, *[0.0] * (GRANT_WEIGHTS - len(BY_DEADLINE)))
_LEAST_SLACKS_S = (0.0, 0.002, 0.005, 0.01, 0.02, 0.04)
_RESTS = (0.5, 1.0, 2.0)  # see `SleepRule.rest_below_slots`
_NEVER_S = 20.0  # no skip leaves a frame so much slack
_STEP, _WAIT = 0.25, WEIGHTS.index("grant_wait")


def tune_rule(name: str, trials: Trials) -> Any:
    """One of the built-in rules. Its candidates include one that never sleeps."""
    deadline_s = trials.times_s[0]
    if name in adaptive.NAMES:
        return adaptive.tuned_habits(name, trials)
    if name == "always-on":
        return trials.best(AlwaysOn(scheduler=by) for by in SCHEDULERS)
    if name == "skip":
        slacks_s = (*_LEAST_SLACKS_S, *rounded(np.array([0.5, 0.75]) * deadline_s), _NEVER_S)
        choices = product(slacks_s, SCHEDULERS)
        blind = trials.best(Skip((least,), by) for least, by in choices)
        return trials.best((replace(blind, wait_from_slots=slots) for slots in WAITS), blind)
    if name == "planner":
        return rested(_best_planner(trials), trials)
    if name == "cdrx-report":
        return _as_reported(trials)
    kinds = {"cdrx": ["staggered"], "cdrx-aligned": ["aligned"]}.get(name, ["staggered", "aligned"])
    return best_rule(trials, kinds, name == "cdrx-command")


def tuned_grants(timed: SleepRule, trials: Trials, wait: float | None = None) -> SleepRule:
    """The planner's way of granting, under a rule's timers and with no skips."""
    planner = partial(Planner, drx=timed.drx, wait_from_slots=wait, cell_dtx=timed.cell_dtx)
    starts = (planner(one + NO_SKIPS) for one in _ways_to_grant(trials))
    return _refined(trials.best(starts), trials, "grant_")


def rested(rule: SleepRule, trials: Trials) -> SleepRule:
    """With the ``rest_below_slots`` that costs least, or none."""
    rests = _RESTS if rule.drx and trials.cell.skip_slots else ()
    return trials.best((replace(rule, rest_below_slots=slots) for slots in rests), rule)


def _as_reported(trials: Trials) -> SleepRule:
    """A service's own timers, or the report's. It has none for video, which gets ``cdrx``'s."""
    each: dict[str, Any] = {}
    for index, own in enumerate(trials.first.service_terms or trials.first.device_terms[:1]):
        each[own.name] = own.drx or REPORTED.get(own.kind)
        if not each[own.name]:
            tuned = tune_rule("cdrx", trials).drx
            each[own.name] = tuned.each[index] if isinstance(tuned, DrxEach) else tuned
    return served_best(trials, DrxEach(tuple(each.values()), tuple(each)))


def _best_planner(trials: Trials) -> SleepRule:
    """With skips or, if that costs less, with the best timers and the DRX command.

    In a mixed cell, the skips are for video, or else for voice. The others keep their timers.
    """
    timed, kinds = tune_rule("cdrx-command", trials), trials.first.service_terms or ()
    wait, kept = timed.wait_from_slots if kinds else None, None
    under_timers = tuned_grants(timed, trials, wait)
    if isinstance(timed.drx, DrxEach):
        if all(own.kind in AT_RANDOM for own in kinds):
            return under_timers
        skipped = "video" if any(own.kind == "video" for own in kinds) else "voice"
        names = [own.name for own in kinds if own.kind == skipped]
        pairs = zip(timed.drx.names, timed.drx.each, strict=True)
        kept = replace(timed.drx, each=tuple(None if name in names else drx for name, drx in pairs))
    first = _first_planner(trials, partial(Planner, drx=kept, wait_from_slots=wait))
    first = best_cell_dtx(trials, first) if trials.counts_station else first
    return trials.best([under_timers], _refined(first, trials))


def _known(trials: Trials) -> list[tuple[float, ...]]:
    """The shipped planners' numbers. Those for mixed cells serve only such a cell."""
    alike = (t for t in shipped() if trials.services or "services" not in (t.cell or {}))
    known = [tuning.rules["planner"].numbers for tuning in alike]
    plain = [one[:HERD_GRANTS] + (0.0,) * (len(one) - HERD_GRANTS) for one in known]
    return plain + known if trials.counts_station else plain


def _ways_to_grant(trials: Trials) -> list[tuple[float, ...]]:
    known = (numbers[:GRANT_WEIGHTS] for numbers in _known(trials))
    ways = [*chain(*map(eager_grants, known)), _BY_DEADLINE]
    return ways + [(*way[:_WAIT], way[_WAIT] - 8, *way[_WAIT + 1 :]) for way in ways[:-1:3]]


def _refined(start: SleepRule, trials: Trials, prefix: str = "") -> SleepRule:
    """With what CMA-ES finds for the weights whose names begin so, if that is better."""
    names = WEIGHTS if trials.counts_station else WEIGHTS[:HERD_GRANTS]
    searched = [k for k, name in enumerate(names) if name.startswith(prefix)]

    def rule(point: Array) -> SleepRule:
        found = dict(zip(searched, rounded(point), strict=True))
        return replace(start, numbers=tuple(found.get(*pair) for pair in enumerate(start.numbers)))

    return trials.best([search(rule, np.array(start.numbers)[searched], _STEP, [trials])], start)


def _first_planner(trials: Trials, planner: Callable[[tuple[float, ...]], Planner]) -> SleepRule:
    """The best of some ways to grant, each with some ways to skip."""
    known = _known(trials)
    slacks_s = (share * trials.times_s[0] for share in (0.03, 0.15, 0.3, 0.5, 0.7))
    skips = [one for slack_s in slacks_s for one in _skips_that_leave(slack_s, trials)]
    skips.append(NO_SKIPS)
    best = trials.best(map(planner, known + [_BY_DEADLINE + one for one in skips]))
    best = trials.best(
        (planner(one + best.numbers[GRANT_WEIGHTS:]) for one in _ways_to_grant(trials)), best
    )
    skips += [one[GRANT_WEIGHTS:] for one in known]
    return trials.best((planner(best.numbers[:GRANT_WEIGHTS] + one) for one in skips), best)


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
        yield rounded(np.array([weights.get(name, 0.0) for name in WEIGHTS[GRANT_WEIGHTS:]]))
