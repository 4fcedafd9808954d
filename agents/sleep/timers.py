"""A stock network as a policy that sets timers, with the environment's default menus."""

import numpy as np

from agents.forward import Weights, stock_logits
from eadra_env import TIMER_MENU, DownlinkTimersEnv, InputError, Log
from eadra_env.core.arrays import Array
from eadra_env.core.errors import described
from eadra_env.interface.problems import AnyInstance

_FIRST_LAYER = "policy.mlp_extractor.policy_net.0.weight"


def greedy(weights: Weights[Array], devices: int, observation: object) -> Array:
    """The most likely entry for each device, and for cell DTX."""
    if np.shape(observation) != weights[_FIRST_LAYER].shape[1:]:  # type: ignore[call-overload]
        raise InputError(
            f'this agent needs one observation of gym.make("eadra/DownlinkTimers-v0") with '
            f"{devices} devices, not {described(observation)}"
        )
    logits = stock_logits(weights, np.asarray(observation, np.float32))
    own, dtx = np.split(logits, [devices * len(TIMER_MENU)])
    return np.append(own.reshape(devices, -1).argmax(axis=1), dtx.argmax())


def solve(weights: Weights[Array], instance: AnyInstance) -> Log:
    """Play an episode."""
    env = DownlinkTimersEnv(instance=instance)
    observation, truncated = env.reset()[0], False
    while not truncated:
        observation, _, _, truncated, _ = env.step(greedy(weights, instance.devices, observation))
    log: Log = env.log
    return log
