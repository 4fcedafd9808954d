"""What the instances of every problem share, and what any source of them must offer."""

import dataclasses
import zlib
from abc import abstractmethod
from functools import partial
from typing import Any, ClassVar, Generic, NamedTuple, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from eadra_env.core import values
from eadra_env.core.streams import Key, Stream, instance_key
from eadra_env.core.validation import Model


class BaseInstance:
    """A subclass is a frozen dataclass. It lists these fields in the order that its files have."""

    __dataclass_fields__: ClassVar[dict[str, dataclasses.Field[object]]]
    slots: int
    power_levels: int
    power_step_w: float
    noise_w: float
    mcs: tuple[tuple[float, int], ...]
    gains: NDArray[np.float64]  # its last axes are the devices and the subchannels
    required_snr: NDArray[np.float64]

    @property
    def devices(self) -> int:
        """N."""
        return int(self.gains.shape[-2])

    @property
    def subchannels(self) -> int:
        """C."""
        return int(self.gains.shape[-1])

    @property
    def max_blocks_per_slot(self) -> int:
        """The most RBs that one slot can carry: each takes a subchannel and a power level."""
        return min(self.subchannels, self.power_levels)

    @property
    def seed(self) -> int:
        """A 32-bit checksum of every field, the future included, for a randomised policy."""
        others = [np.asarray(v).tolist() for k, v in self.fields().items() if k != "gains"]
        # 32 bits of each gain: the last digits of a conversion from dB vary between processors.
        return zlib.crc32(repr(others).encode() + np.array(np.frexp(self.gains), "<f4").tobytes())

    def fields(self) -> dict[str, Any]:
        """The constructor's arguments."""
        return {f.name: getattr(self, f.name) for f in dataclasses.fields(self) if f.init}

    def replace(self, **changes: object) -> Self:
        """A validated copy with some fields changed."""
        return dataclasses.replace(self, **changes)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, BaseInstance):
            return False
        ours, theirs = self.fields(), other.fields()
        return ours.keys() == theirs.keys() and all(
            np.array_equal(ours[k], theirs[k]) for k in ours
        )

    def __reduce__(self) -> tuple[object, ...]:
        return partial(type(self), **self.fields()), ()  # a copy's arrays are read-only too

    def _store(self, name: str, value: object) -> None:
        if isinstance(value, np.ndarray):
            value.flags.writeable = False
        object.__setattr__(self, name, value)


InstanceT = TypeVar("InstanceT", bound=BaseInstance)
DrawT = TypeVar("DrawT", bound="NamedTuple")
"""A draw holds the fields of an instance that change from one episode to the next."""


class InstanceSource(Model, Generic[InstanceT, DrawT]):
    """A scenario, as a batch of episodes needs it."""

    @property
    @abstractmethod
    def template(self) -> InstanceT:
        """An instance that has what all the others share."""

    @abstractmethod
    def draw(self, key: Key, stream: Stream) -> DrawT:
        """The arrays of the instance of an `instance_key`, without the cost of building it."""

    def instance_of(self, draw: DrawT) -> InstanceT:
        """The instance that has these arrays."""
        return self.template.replace(**draw._asdict())

    def instance(self, seed: int = 0, index: int = 0, stream: Stream = "evaluation") -> InstanceT:
        """Instance ``index`` of a seed.

        >>> from eadra_env import Scenario
        >>> Scenario(devices=3).instance(seed=0, index=7).gains.shape
        (3, 50)
        """
        return self.instance_of(self.draw(instance_key(seed, stream, index), stream))


def checked_gains(gains: object, dimensions: int) -> NDArray[np.float64]:
    """Return ``gains`` as a fresh array of finite values that are not negative."""
    result = values.array("gains", gains, dimensions)
    values.require("gains", result, result >= 0, "gains are linear (not dB) and at least 0")
    return np.abs(result, out=result)  # -0.0 would turn Eq. (1)'s infinity negative
