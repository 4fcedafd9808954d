"""eadra as a stranger gets it: installed in a new environment, and run from somewhere else."""

import os
import subprocess
import sys
import zipfile

import pytest

from tests.support import ROOT

pytestmark = pytest.mark.wheel


def run(*command, **options):
    ended = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert ended.returncode == 0, ended.stdout + ended.stderr
    return ended


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """The working tree as one commit, so that uncommitted changes are tested too."""
    folder = tmp_path_factory.mktemp("repository")
    run("git", "init", folder)
    git = ["git", f"--git-dir={folder / '.git'}", "-c", "user.name=test", "-c", "user.email=test"]
    run(*git, f"--work-tree={ROOT}", "add", "--all", cwd=ROOT)
    run(*git, "commit", "--no-gpg-sign", "--message=Snapshot", cwd=folder)
    run(*git, "reset", "--hard", cwd=folder)
    return folder


@pytest.fixture(scope="module")
def wheel(repository, tmp_path_factory):
    folder = tmp_path_factory.mktemp("build")
    run(sys.executable, "-m", "build", "--outdir", folder, repository)
    return next(folder.glob("*.whl"))


def test_the_wheel_has_its_data_and_nothing_else(wheel):
    names = set(zipfile.ZipFile(wheel).namelist())
    packages = {"eadra_env", "agents", "baselines", "train"}
    assert {name.split("/")[0] for name in names if "dist-info" not in name} == packages
    assert {f"{package}/py.typed" for package in packages} <= names
    assert {"agents/shipped/best.safetensors", "train/recipes/shipped.toml"} <= names
    assert {"agents/shipped/window-v1/best.safetensors", "agents/adapters/zoo.toml"} <= names
    assert {"agents/shipped/sleep/best.safetensors", "train/recipes/sleep.toml"} <= names
    assert {f"baselines/suite/suite-{k}.json" for k in (1, 2, 3)} <= names
    assert {"eadra_env/ns3/program/main.cc"} <= names


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_it_runs_read_only_with_no_home_no_display_and_no_root(source, repository, wheel, tmp_path):
    venv, home, work = (tmp_path / name for name in ("venv", "home", "work"))
    run(sys.executable, "-m", "venv", venv)
    home.mkdir(mode=0o555)
    work.mkdir()
    # An older pip refuses a git URL that names no host.
    url = wheel.as_uri() if source == "wheel" else f"git+file://localhost{repository}"
    # Root ignores permissions. In a user namespace it is a plain user who owns the same files.
    demoted = ["unshare", "--map-user=1000", "--map-group=1000"] if os.geteuid() == 0 else []
    environment = {"PATH": os.environ["PATH"], "HOME": str(home), "TMPDIR": str(work)}

    def install(requirement):
        run("chmod", "-R", "u+w", venv)
        run(venv / "bin/pip", "install", "-c", ROOT / "constraints.txt", f"{requirement} @ {url}")
        run("chmod", "-R", "a-w", venv)

    def python(*arguments):
        return run(*demoted, venv / "bin/python", *arguments, cwd=work, env=environment)

    install("eadra")
    python(
        "-c",
        "import importlib.util, os, sys, gymnasium\n"
        "assert not importlib.util.find_spec('torch') and not os.access(sys.prefix, os.W_OK)\n"
        "env = gymnasium.make('eadra_env:eadra/Downlink-v0', render_mode='rgb_array')\n"
        "env.reset(), env.step(0), env.render()",
    )
    output = python("-m", "baselines.eval", "--episodes=3", "--report=page.html").stdout
    assert "\npack " in output and "\nagent " in output
    online = ["--scenario=online-live", "--episodes=1", "--set", "duration_s=0.2"]
    assert "\nagent " in python("-m", "baselines.eval", *online).stdout
    assert "Compiling" not in python("-m", "baselines.eval", "--episodes=1").stderr

    assert (
        "\nea "
        in run(
            *demoted, venv / "bin/eadra", "eval", "--episodes=1", cwd=work, env=environment
        ).stdout
    )

    install("eadra[train]")
    assert "agent:runs/paper-1" in python("-m", "train", "--steps=1", "--final-episodes=3").stdout
    run("chmod", "-R", "u+w", venv)
    run("rm", "-r", venv)
