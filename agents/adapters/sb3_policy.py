"""The shared network as a policy for MaskablePPO."""

from typing import Any

import torch
from gymnasium import spaces
from sb3_contrib.common.maskable.distributions import MaskableDistribution
from sb3_contrib.common.maskable.policies import MaskableActorCriticPolicy
from stable_baselines3.common.type_aliases import PyTorchObs, Schedule
from torch import Tensor, nn

from agents.modules import actor_critic, sample
from agents.recognition import check_unchanged, recognise
from eadra_env import InputError
from eadra_env.core.arrays import Array

_Masks = Array | Tensor | None


class SharedPolicy(MaskableActorCriticPolicy):
    """Use it as ``MaskablePPO(SharedPolicy, env)``, on observations as the environment gives them.

    Args:
        observation_space, action_space, args, kwargs: MaskablePPO gives these.
        observation, schemes: The observation's kind, and the number of MCSs. They follow from the
            spaces; if ``policy_kwargs`` gives them, they are checked.
        width: The size of the hidden layers.
    """

    def __init__(
        self,
        observation_space: spaces.Space[object],
        action_space: spaces.Space[object],
        *args: Any,
        observation: str | None = None,
        schemes: int | None = None,
        width: int = 48,
        **kwargs: Any,
    ) -> None:
        found = recognise(observation_space, spaces.flatdim(action_space))
        if found and found.observation == "extended":
            raise InputError('SharedPolicy reads observation="compact", and not "extended"')
        if found is None:
            raise InputError(
                f"SharedPolicy cannot read {observation_space}. It needs the observation and the "
                "actions as the environment has them, with no wrapper that stacks or flattens"
            )
        for name, given in (("observation", observation), ("schemes", schemes)):
            if given not in (None, actual := getattr(found, name)):
                raise InputError(
                    f"policy_kwargs has {name}={given!r}, but the environment's is {actual!r}. "
                    "Leave it out"
                )
        self._shape, self._schemes = (found.observation, width), found.schemes
        # The network reads observations itself, so the stock extractor is never called.
        kwargs["features_extractor_class"] = _NoExtractor
        super().__init__(observation_space, action_space, *args, **kwargs)

    def _build(self, lr_schedule: Schedule) -> None:
        self.network = actor_critic(*self._shape)
        settings = {"lr": lr_schedule(1), **self.optimizer_kwargs}
        self.optimizer = self.optimizer_class(self.parameters(), **settings)

    def _get_constructor_parameters(self) -> dict[str, Any]:
        shape = {"observation": self._shape[0], "schemes": self._schemes, "width": self._shape[1]}
        return super()._get_constructor_parameters() | shape

    def forward(
        self, obs: PyTorchObs, deterministic: bool = False, action_masks: _Masks = None
    ) -> tuple[Tensor, Tensor, Tensor]:
        """Return actions, values and the actions' log-probabilities."""
        log_probs, values = self._log_probs(obs, action_masks)
        actions = log_probs.argmax(dim=1) if deterministic else sample(log_probs)
        return actions, values, log_probs.gather(1, actions[:, None])[:, 0]

    def evaluate_actions(
        self, obs: PyTorchObs, actions: Tensor, action_masks: _Masks = None
    ) -> tuple[Tensor, Tensor, Tensor]:
        """Return values, the actions' log-probabilities, and entropies."""
        log_probs, values = self._log_probs(obs, action_masks)
        entropy = -(log_probs.clamp(min=-30).exp() * log_probs.clamp(min=-30)).sum(dim=1)
        return values, log_probs.gather(1, actions[:, None])[:, 0], entropy

    def get_distribution(
        self, obs: PyTorchObs, action_masks: _Masks = None
    ) -> MaskableDistribution:
        """The distribution that ``predict`` draws from."""
        return self.action_dist.proba_distribution(self._log_probs(obs, action_masks)[0])

    def predict_values(self, obs: PyTorchObs) -> Tensor:
        """The critic's estimates."""
        return self._log_probs(obs, None)[1]

    def _log_probs(self, observations: PyTorchObs, masks: _Masks) -> tuple[Tensor, Tensor]:
        check_unchanged(observations, self._shape[0], self._schemes)
        logits, values = self.network(observations, self._schemes)
        if masks is not None:
            legal = torch.as_tensor(masks, dtype=torch.bool, device=logits.device)
            logits = logits.masked_fill(~legal.reshape(logits.shape), -1e9)
        return logits.log_softmax(dim=1), values


class _NoExtractor(nn.Module):
    features_dim = 1

    def __init__(self, observation_space: spaces.Space[object]) -> None:
        super().__init__()
