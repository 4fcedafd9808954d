import json
from pathlib import Path

import minari
import numpy as np
import pytest

import baselines.eval
from baselines import demos, evaluate, get_policy, hindsight, load_results, tradeoff, tune
from baselines.online.built_in import RULES
from baselines.online.policies.rules import RULES as NAMES
from baselines.policy import play_steps
from eadra_env import ONLINE_PRESETS, check, export, load_scenario
from tests.online_support import (
    ONLINE_EXPECTED,
    least_cost,
    online_case,
    random_online,
    with_another_future,
)
from tests.support import untimed

ONLINE = [name for name in RULES.defaults() if name != "hindsight"]
SMALL = ["--scenario=online-live", "--set", "devices=3", "duration_s=0.2", "deadline_s=0.04"]


@pytest.mark.parametrize("name", ["tail", "late-frame"])
def test_hindsight_has_the_known_values(name):
    assert hindsight(online_case(name)) == pytest.approx(ONLINE_EXPECTED[name]["hindsight_j"])


def test_hindsight_is_the_exhaustive_optimum_of_one_device():
    for seed in range(60):
        instance = random_online(seed, devices=1, slots=8, subchannels=2)
        assert hindsight(instance) == pytest.approx(least_cost(instance), rel=1e-9), seed


@pytest.mark.parametrize("tail_slots", [4, 5, 7, 8, 1_000_000])
def test_hindsight_is_exact_with_a_long_tail(tail_slots):
    for seed in range(12):
        instance = random_online(seed, 1, 9, 1).replace(tail_slots=tail_slots, tail_power=0.2)
        assert hindsight(instance) == pytest.approx(least_cost(instance), rel=1e-9), seed


def test_no_policy_breaks_a_constraint_or_beats_hindsight():
    results = evaluate(instances=list(map(random_online, range(40))), tune=False)
    for name in ONLINE:
        own = results.columns[name]
        assert (
            own.solved.all()
            and (own["cost_j"] >= results.columns["hindsight"]["bound_j"] - 1e-12).all()
        )


@pytest.mark.parametrize("name", ONLINE)
def test_a_policy_knows_nothing_of_the_future(name):
    instance = load_scenario("online-live", duration_s=0.4).instance()
    solve = get_policy(name, instance).solve
    one, other = solve(instance), solve(with_another_future(instance, 199))
    past = one[one[:, 0] < 200]
    assert len(past) and np.array_equal(past, other[other[:, 0] < 200])
    assert not np.array_equal(one, other)


@pytest.mark.parametrize("name", NAMES)
def test_a_rule_needs_only_the_environments_observations(name):
    instance = load_scenario("online-game", duration_s=0.2).instance()
    rule = get_policy(name, instance).solve
    rows, illegal = play_steps(rule.stepper(instance), instance)
    assert np.array_equal(rows, rule(instance)) and not illegal


@pytest.mark.parametrize("preset", ONLINE_PRESETS)
def test_tuning_has_paid(preset):
    results = evaluate(["pf", "drx", "lazy", "index"], preset, episodes=3, seed=1, references=False)
    pf, drx, lazy, index = (entry["cost_j"] for entry in results.summary)
    assert index < lazy < drx < pf and index < 0.62 * pf
    assert preset in results.setup["policy_settings"]["index"]
    assert "this cell" in get_policy("index", load_scenario(preset, devices=5)).identity


def test_the_comparison_its_files_and_users_policies(command):
    Path("own_online.py").write_text(
        "def first(observation, mask): return mask.argmax()\ndef idle(instance): return []\n"
    )
    names = ["pf", "own_online:first", "own_online:idle", "hindsight"]
    files = ["--json=a.json", "--csv=a.csv", "--report=a.html", "--allocations"]
    status, output, _ = command(
        baselines.eval, *SMALL, "--episodes=7", "--policies", *names, *files
    )
    assert status == 0 and max(map(len, output.splitlines())) <= 100
    assert "own_online:idle+" in output and "own_online:first+" not in output
    results, document = load_results("a.json"), json.loads(Path("a.json").read_text())
    assert f"{results}\n" == output and document["format"] == "eadra-online-results/1"
    assert (
        results["own_online:idle"]["late_share"] == 1
        and Path("a.html").read_text().count("<img") == 5 + 3
    )

    command(export, *SMALL, "--out=first.json")
    run = document["runs"][0]
    score = check(
        baselines.evaluate(["pf"], instances="first.json").first_instance, run["allocation"]
    )
    assert [run[k] for k in ("cost_j", "frames")] == [score.cost_j, score.frames]
    assert document["runs"][3]["bound_j"] < run["cost_j"]


@pytest.mark.slow
def test_workers_and_resuming_give_the_serial_results(tmp_path):
    options = {"devices": 3, "duration_s": 0.2, "episodes": 12}
    serial = untimed(evaluate(["lazy", "random"], "online-live", **options))
    for more in ({"jobs": 2}, {}):
        results = evaluate(
            ["lazy", "random"], "online-live", checkpoint=tmp_path / "c", **options, **more
        )
        assert untimed(results) == serial


@pytest.mark.slow
def test_tuned_numbers_can_be_written_and_used(command):
    assert command(tune, *SMALL, "--generations=12", "--out=mine.json")[0] == 0
    assert command(baselines.eval, *SMALL, "--episodes=2", "--policies=index:mine.json")[0] == 0
    options = ["--penalties-mj", 0.1, 100, "--episodes=8", "--generations=25", "--policies=index"]
    status, output, _ = command(tradeoff, *SMALL, *options, "--out=a.png")
    cheap, dear = (float(line.split()[6]) for line in output.split("\n\n")[1].splitlines()[1:])
    assert status == 0 and cheap > dear


def test_a_rules_episodes_export_and_replay(monkeypatch, tmp_path):
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path))
    scenario = load_scenario("online-live", devices=3, duration_s=0.2)
    demos.export_demos("index", scenario, "index-v0", 1)
    dataset, instance = minari.load_dataset("index-v0"), scenario.instance(0, 0, "train")
    cost_j = check(instance, get_policy("index", scenario).solve(instance)).cost_j
    assert dataset[0].rewards.sum() == pytest.approx(-1000 * cost_j)
    assert dataset.recover_environment().unwrapped.batch.scenario == scenario
