"""That the benchmark runs and reports rightly. No test depends on how fast anything is."""

import numpy as np

import baselines.studies.bench.__main__ as bench
from baselines import get_policy
from baselines.studies.bench import trials
from baselines.studies.bench.trials import Row


def test_a_row_shows_the_median_and_the_spread():
    assert bench.format_row(Row("a", [1, 2, 99], "x")).split() == ["a", "2", "x", "1", "to", "99"]


def test_the_timed_actions_are_uniform_over_the_legal_ones():
    masks = np.tile(np.int8([0, 1, 0, 1, 1]), (3000, 1))
    actions = trials.random_actions(None, {"action_mask": masks}, np.random.default_rng(0))
    assert np.allclose(np.bincount(actions) / 1000, masks[0], atol=0.1)


def test_batched_trials_replay_what_they_recorded():
    trial = trials.batched(trials.DOWNLINK, 80, 10, scenario="small", threads=2)
    assert trials.side_by_side({"small": trial}, rounds=2)["small"].shape == (2,)


def test_the_command_prints_a_row_for_each_measurement(command):
    status, output, _ = command(bench, "--only", "scaling", "--rounds", 1)
    assert status == 0 and sum(line.endswith(" x") for line in output.splitlines()) == 3
    assert max(map(len, output.splitlines())) <= 100


def test_a_batch_can_be_played_by_a_rule_and_without_the_station(monkeypatch):
    monkeypatch.setattr(trials, "BATCH", 3)
    rule, options = get_policy("planner", "sleep-live").solve, {"devices": 2, "duration_s": 0.2}
    found = trials.side_by_side(trials.with_and_without_station(rule, **options), rounds=1)
    assert found["with"] > 0 and found["without"] > 0
