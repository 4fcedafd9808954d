"""What each release promised. The samples are never edited: a later release must read them."""

import importlib
import inspect
import json
import pickle
import shutil
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

import train.__main__ as train
from agents import load_agent
from agents.adapters import sb3_policy
from baselines import load_results
from baselines.sweep.journal import Journal
from eadra_env import InputError, load_instance, load_scenario
from tests.support import ROOT, VARIANTS
from train.methods import load_settings
from train.record import Record


@pytest.fixture(params=sorted(ROOT.glob("tests/released/[0-9]*")), ids=lambda path: path.name)
def release(request):
    return request.param


def stored(path):
    return json.loads(path.read_text())


@pytest.mark.parametrize(("env_id", "observation"), VARIANTS)
@pytest.mark.parametrize("reward", ["energy", "shaped"])
def test_seeded_trajectories(release, env_id, observation, reward):
    expected = np.load(release / f"trajectory-{observation}.npz")
    env = gym.make(env_id, scenario="small", observation=observation, reward=reward)
    seen, info = env.reset(seed=0)
    assert expected["terminated"].sum() >= 2
    for step, action in enumerate(expected["actions"]):
        flat = gym.spaces.flatten(env.observation_space, seen)
        np.testing.assert_allclose(flat, expected["observations"][step], atol=1e-6)
        assert (info["action_mask"] == expected["masks"][step]).all()
        seen, earned, terminated, _, info = env.step(action)
        assert (earned, terminated) == (
            pytest.approx(expected[reward][step]),
            expected["terminated"][step],
        )
        if terminated:
            seen, info = env.reset()


def test_seeded_instances(release):
    for key, expected in stored(release / "seeded-instances.json").items():
        preset, stream = key.split("/")
        instance = load_scenario(preset).instance(7, 3, stream)
        found = [
            np.log(instance.gains).sum(),
            instance.demand_bps.sum(),
            instance.rx_energy_j.sum(),
        ]
        assert found == pytest.approx(expected, rel=1e-9), key


def test_instances_scenarios_and_settings(release):
    drawn, saved = (
        load_scenario(release / "scenario.toml").instance(),
        load_instance(release / "instance.json"),
    )
    assert np.allclose(drawn.gains, saved.gains, rtol=1e-9, atol=0)
    assert drawn.replace(gains=saved.gains) == saved
    settings, scenario = load_settings(str(release / "training.toml"))
    assert (settings["steps"], settings["mix"], Path(scenario).name) == (
        64,
        ({"slots": 3}, {}),
        "scenario.toml",
    )


def test_results_open_whole(release):
    results, document = load_results(release / "results.json"), stored(release / "results.json")
    for run, before in zip(results.runs(), document["runs"], strict=True):
        assert before.items() <= run.items()
    for entry, before in zip(results.summary, document["summary"], strict=True):
        assert entry["device_energy_j"] == pytest.approx(before["device_energy_j"])


def test_a_checkpoint_opens(release, tmp_path):
    path = Path(shutil.copy(release / "sweep.checkpoint", tmp_path))
    header = json.loads(path.read_text().splitlines()[0])
    journal = Journal(path, {key: value for key, value in header.items() if key != "format"})
    assert [(index, len(runs)) for index, runs in journal.saved()] == [(0, 2), (1, 2)]
    journal.close()
    with pytest.raises(InputError, match=f"begun by eadra {header['version']}"):
        Journal(path, {**header, "version": "9.0.0"})


def test_a_run_loads_acts_as_it_did_and_resumes(release, command):
    rows = load_agent(release / "run").solve(load_instance(release / "instance.json"))
    assert rows.tolist() == stored(release / "agent-allocation.json")
    shutil.copytree(release / "run", "run")
    source = ["--scenario", release / "scenario.toml"]
    assert command(train, "--resume", "--out", "run", "--steps", 128, *source)[0] == 0
    assert [row["steps"] for row in Record.load(Path("run")).metrics] == [64, 128]


def test_names_arguments_and_flags(release, capsys):
    interface = stored(release / "interface.json")
    for name, parameters in interface["names"].items():
        module, attribute = name.split(".")
        value = getattr(importlib.import_module(module), attribute)
        if parameters:
            assert set(parameters) <= set(inspect.signature(value).parameters), name
    for module, flags in interface["flags"].items():
        module = module.replace("baselines.bench", "baselines.studies.bench.__main__")
        with pytest.raises(SystemExit):
            importlib.import_module(module).main(["--help"])
        assert set(flags) <= set(capsys.readouterr().out.split()), module


def test_the_classes_that_stable_baselines_files_name_are_found():
    for name in ("SharedPolicy", "_NoExtractor"):
        found = pickle.loads(f"cagents.sb3_policy\n{name}\n.".encode())
        assert found is getattr(sb3_policy, name)
