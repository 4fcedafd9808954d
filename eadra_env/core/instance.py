"""What the instances of every problem share, and what any source of them must offer."""

import zlib
from abc import abstractmethod
from functools import partial
from typing import Any, ClassVar, Generic, NamedTuple, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from eadra_env.core import validation
from eadra_env.core.errors import InputError
from eadra_env.core.records import Composed
from eadra_env.core.streams import Key, Stream, instance_key


class BaseInstance(Composed):
    """It has ``gains``, whose last axes are the devices and the subchannels."""

    formats: ClassVar[dict[str, tuple[str, ...]]] = {}
    """Each version of its file, with the fields that it added, in the file's order."""

    def model_post_init(self, context: object) -> None:
        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False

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
        return int(min(self.subchannels, self.power_levels))

    @property
    def seed(self) -> int:
        """A 32-bit checksum of every field, the future included, for a randomised policy."""
        others = [np.asarray(v).tolist() for k, v in self.fields().items() if k != "gains"]
        # 32 bits of each gain: the last digits of a conversion from dB vary between processors.
        return zlib.crc32(repr(others).encode() + np.array(np.frexp(self.gains), "<f4").tobytes())

    @property
    def format(self) -> str:
        """The first version of its file that can hold it."""
        (needed, _), *later = self.formats.items()
        for version, names in later:
            if any(
                not np.array_equal(getattr(self, k), self.flat_fields[k].default) for k in names
            ):
                needed = version
        return needed

    def fields(self) -> dict[str, Any]:
        """The constructor's arguments, as its file has them."""
        versions = list(self.formats)[: list(self.formats).index(self.format) + 1]
        return {name: getattr(self, name) for version in versions for name in self.formats[version]}

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, BaseInstance):
            return False
        ours, theirs = self.fields(), other.fields()
        return ours.keys() == theirs.keys() and all(
            np.array_equal(ours[k], theirs[k]) for k in ours
        )

    def __hash__(self) -> int:
        return hash((self.slots, self.gains[..., 0, 0].tobytes()))

    def __reduce__(self) -> tuple[Any, ...]:
        return partial(type(self), **self.fields()), ()  # a copy's arrays are read-only too

    def __deepcopy__(self, memo: object = None) -> Self:
        return self


InstanceT = TypeVar("InstanceT", bound=BaseInstance)
DrawT = TypeVar("DrawT", bound="NamedTuple")
"""A draw holds the fields of an instance that change from one episode to the next."""


class InstanceSource(Composed, Generic[InstanceT, DrawT]):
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
        """Draw an instance. The same arguments always give the same one.

        Args:
            seed: From 0 to 2^64 - 1.
            index: Which of the seed's instances.
            stream: ``train``, ``validation`` or ``evaluation``. They share no instance.

        >>> from eadra_env import Scenario
        >>> Scenario(devices=3).instance(seed=0, index=7).gains.shape
        (3, 50)
        """
        return self.instance_of(self.draw(instance_key(seed, stream, index), stream))


def checked_gains(gains: object, dimensions: int) -> NDArray[np.float64]:
    """Return ``gains`` as a fresh array of finite values that are not negative."""
    result = validation.array("gains", gains, dimensions)
    validation.require("gains", result, result >= 0, "gains are linear (not dB) and at least 0")
    return np.abs(result, out=result)  # -0.0 would turn Eq. (1)'s infinity negative


def per_device(name: str, given: object, devices: int) -> NDArray[np.float64]:
    """Return a fresh array with an entry for each device."""
    if len(entries := validation.array(name, given, 1)) != devices:
        raise InputError(f"{name} has {len(entries)} entries, but gains has {devices} devices")
    return entries
