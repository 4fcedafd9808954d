import gymnasium as gym
import numpy as np
import pytest
from gymnasium.wrappers import FrameStackObservation

from eadra_env import DeviceSet, InputError, VectorDeviceSet

CELLS = {
    "eadra/Downlink-v0": {"scenario": "small", "devices": 3, "observation": "lookahead"},
    "eadra/DownlinkOnline-v0": {"devices": 3, "duration_s": 0.15},
    "eadra/DownlinkSleep-v0": {"devices": 3, "duration_s": 0.15},
}


def pick(rows, rng):
    """A legal action, from the set alone."""
    return rng.choice(np.append(np.flatnonzero(rows["action_mask"]), rows["action_mask"].size))


@pytest.mark.parametrize("pad_to", [None, 5])
@pytest.mark.parametrize("env_id", CELLS)
def test_it_plays_the_same_episode_as_the_flat_environment(env_id, pad_to):
    flat, inner = (gym.make(env_id, on_invalid="raise", **CELLS[env_id]) for _ in range(2))
    env, rng, done, grants = DeviceSet(inner, pad_to), np.random.default_rng(0), False, 0
    (seen, _), (rows, info) = flat.reset(seed=1), env.reset(seed=1)
    while not done:
        assert rows in env.observation_space
        assert np.array_equal(np.append(rows["devices"][:3], rows["station"]), seen)
        assert rows["device_mask"].tolist() == [n < 3 for n in range(pad_to or 3)]
        assert not rows["devices"][3:].any() and not rows["action_mask"][3:].any()
        assert np.array_equal(np.append(rows["action_mask"], True), info["action_mask"])
        assert np.array_equal(env.action_masks(), info["action_mask"])
        action = pick(rows, rng)
        grants += action < env.action_space.n - 1
        rows, reward, terminated, truncated, info = env.step(action)
        seen, *outcome, _ = flat.step(min(action, flat.action_space.n - 1))
        assert outcome == [reward, terminated, truncated]
        done = terminated or truncated
    assert grants > 3


@pytest.mark.parametrize("env_id", CELLS)
def test_the_vector_wrapper_gives_what_single_ones_give(env_id):
    make = {"vector_kwargs": {"autoreset_mode": "SameStep"}, "vectorization_mode": "sync"}
    singles = gym.make_vec(
        env_id, 2, wrappers=[lambda env: DeviceSet(env, 4)], **make, **CELLS[env_id]
    )
    native = VectorDeviceSet(gym.make_vec(env_id, 2, autoreset_mode="SameStep", **CELLS[env_id]), 4)
    rng, rows, info = np.random.default_rng(0), singles.reset(seed=0)[0], {}
    native.reset(seed=0)
    while "final_obs" not in info:
        actions = np.array([pick({"action_mask": mask}, rng) for mask in rows["action_mask"]])
        (rows, *_, info), (same, *_, same_info) = singles.step(actions), native.step(actions)
        assert same in native.observation_space
        np.testing.assert_equal(same, dict(rows))
    ended = info["_final_obs"].argmax()
    np.testing.assert_equal(same_info["final_obs"][ended], info["final_obs"][ended])


def test_an_action_of_a_padding_row_is_illegal():
    env = DeviceSet(gym.make("eadra/DownlinkOnline-v0", devices=3), pad_to=5)
    env.reset(seed=0)
    assert [env.step(action)[4]["invalid_actions"] for action in (5, 3, 4)] == [0, 1, 2]


@pytest.mark.parametrize(
    ("wrap", "message"),
    [
        (lambda: DeviceSet(gym.make("eadra/Downlink-v0", devices=4), 3), "has 4 devices"),
        (lambda: DeviceSet(gym.make("eadra/DownlinkGrid-v0")), "a flat observation"),
        (lambda: DeviceSet(FrameStackObservation(gym.make("eadra/Downlink-v0"), 2)), "its shape"),
        (lambda: DeviceSet(gym.make("CartPole-v1")), "eadra's own"),
        (lambda: DeviceSet(gym.make_vec("eadra/Downlink-v0", 2)), "Use VectorDeviceSet"),
        (lambda: VectorDeviceSet(gym.make("eadra/Downlink-v0")), "Use DeviceSet"),
    ],
)
def test_what_it_cannot_cut_up_is_refused(wrap, message):
    with pytest.raises(InputError, match=message):
        wrap()
