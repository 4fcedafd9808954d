import copy
import pickle
import warnings

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence
from hypothesis import given
from hypothesis import strategies as st

from baselines import opt_lb
from eadra_env import (
    IllegalActionError,
    InputError,
    check,
    load_scenario,
    power_table,
    save_instance,
)
from tests.support import ENV_IDS, VARIANTS, case, legal_action, play, random_instance

variants = pytest.mark.parametrize(("env_id", "observation"), VARIANTS)


@variants
def test_gymnasiums_checker_passes_without_a_warning(env_id, observation):
    env = gym.make(env_id, scenario="small", observation=observation)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        check_env(env.unwrapped, skip_render_check=True)


@variants
@given(seed=st.integers(0, 10**6), wildness=st.sampled_from([0, 0, 0.05, 0.5, 1]))
def test_no_actions_break_2_or_4_and_the_return_is_the_energy(env_id, observation, seed, wildness):
    instance, rng = random_instance(seed), np.random.default_rng(seed)
    env = gym.make(env_id, instance=instance, observation=observation).unwrapped
    _, info = env.reset()
    total, illegal, done = 0.0, 0, False
    for _ in range(instance.slots * (instance.subchannels + 1)):
        mask, before = env.action_masks(), env.allocation
        assert (mask == info["action_mask"]).all() and mask[-1]
        wild = rng.random() < wildness
        action = int(rng.integers(-2, len(mask) + 2)) if wild else legal_action(mask, rng)
        observed, reward, done, _, info = env.step(action)
        assert observed in env.observation_space and reward <= 0
        if not (0 <= action < len(mask) and mask[action]):
            illegal += 1
            assert np.array_equal(env.allocation, before)
        total += reward
        if done:
            break
    score = check(instance, env.allocation)
    assert done and info["invalid_actions"] == illegal
    assert {violation.constraint for violation in score.violations} <= {"demand"}
    assert info["feasible"] == score.feasible
    assert info["device_energy_j"] == pytest.approx(score.device_energy_j)
    if score.feasible:
        assert total == pytest.approx(-1000 * score.device_energy_j)
    else:  # below the worst conceivable feasible episode
        awake = instance.slots * min(instance.devices, instance.max_blocks_per_slot)
        assert total < -1000 * awake * instance.rx_energy_j.max()


@pytest.mark.parametrize("env_id", ENV_IDS)
@given(seed=st.integers(0, 10**6))
def test_masks_allow_everything_that_fits(env_id, seed):
    instance, rng = random_instance(seed, subchannels=30), np.random.default_rng(seed)
    env, power = gym.make(env_id, instance=instance).unwrapped, power_table(instance)
    env.reset()
    slot, done = 0, False
    while not done:
        rows = env.allocation
        _, c, n, m = rows[rows[:, 0] == slot].T
        free = ~np.isin(range(instance.subchannels), c)
        fits = (power <= instance.power_levels - power[n, c, m].sum()) & free[:, None]
        if "Grid" not in env_id:
            served = np.bincount(rows[:, 2], instance.rate_bps[rows[:, 3]], instance.devices)
            fits = fits.any(axis=1) & (served < instance.demand_bps)[:, None]
        assert env.action_masks()[:-1].tolist() == fits.ravel().tolist()
        action = legal_action(env.action_masks(), rng)
        done = env.step(action)[2]
        if action == fits.size:
            slot += 1
        elif "Grid" not in env_id:
            device = action // len(instance.mcs)
            assert env.allocation[-1, 1] == np.where(free, instance.gains[device], -1).argmax()


def test_the_shaped_return_is_the_energy_above_opt_lb():
    rng = np.random.default_rng(0)
    env = gym.make(ENV_IDS[0], devices=10, reward="shaped").unwrapped
    for seed in range(5):
        env.reset(seed=seed)
        total, done = 0.0, False
        while not done:
            _, reward, done, _, info = env.step(legal_action(env.action_masks(), rng))
            total += reward
        assert info["feasible"]
        assert total == pytest.approx(1000 * (opt_lb(env.instance) - info["device_energy_j"]))


def test_the_shaped_penalty_counts_the_slots_worth_of_demand_left():
    env = gym.make(ENV_IDS[0], instance=case("partition-even"), reward="shaped", unmet_penalty_mj=3)
    assert play(env, [4, 4])[0] == pytest.approx(-3 * (1 + 8 / 4))


