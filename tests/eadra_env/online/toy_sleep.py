"""A toy sleep model: a device listens, unless a command has sent it off for a free nap."""

from typing import NamedTuple

import numpy as np

LISTENING, NAP_SLOTS = 0.25, 3


class Naps(NamedTuple):
    commanded: np.ndarray  # (B, N) the slot of the last command

    @staticmethod
    def commands(template):
        return 1

    @classmethod
    def new(cls, template, size):
        return cls(np.zeros((size, template.devices), np.int64))

    def reset(self, state, e):
        self.commanded[e, :] = -NAP_SLOTS - 1

    def wake(self, state, e, n):
        pass

    def allows(self, state, e, n, action):
        return state.episode[e].slot > self.commanded[e, n] + NAP_SLOTS

    def command(self, state, e, n, action):
        if action:
            self.commanded[e, n] = state.episode[e].slot

    def reception_cost(self, state, e, n):
        return 1 - LISTENING

    def slot_cost(self, state, e, n):
        since = state.episode[e].slot - 1 - self.commanded[e, n]
        return 0.0 if 0 < since <= NAP_SLOTS else LISTENING

    def idle_power(self, budget):
        return 0.0

    def committed_j(self, state, e, n):
        return 0.0

    def plan(self, state, e, n):
        pass

    def plan_together(self, state, e):
        pass
