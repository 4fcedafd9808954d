"""The light network in compiled code. `agents.online.light` has it for torch and for export."""

from typing import NamedTuple

import numpy as np

from agents.forward import Weights
from agents.layers import add_layer, relu
from agents.online.light import GRANT_INPUTS, LOGIT_SCALE, OF_SKIP, SKIP_INPUTS
from eadra_env.core.arrays import Array
from eadra_env.core.compiled import ZERO, inlined, record, subroutine
from eadra_env.online.engine.parts import Engine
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

    @classmethod
    def by(cls, engine: Engine) -> "Shown":
        """Views, which follow its one episode."""
        observer = engine.observer
        return cls(observer.values[0], getattr(observer, "added", observer.values[:, :0])[0])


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


@subroutine
def read(shown: Shown, n: int, trace: Trace, r: int) -> None:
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


@subroutine
def grant_score(layers: Layers, trace: Trace, r: int) -> float:
    """That of row ``r``."""
    add_layer(layers.first_bias, trace.inputs[r], layers.first, layers.hidden[0], layers.used)
    return _upper_layers(layers)


@subroutine
def score_skips(layers: Layers, trace: Trace, r: int) -> int:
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
def _copy(source: Array, target: Array, count: int) -> None:
    for i in range(count):
        target[i] = source[i]
