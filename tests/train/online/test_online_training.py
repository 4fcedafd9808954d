from pathlib import Path

import numpy as np
import pytest
import torch

import train.__main__ as train
from agents import load_agent
from baselines import evaluate, get_policy
from eadra_env import load_scenario
from eadra_env.interface.problems import problem_of
from train import curves
from train.record import Record
from train.settings import Settings
from train.spec import training_of

CELL = ["--scenario", "online-live", "--set", "devices=4", "duration_s=0.3"]
SMALL = ["--envs", 8, "--rollout-steps", 32, "--validation-episodes", 2, "--final-episodes", 0]


class Quiet:
    def record(self, key, value):
        pass


def learner(scenario, **settings):
    spec = training_of(problem_of(scenario))
    return spec.learner(spec.completed(Settings(**settings)), scenario)


@pytest.mark.parametrize("method", ["--network=shared", "--network=mlp", "--learner=maskable-ppo"])
def test_runs_repeat_resume_and_are_drawn(command, method):
    arguments = [*CELL, *SMALL, method, "--steps", 256 * 18]
    assert command(train, *arguments, "--seeds", 0, 1, "--out", "a")[0] == 0
    assert command(train, *arguments, "--out", "b")[0] == 0
    digests = [load_agent(run).digest() for run in ("a/seed-0", "b", "a/seed-1")]
    assert digests[0] == digests[1] != digests[2]
    status, output, _ = command(
        train, "--resume", "--out", "b", "--steps", 256 * 20, "--final-episodes", 1
    )
    assert status == 0 and "x index" in output and Record.load(Path("b")).steps == 256 * 20
    assert command(curves, "a", "b", "--out", "curves.png")[0] == 0


def test_settings_of_the_other_problem_are_refused(refused):
    assert "observation" in refused(train, *CELL, "--observation", "lookahead")
    assert "discount" in refused(train, "--discount", 0.5)


def test_the_physical_observation_is_refused(refused):
    assert "cannot read the physical" in refused(train, *CELL, "--observation", "physical")


def test_before_any_update_it_plays_as_index_does():
    scenario = load_scenario("online-live", duration_s=0.3)
    instance, agent = scenario.instance(0), learner(scenario, envs=4).agent
    assert (
        not learner(scenario, envs=4, start_from="nothing").agent.weights()["direct.weight"].any()
    )
    assert agent.solve(instance).tolist() == get_policy("index", scenario).solve(instance).tolist()


def test_a_policy_that_sends_too_soon_learns_to_wait():
    torch.set_num_threads(1)
    scenario = load_scenario("online-live", devices=8, duration_s=0.5, load=0.3)
    hasty = learner(scenario, envs=32, rollout_steps=64, batch_size=256)
    hasty.agent.network.direct_station.bias.data += 2
    validation = training_of(problem_of(scenario)).validation(scenario, 10)
    before = validation(hasty.agent)["ratio_to_index"]
    hasty.start(0, Quiet())
    for used in np.linspace(0, 1, 80):
        hasty.update(used)
    assert validation(hasty.agent)["ratio_to_index"] < 0.9 * before


def test_the_shipped_agent_serves_any_number_of_devices_and_only_its_problem():
    for devices in (1, 40):
        results = evaluate(["agent"], "online-live", devices=devices, episodes=2, duration_s=0.5)
        assert results["agent"]["ratio_to_pf"]["value"] < 0.9
    with pytest.raises(ValueError, match="plays the online problem"):
        load_agent(problem="online").solve(load_scenario("small").instance(0))
