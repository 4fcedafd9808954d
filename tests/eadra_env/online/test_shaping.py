"""The shaped reward: it ranks policies as the cost does, and tells of a choice when it is made."""

import gymnasium as gym
import numpy as np
import pytest

from baselines import get_policy
from eadra_env import DownlinkOnlineEnv, DownlinkSleepEnv, check, load_scenario
from tests.online_support import (
    ONLINE_ID,
    SHORT,
    SHORT_SLEEP,
    SLEEP_ID,
    played,
    random_lte,
    random_online,
    random_sleep,
)


def shaped_envs(seed):
    """For each problem and link, environments that differ at most in their DRX timers."""
    for instance in (random_online(seed), random_lte(seed)):
        yield [DownlinkOnlineEnv(instance=instance, reward="shaped")]
    instance, timers = random_sleep(seed)
    yield [DownlinkSleepEnv(instance=instance, reward="shaped", drx=drx) for drx in (None, timers)]


def test_the_return_is_minus_the_cost_plus_a_constant_of_the_instance():
    differing = 0
    for seed in range(60):
        for envs in shaped_envs(seed):
            returns, costs = [], []
            for env in envs:
                for closing in (0, 0.5, 1):
                    returns.append(sum(step[2] for step in played(env, seed, closing)))
                    costs.append(1e3 * check(env.instance, env.log).cost_j)
            assert np.ptp(np.add(returns, costs)) < 1e-9 * max(1, *costs), seed
            differing += np.ptp(costs) > 0
    assert differing > 150


@pytest.mark.parametrize(
    ("env_id", "preset", "names"),
    [
        (ONLINE_ID, "online-live", ["index", "lazy", "pf"]),
        (SLEEP_ID, "sleep-live", ["planner", "skip", "always-on"]),
    ],
)
def test_it_ranks_the_rules_as_their_costs_do(env_id, preset, names):
    instance, returns, costs = load_scenario(preset, duration_s=0.5).instance(), [], []
    for name in names:
        rule = get_policy(name, preset).solve
        env = gym.make(env_id, instance=instance, reward="shaped", **rule.env_options()).unwrapped
        choose = rule.stepper(instance)
        (observation, info), done, total = env.reset(), False, 0
        while not done:
            action = choose(observation, info["action_mask"], env.slot)
            observation, reward, terminated, truncated, info = env.step(action)
            total, done = total + reward, terminated or truncated
        returns.append(total)
        costs.append(1e3 * info["cost_j"])
    assert len(set(costs)) == 3 and np.diff(returns) == pytest.approx(-np.diff(costs))
    assert abs(max(returns)) < min(costs) / 2  # most of the best rule's cost is paid back


@pytest.mark.parametrize(("env_id", "cell"), [(ONLINE_ID, SHORT), (SLEEP_ID, SHORT_SLEEP)])
def test_only_the_reward_differs_and_a_batch_gives_the_same(env_id, cell):
    plain, shaped = (gym.make_vec(env_id, 2, reward=name, **cell) for name in ("energy", "shaped"))
    singles = gym.make_vec(env_id, 2, "sync", reward="shaped", **cell)
    steps, rng = [envs.reset(seed=0) for envs in (plain, shaped, singles)], np.random.default_rng(0)
    ends = 0
    for _ in range(300):
        mask = steps[0][-1]["action_mask"]
        actions = (rng.random(mask.shape) * mask).argmax(axis=1)
        steps = [envs.step(actions) for envs in (plain, shaped, singles)]
        np.testing.assert_equal(steps[1], steps[2])
        del steps[1][-1]["bonus_j"], steps[1][-1]["_bonus_j"]
        np.testing.assert_equal((steps[0][0], *steps[0][2:]), (steps[1][0], *steps[1][2:]))
        ends += (steps[0][2] | steps[0][3]).sum()
    assert ends >= 2


def test_a_skip_is_credited_at_once_unless_a_frame_would_be_late():
    cell = {"slots": 200, "report_slots": 200, "gains": np.ones((1, 2, 1)), "mcs": [(0, 100)]}
    cell |= {"link": "ideal", "harq_slots": 7, "harq_tries": 4, "rx_energy_j": [1e-3, 1e-3]}
    cell |= {"tdd_pattern": "D", "slot_duration_s": 0.001, "skip_slots": (5, 30, 100)}
    usual = load_scenario("sleep-live").template
    cell |= {"sleep": usual.sleep, "tail_power": usual.tail_power, "late_penalty_j": 0.02}
    instance = random_sleep(0)[0].replace(**cell, frames=[[0, 0, 80, 100]], video_clocks=None)
    rewards = []
    for skip in (1, 2, 3):
        env = DownlinkSleepEnv(instance=instance, reward="shaped")
        env.reset()
        env.step(5)  # the other device sleeps, so that the next step also ends the slot
        rewards.append(env.step(skip)[1])
    assert rewards[2] < -15 < min(rewards[:2])
