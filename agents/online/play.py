"""The compiled way to play the light network, for training and for evaluation.

An episode is one native call. A *choice* is among the grants that are legal and making none, or
among one device's skips and staying awake. It leaves a *row* for each device that it is about.
`agents.online.light` has the same arithmetic for torch and for export.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from agents.forward import Weights
from agents.layers import add_layer, relu
from agents.online.light import GRANT_INPUTS, LOGIT_SCALE, OF_SKIP, SKIP_INPUTS
from eadra_env import Log, OnlineInstance
from eadra_env.core.arrays import Array
from eadra_env.core.compiled import ZERO, inlined, lean_kernel, record, subroutine
from eadra_env.core.envs.batch import RUNNING
from eadra_env.online import cost
from eadra_env.online.assembly import answer_of, loaded
from eadra_env.online.drx import Timers
from eadra_env.online.engine import loop
from eadra_env.online.engine.parts import Engine
from eadra_env.online.engine.state import DEADLINE, GRANT, ROWS_WITH_CHOICE
from eadra_env.online.observation import normalised as online
from eadra_env.online.observation import sleep
from eadra_env.online.power import MOST_SKIPS

ROW = record(
    [
        ("owner", "i8"),  # the device
        ("slot", "i8"),
        ("end", "i8"),  # the first row of the next choice
        ("is_skip", "i8"),
        ("taken", "i8"),  # 1 for its grant, 1 to 3 for a skip, and else 0
        ("cost_j", "f8"),  # the device's, so far
        ("queued_bits", "f8"),
        ("deadline", "i8"),  # of its oldest queued frame
        ("band", "f8"),  # the share that a grant would take
        ("sleeps", f"({MOST_SKIPS + 1},)i8"),  # after each skip, and until its next on-duration
        ("entropy", "f8"),  # of the choice
    ]
)
_COMMON = GRANT_INPUTS["sleep"]
_MEANS, _MAXIMA = _COMMON - 2 * OF_SKIP, _COMMON - OF_SKIP
_SLEEP_STATION = sleep.STATION - sleep.AWAKE_BACKLOG


class Shown(NamedTuple):
    """An observation's ``compact`` part, and what ``extended`` adds if it has that."""

    compact: Array
    added: Array


class Layers(NamedTuple):
    """One scorer's weights, with room to work in."""

    first: Array
    first_bias: Array
    second: Array
    second_bias: Array
    score: Array
    score_bias: float
    hidden: Array  # (3, width)
    used: Array

    @classmethod
    def of(cls, weights: Weights[Array], scorer: str) -> "Layers":
        """Its ``white`` and ``first`` layers become one."""
        white, first, second, score = (
            [weights[f"{scorer}.{layer}.{part}"].astype(float) for part in ("weight", "bias")]
            for layer in ("white", "first", "second", "score")
        )
        joined = ((first[0] @ white[0]).T, first[0] @ white[1] + first[1])
        w1, b1, w2, b2, w3 = (
            np.ascontiguousarray(array, np.float32)
            for array in (*joined, second[0].T, second[1], score[0][0])
        )
        space = np.empty((3, len(b1)), np.float32), np.empty(max(w1.shape), np.uint32)
        return cls(w1, b1, w2, b2, w3, float(score[1][0]), *space)


class Scorers(NamedTuple):
    """For grants and for skips. Online, the second is never used."""

    grant: Layers
    skip: Layers

    @property
    def observation(self) -> str:
        """As a `Description` names it."""
        return next(name for name, size in GRANT_INPUTS.items() if size == len(self.grant.first))

    @classmethod
    def of(cls, weights: Weights[Array]) -> "Scorers":
        """From an agent's weights."""
        grant = Layers.of(weights, "grant")
        return cls(grant, Layers.of(weights, "skip") if "skip.score.bias" in weights else grant)


class Trace(NamedTuple):
    """Room for R rows. A row of a grant uses only the first of its `MOST_SKIPS` options."""

    rows: Array  # (R,) ROW
    inputs: Array  # (R, -) those of the grant's scorer
    skips: Array  # (R, MOST_SKIPS, -) each skip's own inputs
    scores: Array  # (R, MOST_SKIPS)
    chances: Array  # (R, MOST_SKIPS) with which each option was taken

    @classmethod
    def new(cls, rows: int, observation: str) -> "Trace":
        """Memory is touched only as it is used."""
        shapes = (GRANT_INPUTS[observation],), (MOST_SKIPS, SKIP_INPUTS[observation])
        arrays = [np.zeros((rows, *s), np.float32) for s in (*shapes, *[(MOST_SKIPS,)] * 2)]
        return cls(np.zeros(rows, ROW), *arrays)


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
    _play_greedy(loop.advance_of(engine), engine, _shown_by(engine), scorers, trace)


def play_sampled(
    engine: Engine, scorers: Scorers, trace: Trace, rng: Generator, keeps_rows: bool
) -> tuple[int, int]:
    """Play a `loaded` episode until it ends or the trace is full. Returns its rows and steps."""
    advance = loop.advance_of(engine)
    return _play_sampled(advance, engine, _shown_by(engine), scorers, trace, rng, keeps_rows)


def _shown_by(engine: Engine) -> Shown:
    observer = engine.observer
    return Shown(observer.values[0], getattr(observer, "added", observer.values[:, :0])[0])


@lean_kernel
def _play_greedy(
    advance: loop.Advance, engine: Engine, shown: Shown, scorers: Scorers, trace: Trace
) -> None:
    episode, legal = engine.state.episode[0], engine.state.legal[0]
    loop.begin(advance, engine, ZERO, ROWS_WITH_CHOICE)
    while episode.status == RUNNING:
        advance(engine, ZERO, greedy(shown, legal, scorers, trace))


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