@variants
@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_made_in_mid_episode_continues_identically(env_id, observation, clone):
    rng = np.random.default_rng(0)
    env = gym.make(env_id, scenario="small", observation=observation)
    env.reset()
    for _ in range(7):
        env.step(legal_action(env.unwrapped.action_masks(), rng))
    twin = clone(env)
    for _ in range(150):
        action = legal_action(env.unwrapped.action_masks(), rng)
        step = env.step(action)
        assert data_equivalence(step, twin.step(action), exact=True)
        if step[2]:
            assert data_equivalence(env.reset(), twin.reset(), exact=True)


def test_episodes_go_through_the_training_instances_of_the_seed():
    env, scenario = gym.make(ENV_IDS[0], scenario="small").unwrapped, load_scenario("small")
    for index, seed in enumerate([5, None, None]):
        env.reset(seed=seed)
        assert env.instance == scenario.instance(5, index, "train")


@pytest.mark.parametrize("action", [-1, 10**30, 1])
def test_on_invalid_raise_leaves_the_episode_as_it_was(action):
    env = gym.make(ENV_IDS[0], instance=case("partition-even"), on_invalid="raise").unwrapped
    env.reset()
    env.step(1)  # device 1 is now satisfied
    with pytest.raises(IllegalActionError):
        env.step(action)
    env.step(0)
    assert env.allocation.tolist() == [[0, 0, 1, 0], [0, 1, 0, 0]]


def test_a_finished_episode_needs_a_reset():
    env = gym.make(ENV_IDS[0], instance=case("partition-even"))
    play(env, [4, 4])
    with pytest.raises(gym.error.ResetNeeded):
        env.step(4)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"rewad": "shaped"}, "Did you mean 'reward'"),
        ({"reward": "dense"}, "reward is 'dense'"),
        ({"scenario": "small", "instance": case("infeasible")}, "not both"),
    ],
)
def test_bad_arguments_are_named(keywords, message):
    with pytest.raises(InputError, match=message):
        gym.make(ENV_IDS[0], **keywords)


def test_an_unknown_keyword_is_a_type_error_too():
    with pytest.raises(TypeError, match="unexpected keyword argument 'frameskip'") as raised:
        gym.make(ENV_IDS[0], frameskip=1)
    assert isinstance(raised.value, InputError)


def test_a_list_is_cycled_through_and_each_entry_is_rewarded_as_it_is_alone(tmp_path):
    first = case("partition-even")
    second = first.replace(rx_energy_j=3 * first.rx_energy_j)
    save_instance(second, tmp_path / "second.json")
    env = gym.make(ENV_IDS[0], instance=[first, tmp_path / "second.json"])
    for instance in (first, second, first):
        assert play(env, [4, 4])[0] == play(gym.make(ENV_IDS[0], instance=instance), [4, 4])[0]
        assert env.unwrapped.instance == instance


def test_a_reset_plays_the_instance_or_the_index_that_it_is_given():
    env, scenario = gym.make(ENV_IDS[0], scenario="small").unwrapped, load_scenario("small")
    played = []
    for reset in [
        {"seed": 2, "options": {"index": 7}},
        {"options": {"instance": scenario.instance(9, 9)}},
        {},
    ]:
        env.reset(**reset)
        played.append((env.instance, env.instance.seed))
    wanted = [scenario.instance(*key) for key in [(2, 7, "train"), (9, 9), (2, 8, "train")]]
    assert played == [(instance, instance.seed) for instance in wanted]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"instanse": 1}, "Did you mean 'instance'"),
        ({"instance": case("infeasible")}, "has devices = "),
        ({"instance": load_scenario("small", noise_w=2).instance()}, "has noise_w = 2"),
        ({"instance": load_scenario("small")}, "an Instance is needed"),
        ({"index": -1}, "index is -1"),
    ],
)
def test_a_bad_option_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        gym.make(ENV_IDS[0], scenario="small").reset(options=options)


def test_gymnasiums_generator_decides_the_instances():
    one, other = (gym.make(ENV_IDS[0], scenario="small").unwrapped for _ in "12")
    one.reset()
    other.reset(seed=one.np_random_seed)
    assert one.instance == other.instance
    before = one.instance
    for env in (one, other):
        env.np_random = np.random.default_rng(5)
        env.reset()
    assert one.instance == other.instance != before
