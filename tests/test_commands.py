"""What all commands share."""

import os
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

from eadra_env.core.compiled import PACKAGES
from tests.manual import MODULES, NAMES
from tests.support import ROOT, python
from train import command as eadra

SCRIPT = "import sys, train.command as eadra; sys.exit(eadra.main())"


def imported(ended):
    return {line.rpartition("|")[2].strip() for line in ended.stderr.splitlines()}


def test_the_help_fits_one_screen_and_imports_next_to_nothing():
    for words, table in (([], eadra.COMMANDS), (["study"], eadra.STUDIES)):
        ended = python("-X", "importtime", "-c", SCRIPT, *words, "--help")
        lines = ended.stdout.splitlines()
        assert ended.returncode == 0 and len(lines) <= 24 and max(map(len, lines)) <= 80
        assert [line.split()[0] for line in lines if line.startswith("  ")] == list(table)
        assert "train.command" in imported(ended) and "numpy" not in imported(ended)


def test_every_module_with_a_main_is_a_command():
    files = [path for package in PACKAGES for path in (ROOT / package).rglob("*.py")]
    found = [path.relative_to(ROOT) for path in files if '"__main__":' in path.read_text()]
    assert {".".join(path.with_suffix("").parts) for path in found} == set(MODULES.values())


def test_each_commands_help_imports_no_torch_and_compiles_nothing(tmp_path):
    lines = [[name] for name in eadra.COMMANDS if name != "study"]
    lines += [["study", name] for name in eadra.STUDIES]
    script = (
        f"import contextlib, train.command as eadra\nfor words in {lines}:\n"
        "    with contextlib.suppress(SystemExit): eadra.main([*words, '--help'])"
    )
    environment = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path)}
    ended = python("-X", "importtime", "-c", script, env=environment)
    assert [
        words for words in lines if f"usage: eadra {' '.join(words)} " not in ended.stdout
    ] == []
    assert "numba" in imported(ended) and not {"torch", "ray", "matplotlib"} & imported(ended)
    assert not list(tmp_path.rglob("*.nbi"))


@pytest.mark.parametrize("module", ["baselines.eval", "train", "baselines.suite"])
def test_a_module_is_the_same_command(module):
    assert f"usage: eadra {NAMES[module]} " in python("-m", module, "--help").stdout


def test_a_wrong_name_gets_the_nearest(capsys):
    assert (eadra.main(["evl"]), eadra.main(["bench"]), eadra.main(["study", "x"])) == (2, 2, 2)
    first, second, third = capsys.readouterr().err.splitlines()
    assert "Did you mean eval?" in first and "Did you mean study bench?" in second
    assert third == "error: unknown command 'x'. See eadra study --help"


@pytest.mark.slow
def test_the_script_works_beside_the_users_own_train_and_agents(tmp_path):
    (tmp_path / "agents").mkdir()
    (tmp_path / "agents/__init__.py").write_text("")
    (tmp_path / "agents/first.py").write_text("def act(seen, mask):\n    return mask.argmax()\n")
    (tmp_path / "train.py").write_text("from agents.first import act\n")
    script = Path(sys.executable).with_name("eadra")
    policies = ["--policies", "agent", "train:act", "agents.first:act", "--jobs", "2"]
    line = [script, "eval", "--scenario", "small", "--episodes", "2", *policies]
    ended = subprocess.run(line, cwd=tmp_path, capture_output=True, text=True)
    assert ended.returncode == 0, ended.stderr
    assert "train:act" in ended.stdout and "agents.first:act" in ended.stdout


@pytest.mark.slow
def test_only_a_first_run_says_that_it_is_compiling(tmp_path):
    environment = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path)}
    arguments = ["-m", "baselines.eval", "--policies", "ea", "--episodes", 1]
    assert [python(*arguments, env=environment).stderr.count("Compiling") for _ in "12"] == [1, 0]


@pytest.mark.parametrize(
    ("module", "arguments"),
    [
        ("baselines.tune", ["--threads", 0]),
        ("baselines.tradeoff", ["--out", "a.png", "--episodes", -1]),
        ("baselines.capacity.__main__", ["--devices", 4, 0]),
        ("baselines.reproduce", ["--seed", -1]),
    ],
)
def test_a_count_that_is_too_small_is_refused_by_its_flag(refused, module, arguments):
    flag = next(word for word in reversed(arguments) if str(word).startswith("--"))
    assert flag in refused(import_module(module), *arguments)
