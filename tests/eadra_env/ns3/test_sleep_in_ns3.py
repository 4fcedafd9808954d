"""Commanded sleep, on the blocks that ns-3 saw."""

import json

import numpy as np
import pytest

import baselines.eval
from baselines.studies.fidelity import findings, sides
from baselines.sweep.tasks import Workers
from eadra_env import (
    DownlinkSleepNs3Env,
    DownlinkTimersNs3Env,
    Drx,
    InputError,
    check_sleep,
    load_scenario,
)
from tests.online_support import played

pytestmark = pytest.mark.ns3
FIELDS = {"devices": 6, "duration_s": 0.6, "load": 0.5}


@pytest.mark.parametrize(
    "drx", [None, Drx(cycle_ms="50/3", on_ms=5, inactivity_ms=2, command=True)]
)
def test_every_block_finds_its_device_awake_and_the_return_is_minus_the_cost(drx):
    fields = FIELDS | {"duration_s": 2, "skip_slots": (1, 3, 12)}
    with DownlinkSleepNs3Env("sleep-game", drx=drx, **fields) as env:
        env.reset(seed=0)
        steps, score = played(env, 0, closing=0.5), env.score()
    assert score.violations == () and score.failed_blocks > 10
    assert sum(step[2] for step in steps) == pytest.approx(-1e3 * score.cost_j)


def test_what_a_device_reports_while_it_sleeps_is_dropped():
    cell, seen = load_scenario("sleep-live", devices=1, duration_s=0.2).instance(), []
    faded = cell.gains.copy()
    faded[5:13] *= 0.01  # slots 25 to 64
    for gains in (cell.gains, faded):
        instance = cell.replace(gains=gains, frames=[[0, 150, 200, 100]], skip_slots=[50])
        with DownlinkSleepNs3Env(instance=instance, observation="physical") as env:
            env.reset()
            while env.slot < 71:
                shown = env.step(1 if env.slot == 20 else 4)[0]
        seen.append(shown)
    np.testing.assert_equal(*seen)
    assert shown["report_age_s"] == pytest.approx([0.05]) and shown["rate_bps"] > 0


def test_the_shaped_return_is_minus_the_cost_plus_a_constant_of_the_instance():
    returns, costs = [], []
    for closing in (0.1, 0.9):
        with DownlinkSleepNs3Env("sleep-game", reward="shaped", **FIELDS) as env:
            env.reset(seed=0)
            returns.append(sum(step[2] for step in played(env, 0, closing)))
            costs.append(1e3 * env.score().cost_j)
    assert costs[0] != costs[1] and np.diff(returns) == pytest.approx(-np.diff(costs))


def test_a_short_comparison(tmp_path):
    cell, names = load_scenario("sleep-live", devices=8, duration_s=1), ["cdrx-command", "planner"]
    for _, _, twin, ns3 in sides.Sides(tmp_path, 3, 0, "train", Workers()).pairs("", cell, names):
        energies = [findings.total(runs, "device_energy_j") for runs in (twin, ns3)]
        assert ns3.solved.all() and energies[0] == pytest.approx(energies[1], rel=0.05)
        assert findings.late_share(twin) == pytest.approx(findings.late_share(ns3), abs=0.03)


def test_the_command_keeps_a_log_that_the_checker_takes(command, tmp_path):
    arguments = ["--scenario", "sleep-game", "--set", *(f"{k}={v}" for k, v in FIELDS.items())]
    arguments += ["--simulator", "ns3", "--episodes", 1, "--policies", "planner", "cdrx"]
    outputs = ["--allocations", "--json", "a.json", "--report", "a.html"]
    assert command(baselines.eval, *arguments, *outputs)[0] == 0
    instance = load_scenario("sleep-game", **FIELDS).instance()
    for run in json.loads((tmp_path / "a.json").read_text())["runs"]:
        account = check_sleep(instance, run)
        assert account.violations == ()
        assert np.sum(account.energy_j) == pytest.approx(run["device_energy_j"])


@pytest.mark.parametrize("options", [{"link": "ideal"}, {"control_errors": True}])
def test_what_ns3_cannot_do_with_commanded_sleep(options):
    with pytest.raises(InputError, match=next(iter(options))):
        DownlinkSleepNs3Env(**options)


def test_each_service_fares_as_it_does_on_the_twin():
    options = {"link": "lte", "duration_s": 2, "episodes": 1, "references": False, "tune": False}
    twin, ns3 = (
        baselines.evaluate(["cdrx-report"], "sleep-files", simulator=name, **options).summary[0]
        for name in ("eadra", "ns3")
    )
    assert ns3["cost_j"] == pytest.approx(twin["cost_j"], rel=0.02)
    for name, own in twin["services"].items():
        for key in ("median_delay_s", "throughput_bps"):
            assert ns3["services"][name][key] == pytest.approx(own[key], rel=0.05)


def test_the_station_is_charged_as_the_checker_finds_under_cell_dtx():
    fields = FIELDS | {"station_weight_w": 3, "cell_dtx": {"cycle_ms": 20, "on_ms": 5}}
    with DownlinkSleepNs3Env("sleep-live", **fields | {"duration_s": 2, "load": 0.1}) as env:
        env.reset(seed=0)
        steps, score = played(env, 0, closing=0.3), env.score()
    assert score.violations == () and score.failed_blocks and set(score.station_states) == {*"Tm."}
    assert steps[-1][3]["station_power"] == pytest.approx(score.station_power)
    assert sum(step[2] for step in steps) == pytest.approx(-1e3 * score.cost_j)


def test_timers_can_be_changed_in_ns3():
    with DownlinkTimersNs3Env("sleep-live", **FIELDS | {"duration_s": 1}) as env:
        env.reset(seed=0)
        env.action_space.seed(0)
        rewards, score = [env.step(env.action_space.sample())[1] for _ in range(10)], env.score()
    assert score.violations == () and len(score.timer_changes) > 10
    assert sum(rewards) == pytest.approx(-score.cost_j)
    options = {"episodes": 1, "references": False, "tune": False, **FIELDS}
    twin, ns3 = (
        baselines.evaluate(["adaptive"], "sleep-live", simulator=name, **options).summary[0]
        for name in ("eadra", "ns3")
    )
    assert ns3["device_energy_j"] == pytest.approx(twin["device_energy_j"], rel=0.05)
