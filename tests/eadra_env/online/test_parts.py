"""A new link and a new sleep model each take one file, and no edit to the loop."""

import numpy as np
import pytest

from eadra_env import DownlinkOnlineEnv, check
from eadra_env.online.assembly import parts_of
from eadra_env.online.batch import OnlineBatch
from tests.eadra_env.online.toy_link import LossyLink
from tests.eadra_env.online.toy_sleep import LISTENING, NAP_SLOTS, Naps
from tests.online_support import random_online
from tests.support import legal_action


def env_with(instance, observation="compact", **parts):
    batch = type("Toy", (OnlineBatch,), {"_parts": lambda _: parts_of(instance)._replace(**parts)})
    env = type("ToyEnv", (DownlinkOnlineEnv,), {"batch_type": batch})
    return env(instance=instance, observation=observation)


@pytest.mark.slow
def test_a_toy_link_under_foreseen_sleep():
    cell = {"slots": 8, "report_slots": 8, "gains": np.ones((1, 2, 4)), "rx_energy_j": [1, 1]}
    cell |= {"tail_slots": 0, "sleep": [(0, 0, 0)], "late_penalty_j": 100}
    instance = random_online(0).replace(**cell, frames=[[0, 0, 8, 15], [1, 0, 5, 10]])
    env, grants = env_with(instance, "physical", link=LossyLink), []
    (observation, info), done = env.reset(), False
    assert observation["subchannel_rate_bps"].tolist() == [[5000], [5000]]
    while not done:
        grants.append((env.slot, action := info["action_mask"].argmax()))
        _, _, done, _, info = env.step(action)
    assert grants == [(0, 0), (1, 0), (2, 0), (3, 0), (4, 1)]  # three blocks, and one that is lost
    assert (info["device_energy_j"], info["late_frames"], info["cost_j"]) == (5, 1, 105)


@pytest.mark.slow
def test_a_toy_sleep_model_with_commands_on_the_ideal_link():
    naps = 0
    for seed in range(20):
        instance, rng = random_online(seed), np.random.default_rng(seed)
        env, total = env_with(instance, sleep=Naps), 0
        power = np.full((instance.devices, instance.slots), LISTENING)
        mask, done = env.reset()[1]["action_mask"], False
        assert env.action_space.n == 2 * instance.devices + 1
        while not done:
            assert not mask[:-1].reshape(-1, 2)[power[:, env.slot] == 0].any()
            n, is_command = divmod(action := legal_action(mask, rng), 2)
            if is_command:
                power[n, env.slot + 1 :][:NAP_SLOTS], naps = 0, naps + 1
            elif n < instance.devices:
                power[n, env.slot] = 1
            _, reward, done, _, info = env.step(action)
            mask, total = info["action_mask"], total + reward
        energy_j = instance.rx_energy_j @ power.sum(axis=1)
        late = check(instance, env.allocation).late_frames
        assert total == pytest.approx(-1000 * (energy_j + instance.late_penalty_j * late))
    assert naps > 50
