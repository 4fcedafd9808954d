"""Shipped weights have versions, and results say which one played."""

import csv
import json
from pathlib import Path

import pytest

import baselines.eval
from agents import load_agent
from agents.versions import VERSIONS
from baselines import evaluate, get_policy, load_results
from eadra_env import InputError, load_scenario


@pytest.mark.parametrize("name", VERSIONS)
def test_a_name_keeps_its_weights(name):
    agent, folder = load_agent(name), VERSIONS[name].folder
    assert agent.digest() == VERSIONS[name].digest and name.startswith(agent.description.problem)
    assert (folder / "best.safetensors").stat().st_size < 2e6


def test_results_record_which_version_played(command):
    cell = ["--scenario", "online-live", "--set", "duration_s=0.2", "--episodes", 1]
    outputs = ["--json", "r.json", "--csv", "r.csv"]
    status, output, _ = command(
        baselines.eval, *cell, "--policies", "pf", "agent", "agent:online-v1", *outputs
    )
    assert status == 0 and "agent is the shipped online-v2." in output
    versions = {"agent": "online-v2", "agent:online-v1": "online-v1"}
    assert json.loads(Path("r.json").read_text())["agent_versions"] == versions
    assert "online-v2" in str(load_results("r.json"))
    with open("r.csv") as file:
        found = {row["policy"]: row["agent_version"] for row in csv.DictReader(file)}
    assert found == versions | {"pf": ""}


def test_the_version_goes_by_the_weights_and_not_by_the_name():
    agent, cell = load_agent(problem="sleep"), {"episodes": 1, "duration_s": 0.2}
    assert evaluate({"mine": agent}, "sleep-live", **cell).setup["agent_versions"] == {
        "mine": "sleep-v3"
    }
    agent.weights()["grant.score.bias"] += 0.1
    assert "agent_versions" not in evaluate({"mine": agent}, "sleep-live", **cell).setup


def test_an_agent_of_the_earlier_phone_plays_with_a_caveat():
    results = evaluate(["agent:sleep-v1"], "sleep-live", episodes=1, duration_s=0.2)
    assert results["agent:sleep-v1"]["feasible_share"] == 1
    assert "earlier model of the phone" in results.setup["caveats"][0]


def test_a_wrong_version_is_refused_with_those_that_exist():
    with pytest.raises(InputError, match=r"online-v9.*online-v1, online-v2, online-lte-v1"):
        load_agent("online-v9")
    with pytest.raises(InputError, match="plays the online problem"):
        evaluate(["agent:online-v1"], "sleep-live", episodes=1)


@pytest.mark.parametrize(("link", "version"), [("ideal", "online-v2"), ("lte", "online-lte-v1")])
def test_the_online_agent_goes_by_the_link(link, version):
    cell = load_scenario("online-game", link=link)
    assert get_policy("agent", cell, tune=False).version == version
