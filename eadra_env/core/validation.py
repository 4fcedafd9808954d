"""Checking what users give. pydantic does it, and this module words its errors."""

import reprlib
from collections.abc import Iterable, Mapping
from functools import cache
from typing import Annotated, Any, Literal, Self, TypeGuard, TypeVar, get_origin

import numpy as np
from numpy.typing import NDArray
from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    TypeAdapter,
    ValidationError,
    model_validator,
)

from eadra_env.core.arrays import Array
from eadra_env.core.errors import InputError, UnknownArgumentError, unknown

Value = TypeVar("Value")
_CONFIG = ConfigDict(allow_inf_nan=False, arbitrary_types_allowed=True)


def _plain(value: object) -> object:
    """NumPy's numbers as Python's. pydantic would also take truth values for numbers."""
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, bool):
        raise ValueError("should be a number")
    return value


Real = Annotated[float, BeforeValidator(_plain)]
Whole = Annotated[int, BeforeValidator(_plain)]
Positive = Annotated[Real, Field(gt=0)]
Count = Annotated[Whole, Field(ge=1)]


class Model(BaseModel):
    """Frozen, typed settings. Bad values raise one `InputError` that names the field."""

    model_config = _CONFIG | ConfigDict(frozen=True, extra="forbid", defer_build=True)

    def __init__(self, /, **fields: object) -> None:
        try:
            super().__init__(**fields)
        except ValidationError as error:
            raise _worded(error, "", type(self).accepted_names()) from None

    @model_validator(mode="before")
    @classmethod
    def _tidy(cls, fields: dict[str, object]) -> dict[str, object]:
        """Accept a choice in any letter case, and refuse true and false as numbers."""
        tidied = dict(fields)
        for name in fields.keys() & cls.model_fields.keys():
            value, kind = fields[name], cls.model_fields[name].annotation
            if isinstance(value, bool) and kind is not bool:
                raise InputError(f"{name} cannot be {str(value).lower()}")
            if isinstance(value, str) and get_origin(kind) is Literal:
                tidied[name] = value.strip().lower()
        return tidied

    @classmethod
    def accepted_names(cls) -> list[str]:
        """The names that the constructor accepts."""
        return list(cls.model_fields)

    def replace(self, **changes: object) -> Self:
        """A validated copy, in which the fields that ``changes`` names have its values."""
        given = {name: getattr(self, name) for name in self.model_fields_set}
        return type(self)(**{**given, **changes})


def checked(name: str, value: object, kind: Any) -> Any:
    """``value`` as a field of that type would hold it."""
    try:
        return _adapter(kind).validate_python(value)
    except ValidationError as error:
        raise _worded(error, name, []) from None


def number(name: str, value: object) -> float:
    """A finite one."""
    return float(_no_text(name, value, Real))


def positive(name: str, value: object) -> float:
    """A number above zero."""
    return float(_no_text(name, value, Positive))


def whole(name: str, value: object, least: int = 1) -> int:
    """An integer of at least ``least``."""
    return int(_no_text(name, value, _at_least(least)))


def array(name: str, values: object, dimensions: int) -> NDArray[np.float64]:
    """A fresh array of finite floats, with that many axes."""
    if not (isinstance(values, np.ndarray) and values.dtype.kind in "iuf"):
        values = checked(name, values, _nested(dimensions))
    try:
        result = np.array(values, dtype=np.float64, order="C")
    except ValueError:
        raise _ragged(name, values) from None
    if result.ndim != dimensions or result.size == 0:
        raise InputError(f"{name} must be a non-empty array of {dimensions} dimension(s)")
    require(name, result, np.isfinite(result), "must be a finite number")
    return result


def require(name: str, values: Array, valid: NDArray[np.bool_], rule: str) -> None:
    """Name the first entry of ``values`` that is not ``valid``."""
    if not valid.all():
        index = tuple(np.argwhere(~valid)[0])
        place = "".join(f"[{i}]" for i in index)
        raise InputError(f"{name}{place} is {values[index]:g}, but {rule}")


def is_list(value: object) -> TypeGuard[Iterable[Any]]:
    """Whether ``value`` is several things, and not one thing such as a file's name."""
    return isinstance(value, Iterable) and not isinstance(value, str | bytes | dict)


def listed(value: object) -> object:
    """Accept one value, or text with commas, where a list is expected."""
    if isinstance(value, str):
        return value.split(",")
    return [value] if isinstance(value, int | float) else value


def as_row(entry: object) -> object:
    """An entry of a table of named tuples, from a file's record or an array's row."""
    if isinstance(entry, dict):
        return fold_keys(entry)
    return list(entry) if is_list(entry) else entry


def fold_keys(table: Mapping[str, Value]) -> dict[str, Value]:
    """Return ``table`` with its keys trimmed and in lower case."""
    return without_repeats([(str(key).strip().lower(), value) for key, value in table.items()])


def without_repeats(pairs: list[tuple[str, Value]]) -> dict[str, Value]:
    """A table of these keys and values. A key that appears twice is an error."""
    table: dict[str, Value] = {}
    for key, value in pairs:
        if key in table:
            raise InputError(f"the key {key!r} appears twice")
        table[key] = value
    return table


def _no_text(name: str, value: object, kind: Any) -> Any:
    """A field may come from a flag, and so be text. An argument may not."""
    if isinstance(value, str | bytes):
        raise InputError(f"{name} is {reprlib.repr(value)}, but should be a number")
    return checked(name, value, kind)


@cache
def _adapter(kind: Any) -> TypeAdapter[Any]:
    return TypeAdapter(kind, config=_CONFIG)


@cache
def _at_least(least: int) -> Any:
    return Annotated[Whole, Field(ge=least)]


@cache
def _nested(dimensions: int) -> Any:
    entry: Any = _nested(dimensions - 1) if dimensions > 1 else Annotated[float, Field(strict=True)]
    return Annotated[list[entry], Field(min_length=1, fail_fast=True)]


def _ragged(name: str, rows: Any) -> InputError:
    for index, row in enumerate(rows):
        if len(row) != len(rows[0]):
            return InputError(
                f"{name}[{index}] has {len(row)} entries, but {name}[0] has {len(rows[0])}"
            )
    for index, block in enumerate(rows):
        if len(set(map(len, block))) > 1:
            return _ragged(f"{name}[{index}]", block)
    return InputError(f"the rows of {name} differ in length")


def _worded(error: ValidationError, name: str, accepted: list[str]) -> InputError:
    first = error.errors()[0]
    if isinstance(cause := first.get("ctx", {}).get("error"), InputError):
        return cause
    if first["type"] == "extra_forbidden" and not first["loc"][1:]:
        return unknown("field", first["loc"][0], accepted, UnknownArgumentError)
    for step in first["loc"]:  # the other steps name a member of a union
        if isinstance(step, int):
            name += f"[{step}]"
        elif step.isidentifier():
            name += f".{step}" if name else step
    if first["type"] in ("extra_forbidden", "unexpected_keyword_argument"):
        return InputError(f"unknown field: {name}")
    if first["type"].startswith("missing"):
        return InputError(f"missing field: {name}")
    rule = str(cause or first["msg"]).removeprefix("Input ").removeprefix("Tuple ")
    return InputError(f"{name} is {reprlib.repr(first['input'])}, but {rule[0].lower()}{rule[1:]}")
