"""Playing the light network at random, as training does. An episode is one native call.

A *choice* is among the grants that are legal and making none, or among one device's skips and
staying awake. It leaves a *row* for each device that it is about.
"""

import math

from numpy.random import Generator

from agents.online.scoring import Layers, Scorers, Shown, Trace, grant_score, read, score_skips
from eadra_env.core.arrays import Array
from eadra_env.core.compiled import ZERO, inlined, lean_kernel
from eadra_env.core.envs.batch import RUNNING
from eadra_env.online.engine import loop
from eadra_env.online.engine.parts import Engine
from eadra_env.online.engine.state import DEADLINE, GRANT, ROWS_WITH_CHOICE
from eadra_env.online.power import MOST_SKIPS


def play_sampled(
    engine: Engine, scorers: Scorers, trace: Trace, rng: Generator, keeps_rows: bool
) -> tuple[int, int]:
    """Play a `loaded` episode until it ends or the trace is full. Returns its rows and steps."""
    advance = loop.advance_of(engine)
    return _play_sampled(advance, engine, Shown.by(engine), scorers, trace, rng, keeps_rows)


@lean_kernel
def _play_sampled(
    advance: loop.Advance,
    engine: Engine,
    shown: Shown,
    scorers: Scorers,
    trace: Trace,
    rng: Generator,
    keeps_rows: bool,
) -> tuple[int, int]:
    state, devices = engine.state, engine.state.legal.shape[1]
    episode, used, steps = state.episode[0], ZERO, ZERO
    slot, asked = -1, ZERO  # the next device to be asked whether it skips; -1 while granting
    loop.begin(advance, engine, ZERO, ROWS_WITH_CHOICE)
    while episode.status == RUNNING:
        if episode.slot != slot:
            slot, asked = episode.slot, -1
        if not keeps_rows:
            used = ZERO
        if asked < 0 and used + 2 * devices > len(trace.rows):
            break
        action, asked, used = _sampled(engine, shown, scorers, trace, rng, asked, used)
        advance(engine, ZERO, action)
        steps += 1
    return used, steps


@inlined
def _sampled(
    engine: Engine,
    shown: Shown,
    scorers: Scorers,
    trace: Trace,
    rng: Generator,
    asked: int,
    used: int,
) -> tuple[int, int, int]:
    """Grants are drawn until none is. Then each device is asked once whether it skips.

    Returns the action, and ``asked`` and ``used`` as they are after it.
    """
    state, (devices, kinds), first = engine.state, engine.state.legal.shape[1:], used
    for n in state.candidates[0, : state.episode[0].candidates if asked < 0 else 0]:
        if state.legal[0, n, GRANT]:
            _note(engine, shown, n, trace, used)
            used += 1
    granted = _choose_grant(scorers.grant, trace, first, used, rng.random()) if used > first else -1
    if granted >= 0:
        return granted * kinds, -1, used
    for n in range(max(asked, 0), devices if kinds > 1 else 0):
        if state.legal[0, n, GRANT + 1]:
            _note(engine, shown, n, trace, used)
            taken = _choose_skip(scorers.skip, trace, used, rng.random())
            used += 1
            if taken:
                return n * kinds + taken, n + 1, used
    return devices * kinds, devices, used


@inlined
def _note(engine: Engine, shown: Shown, n: int, trace: Trace, r: int) -> None:
    """Begin row ``r``, which is about device ``n``."""
    row, device = trace.rows[r], engine.state.device[0, n]
    row.owner, row.slot, row.taken = n, engine.state.episode[0].slot, 0
    row.cost_j, row.queued_bits = device.cost_j, device.queued_bits
    row.deadline = engine.state.frames[0, device.head, DEADLINE] if device.queued_bits else 0
    row.band = engine.state.episode[0].band_left * min(device.queued_bits / (device.offer or 1), 1)
    for k in range(engine.state.plans.shape[2]):
        row.sleeps[k] = engine.state.plans[0, n, k].sleeps
    row.sleeps[MOST_SKIPS] = device.next_on
    read(shown, n, trace, r)


@inlined
def _choose_grant(layers: Layers, trace: Trace, first: int, end: int, uniform: float) -> int:
    """Returns the device, or -1."""
    scores, chances = trace.scores[first:end, 0], trace.chances[first:end, 0]
    for r in range(first, end):
        trace.scores[r, 0] = grant_score(layers, trace, r)
    taken, entropy = _sample(scores, chances, uniform)
    for r in range(first, end):
        row = trace.rows[r]
        row.end, row.is_skip, row.taken, row.entropy = end, False, r - first + 1 == taken, entropy
        trace.chances[r, 1:] = 0
    return int(trace.rows[first + taken - 1].owner) if taken else -1


@inlined
def _choose_skip(layers: Layers, trace: Trace, r: int, uniform: float) -> int:
    """Returns the skip, from 1, or 0."""
    row, count = trace.rows[r], score_skips(layers, trace, r)
    trace.chances[r, count:] = 0
    row.taken, row.entropy = _sample(trace.scores[r, :count], trace.chances[r], uniform)
    row.end, row.is_skip = r + 1, True
    return int(row.taken)


@inlined
def _sample(scores: Array, chances: Array, uniform: float) -> tuple[int, float]:
    """From a softmax of the scores and a zero. Returns the option from 1, or 0; and the entropy."""
    top = 0.0
    for score in scores:
        top = max(top, float(score))
    total, mean, summed, taken = math.exp(-top), 0.0, 0.0, ZERO
    for k in range(len(scores)):
        chances[k] = math.exp(scores[k] - top)
        total += chances[k]
    for k in range(len(scores)):
        chances[k] /= total
        mean += chances[k] * scores[k]
        summed += chances[k]
        if not taken and uniform < summed:
            taken = k + 1
    return taken, top + math.log(total) - mean
