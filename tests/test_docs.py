"""The manual's examples run, on a smaller scale, and its reference tables are complete."""

import glob
import importlib
import re
import shlex
import sys
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from scipy.io import savemat

from baselines import evaluate
from eadra_env import LAYOUTS, PRESETS, Scenario
from eadra_env.envs.options import Options
from eadra_env.scenarios.channels.options import ChannelOptions
from tests.support import ROOT, python

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r'^```(\w+)(?: title="(.+?)")?\n(.*?)^```', re.DOTALL | re.MULTILINE)
SMALLER = {
    "baselines.eval": "--episodes 1 --time-limit 0.1 --jobs 1",
    "baselines.demos": "--episodes 1",
    "baselines.reproduce": "--runs 1 --jobs 1",
    "train": "--steps 16 --envs 8 --rollout-steps 2 --jobs 1 "
    "--validation-episodes 1 --final-episodes 0",
}
RUN_BY_OTHER_TESTS = {"baselines.bench", "train.rllib_ppo"}


def users_files():
    """What the pages suppose the reader has."""
    blocks = np.empty(5, dtype=object)
    blocks[:] = [np.full((1 + i % 2, 3, 30), 1j) for i in range(5)]
    savemat("intel.mat", {"csi_scaled": blocks})
    Path("traces").mkdir()
    for device in range(2):
        np.savetxt(f"traces/ue{device}.log", np.full((5, 60), 9), "%d")
    np.savetxt("my-gains.csv", np.full((4, 6), 0.5), delimiter=",")


def commands(script):
    for line in script.replace("\\\n", " ").splitlines():
        words = shlex.split(line, comments=True)
        if words[:2] == ["python", "-m"] and words[2] not in RUN_BY_OTHER_TESTS:
            module, line = words[2], re.sub(r"--minutes \d+", "", shlex.join(words[3:]))
            line += "" if "--instance" in line else f" {SMALLER.get(module, '')}"
            yield module, [path for w in shlex.split(line) for path in sorted(glob.glob(w)) or [w]]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_run_and_the_links_lead_somewhere(page, command, monkeypatch):
    text, names = page.read_text(), {}
    monkeypatch.setenv("MINARI_DATASETS_PATH", "datasets")
    monkeypatch.setattr(sys, "path", sys.path.copy())
    users_files()
    for language, title, code in BLOCK.findall(text):
        if title:
            Path(title).write_text(code)
        elif language == "python" and "__main__" in code:
            Path("script.py").write_text(code)
            ended = python("script.py")
            assert ended.returncode == 0, ended.stderr
        elif language == "python":
            exec(code, names)
        for module, arguments in commands(code) if language == "sh" else ():
            target = importlib.import_module("train.__main__" if module == "train" else module)
            status, _, errors = command(target, *arguments)
            assert status == 0, errors
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
        target = page.parent / path if path else page
        assert target.exists()
        assert not anchor or f"# {anchor.replace('-', ' ')}\n" in target.read_text().lower()


def test_the_reference_tables_name_everything():
    grid = gym.make("eadra/DownlinkGrid-v0", scenario="small").observation_space
    fields = [name for layout in LAYOUTS.values() for part in layout for name in part]
    flags = [f"--channel-{name}".replace("_", "-") for name in ChannelOptions.model_fields]
    run = next(evaluate(["ea"], "small", episodes=1).runs())
    for page, names in {
        "environments": [*fields, *grid, *Options.model_fields],
        "scenarios": [*Scenario.accepted_names(), *PRESETS],
        "channels": flags[1:],
        "evaluation": run,
    }.items():
        text = (ROOT / "docs" / f"{page}.md").read_text()
        assert [name for name in names if f"`{name}`" not in text] == []
