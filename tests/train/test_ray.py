import pytest

import baselines.eval
import train.__main__ as train
from agents import load_agent
from baselines import evaluate
from tests.support import python

pytestmark = pytest.mark.ray


def run_example(*options):
    """In a process of its own: RLlib's registry remembers the first job that it was used in."""
    ended = python("-m", "train.rllib_ppo", "--scenario=small", "--out=agent", *options)
    assert ended.returncode == 0 and "shaped return" in ended.stderr, ended.stderr


def test_the_rllib_example_learns_across_two_nodes(command, cluster):
    run_example(f"--ray={cluster}", "--runners=3", "--iterations=25")  # a node has room for two
    agent = evaluate(["agent:agent"], "small", episodes=100)["agent:agent"]
    assert agent["ratio_to_ea"]["value"] < 0.97 and agent["feasible_share"] > 0.5


def test_it_trains_in_the_grid_environment_too(command, cluster):
    run_example(f"--ray={cluster}", "--observation=grid", "--iterations=1")
    assert load_agent("agent").description.observation == "grid"


def test_it_trains_on_the_sleep_problem_and_its_agent_is_evaluated(command, cluster):
    cell = ["--scenario=sleep-live", "--set", "devices=2", "duration_s=0.15"]
    run_example(f"--ray={cluster}", *cell, "--iterations=3")
    results = evaluate(["agent:agent"], "sleep-live", duration_s=0.3, episodes=1)
    assert results["agent:agent"]["feasible_share"] == 1


def test_seeds_on_a_cluster_give_the_serial_weights(command, cluster):
    run = ["--scenario=small", "--envs=4", "--steps=256", "--final-episodes=0", "--seeds", 1, 2]
    assert command(train, *run, "--out=here")[0] == 0
    assert command(train, *run, "--out=there", f"--ray={cluster}")[0] == 0
    for seed in ("seed-1", "seed-2"):
        assert load_agent(f"here/{seed}").digest() == load_agent(f"there/{seed}").digest()


def test_a_cluster_of_its_own_and_one_that_is_not_there(command, refused, cluster):
    options = ["--scenario=small", "--policies=ea", "--episodes=2", "--ray"]
    assert command(baselines.eval, *options, "local")[0] == 0
    assert "cannot reach a cluster" in refused(baselines.eval, *options, "127.0.0.1:1")
