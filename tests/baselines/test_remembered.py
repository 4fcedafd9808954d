"""A comparison keeps its references' runs, and never takes them for another episode's."""

import json
from collections import Counter

import pytest

import baselines.eval
from baselines import evaluate
from baselines.evaluation import work
from eadra_env import load_scenario

CELL = load_scenario("sleep-live", duration_s=0.2)
ALL = {"skip", "always-on", "cdrx-command", "planner", "hindsight"}


@pytest.fixture
def compare(monkeypatch):
    """Returns the runs without their times, and the names of the policies that were played."""
    played, run_policy = Counter(), work.run_policy
    monkeypatch.setattr(
        work, "run_policy", lambda *given: played.update([given[1].name]) or run_policy(*given)
    )

    def run(policies=("skip",), **options):
        played.clear()
        source = {} if "instances" in options else {"scenario": CELL, "episodes": 2}
        results = evaluate(policies, **source | options, tune=False)
        runs = [one | {"time_s": None} for one in results.runs(list(results.columns))]
        return runs, set(played)

    return run


def test_only_the_listed_policies_play_again_and_nothing_changes(compare):
    first, played = compare()
    assert played == ALL and compare() == (first, {"skip"})
    assert compare(["skip", "always-on", "hindsight"])[1] == {"skip", "always-on"}


@pytest.mark.parametrize(
    "options",
    [
        {"seed": 1},
        {"stream": "train"},
        {"late_penalty_j": 0.5},
        {"station_weight_w": 3},
        {"doppler_hz": 20},
        {"harq_tries": 1},
        {"allocations": True},
    ],
    ids=str,
)
def test_other_episodes_and_logs_are_played(compare, options):
    compare()
    assert compare(**options)[1] == ALL


def test_one_gain_makes_another_instance(compare):
    instance = CELL.instance(0)
    compare(instances=[instance])
    gains = instance.gains.copy()
    gains[-1, -1, -1] *= 2
    assert compare(instances=[instance.replace(gains=gains)])[1] == ALL
    assert compare(instances=[instance])[1] == {"skip"}


@pytest.mark.parametrize(
    "damage",
    [
        lambda text: text[: len(text) // 2],
        lambda text: text.replace('"feasible"', '"other"'),
        lambda text: "[]",
        lambda text: "null",
    ],
)
def test_a_damaged_file_is_played_again(compare, own_cache, damage):
    first, _ = compare()
    for path in own_cache.iterdir():
        path.write_text(damage(path.read_text()))
    assert compare() == (first, ALL) and compare() == (first, {"skip"})


def test_a_failure_is_not_kept(compare, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("baselines.online.rulebook.hindsight", lambda instance: 1 / 0)
        assert any(run["error"] for run in compare()[0])
    runs, played = compare()
    assert played == {"skip", "hindsight"} and not any(run["error"] for run in runs)


def test_the_command_can_leave_the_references_out(command, tmp_path):
    flags = ["--scenario=sleep-live", "--set=duration_s=0.2", "--episodes=2", "--policies=skip"]
    assert command(baselines.eval, *flags, "--no-references", "--json=a.json")[0] == 0
    assert list(baselines.load_results("a.json").columns) == ["skip"]
    [entry] = json.loads((tmp_path / "a.json").read_text())["summary"]
    assert entry["cost_j"] == evaluate(["skip"], CELL, episodes=2)["skip"]["cost_j"]
