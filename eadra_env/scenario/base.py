"""What the scenarios of every problem share: shorthands, copies, their record, and their data."""

import math
from abc import abstractmethod
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Annotated, Any, ClassVar, Generic, Protocol, Self, runtime_checkable

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, Field, PositiveFloat
from pydantic_core import to_jsonable_python

from eadra_env.core.arrays import Array
from eadra_env.core.errors import InputError, UnknownArgumentError, refuse_unknown
from eadra_env.core.instance import DrawT, InstanceSource, InstanceT
from eadra_env.core.streams import Stream
from eadra_env.core.validation import listed
from eadra_env.io.channels.data import ChannelData
from eadra_env.io.digest import digest
from eadra_env.scenario import shorthands
from eadra_env.scenario.sources import channels_from

Positives = Annotated[tuple[PositiveFloat, ...], BeforeValidator(listed), Field(min_length=1)]
Weights = Annotated[tuple[Annotated[float, Field(ge=0)], ...] | None, BeforeValidator(listed)]


class BaseScenario(InstanceSource[InstanceT, DrawT], Generic[InstanceT, DrawT]):
    """A subclass has ``devices``, ``subchannels``, ``propagation`` and ``channels``."""

    _given: dict[str, object]
    table_readers: ClassVar[dict[str, Callable[[object, Path], object]]] = {
        "channels": channels_from
    }
    """For each field that names data, how to read it."""

    named_tables: ClassVar[tuple[str, ...]] = ("mcs",)
    """The fields that hold the name of a table, or the table."""

    self_described: ClassVar[tuple[str, ...]] = ()
    """Those that a subclass adds to what `describe` gives."""

    usual: ClassVar[dict[str, object]] = {}
    """Defaults that take the place of its records' own. They may be shorthands."""

    def __init__(self, /, **fields: object) -> None:
        self._build(fields)
        self._refuse_idle(fields, self.defaults())

    @classmethod
    def restored(cls, fields: dict[str, object]) -> Self:
        """From what `describe` gave, which may have fields that do nothing."""
        scenario = cls.__new__(cls)
        scenario._build(fields)
        return scenario

    def _build(self, fields: dict[str, object]) -> None:
        defaults: dict[str, Any] = self.defaults()
        refuse_unknown("field", fields, self.accepted_names(), UnknownArgumentError)
        given = shorthands.merge(self.implied_by(fields, defaults["subchannels"]), fields)
        merged = shorthands.merge(self.usual, given)
        super().__init__(**shorthands.expand(merged, defaults, self._bands(given)))
        self._given = given
        if isinstance(self.channels, ChannelData):
            self.channels.check_serves(self.devices, self.subchannels)
        self._check_whole()

    @abstractmethod
    def _check_whole(self) -> None:
        """Refuse records that do not fit one another."""

    @classmethod
    def _bands(cls, fields: dict[str, Any]) -> shorthands.Bands:
        """Those that ``bandwidth_mhz`` can name, unless they are LTE's."""
        return {}

    def _name_of(self, table: str) -> str | None:
        name = self._given.get(table, self.defaults()[table])
        return name if isinstance(name, str) else None

    def _refuse_idle(self, asked: Iterable[str], before: Mapping[str, object]) -> None:
        idle, defaults = self.idle_fields(), self.defaults()
        for name in asked:
            if name in idle and getattr(self, name) not in (defaults[name], before.get(name)):
                raise InputError(f"{name} would have no effect: it needs {idle[name]}")

    def idle_fields(self) -> dict[str, str]:
        """Those that have no effect here, each with what it needs."""
        idle: dict[str, str] = {}
        for name in self.record_types:
            idle |= getattr(self, name).idle_fields()
        if isinstance(self.channels, ChannelData):
            is_fading = self.channels.options.kind == "fading-db"
            replaced = ["fading", "doppler_hz"] if is_fading else dict(self.propagation)
            idle |= dict.fromkeys(replaced, "the built-in channel, whose place the data takes")
        return idle

    def was_given(self, name: str) -> bool:
        """Whether a field was set by the user, or by a preset that it was made from."""
        return name in self._given

    @classmethod
    def accepted_names(cls) -> list[str]:
        """The fields and their shorthands."""
        short = [name for name, field in shorthands.STANDS_FOR.items() if field in cls.flat_fields]
        return [*cls.flat_fields, *short]

    @classmethod
    def defaults(cls) -> dict[str, object]:
        """Of the keywords that have one."""
        return super().defaults() | cls.usual

    @classmethod
    def implied_by(cls, fields: dict[str, object], subchannels: int) -> dict[str, object]:
        """What the data among ``fields`` sets, unless the user does."""
        channels = fields.get("channels")
        return channels.implied_fields(subchannels) if isinstance(channels, ChannelData) else {}

    @classmethod
    def with_data(cls, fields: dict[str, Any], folder: Path) -> dict[str, object]:
        """Read the data that a table such as ``[channels]`` names, with paths from ``folder``."""
        readers = cls.table_readers
        return {k: readers[k](v, folder) if k in readers else v for k, v in fields.items()}

    def replace(self, **changes: object) -> Self:
        """A validated copy. New ``channels`` set what they imply, unless ``changes`` does."""
        implied = self.implied_by(changes, self.subchannels)
        changed = self.restored(shorthands.merge(self._given, implied, changes))
        changed._refuse_idle(changes, {name: getattr(self, name, None) for name in changes})
        return changed

    def data_digest(self) -> str | None:
        """Identifies what `describe` does not. None for a generator, which only its draws do."""
        sources = self._sources().values()
        if not all(hasattr(source, "exact_digest") for source in sources):
            return None
        return "".join(source.exact_digest() for source in sources)

    def describe(self) -> dict[str, Any]:
        """Every field as plain data, for the record kept with results and training runs."""
        others = (*self.named_tables, *self.table_readers, *self.self_described)
        plain = {name: getattr(self, name) for name in self.flat_fields if name not in others}
        record: dict[str, Any] = to_jsonable_python(plain)
        for name in self.named_tables:
            record[name] = self._name_of(name) or [
                e._asdict() for e in getattr(self.template, name)
            ]
        for name, source in self._sources().items():
            is_data = hasattr(source, "exact_digest")
            record[name] = source.describe() if is_data else _generator(source)
        return record

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, BaseScenario) or (record := self.describe()) != other.describe():
            return False
        return self.channels is other.channels or record["channels"].get("digest", "") is not None

    def __hash__(self) -> int:
        return hash(repr(self.describe()))

    def _sources(self) -> dict[str, Any]:
        found = {name: getattr(self, name) for name in self.table_readers}
        return {name: source for name, source in found.items() if source is not None}


