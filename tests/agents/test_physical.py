"""The online observation in physical units is for other networks than ours."""

import pytest
from sb3_contrib import MaskablePPO

from agents import DownlinkVecEnv, load_agent
from agents.adapters.sb3_policy import SharedPolicy
from eadra_env import DownlinkOnlineEnv, InputError

OPTIONS = {"scenario": "online-live", "observation": "physical", "devices": 3, "duration_s": 0.2}
REFUSAL = "cannot read the physical observation"


@pytest.mark.slow
def test_the_stock_policy_for_dictionaries_learns_on_it():
    envs = DownlinkVecEnv(2, **OPTIONS)
    model = MaskablePPO("MultiInputPolicy", envs, n_steps=512, n_epochs=1, seed=0).learn(1)
    assert model.ep_info_buffer  # some episode ended, and the next began
    actions = model.predict(envs.reset(), action_masks=envs.action_masks())[0]
    assert envs.action_masks()[range(2), actions].all()


def test_the_shared_policy_refuses_it():
    with pytest.raises(InputError, match=REFUSAL):
        MaskablePPO(SharedPolicy, DownlinkVecEnv(2, **OPTIONS))


@pytest.mark.parametrize("problem", ["window", "online"])
def test_an_agent_refuses_it(problem):
    observation, info = DownlinkOnlineEnv(**OPTIONS).reset(seed=0)
    with pytest.raises(InputError, match=REFUSAL):
        load_agent(problem=problem).act(observation, info["action_mask"])
