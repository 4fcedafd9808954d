"""An instance's file: a JSON object with its ``format`` and its fields."""

import json
import os
from collections.abc import Iterable

from eadra_env.core import limits
from eadra_env.core.errors import InputError, located, refuse_unknown
from eadra_env.core.instance import BaseInstance, InstanceT
from eadra_env.core.validation import fold_keys
from eadra_env.io.files import PathLike, by_format, read_json, write_text


def read_instance(path: PathLike, types: Iterable[type[InstanceT]]) -> InstanceT:
    """Of whichever of these types the file's format names."""
    with located(path):
        fields = fold_keys(read_json(path, limits.MAX_PRODUCT + 4 * limits.MAX_FRAMES))
        formats = {name: kind for kind in types for name in kind.formats}
        kind = by_format(fields.pop("format", None), formats)
        refuse_unknown("field", fields, kind.flat_fields)
        if missing := [name for name in next(iter(kind.formats.values())) if name not in fields]:
            raise InputError(f"missing field: {', '.join(missing)}")
        return kind(**fields)


def opened(given: object, kind: type[BaseInstance]) -> object:
    """What was given, or the instance if that is its file."""
    return read_instance(given, [kind]) if isinstance(given, str | os.PathLike) else given


def write_instance(instance: BaseInstance, path: PathLike) -> None:
    """Each entry of a list of lists, or of records, has a line. It reads back bit for bit."""
    lines = []
    for key, value in {"format": instance.format, **instance.fields()}.items():
        value = value.tolist() if hasattr(value, "tolist") else value
        if isinstance(value, list | tuple) and value and isinstance(value[0], list | tuple):
            rows = (row._asdict() if hasattr(row, "_asdict") else row for row in value)
            text = (
                "[\n" + ",\n".join(f"    {json.dumps(row, default=vars)}" for row in rows) + "\n  ]"
            )
        else:
            text = json.dumps(value)
        lines.append(f'  "{key}": {text}')
    write_text(path, "{\n" + ",\n".join(lines) + "\n}\n")
