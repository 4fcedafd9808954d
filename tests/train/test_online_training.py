from pathlib import Path

import pytest

import train.__main__ as train
from agents import load_agent
from baselines import evaluate
from eadra_env import load_scenario
from train import curves
from train.record import Record

CELL = ["--scenario", "online-live", "--set", "devices=4", "duration_s=0.3"]
SMALL = ["--envs", 8, "--rollout-steps", 32, "--validation-episodes", 2, "--final-episodes", 0]


@pytest.mark.parametrize("method", ["--network=shared", "--network=mlp"])
@pytest.mark.slow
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


def test_the_shipped_agent_serves_any_number_of_devices_and_only_its_problem():
    for devices in (1, 40):
        results = evaluate(["agent"], "online-live", devices=devices, episodes=2, duration_s=0.5)
        assert results["agent"]["ratio_to_pf"]["value"] < 0.9
    with pytest.raises(ValueError, match="plays the online problem"):
        load_agent(problem="online").solve(load_scenario("small").instance(0))
