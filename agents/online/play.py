"""Playing the light network greedily. An episode is one native call."""

import math

import numpy as np

from agents.online.sampling import play_sampled
from agents.online.scoring import Scorers, Shown, Trace, grant_score, read, score_skips
from eadra_env import Log, OnlineInstance
from eadra_env.core.arrays import Array
from eadra_env.core.compiled import ZERO, lean_kernel
from eadra_env.core.envs.batch import RUNNING
from eadra_env.online import cost
from eadra_env.online.assembly import answer_of, loaded
from eadra_env.online.drx import Timers
from eadra_env.online.engine import loop
from eadra_env.online.engine.parts import Engine
from eadra_env.online.engine.state import GRANT, ROWS_WITH_CHOICE


def solve(scorers: Scorers, instance: OnlineInstance, drx: Timers, best_of: int) -> Array | Log:
    """The cheapest of a greedy rollout and ``best_of - 1`` sampled ones."""
    engine, least_j = loaded(instance, drx), math.inf
    for k in range(best_of):
        if k:
            trace = Trace.new(2 * instance.devices, scorers.observation)
            play_sampled(engine, scorers, trace, np.random.default_rng([instance.seed, k]), False)
        else:
            play_greedy(engine, scorers)
        if (cost_j := engine.state.episode["spent"][0] @ cost.PRICES_J) < least_j:
            best, least_j = answer_of(engine), cost_j
    return best


def play_greedy(engine: Engine, scorers: Scorers) -> None:
    """Play a `loaded` episode."""
    trace = Trace.new(1, scorers.observation)
    _play_greedy(loop.advance_of(engine), engine, Shown.by(engine), scorers, trace)


@lean_kernel
def _play_greedy(
    advance: loop.Advance, engine: Engine, shown: Shown, scorers: Scorers, trace: Trace
) -> None:
    episode, legal = engine.state.episode[0], engine.state.legal[0]
    loop.begin(advance, engine, ZERO, ROWS_WITH_CHOICE)
    while episode.status == RUNNING:
        advance(engine, ZERO, greedy(shown, legal, scorers, trace))


@lean_kernel
def greedy(shown: Shown, legal: Array, scorers: Scorers, trace: Trace) -> int:
    """The best grant, if any scores above zero. Else the best skip, or else close the slot."""
    devices, kinds = legal.shape
    best, highest, scores = devices * kinds, -1e-300, trace.scores[0]  # a score of zero acts
    for n in range(devices):
        if legal[n, GRANT]:
            read(shown, n, trace, ZERO)
            score = grant_score(scorers.grant, trace, ZERO)
            if score > highest:
                best, highest = n * kinds, score
    for n in range(devices if kinds > 1 and highest <= 0 else 0):
        if legal[n, 1] or legal[n, 2] or legal[n, 3]:
            read(shown, n, trace, ZERO)
            for k in range(score_skips(scorers.skip, trace, ZERO)):
                if legal[n, 1 + k] and scores[k] > highest:
                    best, highest = n * kinds + 1 + k, scores[k]
    return best
