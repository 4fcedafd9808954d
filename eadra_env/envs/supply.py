"""Each environment's sequence of instances."""

import secrets
from itertools import islice

from eadra_env.scenarios.scenario import Draw, Scenario
from eadra_env.scenarios.streams import Stream


class Supply:
    """Hands out instance 0, 1, 2, ... of each environment's seed.

    An instance depends on nothing but those two, so it can be drawn before it is needed.
    """

    def __init__(self, scenario: Scenario, stream: Stream, size: int) -> None:
        self._scenario, self._stream = scenario, stream
        self._seeds = [secrets.randbits(63) for _ in range(size)]
        self._next_index = [0] * size
        self._ready: dict[int, Draw] = {}
        self._waiting: dict[int, None] = {}  # environments with no instance ready, oldest first

    def seed(self, e: int, seed: int) -> None:
        """Go back to the first instance of ``seed``."""
        self._seeds[e], self._next_index[e] = int(seed), 0
        self._ready.pop(e, None)

    def take(self, e: int) -> Draw:
        """Environment ``e``'s next instance."""
        draw = self._ready.pop(e, None) or self._draw(e)
        self._next_index[e] += 1
        self._waiting[e] = None
        return draw

    def draw_ahead(self, count: int) -> None:
        """Prepare the next instance of up to ``count`` environments."""
        for e in list(islice(self._waiting, max(count, 0))):
            self._ready[e] = self._draw(e)
            del self._waiting[e]

    def _draw(self, e: int) -> Draw:
        return self._scenario.draw(self._seeds[e], self._next_index[e], self._stream)
