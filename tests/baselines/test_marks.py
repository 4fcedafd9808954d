"""What must be said of a policy is said in every command and file, however it was passed."""

import csv
import json
from pathlib import Path

import pytest

import baselines.capacity.__main__ as capacity
import baselines.suite.__main__ as suite
from agents import load_agent
from baselines import (
    StepPolicy,
    evaluate,
    get_policy,
    load_results,
    tradeoff,
    write_report,
)
from baselines.studies import leaderboard, stress
from baselines.suite import episodes
from eadra_env import InputError, load_scenario

TINY = {"devices": 3, "duration_s": 0.2}
FLAGS = ["--scenario=sleep-live", "--set", "devices=3", "duration_s=0.2", "--episodes=1"]
MARKED = """import baselines

timers = dict(cycle_ms=48, on_ms=12, inactivity_ms=4, standard_only=False)

@baselines.declare(observation="compact", sees_future=True, drx=timers)
def policy(observation, mask):
    return 0
"""


@pytest.fixture
def marked(command):
    Path("marked.py").write_text(MARKED)
    return "marked.py:policy"


@pytest.fixture
def one_episode(monkeypatch):
    cells = episodes.definition()["sleep"]
    few = {name: cells[name][:1] for name in ("sleep-game", "sleep-irregular")}
    monkeypatch.setitem(episodes._definitions(), episodes.NEWEST, {"sleep": few})


def assert_marked(output):
    assert all(mark in output for mark in ("+!", "Clairvoyant", "standard", "illegal action"))


def test_capacity(command, marked):
    status, output, _ = command(capacity, *FLAGS, "--policies", marked, "--devices", 2, 3)
    assert status == 0
    assert_marked(output)
    plain, *_, last = csv.DictReader(Path("capacity/capacity.csv").read_text().splitlines())
    assert (last["clairvoyant"], last["nonstandard"], plain["clairvoyant"]) == (
        "True",
        "True",
        "False",
    )
    assert int(last["invalid_actions"]) > 0 == int(plain["invalid_actions"])


def test_tradeoff_and_its_picture(command, marked):
    options = ["--policies", marked, "--penalties-mj", 5, "--generations=1", "--out=a.svg"]
    assert_marked(command(tradeoff, *FLAGS, *options)[1])
    assert_marked(Path("a.svg").read_text())


@pytest.mark.slow
def test_stress(command, marked):
    assert_marked(command(stress, *FLAGS, "--agent", marked, "--generations=1")[1])


def test_the_suite_its_check_and_the_leaderboard(command, marked, one_episode):
    given = [f"mine={marked}", "agent:sleep-xr-v1", "--training", "mine", 0, 0, "--out=a.json"]
    outputs = [command(suite, *given)[1], command(suite, "--check=a.json")[1]]
    assert command(leaderboard, "a.json", "--out=a.md")[0] == 0
    for output in (*outputs, Path("a.md").read_text()):
        assert "illegal action" in output and "earlier model of the phone" in output


@pytest.mark.parametrize("name", ["planner", "Planner ", "agent", "sleep-v1", "cdrx:20/10/4"])
def test_a_references_name_is_its_own(refused, one_episode, name):
    with pytest.raises(InputError, match="belongs to a built-in"):
        evaluate({name: lambda observation, mask: 0}, "sleep-live", episodes=1)
    if ":" not in name:
        assert "belongs to a built-in" in refused(suite, f"{name}=random", "--out=a.json")


def test_the_leaderboard_refuses_a_renamed_entry(command, refused, one_episode):
    assert command(suite, "random", "--out=a.json")[0] == 0
    stored = json.loads(Path("a.json").read_text())
    stored["entries"][0]["name"] = "planner"
    Path("a.json").write_text(json.dumps(stored))
    assert "belongs to a built-in" in refused(leaderboard, "a.json", "--out=a.md")


def test_an_agent_has_its_caveat_in_any_form(tmp_path):
    agent, policy = load_agent("online-v1"), get_policy("agent:online-v1", "online-live")
    forms = ["agent:online-v1", agent, agent.act, StepPolicy(agent.act), policy, policy.solve]
    given = dict(zip("abcdef", forms, strict=True)) | {"pf": "pf"}
    results = evaluate(
        given, "online-live", link="lte", load=0.3, episodes=1, references=False, **TINY
    )
    assert "a, b, c, d, e, f: trained on the ideal link" in results.setup["caveats"][-1]
    assert results.setup["agent_versions"] == dict.fromkeys("abcdef", "online-v1")
    results.write_csv(tmp_path / "a.csv")
    rows = csv.DictReader((tmp_path / "a.csv").read_text().splitlines())
    assert ["ideal link" in row["caveats"] for row in rows] == [True] * 6 + [False]


def test_a_rule_that_is_taken_to_another_cell_is_called_untuned():
    given = {"mine": get_policy("cdrx", "sleep-live")}
    assert "not tuned" not in str(evaluate(given, "sleep-live", episodes=1, duration_s=0.2))
    assert "mine: not tuned" in str(evaluate(given, "sleep-game", episodes=1, duration_s=0.2))


@pytest.mark.parametrize(
    ("fields", "is_overloaded"),
    [
        ({}, False),
        ({"tdd_pattern": "DUU"}, True),
        ({"tdd_pattern": "DUU", "load": 0.2}, False),
        ({"link": "lte", "load": 0.8}, True),
        ({"link": "lte", "load": 0.4}, False),
        ({"link": "nr", "tdd_pattern": "DSUU"}, True),
    ],
)
def test_an_overload_is_measured_by_what_the_link_carries(fields, is_overloaded):
    results = evaluate(["pf"], "online-live", episodes=2, duration_s=1, references=False, **fields)
    assert ("overloaded" in str(results)) == is_overloaded == (results["pf"]["late_share"] > 0.1)


@pytest.mark.parametrize(("preset", "name"), [("small", "ra"), ("sleep-live", "cdrx")])
def test_loaded_results_give_the_same_report(tmp_path, preset, name):
    cell = load_scenario(preset, **({} if preset == "small" else {"duration_s": 0.2}))
    fresh = evaluate([name, "random"], cell, episodes=2, allocations=True)
    fresh.write_json(tmp_path / "a.json")
    write_report(fresh, tmp_path / "fresh.html")
    write_report(load_results(tmp_path / "a.json"), tmp_path / "loaded.html")
    assert (tmp_path / "fresh.html").read_text() == (tmp_path / "loaded.html").read_text()
