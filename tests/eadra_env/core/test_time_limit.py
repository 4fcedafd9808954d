"""The keywords of ``gym.make`` that ``gym.make_vec`` hands to a native batch."""

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from gymnasium.vector import AutoresetMode

from eadra_env import DownlinkEnv, InputError
from tests.online_support import ONLINE_ID, SHORT
from tests.support import ENV_IDS, legal_action

# Under these limits, random episodes end before the limit, at it, and by it.
PROBLEMS = {
    ENV_IDS[0]: {"scenario": "small", "max_episode_steps": 51},
    ENV_IDS[1]: {"scenario": "small", "max_episode_steps": 68},
    ONLINE_ID: {**SHORT, "duration_s": 0.04, "max_episode_steps": 16},
}


def native_and_singles(env_id, mode, **options):
    return (
        gym.make_vec(env_id, 4, autoreset_mode=mode, **options),
        gym.make_vec(env_id, 4, "sync", {"autoreset_mode": mode}, **options),
    )


def reset_some(native, singles, chosen):
    batched, other = (envs.reset(options={"reset_mask": chosen}) for envs in (native, singles))
    for column in batched[1].values():  # only the native batch fills in the others' entries
        column[~chosen] = 0
    assert data_equivalence(batched, other, exact=True)


@pytest.mark.parametrize("env_id", PROBLEMS)
@pytest.mark.parametrize("mode", AutoresetMode)
def test_a_limited_batch_equals_single_envs_under_time_limit(env_id, mode):
    native, singles = native_and_singles(env_id, mode, **PROBLEMS[env_id])
    rng = np.random.default_rng(0)
    ours, theirs = [native.reset(seed=3)], [singles.reset(seed=3)]
    for step in range(900):
        actions = np.array([legal_action(mask, rng) for mask in native.action_masks()])
        ours.append(native.step(actions))
        theirs.append(singles.step(actions))
        chosen = (ours[-1][2] | ours[-1][3]) & (mode is AutoresetMode.DISABLED)
        chosen[step % 4] |= step % 101 == 0
        if chosen.any():
            reset_some(native, singles, chosen)
    assert data_equivalence(ours, theirs, exact=True)
    endings = {pair for step in ours[1:] for pair in zip(step[2], step[3], strict=True)}
    assert len(endings) == 4


@pytest.mark.parametrize("env_id", PROBLEMS)
def test_the_step_that_resets_a_truncated_episode_ignores_even_an_illegal_action(env_id):
    options = PROBLEMS[env_id] | {"max_episode_steps": 1, "on_invalid": "raise"}
    native, singles = native_and_singles(env_id, AutoresetMode.NEXT_STEP, **options)
    actions = native.reset(seed=0)[1]["action_mask"].argmax(axis=1)
    singles.reset(seed=0)
    assert native.step(actions)[3].all() and singles.step(actions)[3].all()
    with pytest.raises(InputError, match="actions must be 4 integer"):
        native.step([0])
    assert data_equivalence(native.step([-1] * 4), singles.step([-1] * 4), exact=True)


def test_without_autoreset_a_truncated_episode_must_be_reset():
    envs = gym.make_vec(ENV_IDS[0], 2, max_episode_steps=1, autoreset_mode="Disabled")
    envs.reset(seed=0)
    envs.step([0, 0])
    with pytest.raises(gym.error.ResetNeeded, match=r"terminated \| truncated"):
        envs.step([0, 0])


@pytest.mark.parametrize("env_id", PROBLEMS)
@pytest.mark.parametrize("steps", [0, -2, 2.5, "5", True, float("nan")])
def test_a_bad_limit_is_refused(env_id, steps):
    with pytest.raises(InputError, match=r"max_episode_steps is .*, but should be"):
        gym.make_vec(env_id, 2, max_episode_steps=steps)


@pytest.mark.parametrize(("given", "limit"), [({}, 7), ({"max_episode_steps": -1}, None)])
def test_a_spec_brings_its_limit_and_minus_one_lifts_it(given, limit):
    spec = gym.make(ENV_IDS[0], scenario="small", max_episode_steps=7).spec
    assert gym.make_vec(spec, 2, **given).max_episode_steps == limit


@pytest.mark.parametrize("env_id", PROBLEMS)
def test_disable_env_checker_is_taken(env_id):
    assert gym.make_vec(env_id, 2, disable_env_checker=True).num_envs == 2


def test_a_class_that_takes_no_limit_says_what_does():
    with pytest.raises(InputError, match=r"Only gym\.make and gym\.make_vec take it"):
        DownlinkEnv(max_episode_steps=5)
