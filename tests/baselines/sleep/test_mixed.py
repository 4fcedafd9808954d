"""Policies and results on mixed cells."""

from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import baselines.eval
from baselines import evaluate, evaluate_over, get_policy, hindsight, load_results
from baselines.policy import Player
from baselines.sleep.built_in import RULES
from eadra_env import check, load_scenario
from eadra_env.online.presets import MIXED_PRESETS
from tests.eadra_env.online.test_services import FOUR, SMALL, VOICE

CELL = load_scenario("sleep-live", **SMALL)


def test_the_rules_tune_for_each_service_and_play_the_same_step_by_step():
    cell = CELL.replace(services=[FOUR[0] | {"drx": VOICE.replace(on_ms=6)}, *FOUR[1:]])
    instance, timers = cell.instance(), {}
    for name in ("always-on", "cdrx-command", "planner", "cdrx-report"):
        rule = get_policy(name, cell).solve
        score, (stepped, illegal) = check(instance, rule(instance)), Player.play(rule, instance)
        assert score.feasible and not illegal and check(instance, stepped).cost_j == score.cost_j
        assert hindsight(instance) < score.cost_j
        timers[name] = score.drx[:, [0, 2, 3]].tolist()
    assert not timers["always-on"] and timers["cdrx-command"][0] != timers["cdrx-command"][5]
    assert timers["cdrx-report"][:1] + timers["cdrx-report"][4:] == [
        [40, 6, 10],
        [160, 8, 100],
        [320, 10, 80],
    ]


def test_a_service_that_shows_no_frames_in_the_search_still_sleeps():
    cell = CELL.replace(services=[FOUR[1], FOUR[3] | {"gap_s": 1e6}])
    assert get_policy("cdrx", cell).settings["drx"]["messages"]["cycle_ms"] == 1001 / 12


def test_no_mean_hides_a_starved_service(tmp_path):
    def calls_alone(observation, mask):
        grants = mask[:8:4]
        return 4 * grants.argmax() if grants.any() else len(mask) - 1

    policies = {"mine": calls_alone, "always-on": "always-on"}
    fresh = evaluate(policies, CELL, episodes=3, details=True, references=False, tune=False)
    fresh.write_json(tmp_path / "a.json")
    results, text = load_results(tmp_path / "a.json"), str(fresh)
    assert results.summary == fresh.summary and max(map(len, text.splitlines())) <= 100
    mine, served = (results[name]["services"] for name in policies)
    assert [own["late_share"] for own in mine.values()] == [0, 1, 1, 1]
    assert (mine["files"]["throughput_bps"], mine["voice"]["throughput_bps"]) == (0, None)
    files = results.frames().query("policy == 'always-on' and service == 'files'")
    assert served["files"]["throughput_bps"] == pytest.approx(
        (files["bits"] / files["delay_s"]).mean()
    )
    energies_j = (
        results.devices().query("policy == 'mine'").groupby("service")["energy_j"].sum() / 3
    )
    assert energies_j.to_dict() == pytest.approx(
        {n: own["device_energy_j"] for n, own in mine.items()}
    )
    assert "\nclips  " in text and "{clips} & {mine}" in results.to_latex()


def test_a_call_is_satisfied_at_98_percent():
    instance = load_scenario("online-live", devices=2, min_snr_db=25).instance()
    frames = [[n, 10 * k, 10 * k + 5, 10**9 if k < 2 else 8] for n in (0, 1) for k in range(100)]
    instance = instance.replace(frames=frames, service=["voice", "other"])
    rows = [[10 * k, n, n, 0] for n in (0, 1) for k in range(100)]
    results = evaluate({"a": lambda _: rows}, instances=instance, details=True, references=False)
    assert results.devices()[["late_share", "satisfied"]].values.tolist() == [
        [0.02, True],
        [0.02, False],
    ]
    assert results.format == "eadra-online-results/2"


def test_one_services_metric_can_be_asked_for_before_the_work(command):
    flags = ["--scenario=online-live", "--services", "voice=1", "--set", "duration_s=0.2"]
    sweep = ["--policies=pf", "--episodes=1", "--over", "devices=1,2"]
    assert command(baselines.eval, *flags, *sweep, "--plot", "voice.late_share=a.svg")[0] == 0
    assert "voice: late" in Path("a.svg").read_text()


def test_a_sweep_has_a_row_and_a_line_for_each_service():
    options = {"episodes": 1, "tune": False}
    sweep = evaluate_over(["always-on"], CELL, {"devices": [6, 8]}, **options)
    assert sweep.table()["service"].tolist() == ["all", "voice", "clips", "files", "messages"] * 2
    assert sweep.points[1].results.setup["scenario"]["load"] == 0.3
    for key, lines in (("cost_j", 1), ("voice.late_share", 1), ("throughput_bps", 2)):
        assert len(sweep.plot(key).legends[0].get_texts()) == lines


@pytest.mark.slow
def test_the_command_and_its_report(command):
    flags = ["--services", "voice=2,messages=1", "video=1", "--set", "duration_s=2", "--episodes=2"]
    status, output, _ = command(baselines.eval, *flags, "--report=a.html", "--csv=a.csv")
    assert status == 0 and "cdrx-report" in output
    assert all(
        f'<th scope="col">{n}</th>' in Path("a.html").read_text() for n in ("voice", "video")
    )
    assert pd.read_csv("a.csv").query("policy == 'random'")["voice.late_frames"].sum() > 0


@pytest.mark.parametrize("preset", MIXED_PRESETS)
def test_giving_a_service_up_costs_more_than_serving_it(preset):
    """Even if its devices then spent nothing, and neither did the station, for anyone."""
    cell, lost_j, saved_j = load_scenario(preset), Counter(), Counter()
    for instance in (cell.instance(0, index, "validation") for index in range(2)):
        score = check(instance, get_policy("planner", cell).solve(instance))
        frames = np.bincount(instance.frames[:, 0], minlength=instance.devices)
        for name in set(instance.service):
            own = np.equal(instance.service, name)
            lost_j[name] += (frames * instance.late_penalties_j)[own].sum()
            saved_j[name] += score.cost_j - score.state_energy_j[~own].sum()
    assert all(saved_j[name] < lost_j[name] for name in lost_j), (saved_j, lost_j)


@pytest.mark.slow
@pytest.mark.parametrize("preset", MIXED_PRESETS)
def test_the_best_rules_satisfy_every_service(preset):
    names = [name for name in RULES.names_on(load_scenario(preset)) if name[:4] in ("cdrx", "plan")]
    results = evaluate(names, preset, episodes=12, stream="validation", references=False)
    assert results["planner"]["cost_j"] < 1.01 * min(entry["cost_j"] for entry in results.summary)
    for name in ("planner", "cdrx-command"):
        assert min(own["satisfied_share"] for own in results[name]["services"].values()) >= 0.9
        parts_j = [results[name][key] for key in ("device_energy_j", "station_cost_j")]
        assert min(parts_j) > results[name]["cost_j"] / 5
