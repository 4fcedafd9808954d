"""The light learner's files, and the agent that earlier releases shipped. Never edit a sample."""

import json
import shutil
from pathlib import Path

import numpy as np

import train.__main__ as train
from agents import load_agent
from baselines import evaluate
from eadra_env import load_scenario
from eadra_env.online.power import standard_powers
from tests.support import ROOT
from train.methods import load_settings
from train.record import Record

SAMPLES = ROOT / "tests" / "released" / "light-1"


def test_its_settings_and_its_run_open_and_the_run_resumes(command):
    settings = load_settings(str(SAMPLES / "training.toml"))[0]
    assert (settings["learner"], settings["tight_price_mj"]) == ("own", 2)
    rows = load_agent(SAMPLES / "run").solve(load_scenario("small").instance(0))
    assert rows.tolist() == json.loads((SAMPLES / "agent-allocation.json").read_text())
    shutil.copytree(SAMPLES / "run", "run")
    assert command(train, "--resume", "--out", "run", "--steps", 4096)[0] == 0
    assert [row["steps"] for row in Record.load(Path("run")).metrics] == [2048, 4096]


def test_the_earlier_shipped_agent_loads_by_name_unless_a_run_has_that_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert load_agent("window-v1").digest() == "sha256:2a7d10a5f2b3de81"
    results = evaluate(["agent:window-v1"], "small", episodes=5)
    assert results["agent:window-v1"]["ratio_to_ea"]["value"] < 0.95
    shutil.copytree(SAMPLES / "run", "window-v1")
    assert load_agent("window-v1").description.network == "light"


def test_a_sleep_run_with_variants_opens_and_resumes(command):
    samples = SAMPLES.with_name("sleep-agent-1")
    settings = load_settings(str(samples / "training.toml"))[0]
    record = Record.load(samples / "run")
    assert record.settings.vary == settings["vary"] and record.rebuild_scenario().bunch_s == 0.1
    instance = record.rebuild_scenario().instance(0)
    # The commands were recorded under clocks that are lines through the episode's own arrivals.
    arrivals = [instance.frames[instance.frames[:, 0] == n, 1] for n in range(instance.devices)]
    clocks = instance.video_clocks.copy()
    clocks[:, :2] = [np.polyfit(np.arange(len(slots)), slots, 1).round(6) for slots in arrivals]
    # And with a wide band's powers. Once a device wakes, its old report makes a difference.
    tail_power, sleep = standard_powers(instance.slot_duration_s, 100)
    instance = instance.replace(video_clocks=clocks, tail_power=tail_power, sleep=sleep)
    recorded = json.loads((samples / "agent-commands.json").read_text())
    first = [row for row in recorded if row[0] < min(slot + skip for slot, _, skip in recorded)]
    assert load_agent(samples / "run").solve(instance).commands.tolist()[: len(first)] == first
    assert len(first) > 2
    shutil.copytree(samples / "run", "run")
    assert command(train, "--resume", "--out", "run", "--steps", record.steps + 1)[0] == 0
    assert Record.load(Path("run")).steps > record.steps


def test_a_run_with_only_its_learners_settings_opens_and_resumes(command):
    shutil.copytree(SAMPLES.with_name("run-3"), "run")
    before = Record.load(Path("run"))
    assert (before.settings.network, before.settings.others_weight) == ("light", 0.1)
    assert command(train, "--resume", "--out", "run", "--steps", before.steps + 1)[0] == 0
    assert Record.load(Path("run")).steps > before.steps
