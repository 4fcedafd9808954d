"""Each environment's sequence of instances."""

import secrets
from itertools import islice

from eadra_env.scenarios.scenario import Draw, Scenario
from eadra_env.scenarios.streams import Stream, instance_key

# Instances drawn in one call. More would spread the cost of Python further, but would take longer
# than a helper thread takes to step a batch.
_GROUP = 4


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
        if e not in self._ready:
            self._waiting.pop(e, None)
            self._draw([e, *islice(self._waiting, _GROUP - 1)])
        self._next_index[e] += 1
        self._waiting[e] = None
        return self._ready.pop(e)

    def draw_ahead(self) -> None:
        """Prepare the next instances of a group of environments, if so many have none."""
        if len(self._waiting) >= _GROUP:
            self._draw(list(islice(self._waiting, _GROUP)))

    def _draw(self, episodes: list[int]) -> None:
        keys = [instance_key(self._seeds[e], self._stream, self._next_index[e]) for e in episodes]
        for e, draw in zip(episodes, self._scenario.draws(keys, self._stream), strict=True):
            self._ready[e] = draw
            self._waiting.pop(e, None)
