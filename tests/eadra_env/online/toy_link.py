"""A toy link: each slot goes whole to one device, and every third block is lost."""

from typing import NamedTuple

import numpy as np

from eadra_env.online.engine import queues

BITS = 5


class LossyLink(NamedTuple):
    blocks: np.ndarray  # sent so far, in each episode

    @staticmethod
    def groups(template):
        return 1

    @classmethod
    def new(cls, template, size, threads):
        return cls(np.zeros(size, np.int64))

    def load(self, state, e, draw):
        return self

    def allocation(self, state, e):
        return np.empty((0, 4), np.int64)

    def start(self, state, e):
        self.blocks[e], state.episode[e].top_rate = 0, BITS

    def listen(self, state, e, n):
        return False

    def report(self, state, e, n):
        state.reported[e, n, 0] = BITS
        return BITS

    def open_slot(self, state, e):
        pass

    def offer(self, state, e, n):
        return 0 if state.taken[e, 0] else BITS

    def send(self, state, e, n):
        state.taken[e, 0], state.device[e, n].has_received = True, 1
        state.episode[e].band_left = state.episode[e].power_left = 0
        self.blocks[e] += 1
        return BITS if self.blocks[e] % 3 else 0

    def close_slot(self, state, e):
        queues.drop_late(state, e)
        return True
