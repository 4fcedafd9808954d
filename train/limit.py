"""``max_late_share``: the price of lateness is adjusted until the greedy agent is at that limit."""

import math
import sys
from collections.abc import Callable, Mapping

import numpy as np

from agents.modules import fill
from eadra_env import OnlineScenario, check
from eadra_env.core.arrays import Array
from train.learner import Learner
from train.record import Record

Weights = Mapping[str, Array]
_CHECKS, _UNCHECKED = 40, 0.15  # over the budget. At first an agent is late at any price.
_GAIN, _MOST_FACTOR = 0.3, 1000.0
_CLOSE, _LAST_EPISODES = 0.05, 16  # of the limit; and for each of a validation's
_PUSHES, _PUSH, _PUSH_AT, _BISECTIONS = 10, 3.0, 0.8, 5


class LateLimit:
    """It steers ``penalty_factor``, of the learner and of the run's record, on validation episodes.

    Those are others than the ones that the run's curves show.
    """

    def __init__(self, scenario: OnlineScenario, learner: Learner, record: Record) -> None:
        self._scenario, self._learner, self._record = scenario, learner, record
        self._limit: float = dict(record.settings)["max_late_share"]
        self._episodes = record.settings.validation_episodes
        learner.penalty_factor = record.penalty_factor

    def adjust(self, before: float, used: float) -> None:
        """After an update, which took the used share of the budget from ``before`` to ``used``."""
        if used > _UNCHECKED and int(_CHECKS * used) > int(_CHECKS * before):
            late = self._late_share(1 + self._record.steps, max(self._episodes // 2, 1))
            self._scale(math.exp(_GAIN * min(late / self._limit - 1, 2)))

    def finish(self, update: Callable[[float], None]) -> None:
        """A policy lags behind its price. So train on at one that takes it across the limit, and
        keep the weights between the last two at which it is just there."""

        def excess() -> float:
            return self._late_share(1, _LAST_EPISODES * self._episodes) / self._limit - 1

        agent, factor = self._learner.agent, self._record.penalty_factor
        start = found = first = excess()
        ends = [_copy(agent.weights())] * 2
        closest = (abs(found), ends[0])
        for _ in range(_PUSHES):
            if abs(found) <= _CLOSE or found * start < 0:
                break
            self._scale(_PUSH if found > 0 else 1 / _PUSH)
            update(_PUSH_AT)
            first, found, ends = found, excess(), [ends[1], _copy(agent.weights())]
            closest = min(closest, (abs(found), ends[1]), key=lambda pair: pair[0])
        places = [(0.0, first), (1.0, found)]
        for _ in range(_BISECTIONS if first * found < 0 else 0):
            if closest[0] > _CLOSE:
                (low, at_low), (high, at_high) = places
                share = np.clip(at_low / (at_low - at_high), 0.2, 0.8)
                place = float(low + share * (high - low))
                between = {k: (1 - place) * ends[0][k] + place * ends[1][k] for k in ends[0]}
                fill(agent.network, between)
                found = excess()
                places[1 if found * at_low < 0 else 0] = place, found
                closest = min(closest, (abs(found), between), key=lambda pair: pair[0])
        fill(agent.network, closest[1])
        self._record.penalty_factor = factor
        late, price_mj = self._limit * (1 + excess()), 1e3 * factor * self._scenario.late_penalty_j
        said = f"{late:.2%} of frames are late, with a limit of {self._limit:.2%}"
        missed = "Warning: the limit is not met. " * (late > 1.2 * self._limit)
        print(f"{missed}{said}. The price of one came to {price_mj:.3g} mJ.", file=sys.stderr)

    def _scale(self, by: float) -> None:
        factor = min(max(self._record.penalty_factor * by, 1 / _MOST_FACTOR), _MOST_FACTOR)
        self._learner.penalty_factor = self._record.penalty_factor = factor

    def _late_share(self, seed: int, episodes: int) -> float:
        late = frames = 0
        for start in range(0, episodes, self._episodes):
            indices = range(start, min(start + self._episodes, episodes))
            drawn = [self._scenario.instance(seed, k, "validation") for k in indices]
            for score in map(check, drawn, self._learner.agent.solve_many(drawn)):
                late, frames = late + score.late_frames, frames + score.frames
        return late / max(frames, 1)


def _copy(weights: Weights) -> Weights:
    return {name: array.copy() for name, array in weights.items()}
