"""The files of the lossy links and of commanded sleep. The samples are never edited."""

import json

import numpy as np
import pytest

from baselines import get_policy, load_results
from baselines.suite.entries import load_entries
from eadra_env import check, check_sleep, load_instance, load_scenario
from tests.support import ROOT

SAMPLES = ROOT / "tests" / "released" / "sleep-1"


def test_the_files_open_whole():
    drawn, saved = (
        load_scenario(SAMPLES / "scenario.toml").instance(),
        load_instance(SAMPLES / "instance.json"),
    )
    assert np.allclose(drawn.gains, saved.gains, rtol=1e-6, atol=0)
    assert drawn.replace(gains=saved.gains, video_clocks=saved.video_clocks) == saved
    stored = json.loads((SAMPLES / "results.json").read_text())["runs"]
    for run, before in zip(load_results(SAMPLES / "results.json").runs(), stored, strict=True):
        assert before.items() <= run.items()
        assert check_sleep(saved, run).energy_j.sum() == pytest.approx(run["device_energy_j"])
    timers = get_policy(f"cdrx-command:{SAMPLES / 'rules.json'}", saved).solve.drx
    assert (timers.cycle_ms, timers.on_ms, timers.command) == (50 / 3, 4, True)


def test_a_run_on_the_nr_link_scores_as_it_did():
    folder = SAMPLES.with_name("nr-1")
    saved = load_instance(folder / "instance.json")
    drawn = load_scenario(folder / "scenario.toml").instance()
    assert drawn.replace(gains=saved.gains, video_clocks=saved.video_clocks) == saved
    for run in load_results(folder / "results.json").runs():
        score = check(saved, run)
        assert score.feasible and score.cost_j == pytest.approx(run["cost_j"])


def test_an_entry_of_suite_2_scores_as_it_did():
    entries = load_entries(SAMPLES.with_name("suite-2") / "suite.json")
    assert [entry.cells for entry in entries] == [["window-heavy"], *[["sleep-buffered"]] * 2]
    assert all(min(entry.runs[0].scores[entry.cells[0]]) > 30 for entry in entries[1:])
    assert [entry.training.searched for entry in entries] == [False, True, True]
