"""Which instance each environment of a batch plays next."""

import secrets
from collections.abc import Callable, Sequence
from functools import partial
from typing import Generic

from eadra_env.core.instance import DrawT, InstanceSource, InstanceT
from eadra_env.core.streams import Key, Stream, instance_key


class Supply(Generic[InstanceT, DrawT]):
    """Hands out instance 0, 1, 2, ... of each environment's seed, from a scenario or a list.

    A list is cycled through. Seed s starts at its entry s, counted round, so that the environments
    of a batch, which have consecutive seeds, play different entries.
    """

    def __init__(
        self,
        scenario: InstanceSource[InstanceT, DrawT] | None,
        instances: Sequence[InstanceT],
        stream: Stream,
        size: int,
    ) -> None:
        self._scenario, self._instances, self._stream = scenario, instances, stream
        self._seeds = [e if instances else secrets.randbits(63) for e in range(size)]
        self._next_index = [0] * size
        self._last_keys: dict[int, Key] = {}

    def seed(self, e: int, seed: int) -> None:
        """Go back to the first instance of ``seed``. Gymnasium's own seeds can exceed 64 bits."""
        self._seeds[e], self._next_index[e] = int(seed) % 2**64, 0

    def take(self, e: int, index: int | None = None) -> InstanceT | DrawT:
        """Environment ``e``'s next instance, or that at ``index``: a draw, or a list's entry."""
        index = self._next_index[e] if index is None else index
        taken: InstanceT | DrawT
        if self._scenario is None:
            taken = self._instances[(self._seeds[e] + index) % len(self._instances)]
        else:
            key = self._last_keys[e] = instance_key(self._seeds[e], self._stream, index)
            taken = self._scenario.draw(key, self._stream)
        self._next_index[e] = index + 1
        return taken

    def again(self, e: int) -> Callable[[], DrawT]:
        """A function that gives environment ``e``'s last draw once more."""
        assert self._scenario
        return partial(self._scenario.draw, self._last_keys[e], self._stream)
