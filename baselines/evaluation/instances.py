"""The instances that a comparison plays: drawn from a scenario, or given."""

import hashlib
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any, Self

import numpy as np

from eadra_env.core import validation
from eadra_env.core.errors import InputError
from eadra_env.core.streams import Stream
from eadra_env.interface.problems import AnyInstance, AnyScenario, as_instance, problem_of

MAX_EPISODES = 10_000_000


@dataclass(frozen=True, eq=False)
class Instances:
    """Each is drawn when it is asked for.

    Attributes:
        names: A path as given, or ``scenario/stream/seed/index``.
        samples: All that were given, or else the first of each seed.
    """

    names: list[str]
    samples: list[AnyInstance]
    scenario: AnyScenario | None = None
    seeds: Sequence[int] = ()
    stream: Stream = "evaluation"

    @classmethod
    def drawn(cls, scenario: AnyScenario, seeds: list[int], episodes: int, stream: Stream) -> Self:
        """So many ``episodes`` of each seed."""
        samples = [scenario.instance(seed, 0, stream) for seed in seeds]
        if (
            count := (episodes := validation.whole("episodes", episodes)) * len(seeds)
        ) > MAX_EPISODES:
            raise InputError(f"episodes is {count:,}; the limit is {MAX_EPISODES:,}")
        names = [f"{scenario.name}/{stream}/{s}/{k}" for s in seeds for k in range(episodes)]
        return cls(names, samples, scenario, seeds, stream)

    @classmethod
    def given(cls, given: Any, has_scenario: bool) -> Self:
        """One instance or its file, or some that are all of one problem."""
        listed = list(given) if validation.is_list(given) else [given]
        if has_scenario or not listed:
            raise InputError("give either a scenario and its fields, or at least one instance")
        samples = list(map(as_instance, listed))
        names = [
            os.fspath(entry) if isinstance(entry, str | os.PathLike) else f"instance/{index}"
            for index, entry in enumerate(listed)
        ]
        for name, sample in zip(names, samples, strict=True):
            if (problem := problem_of(sample)) is not (first := problem_of(samples[0])):
                raise InputError(f"{name} is of {problem}, but {names[0]} is of {first}")
        return cls(names, samples)

    def digest(self) -> str:
        """Covers whatever a scenario's fields do not. A generator is known by all that it draws."""
        known = self.scenario.data_digest() if self.scenario else None
        digest = hashlib.sha256((known or "").encode())
        for instance in self if known is None else ():
            for value in (instance.seed, *instance.fields().values()):
                is_plain = (array := np.asarray(value)).dtype != object
                digest.update(array.tobytes() if is_plain else repr(value).encode())
        return digest.hexdigest()

    def __len__(self) -> int:
        return len(self.names)

    def __iter__(self) -> Iterator[AnyInstance]:
        return map(self.__getitem__, range(len(self)))

    def __getitem__(self, index: int) -> AnyInstance:
        if self.scenario is None:
            return self.samples[index]
        which, index = divmod(index, len(self) // len(self.seeds))
        instance: AnyInstance = self.scenario.instance(self.seeds[which], index, self.stream)
        return instance


def seeds_of(seed: int, seeds: Sequence[int] | None) -> list[int]:
    """From the two ways to give them."""
    if seeds is None:
        return [int(seed) if isinstance(seed, Integral) else seed]
    if (
        seed
        or not validation.is_list(seeds)
        or not 0 < len(seeds := list(seeds)) == len(set(seeds))
    ):
        raise InputError("give either seed, or seeds as a list with no repeats")
    return [validation.whole("a seed", seed, least=0) for seed in seeds]
