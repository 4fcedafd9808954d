"""Tuning a user's policy, by the search and on the training episodes that the rules get."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from baselines.evaluation.arguments import bound, configured, imported
from baselines.evaluation.runs import run_policy
from baselines.evaluation.spec import evaluation_of
from baselines.online.policies import quick
from baselines.online.policies.trials import Effort, Trials
from baselines.online.policies.tuning import rounded, search
from baselines.policy import Policy
from eadra_env import InputError, OnlineScenario
from eadra_env.core import validation
from eadra_env.core.arrays import Array
from eadra_env.interface.problems import load_online, problem_of
from eadra_env.online import cost

Place = tuple[float, ...]
"""For each argument, how far along its range it is, from 0 to 1."""

_STEP, _PRICES, _BISECTIONS = 0.15, 2, 5


def tune_policy(
    policy: Any,
    ranges: Mapping[str, Any],
    scenario: object = "online-live",
    *,
    max_late_share: float | None = None,
    generations: int | None = None,
    seed: int = 0,
    **fields: object,
) -> Policy:
    """Find the arguments with which a policy costs least, as ``eadra tune --policy`` does.

    Args:
        policy: A class, a function, or ``module:name``.
        ranges: For each argument, a pair with its least and its greatest value. Choices are a
            ``range``, a set, or any other list.
        scenario: An online or a sleep scenario.
        max_late_share: If given, it finds the least energy with no more late frames than that.
        generations: Of the thorough search, for which the presets' rules had 150. Without it,
            the search is the quick one that they get on other cells.
        seed: Of the training episodes.
        fields: Of the scenario, to change.

    Returns:
        A policy for `evaluate`. Its ``settings`` are the arguments that were found.
    """
    cell, seed = load_online(scenario, **fields), validation.whole("seed", seed, least=0)
    effort = quick.effort_on(cell)
    if generations is not None:
        effort = Effort.given(validation.whole("generations", generations), threads=1)
    if max_late_share is not None:
        if not 0 <= validation.number("max_late_share", max_late_share) < 1:
            raise InputError(f"max_late_share is {max_late_share:g}, but must be from 0 to below 1")
        effort = effort._replace(slots=cell.slots)  # a queue that grows shows only in whole ones
    given = imported(policy) if isinstance(policy, str) else policy
    trials = _OwnTrials(given, ranges, cell, effort._replace(seed=seed))
    if max_late_share is None:
        start = trials.best(trials.starts())
        return trials.policy(trials.best([trials.searched(start)], start))
    return trials.policy(_within(max_late_share, trials))


class _OwnTrials(Trials):
    """Its rules are `Place`s. They are played as in an evaluation, and scored by the checker."""

    def __init__(
        self, given: object, ranges: Mapping[str, Any], cell: OnlineScenario, effort: Effort
    ) -> None:
        if not (isinstance(ranges, Mapping) and ranges):
            raise InputError('give a range for each argument, as in {"v": (0.1, 10)}')
        self._given, self._ranges = given, {k: _Range(k, values) for k, values in ranges.items()}
        super().__init__(cell, effort)
        self.policy((0.5,) * len(ranges)).check(self.episode(0))
        _ = self.times_s  # it refuses episodes without frames

    def policy(self, place: Place) -> Policy:
        found = {k: one.at(x) for (k, one), x in zip(self._ranges.items(), place, strict=True)}
        return configured("the policy", bound(self._given, found))

    def starts(self) -> list[Place]:
        """Evenly spread, with both ends."""
        from scipy.stats.qmc import Sobol

        count = len(self._ranges)
        spread = Sobol(count, scramble=False).random_base2(min(2 + count, 5))
        return [*map(rounded, spread), (1.0,) * count]

    def searched(self, start: Place) -> Place:
        """It gets the share of the generations that a rule with so many numbers gets."""
        share = min(max(len(start) / 20, 0.3), 1)
        return search(lambda x: rounded(x.clip(0, 1)), np.array(start), _STEP, [self], share)

    def _play(self, task: tuple[list[Place], int]) -> dict[tuple[Place, int], list[float]]:
        (places, index), found = task, {}
        instance = self.episode(index)
        for place, policy in zip(places, map(self.policy, places), strict=True):
            [run] = run_policy(evaluation_of(problem_of(instance)), policy, [instance])
            if not run["feasible"] or run["invalid_actions"]:
                cause = run.get("error") or run.get("violation") or "it played an illegal action"
                raise InputError(f"the policy failed with {policy.settings}: {cause}")
            found[place, index] = [run.get(term.name, 0) for term in cost.TERMS]
        return found


class _Range:
    """One that spans a factor of ten or more is searched by factors."""

    def __init__(self, name: str, given: Any) -> None:
        if not (validation.is_list(given) and (values := list(given))):
            raise InputError(f"{name} needs a pair such as (0.1, 10), or a list of choices")
        is_pair = len(values) == 2 and not isinstance(given, range | set)
        self._is_span = is_pair and not any(isinstance(v, str | bool | None) for v in values)
        self._values = sorted(values, key=str) if isinstance(given, set) else values
        if self._is_span and not validation.number(name, values[0]) < validation.number(
            name, values[1]
        ):
            raise InputError(f"the range of {name} must go from its least value to its greatest")

    def at(self, place: float) -> object:
        if not self._is_span:
            return self._values[min(int(place * len(self._values)), len(self._values) - 1)]
        low, high = self._values
        value = low * (high / low) ** place if 0 < 10 * low <= high else low + place * (high - low)
        digits = 4 + max(math.ceil(math.log10(abs(value) / (high - low) + 1e-9)), 0)
        return float(min(max(float(f"{value:.{digits}g}"), low), high))


def _within(limit: float, trials: _OwnTrials) -> Place:
    """Search at the price that the limit sets on a late frame, and then bisect up to the limit.

    A late share must be a standard error below the limit, so that it holds on other episodes.
    """
    episodes, known = range(max(2 * trials.effort.episodes, 2)), trials.starts()
    frames = np.array([len(trials.episode(index).frames) for index in episodes])

    def measured() -> tuple[Array, Array]:
        """The energy for a frame, and the late share with its margin."""
        spent = trials.spent(known, episodes)
        late = spent[..., cost.LATE_FRAMES]
        shares = late.sum(axis=1) / frames.sum()
        error = (late - shares[:, None] * frames).std(axis=1, ddof=1) * len(frames) ** 0.5
        energy_j = spent[..., [cost.DEVICE_ENERGY, cost.STATION_COST]].sum(axis=(1, 2))
        return energy_j / frames.sum(), shares + error / frames.sum()

    def bracket() -> tuple[int, int, float]:
        """The best within the limit; the one beyond that saves most for its lateness; and that."""
        energy_j, late = measured()
        sure = int(np.lexsort((energy_j, np.maximum(late, limit)))[0])
        savings_j = (energy_j[sure] - energy_j) / np.maximum(late - late[sure], 1e-12)
        price_j = savings_j.max() if late[sure] <= limit else 1e4 * energy_j[sure]
        return sure, int(savings_j.argmax()), max(price_j, 0)

    for _ in range(_PRICES):
        sure, _, price_j = bracket()
        trials.price_late_frames(price_j)
        known.append(trials.searched(known[sure]))
    sure, rash, _ = bracket()
    for _ in range(_BISECTIONS):
        known.append(rounded(np.mean([known[sure], known[rash]], axis=0)))
        sure, rash = (
            (len(known) - 1, rash) if measured()[1][-1] <= limit else (sure, len(known) - 1)
        )
    if (least := measured()[1][best := bracket()[0]]) > limit:
        raise InputError(
            f"no arguments in these ranges surely keep the late share within {limit:.2%}. The "
            f"least is {least:.2%} with its margin, at {trials.policy(known[best]).settings}"
        )
    return known[best]
