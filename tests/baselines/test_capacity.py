"""The capacity sweep, and the table of TR 38.835 that rests on it."""

import csv
from pathlib import Path

import numpy as np
import pytest

from baselines import evaluate
from baselines.capacity import __main__ as capacity
from baselines.capacity.search import capacity_of, long_enough, open_counts
from baselines.evaluation.over import changed
from baselines.evaluation.statistics import share_of_few
from baselines.evaluation.work import Comparison
from baselines.studies import reproduce_xr
from eadra_env import load_scenario

SMALL = {"devices": 4, "duration_s": 0.2, "bandwidth_mhz": 20}
SET = ["--set", *(f"{key}={value}" for key, value in SMALL.items()), "--episodes", 6]


def stored(folder="capacity"):
    with Path(folder, "capacity.csv").open() as file:
        return {(row["policy"], int(row["devices"])): row for row in csv.DictReader(file)}


@pytest.mark.parametrize("true", [0, 1, 7, 16, 37])
def test_the_search_finds_the_capacity_within_an_interval_that_claims_no_more_than_was_tried(true):
    def point(devices):
        share = 0.901 + 0.01 * (true - devices)
        return {"satisfied_share": {"value": share, "low": share - 0.02, "high": share + 0.03}}

    curve, wanted = {}, {4, 8, 12}
    while wanted:
        curve |= {devices: point(devices) for devices in wanted}
        wanted = open_counts(curve, lambda devices: True)
    value, low, high = capacity_of(curve)
    assert value == true and len(curve) < 12
    assert low == max((n for n in curve if n <= true - 2), default=0)
    assert high == min((n - 1 for n in curve if n > true + 3), default=np.inf)


def test_a_few_satisfied_devices_prove_little():
    few, many = (
        share_of_few("satisfied_share", *np.full((2, episodes), 2.0)) for episodes in (5, 50)
    )
    assert capacity_of({2: few}) == (2, 0, np.inf)
    assert capacity_of({2: many}) == (2, 2, np.inf)


def test_its_figures_are_those_of_an_evaluation(command):
    status, output, _ = command(capacity, *SET, "--policies", "planner")
    assert status == 0 and max(map(len, output.splitlines())) <= 100
    assert "Warning: a device has only about" in output
    assert sorted(p.name for p in Path("capacity").iterdir()) == ["capacity.csv", "capacity.png"]
    rows = stored()
    for name in ("always-on", "planner"):
        shares = {n: float(row["satisfied_share"]) for (p, n), row in rows.items() if p == name}
        most = max((n for n in shares if shares[n] >= 0.9), default=0)
        assert rows[name, 4]["capacity"] == str(most) and shares[most + 1] < 0.9
    found = evaluate(["planner"], "sleep-xr", episodes=6, **SMALL)["planner"]
    for key in ("satisfied_share", "power_saving_gain", "late_share"):
        assert float(rows["planner", 4][key]) == pytest.approx(found[key])


def test_on_a_cell_with_a_load_each_device_keeps_its_share_and_episodes_are_long(command):
    cell = long_enough(load_scenario("online-live"))
    assert (cell.duration_s, changed(cell, {"devices": 8}).load) == (5, 0.3)
    arguments = ["--scenario", "online-live", "--devices", 2, 3, "--episodes", 1]
    status, output, _ = command(capacity, *arguments, "--policies", "index")
    assert status == 0 and "3+" in output and "over pf's" in " ".join(output.split())
    assert float(stored()["index", 3]["power_saving_gain"]) > 0.1


def test_an_interrupted_search_resumes_where_it_was(command, refused, monkeypatch):
    arguments, played, play = [*SET, "--policies", "skip"], [], Comparison.__call__

    def counted(comparison, task):
        played.append((comparison.instances.scenario.devices, task))
        if len(played) == stop:
            raise KeyboardInterrupt
        return play(comparison, task)

    monkeypatch.setattr(Comparison, "__call__", counted)
    stop, bigger = None, ["--set", "devices=1", "rates_bps=5e6"]  # it needs several rounds
    assert command(capacity, *arguments, *bigger, "--out", "whole")[0] == 0
    stop, all_tasks = len(played), played.copy()
    assert stop > 4
    played.clear()
    assert command(capacity, *arguments, *bigger)[0] == 130
    assert "--resume" in refused(capacity, *arguments, *bigger)
    assert "other settings" in refused(capacity, *arguments, *bigger, "--resume", "--seed", 1)
    assert command(capacity, *arguments, *bigger, "--resume")[0] == 0
    assert played == [*all_tasks, all_tasks[-1]] and stored() == stored("whole")
    assert "--overwrite" in refused(capacity, *arguments)


@pytest.mark.slow
def test_workers_change_nothing(command):
    for jobs in (1, 2):
        assert command(capacity, *SET, "--jobs", jobs, "--out", jobs)[0] == 0
    assert stored("1") == stored("2")


@pytest.mark.ray
def test_nor_does_a_cluster(command, cluster):
    for out, workers in (("here", []), ("there", ["--ray", cluster])):
        assert command(capacity, *SET, "--policies", "skip", *workers, "--out", out)[0] == 0
    assert stored("here") == stored("there")


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["--scenario", "paper"], "paper is one window"),
        ([*SET, "--policies", "hindsight"], "hindsight is a bound"),
        ([*SET, "--devices", 0], "--devices is 0"),
        ([*SET, "--devices", 2, 20_000], "sleep-xr with 20000 devices"),
        ([*SET, "--policies", "own.py:greedy"], "own.py:greedy failed with 1 devices"),
    ],
)
def test_bad_requests(refused, arguments, said):
    Path("own.py").write_text(
        "import eadra_env\ndef greedy(instance):\n    return eadra_env.Log([[0] * 4], commands=[])"
    )
    assert said in refused(capacity, *arguments)


def test_the_reports_schemes_play_at_the_capacity_of_always_on(command):
    assert command(capacity, *SET, "--policies", "always-on")[0] == 0
    devices = stored()["always-on", 4]["capacity"]
    status, output, _ = command(reproduce_xr, *SET)
    said = " ".join(output.split())
    assert status == 0 and f"with {devices} devices, which is its capacity" in said
    assert "83.20%" in said and "(50/3) / 12 / 4 ms, aligned at -4 ms" in said
