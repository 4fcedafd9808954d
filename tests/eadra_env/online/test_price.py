"""The price of lateness can be set between episodes, and ``info`` has the reward's terms."""

import gymnasium as gym
import numpy as np
import pytest

from eadra_env import InputError, check

TINY = {"devices": 2, "duration_s": 0.2, "deadline_s": 0.02}


@pytest.mark.parametrize("name", ["Online", "Sleep"])
def test_the_reward_is_its_terms_at_the_price_of_its_episode(name):
    env = gym.make(f"eadra/Downlink{name}-v0", reward="shaped", **TINY).unwrapped
    (first, info), rng = env.reset(seed=0), np.random.default_rng(0)
    env.set_late_penalty_j(0.5)
    for price_j in (0.02, 0.5):
        done = False
        while not done:
            action = info["action_mask"].argmax() if rng.random() < 0.05 else env.action_space.n - 1
            _, reward, terminated, truncated, info = env.step(action)
            done = terminated or truncated
            terms_j = info["bonus_j"] - info["energy_j"] - info["penalty_j"]
            assert reward == pytest.approx(1000 * terms_j, abs=1e-9)
            assert info["penalty_j"] == pytest.approx(price_j * info["cost"])
        assert info["late_frames"] and env.instance.late_penalty_j == price_j
        assert check(env.instance, env.log).cost_j == pytest.approx(info["cost_j"])
        again, info = env.reset(seed=0)
    assert again[-1] > first[-1]
    env.set_late_penalty_j(0.7, shown=False)
    assert (env.reset(seed=0)[0] == first).all() and env.instance.late_penalty_j == 0.7


def test_in_a_batch_and_where_it_cannot_be():
    envs = gym.make_vec("eadra/DownlinkOnline-v0", 2, observation="physical", **TINY)
    envs.call("set_late_penalty_j", 0.1)
    assert envs.reset(seed=0)[0]["late_penalty_j"].ravel().tolist() == [0.1, 0.1]
    for wrong in (-1, "1", float("nan")):
        with pytest.raises(InputError, match="late_penalty_j is"):
            envs.call("set_late_penalty_j", wrong)
    with pytest.raises(InputError, match="no late frames"):
        gym.make("eadra/Downlink-v0").unwrapped.set_late_penalty_j(1)
