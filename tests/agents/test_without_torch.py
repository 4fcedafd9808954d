"""NumPy and ONNX Runtime choose what the torch network chooses."""

import numpy as np
import onnxruntime
import pytest
import torch

import agents.export
from agents import Agent, load_agent
from agents.agent import logits_of
from agents.description import describe
from agents.modules import _untrained, torch_logits
from agents.versions import VERSIONS
from agents.window.inputs import to_inputs
from eadra_env import load_scenario
from eadra_env.interface.problems import problem_of
from tests.support import python

ONLINE = load_scenario("online-live", devices=5, duration_s=0.2)
SLEEP = load_scenario("sleep-live", devices=5, duration_s=0.2)
UNTRAINED = [("shared", "compact"), ("shared", "grid"), ("mlp", "compact"), ("mlp", "online")]
UNTRAINED += [("shared", "sleep")]


def build(kind):
    if kind in VERSIONS:
        cells = {"window": load_scenario("lte-epa"), "online": ONLINE, "sleep": SLEEP}
        return load_agent(kind), cells[kind.split("-")[0]]
    scenario = {"online": ONLINE, "sleep": SLEEP}.get(kind[1], load_scenario("small"))
    description = describe(*kind, 16, [scenario])
    torch.manual_seed(0)
    network = _untrained(description)
    for parameter in network.parameters():
        torch.nn.init.normal_(parameter, std=0.3)
    if hasattr(network, "close"):  # or it might do nothing but close slots
        network.close.bias.data.fill_(-100)
    return Agent(description, network), scenario


def episode(agent, instance):
    """The stacked observations and masks, and the agent's actions."""
    env = problem_of(instance).env_type(
        instance=instance, observation=agent.description.env_observation
    )
    (observed, info), done, steps = env.reset(), False, []
    while not done:
        steps.append((observed, env.action_masks(), agent.act(observed, info["action_mask"])))
        observed, _, terminated, truncated, info = env.step(steps[-1][2])
        done = terminated or truncated
    observed, masks, actions = zip(*steps, strict=True)
    if isinstance(observed[0], dict):
        return (
            {k: np.array([s[k] for s in observed]) for k in observed[0]},
            np.array(masks),
            actions,
        )
    return np.array(observed), np.array(masks), actions


def assert_chooses(logits, masks, actions):
    """The same action, or one that ties with it to float32's precision."""
    legal = np.where(masks, logits, -np.inf)
    assert np.allclose(legal[np.arange(len(legal)), actions], legal.max(axis=1), atol=1e-4)
    assert (legal.argmax(axis=1) == actions).mean() > 0.95 and len(actions) > 10


@pytest.mark.slow
@pytest.mark.parametrize("kind", [*VERSIONS, *UNTRAINED], ids=str)
def test_torch_and_onnx_runtime_agree_with_numpy(kind, tmp_path):
    agent, scenario = build(kind)
    instance = scenario.instance(0)
    observed, masks, actions = episode(agent, instance)
    assert_chooses(torch_logits(agent.network, observed, len(instance.mcs)), masks, actions)

    agents.export.export_onnx(agent, tmp_path / "a.onnx", instance)
    inputs = (observed if isinstance(observed, dict) else {"observation": observed}) | {
        "mask": masks
    }
    chosen, logits = onnxruntime.InferenceSession(tmp_path / "a.onnx").run(None, inputs)
    assert_chooses(logits, masks, actions)
    assert (chosen == logits.argmax(axis=1)).all() and masks[np.arange(len(masks)), chosen].all()


@pytest.mark.parametrize("kind", ["window-v1", *UNTRAINED[:2]], ids=str)
def test_the_sparse_and_the_dense_window_network_give_the_same_logits(kind):
    agent, scenario = build(kind)
    instance = scenario.instance(0)
    observed, schemes = episode(agent, instance)[0], len(instance.mcs)
    unmet = to_inputs(observed, agent.description.observation, schemes).unmet
    assert unmet.any() and not unmet.all()
    dense = logits_of(agent.description, agent.weights(), observed, schemes)
    assert np.allclose(torch_logits(agent.network, observed, schemes), dense, rtol=1e-4, atol=1e-3)


@pytest.mark.slow
def test_the_shipped_agents_play_without_importing_torch():
    ended = python(
        "-c",
        "import sys, baselines\n"
        "assert baselines.evaluate(None, 'small', episodes=1)['agent']['feasible_share'] == 1\n"
        "online = baselines.evaluate(None, 'online-live', episodes=1, duration_s=0.3)\n"
        "sleep = baselines.evaluate(['agent'], 'sleep-live', episodes=1, duration_s=0.3)\n"
        "assert sleep['agent']['power_saving_gain'] > 0.5\n"
        "assert online['agent']['cost_j'] < online['pf']['cost_j'] and 'torch' not in sys.modules",
    )
    assert ended.returncode == 0, ended.stderr
