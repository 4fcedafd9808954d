"""Setting timers: the loop against the checker, and the environment's contract."""

from dataclasses import replace

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

from baselines import get_policy
from eadra_env import (
    TIMERS_LAYOUT,
    CellDtx,
    DeviceSet,
    DownlinkTimersEnv,
    Drx,
    InputError,
    check,
    check_sleep,
    draw_timeline,
    load_scenario,
)
from tests.online_support import random_sleep, with_another_future

ID, SEEDS = "eadra/DownlinkTimers-v0", range(200)
SMALL = {"services": {"voice": 2, "video": 1}, "duration_s": 1}


def random_cell(seed):
    rng = np.random.default_rng([seed, 4])
    instance = random_sleep(seed, station_weight_w=rng.uniform(0, 100))[0]
    others = (random_sleep(seed + 1000 * k)[1] for k in range(3))
    menu = [drx and drx.replace(offsets=("staggered", "aligned")[seed % 2]) for drx in others]
    dtx = CellDtx(cycle_ms=rng.choice([7, 20]), on_ms=rng.choice([2, 6]), standard_only=False)
    period_s = rng.choice([1, 5, 17, 40]) * instance.slot_duration_s
    options = {"menu": menu, "cell_dtx_menu": [None, dtx], "control_period_s": period_s}
    return instance, options | {"scheduler": ("pf", "edf")[seed % 3 == 0]}


def played(env, choose):
    env.reset(seed=0)
    steps = [env.step(choose(0))]
    while not steps[-1][3]:
        steps.append(env.step(choose(len(steps))))
    return steps


def at_random(env, seed):
    env.action_space.seed(seed)
    return played(env, lambda step: env.action_space.sample())


def test_the_return_is_minus_the_checkers_cost_whatever_is_changed():
    changes = 0
    for seed in SEEDS:
        instance, options = random_cell(seed)
        steps = at_random(env := DownlinkTimersEnv(instance=instance, **options), seed)
        score = check(instance, env.log)
        assert score.violations == (), seed
        assert sum(step[1] for step in steps) == pytest.approx(-score.cost_j), seed
        assert all(step[0] in env.observation_space for step in steps), seed
        changes += len(score.timer_changes)
    assert changes > 500


def test_the_shaped_return_adds_a_constant_of_the_instance():
    env, constants = DownlinkTimersEnv(reward="shaped", **SMALL), []
    for seed in range(3):
        steps = at_random(env, seed)
        constants.append(sum(step[1] for step in steps) + steps[-1][4]["cost_j"])
    assert constants == pytest.approx([constants[0]] * 3) and constants[0] > 0


def test_nothing_that_is_seen_or_paid_depends_on_the_future():
    for seed in SEEDS[:40]:
        instance, options = random_cell(seed)
        slot, seen = (
            (instance.slots // 2 // instance.report_slots + 1) * instance.report_slots - 1,
            [],
        )
        for one in (instance, with_another_future(instance, slot)):
            steps = at_random(DownlinkTimersEnv(instance=one, **options), seed)
            early = int((np.cumsum([step[4]["slots"] for step in steps]) <= slot).sum())
            seen.append([(step[0].tolist(), step[1]) for step in steps[:early]])
        assert seen[0] == seen[1], seed


@pytest.mark.parametrize(("scheduler", "wait"), [("pf", None), ("edf", None), ("pf", 2.0)])
def test_an_entry_that_is_kept_is_the_drx_rule_with_those_timers(scheduler, wait):
    instance = load_scenario("sleep-live", duration_s=1, devices=6).instance()
    rule = get_policy(f"cdrx-command:40/2/8,scheduler={scheduler}", "sleep-live").solve
    options = {"menu": [None, rule.drx], "control": "cell", "scheduler": scheduler}
    rule, options["wait_from_slots"] = replace(rule, wait_from_slots=wait), wait
    steps = played(env := DownlinkTimersEnv(instance=instance, **options), lambda step: 1)
    assert steps[-1][4]["cost_j"] == pytest.approx(check(instance, rule(instance)).cost_j)
    assert len(steps) == 10 and not len(env.log.timer_changes)


def one_change(frames=((0, 290, 300, 8),)):
    instance = load_scenario("sleep-live", devices=1, duration_s=0.3).instance()
    menu = [Drx(cycle_ms=ms, on_ms=on, inactivity_ms=3) for ms, on in ((40, 2), (10, 1), (40, 2))]
    options = {"menu": menu, "control": "cell"}
    return DownlinkTimersEnv(instance=instance.replace(frames=frames), **options)


def test_a_change_takes_a_receiving_slot_when_the_device_is_next_awake_and_acts_10_ms_later():
    steps = played(env := one_change(), lambda step: min(step, 1))
    assert env.log.timer_changes.tolist() == [[120, 0, 10, 0, 1, 3, 0, 0, 0, 0, 0]]
    states = "".join(check(env.instance, env.log).states[0, 80:151])
    assert states == "LL" + "." * 38 + "RLLL" + "." * 16 + "L" + "." * 9 + "L"
    rows = [dict(zip(env.layout.device, step[0], strict=False)) for step in steps]
    assert [(row["entry_0"], row["entry_1"]) for row in rows[:2]] == [(1, 0), (0, 1)]
    assert rows[0]["quiet"] == pytest.approx(0.1 / 0.4)


def test_an_entry_with_the_same_timers_needs_no_message():
    played(env := one_change(), lambda step: 2 * (step % 2))
    assert not len(env.log.timer_changes)


@pytest.mark.parametrize(
    ("slots", "cause"),
    [([125], "it is asleep"), ([120, 122], "do not hold yet"), ([0], "nothing is on the air")],
)
def test_the_checker_finds_a_change_that_no_station_could_make(slots, cause):
    played(env := one_change(), lambda step: min(step, 1))
    log = replace(env.log, timer_changes=[[slot, *env.log.timer_changes[0, 1:]] for slot in slots])
    assert cause in check(env.instance, log).violations[0].message


def test_a_change_and_a_block_do_not_share_a_slot():
    played(env := one_change([[0, 110, 200, 8]]), lambda step: min(step, 1))
    score = check(env.instance, env.log)
    assert (score.timer_changes[0, 0], score.receptions[0, 0]) == (120, 121)
    moved = replace(env.log, receptions=[[120, 0, 120, 8, 1]])
    assert "sent a block there" in check_sleep(env.instance, moved).violations[0].message


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ([120, 0, 10], "each of timer_changes must have"),
        ([120.5, 0, 10, 0, 1, 3, 0, 0, 0, 0, 0], "whole"),
        ([120, 1, 10, 0, 1, 3, 0, 0, 0, 0, 0], "device 1 is outside"),
        ([120, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0], "needs a cycle"),
        ([120, 0, 10, 0, 1, 3, 0, 0, 20, 0, 0], "on_ms"),
    ],
)
def test_a_malformed_change_is_refused(row, cause):
    played(env := one_change(), lambda step: 0)
    with pytest.raises(InputError, match=cause):
        check(env.instance, vars(env.log) | {"timer_changes": [row]})