@lean_kernel
def greedy(shown: Shown, legal: Array, scorers: Scorers, trace: Trace) -> int:
    """The best grant, if any scores above zero. Else the best skip, or else close the slot."""
    devices, kinds = legal.shape
    best, highest, scores = devices * kinds, -1e-300, trace.scores[0]  # a score of zero acts
    for n in range(devices):
        if legal[n, GRANT]:
            _read(shown, n, trace, ZERO)
            score = _grant_score(scorers.grant, trace, ZERO)
            if score > highest:
                best, highest = n * kinds, score
    for n in range(devices if kinds > 1 and highest <= 0 else 0):
        if legal[n, 1] or legal[n, 2] or legal[n, 3]:
            _read(shown, n, trace, ZERO)
            for k in range(_score_skips(scorers.skip, trace, ZERO)):
                if legal[n, 1 + k] and scores[k] > highest:
                    best, highest = n * kinds + 1 + k, scores[k]
    return best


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
    _read(shown, n, trace, r)


@subroutine
def _read(shown: Shown, n: int, trace: Trace, r: int) -> None:
    """Put into row ``r`` what the network reads of device ``n``."""
    inputs, skips, (compact, added) = trace.inputs[r], trace.skips[r], shown
    if not skips.shape[1]:
        _copy(compact[n * online.ROW :], inputs, online.ROW)
        _copy(compact[-online.STATION :], inputs[online.ROW :], online.STATION)
        return
    fields, station = compact[n * sleep.ROW :], compact[-sleep.STATION :]
    _copy(fields, inputs, sleep.PLANS)
    _copy(station[sleep.AWAKE_BACKLOG :], inputs[sleep.PLANS :], _SLEEP_STATION)
    for k in range(MOST_SKIPS):
        _copy(fields[sleep.PLANS + k * sleep.PLAN :], skips[k], sleep.PLAN)
        _copy(station[k * sleep.SKIP :], skips[k, sleep.PLAN :], sleep.SKIP)
    for i in range(OF_SKIP):
        a, b, c = skips[0, i], skips[1, i], skips[2, i]
        inputs[_MEANS + i], inputs[_MAXIMA + i] = (a + b + c) / MOST_SKIPS, max(a, b, c)
    if len(inputs) == _COMMON:
        return
    fields, station = added[n * sleep.ADDED :], added[-sleep.HERD :]
    _copy(fields, inputs[_COMMON:], sleep.SLEEPS)
    _copy(station, inputs[_COMMON + sleep.SLEEPS :], sleep.COMPANY)
    for k in range(MOST_SKIPS):
        own = skips[k, OF_SKIP:]
        _copy(fields[sleep.SLEEPS + k * sleep.ADDED_SKIP :], own, sleep.ADDED_SKIP)
        _copy(
            station[sleep.COMPANY + k * sleep.HERD_SKIP :], own[sleep.ADDED_SKIP :], sleep.HERD_SKIP
        )


@inlined
def _choose_grant(layers: Layers, trace: Trace, first: int, end: int, uniform: float) -> int:
    """Returns the device, or -1."""
    scores, chances = trace.scores[first:end, 0], trace.chances[first:end, 0]
    for r in range(first, end):
        trace.scores[r, 0] = _grant_score(layers, trace, r)
    taken, entropy = _sample(scores, chances, uniform)
    for r in range(first, end):
        row = trace.rows[r]
        row.end, row.is_skip, row.taken, row.entropy = end, False, r - first + 1 == taken, entropy
        trace.chances[r, 1:] = 0
    return int(trace.rows[first + taken - 1].owner) if taken else -1


@inlined
def _choose_skip(layers: Layers, trace: Trace, r: int, uniform: float) -> int:
    """Returns the skip, from 1, or 0."""
    row, count = trace.rows[r], _score_skips(layers, trace, r)
    trace.chances[r, count:] = 0
    row.taken, row.entropy = _sample(trace.scores[r, :count], trace.chances[r], uniform)
    row.end, row.is_skip = r + 1, True
    return int(row.taken)


@subroutine
def _grant_score(layers: Layers, trace: Trace, r: int) -> float:
    add_layer(layers.first_bias, trace.inputs[r], layers.first, layers.hidden[0], layers.used)
    return _upper_layers(layers)


@subroutine
def _score_skips(layers: Layers, trace: Trace, r: int) -> int:
    """Into the row's scores. Returns how many skips the cell has."""
    common, count = layers.hidden[2], ZERO
    add_layer(layers.first_bias, trace.inputs[r], layers.first, common, layers.used)
    while count < MOST_SKIPS and trace.skips[r, count, sleep.PLAN + sleep.LENGTH] > 0:
        own = trace.skips[r, count]
        add_layer(common, own, layers.first[trace.inputs.shape[1] :], layers.hidden[0], layers.used)
        trace.scores[r, count] = _upper_layers(layers)
        count += 1
    return count


@subroutine
def _upper_layers(layers: Layers) -> float:
    """The score, from the first layer's sums."""
    first, second, score = layers.hidden[0], layers.hidden[1], layers.score_bias
    relu(first)
    add_layer(layers.second_bias, first, layers.second, second, layers.used)
    for j in range(len(second)):
        score += max(second[j], np.float32(0)) * layers.score[j]
    return LOGIT_SCALE * score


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


@inlined
def _copy(source: Array, target: Array, count: int) -> None:
    for i in range(count):
        target[i] = source[i]
