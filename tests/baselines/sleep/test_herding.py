"""Policies and results where the station's energy counts."""

from pathlib import Path

import pytest

from baselines import declare, evaluate, get_policy, load_results, tradeoff
from baselines.online.policies.trials import Effort, Trials
from baselines.policy import Player
from baselines.sleep.built_in import RULES
from baselines.sleep.policies.herding import best_cell_dtx
from baselines.studies import reproduce_nes
from eadra_env import check, load_scenario

CALLS = load_scenario("sleep-voice", services={"voice": 8}, duration_s=0.5)
HASTY = Effort(generations=2, fresh_episodes=1, episodes=4, timers=0, slots=500)


def test_the_dearer_the_station_the_more_the_search_herds():
    trials, instance, scores = Trials(CALLS, HASTY), CALLS.instance(), []
    for weight_w in (0, 100):
        trials.weigh_station(weight_w)
        scores.append(check(instance, RULES.tune("cdrx", trials)(instance)))
    free, dear = scores
    assert len(set(free.drx[:, 1])) == 8 and len(set(dear.drx[:, 1])) <= 2
    assert dear.station_power < 0.8 * free.station_power


def test_the_search_takes_cell_dtx_where_it_pays_and_a_file_keeps_it():
    awake = get_policy("cdrx:40/40/0", CALLS, tune=False).solve
    rule, instance = best_cell_dtx(Trials(CALLS, HASTY), awake), CALLS.instance()
    assert check(instance, rule(instance)).cost_j < 0.6 * check(instance, awake(instance)).cost_j
    assert RULES.rule_of("cdrx", rule.settings()) == rule and rule.cell_dtx.on_ms <= 6


def test_the_planner_plays_the_same_step_by_step_with_its_weights_for_the_station():
    settings = get_policy("planner", "sleep-live").settings
    herding = {"grant_transmits": 3, "grant_next_beacon": -4, "skip_company": 2}
    instance = load_scenario("sleep-live", duration_s=0.5, load=0.1).instance()
    plain, rule = (RULES.rule_of("planner", settings | more) for more in ({}, herding))
    powers = [
        check(instance, log).station_power
        for log in (plain(instance), rule(instance), Player.play(rule, instance)[0])
    ]
    assert powers[0] > powers[1] == powers[2]


def test_a_policys_cell_dtx_is_played_scored_and_stored(tmp_path):
    @declare(observation="compact", cell_dtx={"cycle_ms": 20, "on_ms": 5})
    def mine(observation, mask):
        return 4 * mask[:-1:4].argmax() if mask[:-1:4].any() else len(mask) - 1

    named = {"mine": mine, "always-on": "always-on", "timed": "cdrx:40/4/10,cell_dtx=20/5/1"}
    options = {"episodes": 1, "references": False, "tune": False, "allocations": True}
    evaluate(named, CALLS, **options).write_json(tmp_path / "a.json")
    results = load_results(tmp_path / "a.json")
    gain = 1 - results["mine"]["station_power"] / results["always-on"]["station_power"]
    assert results["mine"]["network_saving_gain"] == pytest.approx(gain) and gain > 0.1
    for run, offset_ms in zip(results.runs(), (0, None, 1), strict=True):
        assert (run["cell_dtx"] or {}).get("offset_ms") == offset_ms
        assert check(CALLS.instance(), run).cost_j == run["cost_j"]


def test_the_trade_off_is_drawn_over_the_stations_weight(command, refused):
    flags = ["--scenario=sleep-voice", "--services=voice=8", "--set", "duration_s=0.5"]
    flags += ["--episodes=2", "--generations=1", "--timers=1", "--out=a.svg"]
    status, output, _ = command(tradeoff, *flags, "--policies", "cdrx", "cdrx:40/4/10")
    [block] = (block for block in output.split("\n\n") if "station power [95%]" in block)
    powers = [line.split()[-2] for line in block.splitlines() if " all " in line]
    assert status == 0 and "the station's mean power" in Path("a.svg").read_text()
    assert float(powers[-2]) < float(powers[0]) and len(set(powers[1::2])) == 1
    assert "commanded sleep" in refused(tradeoff, "--weights-w", 1, "--out=b.png")


def test_spreadtrums_arithmetic():
    gains = [round(reproduce_nes.concentration_gain(category), 3) for category in (1, 2)]
    assert gains == [0.363, 0.311]


@pytest.mark.slow
def test_the_reports_rows_are_played(command):
    status, output, _ = command(reproduce_nes, "--episodes=2", "--duration-s=3")
    rows = [line.split() for line in output.splitlines() if "category 1" in line]
    assert status == 0 and len(rows) == 4 and float(rows[0][-3].rstrip("%")) < -10
