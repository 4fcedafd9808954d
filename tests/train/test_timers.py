"""``train --control timers``."""

from pathlib import Path

import gymnasium as gym
import pytest

import train.__main__ as train
from agents import load_agent
from eadra_env import check
from train.record import Record

FLAGS = ["--control=timers", "--services", "voice=2", "--set", "duration_s=0.5", "--out=run"]
FLAGS += ["--envs=2", "--rollout-steps=16", "--batch-size=16", "--validation-episodes=2"]


@pytest.mark.slow
def test_a_run_trains_resumes_and_plays_without_its_learner(command):
    assert command(train, *FLAGS, "--steps=64", "--final-episodes=0")[0] == 0
    status, output, _ = command(train, "--out=run", "--resume", "--steps=96", "--final-episodes=1")
    assert status == 0 and "agent:run" in output and "adaptive" in output
    record, agent = Record.load(Path("run")), load_agent("run")
    assert (record.steps, record.settings.method) == (96, "PPO with the mlp network")
    env = gym.make("eadra/DownlinkTimers-v0", scenario=record.rebuild_scenario())
    observation, _ = env.reset(seed=0)
    for _ in range(5):
        observation, *_, info = env.step(agent.act(observation))
    instance = env.unwrapped.instance
    assert check(instance, agent.solve(instance)).cost_j == pytest.approx(info["cost_j"])
    assert agent.network.policy.action_net.out_features == env.action_space.nvec.sum()


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--control=timers", "--scenario=online-live"], "need commanded sleep"),
        (["--control=timers", "--network=light"], "It has ppo with mlp"),
        (["--learner=ppo", "--scenario=sleep-live"], "cannot have learner = ppo"),
    ],
)
def test_what_does_not_go_with_timers_is_refused(flags, cause, refused):
    assert cause in refused(train, *flags)