def test_a_change_to_timers_that_the_standard_has_not_is_marked():
    played(env := one_change(), lambda step: 0)
    for on_ms, is_standard in ((8, True), (7, False)):
        log = replace(env.log, timer_changes=[[120, 0, 40, 0, on_ms, 3, 0, 0, 0, 0, 0]])
        assert check(env.instance, log).is_standard == is_standard


@pytest.mark.parametrize("control", ["device", "cell"])
def test_gymnasium_finds_no_fault_and_the_batch_is_its_single_environments(control):
    check_env(gym.make(ID, control=control, **SMALL).unwrapped, skip_render_check=True)
    native, plain = (
        gym.make_vec(ID, 3, mode, control=control, **SMALL)
        for mode in ("vector_entry_point", "sync")
    )
    np.testing.assert_equal(native.reset(seed=5), plain.reset(seed=5))
    for _ in range(25):
        np.testing.assert_equal(native.step(a := native.action_space.sample()), plain.step(a))


def test_the_default_is_the_mixed_cell_with_no_mask():
    observation, info = (env := gym.make(ID)).reset(seed=0)
    assert env.unwrapped.batch.scenario.name == "sleep-mixed" and "action_mask" not in info
    assert TIMERS_LAYOUT.split(observation, 0)[0].shape[0] + 1 == len(env.action_space.nvec) == 17
    with pytest.raises(InputError, match="for playing slots"):
        DeviceSet(env)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"menu": []}, "menu needs from 1"),
        ({"menu": {"cycle_ms": 40, "on_ms": 4, "inactivity_ms": 1}}, "menu.*a list of entries"),
        ({"menu": [{"cycle_ms": 41, "on_ms": 4, "inactivity_ms": 1}]}, "40 and 125/3"),
        ({"menu": [{"vioce": None}]}, r"menu\[0\].*voice"),
        ({"cell_dtx_menu": [{"cycle_ms": 32, "on_ms": 4}]}, "divides it"),
        ({"control_period_s": 0.0015}, "control_period_s"),
        ({"control": "slot"}, "control"),
        ({"drx": None}, "drx"),
        ({"scenario": "online-live"}, "commanded"),
    ],
)
def test_wrong_settings_are_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        gym.make(ID, **options)


@pytest.mark.parametrize(
    "action", [0, [0, 0, 0], [0, 0, 0, 99], [0.5] * 4, [-1] * 4, ([0] * 4, None)]
)
def test_an_action_that_is_not_in_the_space_is_refused(action):
    (env := DownlinkTimersEnv(**SMALL)).reset(seed=0)
    with pytest.raises(InputError, match="must be in MultiDiscrete"):
        env.step(action)


def test_the_timeline_marks_each_change():
    played(env := one_change(), lambda step: min(step, 1))
    marks = draw_timeline(env.instance, {"a": env.log}).axes[0].collections
    places = {mark.get_label(): mark.get_offsets()[:, 0].tolist() for mark in marks}
    assert places["a message with other timers"] == [120.5]
    assert "an empty block, for a skip" not in places
