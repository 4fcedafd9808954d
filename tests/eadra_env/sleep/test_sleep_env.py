"""The sleep environments: against the checker, and against the libraries' contracts."""

import copy
import json

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from stable_baselines3.common import env_checker

from agents.adapters.vec_env import DownlinkVecEnv
from baselines import hindsight
from eadra_env import (
    ONLINE_PRESETS,
    SLEEP_LAYOUT,
    SLEEP_PRESETS,
    DownlinkSleepEnv,
    Drx,
    InputError,
    Log,
    check,
    check_sleep,
    draw_timeline,
    load_instance,
    load_scenario,
    save_instance,
)
from eadra_env.online import lanes
from eadra_env.sleep.problem import SLEEP
from tests.online_support import (
    ONLINE_ID,
    SHORT_SLEEP,
    SLEEP_ID,
    played,
    random_sleep,
    with_another_future,
)

SEEDS = range(200)


def run(seed, observation="compact", **fields):
    instance, drx = random_sleep(seed, **fields)
    env = DownlinkSleepEnv(instance=instance, drx=drx, observation=observation)
    return instance, env, played(env, seed, closing=0.5)


def test_the_return_is_minus_the_checkers_cost_and_no_less_than_hindsight():
    woken_early = commands = 0
    for seed in SEEDS:
        instance, env, steps = run(seed)
        score, rewards = check(instance, env.log), [step[2] for step in steps]
        assert score.violations == () and max(rewards) <= 1e-12, seed
        assert sum(rewards) == pytest.approx(-1e3 * score.cost_j), seed
        assert steps[-1][3]["late_frames"] == score.late_frames, seed
        assert steps[-1][3]["frames"] == score.frames, seed
        assert hindsight(instance) <= score.cost_j * (1 + 1e-9), seed
        skips = ((score.states[n, t + 1 : t + 1 + k] != ".").any() for t, n, k in score.commands)
        woken_early, commands = woken_early + sum(skips), commands + sum(score.commands[:, 2] == 0)
    assert min(woken_early, commands) > 10


def test_a_run_never_costs_less_than_its_receptions_would_with_foreseen_sleep():
    usual = load_scenario("sleep-live").template
    for seed in SEEDS[:80]:
        instance, env, _ = run(seed, sleep=usual.sleep, tail_power=usual.tail_power)
        foreseen = check(instance.replace(sleep_control="foreseen"), env.allocation)
        commanded = check(instance, env.log)
        assert (foreseen.receptions == commanded.receptions).all()
        assert foreseen.cost_j <= commanded.cost_j * (1 + 1e-9), seed


def test_the_observation_and_the_mask_tell_who_is_awake():
    for seed in SEEDS[:60]:
        instance, env, steps = run(seed, "physical")
        awake, drx = check(instance, env.log).states != ".", env.batch.options.drx
        for (slot, shown, *_), before in zip(steps[1:], steps, strict=False):
            on_air, legal = slot + instance.air_slots, before[3]["action_mask"][:-1].reshape(-1, 4)
            is_sure = not (drx and drx.command and instance.air_slots)
            assert (shown["awake"] <= awake[:, on_air]).all(), seed
            assert (shown["awake"] == awake[:, on_air]).all() or not is_sure, seed
            assert legal.any() and not legal[~awake[:, on_air]].any(), seed
            assert not legal[:, 1 + len(instance.skip_slots) :].any(), seed


