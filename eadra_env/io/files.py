"""Reading text as people save it, and writing files so that a failure loses nothing."""

import csv
import itertools
import json
import math
import os
import secrets
import tomllib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar

import chardet
from filelock import FileLock, Timeout

from eadra_env.core.errors import InputError
from eadra_env.core.limits import MAX_FILE_BYTES, MAX_NESTING, MAX_SETTINGS_BYTES
from eadra_env.core.validation import without_repeats

PathLike = str | os.PathLike[str]
Choice = TypeVar("Choice")

_ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]


def as_paths(files: PathLike | Sequence[PathLike], what: str) -> list[Path]:
    """Accept one file or several, but not none."""
    paths = [Path(files)] if isinstance(files, str | os.PathLike) else [Path(f) for f in files]
    if not paths:
        raise InputError(f"no {what} file is given")
    return paths


def check_readable(path: PathLike, max_bytes: int = MAX_FILE_BYTES) -> None:
    """Refuse a path that is not a readable file within the size limit, without reading it."""
    path = Path(path)
    try:
        if path.is_dir():
            raise InputError("is a folder, not a file")
        size = path.stat().st_size
        if not path.is_file():
            raise InputError("is not a regular file")
        path.open("rb").close()
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None
    if size > max_bytes:
        raise InputError(f"is {size:,} bytes; the limit is {max_bytes:,}")
    if size == 0:
        raise InputError("is empty")


def read_text(path: PathLike, max_bytes: int = MAX_FILE_BYTES) -> str:
    """Decode Unicode or a legacy code page, and normalise the line ends.

    Numbers and keys are ASCII, so the choice of a legacy code page changes labels only.
    """
    check_readable(path, max_bytes)
    data = Path(path).read_bytes()
    found = chardet.detect(data, max_bytes=len(data), include_encodings=_ENCODINGS)
    text = data.decode(found["encoding"] or "utf-8", errors="replace")
    if "\0" in text:
        raise InputError("is not a text file")
    text = text.lstrip("\ufeff").rstrip("\x1a")
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def read_json(path: PathLike, most_entries: int | None = None) -> dict[str, Any]:
    """Read a JSON object. A key that appears twice is an error."""
    text = read_text(path)
    if most_entries and text.count(",") > most_entries:  # parsing them would take long
        raise InputError(f"has over {most_entries:,} numbers, which is the limit")
    return parse_json(text)


def parse_json(text: str) -> dict[str, Any]:
    """`read_json`, from the text."""
    try:
        document = json.loads(text, object_pairs_hook=without_repeats)
    except json.JSONDecodeError as error:
        raise InputError(
            f"line {error.lineno}, column {error.colno}: not valid JSON ({error.msg})"
        ) from None
    except RecursionError:
        raise _too_deep() from None
    except ValueError as error:
        raise InputError(str(error)) from None
    if not isinstance(document, dict):
        raise InputError("must hold a JSON object, {...}")
    return _checked_depth(document)


def read_toml(path: PathLike) -> dict[str, Any]:
    """Read a TOML document."""
    text = read_text(path, MAX_SETTINGS_BYTES)
    try:
        return _checked_depth(tomllib.loads(text))
    except RecursionError:
        raise _too_deep() from None
    except ValueError as error:
        raise InputError(f"not valid TOML: {error}") from None


def check_format(found: object, expected: str) -> None:
    """Refuse a document whose ``format`` field is not ``expected``, such as ``eadra-run/1``."""
    if found is None:
        raise InputError(f'has no format field; it must say "{expected}"')
    name = str(found).strip().lower()
    if name != expected:
        same_kind = name.partition("/")[0] == expected.partition("/")[0]
        hint = " A newer eadra may read it." if same_kind else ""
        raise InputError(f"format is {found!r}, but {expected!r} is expected.{hint}")


def by_format(found: object, choices: Mapping[str, Choice]) -> Choice:
    """The choice for a document's ``format`` field. An unknown one is held against the first."""
    if (name := str(found).strip().lower()) in choices:
        return choices[name]
    of_kind = [known for known in choices if known.partition("/")[0] == name.partition("/")[0]]
    expected = of_kind[-1] if of_kind else next(iter(choices))
    check_format(found, expected)
    return choices[expected]


