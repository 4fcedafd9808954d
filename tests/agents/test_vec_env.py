import warnings

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from sb3_contrib.common.maskable.utils import get_action_masks
from stable_baselines3.common.env_checker import check_env
from stable_baselines3.common.env_util import make_vec_env

from agents import DownlinkVecEnv
from agents.mixed_env import MixedVecEnv
from eadra_env import LAYOUTS
from tests.support import VARIANTS, legal_action

variants = pytest.mark.parametrize(("env_id", "observation"), VARIANTS)


@variants
def test_stable_baselines3s_checker_passes_without_a_warning(env_id, observation):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        check_env(gym.make(env_id, scenario="small", observation=observation))


@variants
def test_the_vec_env_equals_single_envs_step_for_step(env_id, observation):
    options = {"scenario": "small", "observation": observation}
    native, singles = (
        DownlinkVecEnv(4, seed=7, **options),
        make_vec_env(env_id, 4, 7, env_kwargs=options),
    )
    rng = np.random.default_rng(0)

    def plain(seen):
        return dict(seen) if isinstance(seen, dict) else seen

    assert data_equivalence(native.reset(), plain(singles.reset()), exact=True)
    steps = []
    for _ in range(250):
        masks = get_action_masks(native)
        assert (masks == get_action_masks(singles)).all()
        actions = np.array([legal_action(mask, rng) for mask in masks])
        steps.append((native.step(actions), singles.step(actions)))
    assert sum(ours[2].sum() for ours, _ in steps) >= 8
    for ours, theirs in steps:
        assert data_equivalence(ours[:3], (plain(theirs[0]), *theirs[1:3]), exact=True)
        for own, other in zip(ours[3], theirs[3], strict=True):
            if "episode" in other:
                del other["episode"]["t"]
                assert own.pop("episode") == pytest.approx(other.pop("episode"))
            assert data_equivalence(own, other, exact=True)


def test_a_mixed_env_pads_the_smaller_cell_with_satisfied_devices():
    def part(devices):
        return DownlinkVecEnv(1, scenario="small", devices=devices)

    mixed, alone, rng = MixedVecEnv([part(6), part(3)]), part(3), np.random.default_rng(0)
    mixed.seed(10)
    alone.seed(11)
    padded, own = mixed.reset(), alone.reset()
    cell = len(LAYOUTS["compact"].cell)
    for _ in range(80):
        assert (padded[1] == np.insert(own[0], -cell, np.zeros(own.shape[1] - cell))).all()
        actions = np.array([legal_action(mask, rng) for mask in mixed.action_masks()])
        padded, rewards, _, infos = mixed.step(actions)
        own, reward, _, _ = alone.step(np.array([18 if actions[1] == 36 else actions[1]]))
        assert rewards[1] == reward[0] and infos[1]["invalid_actions"] == 0