def test_nothing_that_a_policy_sees_depends_on_the_future():
    for seed in SEEDS[:60]:
        instance, drx = random_sleep(seed)
        slot = (instance.slots // 2 // instance.report_slots + 1) * instance.report_slots - 1
        seen = []
        for one in (instance, with_another_future(instance, slot)):
            steps = played(DownlinkSleepEnv(instance=one, drx=drx), seed)
            seen.append([(t, shown.tolist()) for t, shown, *_ in steps if t <= slot])
        assert seen[0] == seen[1], seed


def quiet(frames, clocks=None, **fields):
    """Two devices on a steady channel, where a whole slot carries 100 bits."""
    cell = {"slots": 200, "report_slots": 200, "gains": np.ones((1, 2, 1)), "mcs": [(0, 100)]}
    cell |= {"link": "ideal", "harq_slots": 7, "harq_tries": 4, "rx_energy_j": [1, 1]}
    cell |= {"tdd_pattern": "D", "slot_duration_s": 0.001, "skip_slots": (5, 20, 40)}
    instance = random_sleep(0)[0].replace(**cell | fields, frames=frames, video_clocks=clocks)
    return DownlinkSleepEnv(instance=instance, observation="physical")


def test_a_device_gets_one_grant_and_then_one_command():
    env = quiet([[0, 0, 50, 300], [1, 0, 50, 300]])
    assert env.reset()[1]["action_mask"].tolist() == [1] * 9
    assert env.step(5)[4]["action_mask"].tolist() == [1, 1, 1, 1, 0, 0, 0, 0, 1]
    assert env.step(0)[4]["action_mask"].tolist() == [0, 1, 1, 1, 0, 0, 0, 0, 1]
    env.step(2)
    assert env.slot == 6 and env.log.commands.tolist() == [[0, 0, 20], [0, 1, 5]]
    assert env.step(0)[4]["invalid_actions"] == 1 and env.slot == 7


def test_the_plans_and_the_calendar():
    env = quiet([[n, t, t + 50, 300] for n in (0, 1) for t in range(0, 150, 15)], [[15, 0, 50]] * 2)
    shown = env.reset()[0]
    # Each frame needs 3 slots. By 6, 21 and 41 ms, 0, 1 and 2 more of them will have come.
    assert 1e3 * shown["skip_work_s"][0] == pytest.approx([3, 6, 9])
    assert 1e3 * shown["skip_slack_s"][0] == pytest.approx([41, 26, 6])
    assert 1e3 * shown["frame_due_s"] == pytest.approx([15, 15])
    shown = env.step(3)[0]
    assert 1e3 * shown["skip_busy_s"] == pytest.approx([0, 0, 9])
    assert 1e3 * shown["asleep_for_s"] == pytest.approx([40, 0])


@pytest.mark.parametrize("observation", ["compact", "extended", "physical"])
def test_it_passes_the_libraries_checkers(observation):
    env = gym.make(SLEEP_ID, observation=observation, render_mode="ansi", **SHORT_SLEEP)
    check_env(env.unwrapped)
    env_checker.check_env(env.unwrapped, warn=observation != "physical")
    assert env.action_space.n == 4 * 4 + 1 and "e an empty block" in env.unwrapped.render()


def test_an_episode_is_truncated_and_every_info_has_the_same_keys():
    env = gym.make(SLEEP_ID, **SHORT_SLEEP)
    (observation, first), truncated = env.reset(seed=0), False
    rows, _, station = SLEEP_LAYOUT.split(observation, 0)
    assert (rows.shape[1], len(station)) == (len(SLEEP_LAYOUT.device), len(SLEEP_LAYOUT.station))
    while not truncated:
        _, _, terminated, truncated, info = env.step(16)
        assert not terminated and info.keys() == first.keys()


@pytest.mark.parametrize("mode", ["NextStep", "SameStep"])
def test_a_batch_gives_what_single_environments_do(mode):
    options = SHORT_SLEEP | {"drx": {"cycle_ms": "50/3", "on_ms": 8, "inactivity_ms": 2}}
    native = gym.make_vec(SLEEP_ID, 3, autoreset_mode=mode, threads=2, **options)
    singles = gym.make_vec(SLEEP_ID, 3, "sync", {"autoreset_mode": mode}, **options)
    ours, theirs, ends = native.reset(seed=4), singles.reset(seed=4), 0
    rng = np.random.default_rng(0)
    for step in range(250):
        native = copy.deepcopy(native) if step == 20 else native
        actions = (rng.random((3, 17)) * ours[-1]["action_mask"]).argmax(axis=1)
        ours, theirs = native.step(actions), singles.step(actions)
        for info in (ours[4], theirs[4]):
            info["final_obs"] = list(info.get("final_obs", ()))
        np.testing.assert_equal(ours, theirs)
        ends += ours[3].sum()
    assert ends >= 6


@pytest.mark.parametrize(
    "fields",
    [{}, {"link": "nr", "subchannels": 52}, {"doppler_hz": 300}, {"fading": "etu"}],
    ids=str,
)
def test_fading_that_is_worked_out_on_demand_is_the_instances(fields):
    drawn = DownlinkSleepEnv("sleep-live", duration_s=0.3, observation="extended", **fields)
    (seen, info), rng, done = drawn.reset(seed=3), np.random.default_rng(0), False
    given = DownlinkSleepEnv(instance=drawn.instance, observation="extended")
    assert np.array_equal(seen, given.reset()[0])
    while not done:
        action = rng.choice(np.flatnonzero(info["action_mask"]))
        (seen, reward, _, done, info), other = drawn.step(action), given.step(action)
        assert np.array_equal(seen, other[0]) and reward == other[1]


def test_stable_baselines_is_told_of_the_time_limit():
    envs, done = DownlinkVecEnv(1, 0, **SHORT_SLEEP), [False]
    envs.reset()
    while not done[0]:
        _, _, done, [info] = envs.step(np.array([16]))
        assert info["TimeLimit.truncated"] == done[0]


def test_a_log_can_be_played_again():
    for seed in SEEDS[:20]:
        instance, drx = random_sleep(seed)
        env = DownlinkSleepEnv(instance=instance, drx=drx)
        cost = sum(step[2] for step in played(env, seed))
        actions = SLEEP.to_actions(SLEEP.env_type(instance=instance, drx=drx), env.log)
        env.reset()
        assert sum(env.step(action)[1] for action in actions) == pytest.approx(cost)


def test_offsets_are_staggered_or_follow_the_frames():
    clocks = np.array([[20, 3, 50], [20, 11, 50], [20, 19, 50], [0, 5, 50]])
    timers = {"cycle_ms": 40, "on_ms": 4, "inactivity_ms": 0}
    assert Drx(**timers).timers(clocks, 0.001)[:, 1].tolist() == [0, 10, 20, 30]
    aligned = Drx(**timers, offsets="aligned", align_ms=2)
    assert aligned.timers(clocks, 0.001)[:, 1].tolist() == [5, 33, 21, 7]


def test_the_presets_are_the_online_ones_on_the_twin_and_an_instance_is_stored_whole(tmp_path):
    for (name, online), sleep in zip(ONLINE_PRESETS.items(), [*SLEEP_PRESETS][:4], strict=True):
        cell = load_scenario(sleep, duration_s=0.4)
        same = load_scenario(name, duration_s=0.4, load=cell.load, link="lte").instance()
        assert cell.replace(sleep_control="foreseen").instance() == same and "link" not in online
    save_instance(instance := cell.instance(), path := tmp_path / "a.json")
    assert {"skip_slots", "harq_slots", "harq_tries", "tdd_pattern"} < json.loads(
        path.read_text()
    ).keys()
    assert load_instance(path) == instance


@pytest.mark.parametrize(
    ("env_id", "options", "said"),
    [
        (ONLINE_ID, {"scenario": "sleep-live"}, "DownlinkSleep-v0"),
        (SLEEP_ID, {"scenario": "online-live"}, "DownlinkOnline-v0"),
        (SLEEP_ID, {"drx": "on"}, "drx must be"),
        (SLEEP_ID, {"drx": {"cycle_ms": 20, "on_ms": 7, "inactivity_ms": 0}}, "6 and 8"),
        (SLEEP_ID, {"drx": Drx(cycle_ms=20, on_ms=1, inactivity_ms=0, offsets=[1])}, "16 devices"),
    ],
)
def test_wrong_arguments(env_id, options, said):
    with pytest.raises(InputError, match=said):
        gym.make(env_id, **options)


def test_the_timeline_shows_listening_for_nothing_and_data_that_waits_for_a_sleeper():
    instance = quiet([[0, 10, 60, 100]], power_levels=4).batch.template
    log = Log([[28, 0, 0, 0]], commands=[[4, 0, 20]])
    score = check(instance, log)
    lane = lanes.lanes_of(instance, score, 30)[0]
    assert check_sleep(instance, Log(None, score.receptions, log.commands)).violations == ()
    assert np.flatnonzero(lane == lanes.LISTENS).tolist() == [0, 1, 2, 3, 29]
    assert np.flatnonzero(lane == lanes.LISTENS_IN_LINE).tolist() == [25, 26, 27]
    drawn = {
        mark.get_label(): mark for mark in draw_timeline(instance, {"a": log}).axes[0].collections
    }
    assert drawn["an empty block, for a skip"].get_offsets().tolist() == [[4.5, 0]]
    assert [line.tolist() for line in drawn["data waits for a sleeper"].get_segments()] == [
        [[10, 0], [25, 0]]
    ]
