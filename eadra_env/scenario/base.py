"""What the scenarios of every problem share: shorthands, copies, their record, and their data."""

import math
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Annotated, Any, ClassVar, Generic, Protocol, Self, runtime_checkable

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, Field, PositiveFloat

from eadra_env.core.arrays import Array
from eadra_env.core.errors import InputError
from eadra_env.core.instance import DrawT, InstanceSource, InstanceT
from eadra_env.core.streams import Stream
from eadra_env.core.validation import listed
from eadra_env.io.channels.data import ChannelData
from eadra_env.io.fingerprint import fingerprint
from eadra_env.io.plugins import without_alias
from eadra_env.radio.propagation import Cell
from eadra_env.scenario import shorthands
from eadra_env.scenario.sources import channels_from

Positives = Annotated[tuple[PositiveFloat, ...], BeforeValidator(listed), Field(min_length=1)]
Weights = Annotated[tuple[Annotated[float, Field(ge=0)], ...] | None, BeforeValidator(listed)]
_LARGE_SCALE = (
    *("min_distance_m", "max_distance_m", "placement", "reference_distance_m", "reference_loss_db"),
    *("path_loss_exponent", "shadowing_db", "shadowing_per", "min_snr_db"),
)


class BaseScenario(InstanceSource[InstanceT, DrawT], Generic[InstanceT, DrawT]):
    """A subclass has ``channels`` and the fields of a `Cell`, in the order that its records have.

    A field that takes any type holds the name of a table, or the table.
    """

    _given: dict[str, object]
    table_readers: ClassVar[dict[str, Callable[[object, Path], object]]] = {
        "channels": channels_from
    }
    """For each field that names data, how to read it."""

    usual: ClassVar[dict[str, object]] = {}
    """Defaults that are shorthands, and so follow the fields that they depend on."""

    def __init__(self, /, **fields: object) -> None:
        self._build(fields)
        self._refuse_idle(fields, {})

    @classmethod
    def restored(cls, fields: dict[str, object]) -> Self:
        """From a record, which may have fields that do nothing."""
        scenario = cls.__new__(cls)
        scenario._build(fields)
        return scenario

    def _build(self, fields: dict[str, object]) -> None:
        defaults = {name: field.default for name, field in type(self).model_fields.items()}
        implied = self.implied_by(fields, defaults["subchannels"])
        given = shorthands.merge(self.usual, implied, fields)
        super().__init__(**shorthands.expand(given, defaults))
        self._given = given

    def idle_fields(self) -> dict[str, str]:
        """Those that have no effect here, each with what it needs."""
        if not isinstance(data := dict(self)["channels"], ChannelData):
            return {}
        replaced = ["fading", "doppler_hz", *_LARGE_SCALE * (data.options.kind != "fading-db")]
        return dict.fromkeys(replaced, "the built-in channel, whose place the data takes")

    def _refuse_idle(self, asked: Iterable[str], before: Mapping[str, object]) -> None:
        idle, fields = self.idle_fields(), type(self).model_fields
        for name in idle.keys() & set(asked):
            if getattr(self, name) not in (fields[name].default, before.get(name)):
                raise InputError(f"{name} would have no effect: it needs {idle[name]}")

    @classmethod
    def accepted_names(cls) -> list[str]:
        """The fields and their shorthands."""
        short = [name for name, field in shorthands.STANDS_FOR.items() if field in cls.model_fields]
        return [*cls.model_fields, *short]

    @classmethod
    def implied_by(cls, fields: dict[str, object], subchannels: int) -> dict[str, object]:
        """What the data among ``fields`` sets, unless the user does."""
        channels = fields.get("channels")
        return channels.implied_fields(subchannels) if isinstance(channels, ChannelData) else {}

    def replace(self, **changes: object) -> Self:
        """A validated copy. New ``channels`` set what they imply, unless ``changes`` does."""
        implied = self.implied_by(changes, dict(self)["subchannels"])
        changed = self.restored(shorthands.merge(self._given, implied, changes))
        changed._refuse_idle(changes, dict(self))
        return changed

    def data_digest(self) -> str | None:
        """Identifies what `describe` does not. None for a generator, which only its draws do."""
        sources = self._sources().values()
        if not all(hasattr(source, "exact_digest") for source in sources):
            return None
        return "".join(source.exact_digest() for source in sources)

    def describe(self) -> dict[str, Any]:
        """Every field as plain data, for the record kept with results and training runs."""
        tables = [
            name for name, field in type(self).model_fields.items() if field.annotation is Any
        ]
        record = self.model_dump(mode="json", exclude={*tables, *self.table_readers})
        for name in tables:
            given, entries = getattr(self, name), getattr(self.template, name)
            record[name] = given if isinstance(given, str) else [e._asdict() for e in entries]
        for name, source in self._sources().items():
            record[name] = (
                source.describe() if hasattr(source, "exact_digest") else _generator(source)
            )
        return record

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, BaseScenario) or (record := self.describe()) != other.describe():
            return False
        is_opaque = record.get("channels", {}).get("fingerprint", "") is None
        return self._sources().get("channels") is other._sources().get("channels") or not is_opaque

    def __hash__(self) -> int:
        return hash(repr(self.describe()))

    def _sources(self) -> dict[str, Any]:
        found = {name: getattr(self, name) for name in self.table_readers}
        return {name: source for name, source in found.items() if source is not None}


def check_channel(cell: Cell, channels: object) -> None:
    """Refuse distances or data that cannot give this cell's gains."""
    if cell.min_distance_m > cell.max_distance_m:
        raise InputError("min_distance_m is above max_distance_m")
    if isinstance(channels, ChannelData):
        channels.check_serves(cell)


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
    digest, opaque = fingerprint(model)
    return {
        **{name: repr(value) for name, value in attributes if isinstance(value, int | float | str)},
        "generator": f"{without_alias(kind.__module__)}:{kind.__qualname__}",
        "fingerprint": None if opaque else digest,
    }


@runtime_checkable
class ChannelModel(Protocol):
    """Anything that supplies gains in place of the built-in propagation model."""

    def draw_gains(
        self, scenario: Any, rng: np.random.Generator, stream: Stream
    ) -> NDArray[np.float64]:
        """Return linear gains of shape (devices, subchannels), using no randomness but ``rng``."""
