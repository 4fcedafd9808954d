"""The compiled way to play the window's light network. `agents.window.light` has it for torch."""

import math
from typing import NamedTuple, Self

import numpy as np

from agents.forward import Weights
from agents.layers import add_layer, relu
from agents.window import light
from agents.window.forward import LOGIT_SCALE
from eadra_env.core.arrays import Array
from eadra_env.core.compiled import ZERO, inlined, kernel, lean_kernel
from eadra_env.core.envs.batch import RUNNING
from eadra_env.window.engine import compact, loop
from eadra_env.window.engine.state import State
from eadra_env.window.observation import lookahead

_DEVICE, _MCS, _STATION = map(len, light.LAYOUT)
_HEAD = 32  # the last layer is padded to this width, so that it runs as whole vector operations


class Scorer(NamedTuple):
    """Each layer's bias and its weights, with room to work in."""

    encode: tuple[Array, Array]
    own: tuple[Array, Array]
    score: tuple[Array, Array]
    fields: Array
    hidden: Array
    head: Array
    used: Array

    @classmethod
    def of(cls, weights: Weights[Array]) -> Self:
        """From an agent's weights."""

        def layer(name: str, more: int = 0) -> tuple[Array, Array]:
            bias, matrix = (weights[f"{name}.{k}"].astype(np.float32) for k in ("bias", "weight"))
            return np.pad(bias, (0, more)), np.pad(matrix, ((0, more), (0, 0))).T.copy()

        width = len(weights["own.bias"])
        fields, hidden, head = (np.empty(s, np.float32) for s in (light.FIELDS, (2, width), _HEAD))
        layers = layer("encode"), layer("own"), layer("score", _HEAD - light.FEATURES - 1)
        return cls(*layers, fields, hidden, head, np.empty(max(width, light.FIELDS), np.uint32))

    def logits(self, observations: Array, schemes: int) -> Array:
        """Shape (B, actions). A grant that is not legal has zero."""
        devices = (observations.shape[1] - _STATION) // light.LAYOUT.row_width(schemes)
        found = np.zeros((len(observations), devices * schemes + 1), np.float32)
        _fill_logits(self, np.require(observations, None, ["C", "W"]), schemes, found)
        return found


@kernel
def play_greedy(scorer: Scorer, state: State, episodes: Array, width: int) -> None:
    """Play each of these begun episodes to its end. An observation is ``width`` numbers."""
    seen = np.empty((1, width), np.float32)
    found = np.zeros((1, state.action_levels.shape[1]), np.float32)
    mask = np.empty(found.shape[1], np.int8)
    for i, e in enumerate(episodes):
        while state.episode[e].status == RUNNING:
            lookahead.write_observations(state, episodes[i : i + 1], seen)
            _fill_logits(scorer, seen, len(state.rates), found)
            compact.write_mask(state, e, mask)
            best, highest = ZERO, -np.inf
            for action, is_legal in enumerate(mask):
                if is_legal and found[0, action] > highest:
                    best, highest = action, found[0, action]
            loop.act(state, e, best)


@lean_kernel
def _fill_logits(scorer: Scorer, seen: Array, schemes: int, found: Array) -> None:
    """Those of the grants that the slot's power cannot pay for are left as they are."""
    width, fields = _DEVICE + schemes * _MCS, scorer.fields
    for e in range(len(seen)):
        for i in range(_STATION):
            fields[_DEVICE + i] = 2 * seen[e, i - _STATION] - 1
        load = 2 * (seen[e, light.POWER_LOAD - _STATION] + seen[e, light.BLOCK_LOAD - _STATION])
        fields[-1] = math.tanh((load - light.TIGHT_LOAD) / light.TIGHT_SPREAD / 2)
        for n in range((found.shape[1] - 1) // schemes):
            row = seen[e, n * width : (n + 1) * width]
            if _read(row, schemes, fields):
                _fill_head(scorer)
                for m in range(schemes):
                    mcs = row[_DEVICE + m * _MCS :]
                    if mcs[light.POWER]:
                        found[e, n * schemes + m] = _score(scorer.head, mcs)


@inlined
def _read(row: Array, schemes: int, fields: Array) -> bool:
    """A device's own fields, and its best rate at each budget. Returns whether it can be served."""
    most_power = np.float32(0)
    for m in range(schemes):
        most_power = max(most_power, row[_DEVICE + m * _MCS + light.POWER])
    if not most_power:
        return False
    for i in range(_DEVICE):
        fields[i] = 2 * row[i] - 1
    for k, budget in enumerate(light.BUDGETS):
        reach = np.float32(0)
        for m in range(schemes):
            mcs = row[_DEVICE + m * _MCS :]
            reach = max(reach, mcs[light.RATE] * np.float32(mcs[light.POWER] <= np.float32(budget)))
        fields[_DEVICE + _STATION + k] = 2 * reach - 1
    return True


@inlined
def _fill_head(scorer: Scorer) -> None:
    first, second, used = scorer.hidden[0], scorer.hidden[1], scorer.used
    add_layer(scorer.encode[0], scorer.fields, scorer.encode[1], first, used)
    relu(first)
    add_layer(scorer.own[0], first, scorer.own[1], second, used)
    relu(second)
    add_layer(scorer.score[0], second, scorer.score[1], scorer.head, used)


@inlined
def _score(head: Array, mcs: Array) -> float:
    """The head is a bias, and a weight for each feature of an MCS."""
    level, score = 1 + math.log(max(mcs[light.POWER], np.float32(0.005))) / 2.5, float(head[0])
    for i in range(_MCS):
        score += head[1 + i] * mcs[i]
    curved, rate = (head[1 + _MCS] + head[2 + _MCS] * level) * level, mcs[light.RATE]
    return LOGIT_SCALE * (score + (curved + head[3 + _MCS] * rate**2))
