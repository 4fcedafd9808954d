import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import torch
from safetensors.torch import save_file

from agents import Agent, load_agent
from agents.description import Description
from agents.modules import StockNetwork
from agents.versions import SHIPPED
from agents.weights import save_description, save_weights
from agents.window.network import SharedNetwork
from agents.window.play import Scorer
from baselines import StepPolicy, evaluate
from eadra_env import DownlinkEnv, InputError, check, load_scenario, read_channels
from tests.support import case, random_instance, sample_data


@pytest.mark.parametrize(
    ("preset", "ratio", "feasible"),
    [
        ("paper", 1.005, 1),
        ("overloaded", 1.02, 0.8),
        ("narrowband", 1.04, 0.9),
        ("lte-epa", 1.02, 0.88),
    ],
)
def test_the_shipped_agent_is_near_the_optimum(preset, ratio, feasible):
    agent = evaluate(["agent"], preset, episodes=50, seed=1)["agent"]
    assert agent["ratio_to_opt_lb"]["value"] <= ratio and agent["feasible_share"] >= feasible
    assert sum(path.stat().st_size for path in SHIPPED.iterdir()) < 2e6


@pytest.mark.parametrize("source", ["large", "lte-etu", "cqi"])
def test_it_beats_ea_on_what_it_never_trained_on(source):
    scenario = source
    if source == "cqi":
        scenario = load_scenario(channels=read_channels(sample_data("cqi/*.log"), "cqi"))
    agent = evaluate(["agent"], scenario, episodes=3, seed=1)["agent"]
    assert agent["feasible_share"] == 1 and agent["ratio_to_ea"]["value"] < 0.95


def test_it_serves_any_size_and_mcs_table_in_one_call():
    agent, instances = load_agent(), list(map(random_instance, range(40)))
    for instance, rows in zip(instances, agent.solve_many(instances), strict=True):
        assert {v.constraint for v in check(instance, rows).violations} <= {"demand"}
        assert np.array_equal(rows, agent.solve(instance))


def test_it_needs_nothing_but_observations_and_masks():
    agent, instance = load_agent(), case("twelve-devices")
    assert np.array_equal(StepPolicy(agent.act, "lookahead")(instance), agent.solve(instance))


def test_the_compiled_logits_are_the_torch_networks():
    agent, env = load_agent(), DownlinkEnv("narrowband", observation="lookahead")
    scorer, schemes = Scorer.of(agent.weights()), len(load_scenario("narrowband").instance(0).mcs)
    (seen, info), done = env.reset(seed=0), False
    while not done:
        legal = info["action_mask"] > 0
        expected = agent.network(torch.tensor(seen)[None], schemes)[0][0].detach().numpy()
        found = scorer.logits(seen[None], schemes)[0]
        assert found[legal] == pytest.approx(expected[legal], rel=1e-4, abs=1e-3)
        seen, _, done, _, info = env.step(agent.act(seen, legal))


def test_the_order_of_the_devices_does_not_matter_to_the_network():
    network, rows = (
        load_agent().network,
        torch.rand(1, 5, 15 + 6 * 7, generator=torch.manual_seed(0)),
    )
    forward, backward = (
        network(torch.cat([r.flatten(1), torch.ones(1, 9)], dim=1), 6)[0][0, :-1].view(5, 6)
        for r in (rows, rows.flip(1))
    )
    assert torch.allclose(forward, backward.flip(0), atol=1e-3)


def test_best_of_k_has_its_own_row_and_is_never_worse_than_greedy():
    scenario = load_scenario("narrowband", devices=17, slots=10)
    columns = evaluate(["agent", "agent-best-of-8"], scenario, episodes=40).columns
    greedy, best = (
        np.where(c.solved, c["device_energy_j"], np.inf) for c in list(columns.values())[:2]
    )
    assert (best <= greedy).all() and (best < greedy).any()


def saved(folder, module=None, **changes):
    fields = {
        "network": "shared",
        "observation": "compact",
        "width": 4,
        "devices": 3,
        "mcs": [(1, 1)],
    }
    agent = Agent(Description(**fields | changes), module or SharedNetwork("compact", 4))
    save_description(agent.description, folder)
    save_weights(agent, folder / "best.safetensors", {})
    return folder / "best.safetensors"


def test_an_mlp_refuses_another_size_or_table_by_name(tmp_path):
    saved(tmp_path, StockNetwork.untrained("compact", 4, 1), network="mlp", devices=4)
    assert not evaluate([f"agent:{tmp_path}"], instances=[case("partition-even")]).errors()
    with pytest.raises(InputError, match="4 devices and 1 MCSs, not 4 and 2"):
        evaluate([f"agent:{tmp_path}"], instances=[case("worked-example")])


class Trap:
    def __reduce__(self):
        return Path.touch, (Path("unpickled"),)


def describe(path, **changes):
    file = path.with_name("agent.json")
    file.write_text(json.dumps(json.loads(file.read_text()) | changes))


def diverged():
    network = SharedNetwork("compact", 4)
    torch.nn.init.constant_(network.score.weight, torch.nan)
    return network


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda path: path.write_bytes(path.read_bytes()[:-9]), "cut short"),
        (lambda path: path.write_bytes(b""), "is empty"),
        (lambda path: path.write_bytes(path.read_bytes()[:-3] + b"abc"), "checksum"),
        (lambda path: torch.save(Trap(), path), "not a safetensors file"),
        (lambda path: save_file({"w": torch.zeros(2)}, path), "did not save"),
        (lambda path: shutil.copy(SHIPPED / "best.safetensors", path), "another network"),
        (lambda path: saved(path.parent, SharedNetwork("compact", 5)), "do not fit"),
        (lambda path: saved(path.parent, diverged()), "not finite"),
        (lambda path: describe(path, format="eadra-agent/2"), "newer eadra"),
        (lambda path: describe(path, width=10**9), "width is"),
        (lambda path: path.with_name("agent.json").unlink(), "not a training run"),
    ],
)
def test_bad_weights_get_a_clear_message_and_run_no_code(tmp_path, monkeypatch, damage, message):
    monkeypatch.chdir(tmp_path)
    damage(saved(tmp_path))
    with pytest.raises(InputError, match=message):
        load_agent(tmp_path)
    assert not Path("unpickled").exists()


def test_a_stable_baselines3_archive_is_not_opened(tmp_path):
    (tmp_path / "model.zip").write_bytes(b"PK")
    with pytest.raises(InputError, match="module:name"):
        load_agent(tmp_path / "model.zip")


def test_the_agent_itself_and_its_methods_are_policies():
    agent = load_agent()
    given = {"name": "agent", "object": agent, "steps": agent.act, "whole": agent.solve}
    results = evaluate(given, "lte-epa", devices=5, episodes=2)
    assert not results.errors() and len({e["device_energy_j"] for e in results.summary}) == 1


@pytest.mark.parametrize("observation", ["compact", "grid"])
def test_given_another_observation_it_says_which_it_needs(observation):
    observed, info = DownlinkEnv("small", observation=observation).reset(seed=0)
    with pytest.raises(InputError, match=f'not the {observation} one.*observation="lookahead"'):
        load_agent().act(observed, info["action_mask"])


def test_it_refuses_rescaled_observations_and_batches():
    observed, info = DownlinkEnv("small", observation="lookahead").reset(seed=0)
    with pytest.raises(InputError, match="rescaled"):
        load_agent().act(observed / 2, info["action_mask"])
    with pytest.raises(InputError, match="needs one lookahead"):
        load_agent().act(observed[None], info["action_mask"][None])
