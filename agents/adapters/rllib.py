"""The environments for RLlib, and a masked policy for its PPO.

``register()`` adds the ids. ``env_config`` takes the environments' keyword arguments.
"""

from functools import partial
from typing import Any

import gymnasium as gym
from ray.rllib.core.columns import Columns
from ray.rllib.core.rl_module.apis import ValueFunctionAPI
from ray.rllib.core.rl_module.torch import TorchRLModule
from ray.tune.registry import register_env
from torch import Tensor

import eadra_env
from agents.modules import actor_critic
from agents.recognition import check_unchanged
from eadra_env.interface.problems import PROBLEMS

_KEYS = ("observations", "action_mask")


class MaskInObservation(eadra_env.MaskInObservation):
    """RLlib gives a policy nothing but the observation, so the mask has to travel in it."""

    def __init__(self, env: gym.Env[object, int]) -> None:
        super().__init__(env, _KEYS, "float32")


def register() -> None:
    """Register the environments under their Gymnasium ids."""
    for env_id in {env_id for problem in PROBLEMS for env_id in problem.env_ids.values()}:
        register_env(env_id, partial(_make, env_id))


def _make(env_id: str, config: dict[str, Any]) -> gym.Env[object, int]:
    env: Any = gym.make(f"eadra_env:{env_id}", **config).unwrapped
    return MaskInObservation(env) if env.batch.has_masks else env


class MaskedModule(TorchRLModule, ValueFunctionAPI):
    """The shared network. ``model_config`` needs ``observation``, ``width`` and ``schemes`` (M)."""

    def setup(self) -> None:
        self.network = actor_critic(self.model_config["observation"], self.model_config["width"])

    def _forward(self, batch: dict[str, Any], **kwargs: Any) -> dict[str, Any]:
        observations, masks = (batch[Columns.OBS][key] for key in _KEYS)
        schemes = self.model_config["schemes"]
        check_unchanged(observations, self.model_config["observation"], schemes)
        logits, values = self.network(observations, schemes)
        masked = logits.masked_fill(masks == 0, -1e9)
        return {Columns.ACTION_DIST_INPUTS: masked, Columns.EMBEDDINGS: values}

    def compute_values(self, batch: dict[str, Any], embeddings: Tensor | None = None) -> Tensor:
        values = self._forward(batch)[Columns.EMBEDDINGS] if embeddings is None else embeddings
        return values[:, 0]