class Mix:
    """Weighted choice with the table built once; `Generator.choice` costs as much as a channel."""

    def __init__(
        self, name: str, options: tuple[float, ...], weights: tuple[float, ...] | None
    ) -> None:
        weights = (1.0,) * len(options) if weights is None else weights
        if len(weights) != len(options) or not 0 < sum(weights) < math.inf:
            raise InputError(f"{name} needs {len(options)} weights, one per value, not all zero")
        self.options = np.array(options)
        self.edges = np.cumsum(weights)[:-1] / sum(weights)

    def __call__(self, uniform: NDArray[np.float64]) -> Array:
        """An option for each number from 0 to 1."""
        return self.options[self.edges.searchsorted(uniform, side="right")]


def _generator(model: object) -> dict[str, object]:
    kind, attributes = type(model), getattr(model, "__dict__", {}).items()
    return {
        **{name: repr(value) for name, value in attributes if isinstance(value, int | float | str)},
        "generator": f"{kind.__module__}:{kind.__qualname__}",
        "digest": digest(model),
    }


@runtime_checkable
class ChannelModel(Protocol):
    """Anything that supplies gains in place of the built-in propagation model."""

    def draw_gains(
        self, scenario: Any, rng: np.random.Generator, stream: Stream
    ) -> NDArray[np.float64]:
        """Return linear gains of shape (devices, subchannels).

        For an `OnlineScenario`, they may have one more axis before those, of its ``reports``.

        Args:
            scenario: The one that is being drawn from.
            rng: The only source of randomness to use, so that instances repeat.
            stream: ``train``, ``validation`` or ``evaluation``. Keep their data apart.
        """
