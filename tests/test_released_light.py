"""The light learner's files, and the agent that earlier releases shipped. Never edit a sample."""

import json
import shutil
from pathlib import Path

import train.__main__ as train
from agents import load_agent
from baselines import evaluate
from eadra_env import load_scenario
from tests.support import ROOT
from train.record import Record
from train.settings import load_settings

SAMPLES = ROOT / "tests" / "released" / "light-1"


def test_its_settings_and_its_run_open_and_the_run_resumes(command):
    settings = load_settings(str(SAMPLES / "training.toml"))[0]
    assert (settings.learner, settings.tight_price_mj) == ("own", 2)
    rows = load_agent(SAMPLES / "run").solve(load_scenario("small").instance(0))
    assert rows.tolist() == json.loads((SAMPLES / "agent-allocation.json").read_text())
    shutil.copytree(SAMPLES / "run", "run")
    assert command(train, "--resume", "--out", "run", "--steps", 4096)[0] == 0
    assert [row["steps"] for row in Record.load(Path("run")).metrics] == [2048, 4096]


def test_the_earlier_shipped_agent_loads_by_name_unless_a_run_has_that_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert load_agent("shipped-v1").digest() == "sha256:2a7d10a5f2b3de81"
    results = evaluate(["agent:shipped-v1"], "small", episodes=5)
    assert results["agent:shipped-v1"]["ratio_to_ea"]["value"] < 0.95
    shutil.copytree(SAMPLES / "run", "shipped-v1")
    assert load_agent("shipped-v1").description.network == "light"
