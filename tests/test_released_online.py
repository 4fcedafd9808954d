"""The online problem's promises. As in test_released.py, the samples are never edited."""

import json
import shutil
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

import train.__main__ as train
from agents import load_agent
from agents.online.network import OnlineNetwork
from baselines import get_policy, load_results
from baselines.suite.entries import load_entries
from baselines.suite.training import recorded
from eadra_env import check, load_instance, load_scenario
from tests.online_support import ONLINE_ID
from tests.support import ROOT
from train.record import Record

SAMPLES = ROOT / "tests" / "released" / "online-1"


def stored(name):
    return json.loads((SAMPLES / name).read_text())


def test_a_seeded_trajectory():
    expected = np.load(SAMPLES / "trajectory.npz")
    env = gym.make(ONLINE_ID, devices=3, duration_s=0.15, deadline_s=0.03)
    seen, _ = env.reset(seed=0)
    for observation, action, reward in zip(*expected.values(), strict=True):
        np.testing.assert_allclose(seen, observation, atol=1e-6)
        seen, earned, terminated, _, _ = env.step(action)
        assert earned == pytest.approx(reward)
    assert terminated


def test_seeded_instances():
    for key, expected in stored("seeded-instances.json").items():
        preset, stream = key.split("/")
        instance = load_scenario(preset).instance(7, 3, stream)
        found = [np.log(instance.gains).sum(), instance.frames.sum(), instance.rx_energy_j.sum()]
        assert found == pytest.approx(expected, rel=1e-8), key


def test_the_files_open_whole():
    drawn = load_scenario(SAMPLES / "scenario.toml").instance()
    saved = load_instance(SAMPLES / "instance.json")
    assert np.allclose(drawn.gains, saved.gains, rtol=1e-6, atol=0)
    assert drawn.replace(gains=saved.gains) == saved
    runs = load_results(SAMPLES / "results.json").runs()
    for run, before in zip(runs, stored("results.json")["runs"], strict=True):
        assert before.items() <= run.items()
    tuned = get_policy(f"index:{SAMPLES / 'rules.json'}", saved).solve
    assert tuned.numbers == tuple(stored("rules.json")["rules"]["all"]["index"].values())
    assert check(saved, tuned(saved)).feasible
    assert load_entries(SAMPLES / "suite.json")[0].runs[0].scores["small"][0] > 50


def test_a_run_loads_acts_as_it_did_and_resumes(command):
    rows = load_agent(SAMPLES / "run").solve(load_instance(SAMPLES / "instance.json"))
    assert rows.tolist() == stored("agent-allocation.json")
    shutil.copytree(SAMPLES / "run", "run")
    source = ["--scenario", SAMPLES / "scenario.toml"]
    assert "width = 4" in command(train, "--resume", "--out", "run", "--width", 8, *source)[2]
    before, fresh = load_agent("run/last.safetensors").weights(), OnlineNetwork(4).state_dict()
    for steps in (1344, 10_000):  # the second finds a record of today's
        status, _, said = command(train, "--resume", "--out", "run", "--steps", steps, *source)
        assert status == 0 and "MaskablePPO with the shared network goes on from its" in said
        record = Record.load(Path("run"))
        assert record.steps >= steps and record.began_from == "index"
    after = load_agent("run/last.safetensors").weights()["direct.weight"]
    moved, learned = (
        abs(w - before["direct.weight"]).max() for w in (after, fresh["direct.weight"].numpy())
    )
    assert 0 < moved < learned / 5
    assert recorded("agent:run", "online", []).searched


@pytest.mark.parametrize("edit", ["training", "partial"])
def test_a_file_of_the_first_suite_has_all_its_cells_and_no_later_field(edit, tmp_path):
    document = stored("suite.json")
    entry = document["entries"][0]
    if edit == "training":
        entry["training"] = {"steps": 0, "cpu_minutes": 0}
    else:
        del entry["runs"][0]["scores"]["small"], entry["runs"][0]["allocations"]["small"]
    (path := tmp_path / "edited.json").write_text(json.dumps(document))
    with pytest.raises(ValueError, match=r"unknown field 'training'|exactly these episodes"):
        load_entries(path)
