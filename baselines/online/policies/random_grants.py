"""The random policy: uniform over the legal actions of the online or the sleep problem."""

import zlib

import numpy as np

from baselines.policy import Player, Stepper
from eadra_env import Log, OnlineInstance
from eadra_env.core.arrays import Array
from eadra_env.core.compiled import ZERO, lean_kernel
from eadra_env.core.envs.batch import RUNNING
from eadra_env.interface.problems import AnyInstance
from eadra_env.online.assembly import answer_of, loaded
from eadra_env.online.engine import loop
from eadra_env.online.engine.parts import Engine
from eadra_env.online.engine.state import ALL_ROWS

_ONES = 2**32 - 1
_CRC_32 = np.array([zlib.crc32(bytes([byte]), _ONES) ^ _ONES for byte in range(256)], np.uint32)


class RandomGrants(Player):
    """Each choice is a checksum of all that was seen so far, so it repeats and knows no future."""

    def play(self, instance: AnyInstance) -> tuple[Array | Log, None]:
        assert isinstance(instance, OnlineInstance)
        engine = loaded(instance)
        _play(loop.advance_of(engine), engine, engine.state.legal.reshape(-1))
        return answer_of(engine), None

    def stepper(self, instance: AnyInstance) -> Stepper:
        history = 0

        def act(observation: Array, mask: Array, slot: int) -> int:
            nonlocal history
            seen, legal = np.asarray(observation, np.float32), np.array(mask[:-1], np.bool_)
            action, history = _choose(seen, legal, history + slot)
            return action

        return act


@lean_kernel
def _play(advance: loop.Advance, engine: Engine, legal: Array) -> None:
    episode, history = engine.state.episode[0], ZERO
    loop.begin(advance, engine, ZERO, ALL_ROWS)
    while episode.status == RUNNING:
        action, history = _choose(engine.observer.values[0], legal, history + episode.slot)
        advance(engine, ZERO, action)


@lean_kernel
def _choose(seen: Array, legal: Array, history: int) -> tuple[int, int]:
    """The action, and the CRC-32 with the observation's hundredths added. Closing is legal too."""
    crc = history & _ONES ^ _ONES
    for value in seen:
        crc = int(_CRC_32[(crc ^ int(np.float32(100) * value)) & 255]) ^ crc >> 8
    history, count = crc ^ _ONES, 1
    for is_legal in legal:
        count += int(is_legal)
    passed = history * count >> 32
    for action in range(len(legal)):
        passed -= int(legal[action])
        if passed < 0:
            return action, history
    return len(legal), history
