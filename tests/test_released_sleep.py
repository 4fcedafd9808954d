"""The files of the lossy links and of commanded sleep. The samples are never edited."""

import json

import numpy as np
import pytest

from agents import load_agent
from baselines import get_policy, load_results
from baselines.sleep.policies import tuned
from baselines.sleep.policies.weights import REPORT_WEIGHTS
from baselines.suite.entries import load_entries
from eadra_env import check, load_instance, load_scenario
from tests.support import ROOT
from train.record import Record

SAMPLES = ROOT / "tests" / "released" / "sleep-1"
CORRECTED = ("gains", "video_clocks", "tail_power", "sleep", "skip_slots")


def test_the_files_open_whole():
    drawn, saved = (
        load_scenario(SAMPLES / "scenario.toml").instance(),
        load_instance(SAMPLES / "instance.json"),
    )
    assert np.allclose(drawn.gains, saved.gains, rtol=1e-6, atol=0)
    assert drawn.replace(**{name: getattr(saved, name) for name in CORRECTED}) == saved
    assert (saved.tail_power, drawn.tail_power) == (1 / 3, 50 / 120)
    timers = get_policy(f"cdrx-command:{SAMPLES / 'rules.json'}", saved).solve.drx
    assert (timers.cycle_ms, timers.on_ms, timers.command) == (50 / 3, 4, True)


@pytest.mark.parametrize("folder", [SAMPLES, SAMPLES.with_name("nr-1")])
def test_results_of_the_earlier_phone_open_whole_and_stay_withdrawn(folder, tmp_path):
    stored = json.loads((folder / "results.json").read_text())["runs"]
    (results := load_results(folder / "results.json")).write_json(tmp_path / "again.json")
    for run, before in zip(results.runs(), stored, strict=True):
        assert before.items() <= run.items()
    for one in (results, load_results(tmp_path / "again.json")):
        assert str(one).count("withdrawn") == 1


def test_a_run_on_the_nr_link_has_the_blocks_that_it_had():
    folder = SAMPLES.with_name("nr-1")
    saved = load_instance(folder / "instance.json")
    drawn = load_scenario(folder / "scenario.toml").instance()
    assert drawn.replace(**{name: getattr(saved, name) for name in CORRECTED}) == saved
    for run in load_results(folder / "results.json").runs():
        score = check(saved, run)
        assert score.receptions.tolist() == run["receptions"]
        assert score.late_frames == run["late_frames"]


def test_rules_of_the_earlier_phone_count_as_not_tuned(tmp_path):
    document = json.loads(tuned.SHIPPED.read_text()) | {"format": "eadra-sleep-rules/1"}
    planner = document["rules"]["sleep-xr"]["planner"]
    for name in REPORT_WEIGHTS:
        del planner[name]
    (path := tmp_path / "rules.json").write_text(json.dumps(document))
    assert "not tuned" in get_policy(f"planner:{path}", "sleep-xr").caveat
    assert not get_policy(f"planner:{tuned.SHIPPED}", "sleep-xr").caveat


def test_a_stored_run_goes_on_with_the_powers_of_its_band():
    record = Record.load(SAMPLES.with_name("sleep-agent-1") / "run")
    record.check_scenario(scenario := record.rebuild_scenario())
    assert (scenario.tail_power, scenario.template.sleep[0].power) == (50 / 120, 45 / 120)


def test_the_files_of_the_standards_phone_score_as_they_did():
    folder = SAMPLES.with_name("phone-1")
    saved = load_instance(folder / "instance.json")
    for run in load_results(folder / "results.json").runs():
        score = check(saved, run)
        assert score.feasible and score.cost_j == pytest.approx(run["cost_j"])
    assert get_policy(f"cdrx:{folder / 'rules.json'}", saved).solve.wait_from_slots == 2
    assert not load_entries(folder / "suite.json")[0].is_withdrawn


def test_an_entry_of_suite_2_opens_whole():
    entries = load_entries(SAMPLES.with_name("suite-2") / "suite.json")
    assert [entry.cells for entry in entries] == [["window-heavy"], *[["sleep-buffered"]] * 2]
    assert all(min(entry.runs[0].scores[entry.cells[0]]) > 30 for entry in entries[1:])
    assert [entry.training.searched for entry in entries] == [False, True, True]


def test_an_agent_that_chooses_timers_and_an_entry_that_sets_them_open_whole():
    folder = SAMPLES.with_name("extended-1")
    [entry] = load_entries(folder / "suite.json")
    assert entry.sets_timers and entry.cells == ["sleep-new-mix"]
    assert Record.load(folder / "run").settings.observation == "extended"
    timers = load_agent(folder / "run").timers("sleep-mixed").model_dump(mode="json")
    assert timers == json.loads((folder / "timers.json").read_text())
