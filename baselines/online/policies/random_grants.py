"""The random policy: uniform over the legal actions of the online or the sleep problem."""

import zlib

import numpy as np

from baselines.policy import Player, Stepper
from eadra_env.core.allocation import Allocation
from eadra_env.core.arrays import Array
from eadra_env.interface.problems import AnyInstance


class RandomGrants(Player):
    """Each choice is a checksum of all that was seen so far, so it repeats and knows no future."""

    def play(self, instance: AnyInstance) -> tuple[Allocation, None]:
        return super().play(instance)[0], None

    def stepper(self, instance: AnyInstance) -> Stepper:
        history = 0

        def act(observation: Array, mask: Array, slot: int) -> int:
            nonlocal history
            history = zlib.crc32((100 * observation).astype(np.uint8).tobytes(), history + slot)
            legal = np.flatnonzero(mask)
            return int(legal[history * len(legal) >> 32])

        return act
