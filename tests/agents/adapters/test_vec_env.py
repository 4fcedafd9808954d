import warnings

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from sb3_contrib.common.maskable.utils import get_action_masks
from stable_baselines3.common.env_checker import check_env
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.monitor import Monitor

from agents import DownlinkVecEnv
from agents.adapters.mixed_env import MixedVecEnv
from eadra_env import LAYOUTS, InputError, load_scenario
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

    def plain(observed):
        return dict(observed) if isinstance(observed, dict) else observed

    assert data_equivalence(native.reset(), plain(singles.reset()), exact=True)
    assert data_equivalence(native.reset_infos, singles.reset_infos, exact=True)
    steps = []
    for _ in range(250):
        masks = get_action_masks(native)
        assert (masks == get_action_masks(singles)).all()
        actions = np.array([legal_action(mask, rng) for mask in masks])
        steps.append((native.step(actions), singles.step(actions)))
        assert data_equivalence(native.reset_infos, singles.reset_infos, exact=True)
    ends = sum(ours[2].sum() for ours, _ in steps)
    assert sum("episode" in other for _, theirs in steps for other in theirs[3]) == ends >= 8
    for ours, theirs in steps:
        assert data_equivalence(ours[:3], (plain(theirs[0]), *theirs[1:3]), exact=True)
        for info, other in zip(ours[3], theirs[3], strict=True):
            if "episode" in other:
                assert info["episode"].pop("t") >= 0 and other["episode"].pop("t") >= 0
                assert info.pop("episode") == pytest.approx(other.pop("episode"))
            assert data_equivalence(info, other, exact=True)


def test_a_mixed_env_pads_the_smaller_cell_with_satisfied_devices():
    def part(devices):
        return DownlinkVecEnv(1, scenario="small", devices=devices)

    mixed, alone, rng = MixedVecEnv([part(6), part(3)]), part(3), np.random.default_rng(0)
    mixed.seed(10)
    alone.seed(11)
    padded, unpadded = mixed.reset(), alone.reset()
    cell = len(LAYOUTS["compact"].cell)
    for _ in range(80):
        assert (
            padded[1] == np.insert(unpadded[0], -cell, np.zeros(unpadded.shape[1] - cell))
        ).all()
        actions = np.array([legal_action(mask, rng) for mask in mixed.action_masks()])
        padded, rewards, _, infos = mixed.step(actions)
        unpadded, reward, _, _ = alone.step(np.array([18 if actions[1] == 36 else actions[1]]))
        assert rewards[1] == reward[0] and infos[1]["invalid_actions"] == 0


def both(**options):
    options["scenario"] = "small"
    return DownlinkVecEnv(2, seed=1, **options), make_vec_env(
        VARIANTS[0][0], 2, 1, env_kwargs=options
    )


def test_options_and_attributes_are_as_dummy_vec_envs():
    wanted, found = load_scenario("small").instance(5, 3), []
    for envs in both():
        envs.set_options([{"instance": wanted}, {"index": 4}])
        envs.reset()
        first = envs.get_attr("instance")
        envs.step(np.array([0, 0]))
        rows = [allocation.tolist() for allocation in envs.get_attr("allocation")]
        envs.reset()  # the options hold once
        envs.set_attr("note", 5, indices=1)
        found.append(
            [
                first,
                rows,
                envs.env_method("get_wrapper_attr", "instance", indices=[1]),
                envs.get_attr("note", 1),
                envs.get_attr("action_space"),
                envs.env_is_wrapped(Monitor),
                envs.metadata["render_fps"],
                [envs.has_attr(name) for name in ("action_masks", "nothing")],
            ]
        )
    assert found[0] == found[1] and found[0][0][0] == wanted


def test_a_setting_cannot_be_changed_in_silence():
    with pytest.raises(InputError, match="when the environments are made"):
        DownlinkVecEnv(2, scenario="small").set_attr("reward", "shaped")
    with pytest.raises(InputError, match="scenario="):
        DownlinkVecEnv(2, "small")


@pytest.mark.parametrize("mode", ["rgb_array", "ansi", "human"])
def test_it_renders_as_dummy_vec_env_does(mode):
    frames = []
    for envs in both(render_mode=mode):
        envs.reset()
        frames.append([envs.render(), envs.env_method("render") if mode == "ansi" else None])
        envs.close()
    assert data_equivalence(*frames, exact=True)
