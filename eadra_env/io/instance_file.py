"""What the instance files of both problems share: a JSON object with an instance's fields."""

import dataclasses
import json
from collections.abc import Callable, Collection, Mapping
from pathlib import Path
from typing import TypeVar

from eadra_env.core import limits
from eadra_env.core.errors import InputError, located, unknown
from eadra_env.core.values import fold_keys
from eadra_env.io.files import (
    PathLike,
    by_format,
    check_readable,
    parse_json,
    read_json,
    write_text,
)
from eadra_env.io.outline import read_outline

Loaded = TypeVar("Loaded")
_SMALL_FILE_BYTES = 2**21


def load_one_of(
    formats: Mapping[str, tuple[Callable[..., None], Callable[..., Loaded]]], path: PathLike
) -> Loaded:
    """Read an instance, given each format's `check_sizes` and `read_instance`."""
    with located(path):
        check_readable(path)
        if Path(path).stat().st_size > _SMALL_FILE_BYTES:
            outline, extents = read_outline(path, ["gains", "frames"], limits.MAX_PRODUCT)
            try:
                fields = fold_keys(parse_json(outline))
            except InputError:
                pass  # the full reader names the place
            else:
                by_format(fields.pop("format", None), formats)[0](fields, extents)
        document = fold_keys(read_json(path))
        return by_format(document.pop("format", None), formats)[1](document)


def check_fields(
    document: Mapping[str, object], instance_type: type, optional: Collection[str] = ()
) -> None:
    """A file must have every argument of the constructor but the ``optional``, and nothing else."""
    names = [field.name for field in dataclasses.fields(instance_type) if field.init]
    for key in document:
        if key not in names:
            raise unknown("field", key, names)
    if missing := [name for name in names if name not in (*document, *optional)]:
        raise InputError(f"missing field: {', '.join(missing)}")


def write_fields(path: PathLike, format_name: str, fields: Mapping[str, object]) -> None:
    """Write JSON in which each entry of a list of lists, or of records, has a line."""
    lines = []
    for key, value in {"format": format_name, **fields}.items():
        value = value.tolist() if hasattr(value, "tolist") else value
        if isinstance(value, list | tuple) and value and isinstance(value[0], list | tuple):
            rows = (row._asdict() if hasattr(row, "_asdict") else row for row in value)
            text = "[\n" + ",\n".join(f"    {json.dumps(row)}" for row in rows) + "\n  ]"
        else:
            text = json.dumps(value)
        lines.append(f'  "{key}": {text}')
    write_text(path, "{\n" + ",\n".join(lines) + "\n}\n")
