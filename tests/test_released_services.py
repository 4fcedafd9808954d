"""The files of mixed services, sweeps and admission control. The samples are never edited."""

import json

import numpy as np
import pytest

from agents import load_agent
from baselines import get_policy, load_results, load_sweep
from eadra_env import check, load_instance, load_scenario
from tests.support import ROOT
from train.record import Record

SAMPLES = ROOT / "tests" / "released" / "services-1"


def test_a_mixed_cell_draws_and_scores_as_it_did():
    drawn = load_scenario(SAMPLES / "scenario.toml").instance()
    saved = load_instance(SAMPLES / "instance.json")
    assert np.allclose(drawn.gains, saved.gains, rtol=1e-6, atol=0)
    assert drawn.replace(gains=saved.gains) == saved and saved.service_terms[0].drx.cycle_ms == 40
    for run in load_results(SAMPLES / "results.json").runs():
        assert check(saved, run).cost_j == pytest.approx(run["cost_j"])


@pytest.mark.parametrize("name", ["results", "online-results", "admission-results", "sweep"])
def test_results_open_whole(name):
    stored = json.loads((path := SAMPLES / f"{name}.json").read_text())
    if name == "sweep":
        stored, results = stored["points"][-1]["results"], load_sweep(path).points[-1].results
    else:
        results = load_results(path)
    for run, before in zip(results.runs(), stored["runs"], strict=True):
        assert before.items() <= run.items()


def test_the_files_of_the_station_and_of_timers_score_as_they_did():
    folder = SAMPLES.with_name("station-1")
    saved = load_instance(folder / "instance.json")
    runs = {run["policy"]: run for run in load_results(folder / "results.json").runs()}
    for run in runs.values():
        score = check(saved, run)
        assert score.feasible and score.cost_j == pytest.approx(run["cost_j"])
        assert score.station_power == pytest.approx(run["station_power"])
    assert runs["rule"]["timer_changes"] and runs["timed"]["cell_dtx"]
    for label, name in (("rule", "adaptive"), ("timed", "cdrx")):
        rule = get_policy(f"{name}:{folder / 'rules.json'}", saved).solve
        assert check(saved, rule(saved)).cost_j == pytest.approx(runs[label]["cost_j"])
    log = load_agent(folder / "run").solve(saved)
    assert check(saved, log).cost_j == pytest.approx(runs["learned"]["cost_j"])
    assert Record.load(folder / "run").settings.control == "timers"
