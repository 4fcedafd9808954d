"""Runs eadra's own commands for the tables, and keeps what they give until the source changes."""

import hashlib
import shlex
import shutil
import subprocess
import sys
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

from baselines import Results, load_results
from eadra_env import InputError
from eadra_env.core.compiled import PACKAGES
from eadra_env.io.files import write_text

ROOT = Path(__file__).parents[2]


@dataclass(frozen=True)
class Lab:
    """Where measurements are made.

    Attributes:
        folder: Keeps them, so that tables can share one, and an interrupted page goes on.
        data: The folder of public traces, if there is one.
        more: For some modules, arguments to add at the end. Tests shrink the work with them.
    """

    folder: Path
    data: Path | None = None
    more: Mapping[str, str] = field(default_factory=dict)

    def run(self, command: str) -> Path:
        """Run ``python -m`` and this in a folder of its own, whose ``output.txt`` it printed."""
        module = command.split()[0]
        words = shlex.split(f"{command} {self.more.get(module, '')}")
        key = hashlib.sha256(f"{words} {_source_digest()}".encode()).hexdigest()[:12]
        place = self.folder.resolve() / f"{module}-{key}"
        if not (place / "output.txt").exists():
            shutil.rmtree(place, ignore_errors=True)
            place.mkdir(parents=True)
            print(f"python -m {shlex.join(words)}", file=sys.stderr)
            ended = subprocess.run(
                [sys.executable, "-m", *words], cwd=place, capture_output=True, text=True
            )
            if ended.returncode:
                raise InputError(f"python -m {command} failed:\n{ended.stderr[-2000:]}")
            write_text(place / "output.txt", ended.stdout)
        return place

    def output(self, command: str) -> str:
        """What it prints."""
        return (self.run(command) / "output.txt").read_text()

    def evaluate(self, options: str) -> Results:
        """The results of ``eadra eval``."""
        return load_results(self.run(f"baselines.eval --json r.json {options}") / "r.json")

    def files(self, pattern: str) -> str:
        """Some of the public traces, as arguments."""
        if not (found := sorted(self.data.resolve().glob(pattern)) if self.data else []):
            raise MissingDataError(f"it needs {pattern} in the folder that EADRA_SAMPLE_DATA names")
        return shlex.join(map(str, found))


class MissingDataError(InputError):
    """A table is of traces that are not part of eadra."""


@cache
def _source_digest() -> str:
    paths = sorted(path for package in PACKAGES for path in (ROOT / package).rglob("*.*"))
    kept = (path for path in paths if path.is_file() and "__pycache__" not in path.parts)
    return hashlib.sha256(b"".join(path.read_bytes() for path in kept)).hexdigest()
