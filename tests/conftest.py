import os

import pytest
from hypothesis import settings

from eadra_env import cli

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")
os.environ.setdefault("SDL_VIDEODRIVER", "dummy")


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    """Run a command's module in an empty folder. Returns (status, output, errors)."""
    monkeypatch.chdir(tmp_path)

    def run(module, *args):
        status = cli.run(module.main, [str(arg) for arg in args])
        return (status, *capsys.readouterr())

    return run


@pytest.fixture
def refused(command):
    """Run a command that must stop on bad input. Returns its one message."""

    def run(module, *args):
        status, output, errors = command(module, *args)
        assert (status, output) == (2, "")
        assert errors.count("error: ") == 1 and "Traceback" not in errors
        return errors.splitlines()[-1]

    return run
