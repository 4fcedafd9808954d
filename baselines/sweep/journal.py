"""A sweep's journal: a line that describes the sweep, then one for each finished task.

Users know it by its released names: ``eadra-checkpoint/1``, and the argument ``checkpoint``.
"""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from eadra_env.core.errors import InputError, located
from eadra_env.io.files import PathLike, check_format, write_text

FORMAT = "eadra-checkpoint/1"


class Journal:
    """Append-only, so a crash can tear only the last line, and `saved` drops that."""

    def __init__(self, path: PathLike, sweep: dict[str, object]) -> None:
        self._path = Path(path)
        header = json.dumps({"format": FORMAT, **sweep})
        if not self._path.exists():
            write_text(path, header + "\n")
        with located(path):
            try:
                with self._path.open("rb") as file:
                    found = dict(json.loads(file.readline()))
            except (OSError, ValueError, TypeError):
                raise InputError("is not a checkpoint") from None
            check_format(found.get("format"), FORMAT)
            if (release := found.get("version")) != sweep.get("version"):
                raise InputError(
                    f"was begun by eadra {release}, and no result may mix two releases. "
                    "Finish it with that one, or delete the file to start again"
                )
            for key, value in json.loads(header).items():
                if found.get(key) != value:
                    place = _place(key, found.get(key), value)
                    raise InputError(
                        f"was saved by a run with other settings ({place}). "
                        "Repeat that run's options, or delete the file to start again"
                    )
        self._file = self._path.open("r+b", buffering=0)

    def saved(self) -> Iterator[tuple[int, Any]]:
        """Yield each (task's index, result). Call it before `add`."""
        with self._path.open("rb") as file:
            end = len(file.readline())
            for line in file:
                try:
                    index, result = json.loads(line if line.endswith(b"\n") else b"")
                except ValueError:
                    break
                end += len(line)
                yield index, result
        self._file.truncate(end)
        self._file.seek(end)

    def add(self, index: int, result: object) -> None:
        """Record a finished task."""
        try:
            self._file.write(json.dumps([index, result]).encode() + b"\n")
        except OSError as error:
            raise InputError(f"{self._path}: cannot be written: {error.strerror}") from None

    def close(self) -> None:
        """Close the file."""
        self._file.close()


def _place(key: str, before: object, now: object) -> str:
    """Name the entry that differs, as far down as both have tables."""
    if isinstance(before, dict) and isinstance(now, dict):
        for inner in {**now, **before}:
            if before.get(inner, ...) != now.get(inner, ...):
                return f"{key}: {_place(inner, before.get(inner), now.get(inner))}"
    return key