@contextmanager
def atomic_path(path: PathLike) -> Iterator[Path]:
    """Yield a scratch path that replaces ``path``, whole, when the block ends without error."""
    target = Path(path)
    check_writable(target)
    target = target.resolve()
    scratch = target.with_name(f".partial-{secrets.token_hex(4)}{target.suffix}")
    try:
        yield scratch
        with scratch.open("r+b") as written:
            os.fsync(written.fileno())
        scratch.replace(target)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror or error}") from None
    finally:
        scratch.unlink(missing_ok=True)


def check_writable(path: PathLike) -> None:
    """Create the folder of ``path``, and fail now if the file could not be written later."""
    target = Path(path)
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{path}: its folder cannot be made: {error.strerror}") from None
    if target.exists() and not target.is_file():
        raise InputError(f"{path}: cannot be written: it exists and is not a regular file")
    if not os.access(target.parent, os.W_OK):
        raise InputError(f"{path}: cannot be written: its folder is read-only")


@contextmanager
def claimed(path: PathLike) -> Iterator[None]:
    """Keep other processes from working on a file. The claim cannot outlive its process."""
    check_writable(path)
    lock = FileLock(lock_of(Path(path).resolve()), timeout=0)
    try:
        lock.acquire()
    except Timeout:
        raise InputError(f"{path}: another run is writing it. Wait, or use another name") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be locked: {error.strerror}") from None
    try:
        yield
    finally:
        with suppress(OSError):  # Windows deletes it on release
            os.unlink(lock.lock_file)
        lock.release()


def lock_of(path: Path) -> Path:
    """The file that stands beside one that is `claimed`."""
    return path.with_name(f".{path.name[-60:]}.lock")


def unused_path(folder: Path, stem: str, suffix: str = "", first: int = 1) -> Path:
    """The first of ``stem-1``, ``stem-2``, ... that ``folder`` does not have, nor a run claims."""
    paths = (folder / f"{stem}-{number}{suffix}" for number in itertools.count(first))
    return next(path for path in paths if not any(map(os.path.lexists, (path, lock_of(path)))))


def new_folder(parent: Path, stem: str, first: int = 1) -> Path:
    """Make an `unused_path` a folder. Processes that ask at once get different ones."""
    while True:
        check_writable(parent / stem)
        with suppress(FileExistsError):
            (folder := unused_path(parent, stem, first=first)).mkdir()
            return folder


def check_picture_name(path: Path) -> None:
    """Refuse a name that does not say which kind of picture to write."""
    if path.suffix.lower() not in (".png", ".pdf", ".svg"):
        raise InputError(f"{path}: the name must end in .png, .pdf or .svg")


def write_text(path: PathLike, text: str) -> None:
    """Write UTF-8 text atomically."""
    with atomic_path(path) as scratch:
        scratch.write_text(text, encoding="utf-8", errors="backslashreplace", newline="")


def write_json(path: PathLike, document: Mapping[str, object]) -> None:
    """Write indented JSON atomically."""
    write_text(path, json.dumps(document, indent=2, allow_nan=False) + "\n")


def write_csv(path: PathLike, rows: Iterable[Mapping[str, object]]) -> None:
    """Write rows that share their keys. Text that a spreadsheet would run gets an apostrophe."""
    with (
        atomic_path(path) as scratch,
        scratch.open("w", encoding="utf-8", errors="backslashreplace", newline="") as file,
    ):
        writer = csv.writer(file)
        for index, row in enumerate(rows):
            if index == 0:
                writer.writerow(map(_as_cell, row))
            writer.writerow(map(_as_cell, row.values()))


def _as_cell(value: object) -> object:
    if isinstance(value, str) and value.startswith(tuple("=+-@\t\r")):
        return f"'{value}"
    return None if isinstance(value, float) and math.isnan(value) else value


def _checked_depth(document: dict[str, Any]) -> dict[str, Any]:
    level: list[Any] = [document]
    for _ in range(MAX_NESTING):
        level = [
            child
            for parent in level
            if isinstance(parent, dict) or not {dict, list}.isdisjoint(map(type, parent))
            for child in (parent.values() if isinstance(parent, dict) else parent)
            if isinstance(child, dict | list)
        ]
    if level:
        raise _too_deep()
    return document


def _too_deep() -> InputError:
    return InputError(f"is nested more than {MAX_NESTING} levels deep")
