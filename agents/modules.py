"""The torch module of any problem's network, for training and for study."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import torch
from gymnasium import spaces
from torch import Tensor, nn

from agents.description import FLAT_LAYOUTS, Description
from agents.forward import Observations, Weights
from agents.online.light_network import StagedNetwork
from agents.online.network import OnlineActorCritic, OnlineNetwork
from agents.sleep.network import SleepActorCritic, SleepNetwork
from agents.window.light_network import LightNetwork
from agents.window.network import SharedNetwork
from eadra_env import CELL_DTX_MENU, TIMER_MENU
from eadra_env.core.arrays import Array
from eadra_env.online.power import SLEEP_ACTIONS


class StockNetwork(nn.Module):
    """Stable-Baselines3's ``MlpPolicy``, called the way `SharedNetwork` is."""

    def __init__(self, policy: Any) -> None:
        super().__init__()
        self.policy = policy

    @classmethod
    def untrained(
        cls, observation: str, devices: int, schemes: int, width: int = 64
    ) -> "StockNetwork":
        """One of the right shape, to load weights into. Only one for timers has a ``width``."""
        from sb3_contrib.common.maskable.policies import MaskableActorCriticPolicy

        layout, layers = FLAT_LAYOUTS[observation], None
        schemes = schemes if layout.mcs else 1
        box = spaces.Box(0, 1, (layout.size(devices, schemes),), np.float32)
        logits = devices * (SLEEP_ACTIONS if observation == "sleep" else schemes) + 1
        if observation == "timers":
            logits, layers = devices * len(TIMER_MENU) + len(CELL_DTX_MENU), [width] * 2
        return cls(MaskableActorCriticPolicy(box, spaces.Discrete(logits), lambda _: 0.0, layers))

    def forward(self, observations: Tensor, schemes: int) -> tuple[Tensor, Tensor]:
        """Return unmasked logits and values."""
        actor, critic = self.policy.mlp_extractor(observations)
        return self.policy.action_net(actor), self.policy.value_net(critic)


def actor_critic(observation: str, width: int) -> nn.Module:
    """An untrained network that gives logits and values, as other libraries' PPO needs."""
    if observation == "sleep":
        return SleepActorCritic(width)
    if observation == "online":
        return OnlineActorCritic(width)
    return SharedNetwork(observation, width)


def to_module(description: Description, weights: Weights[Array]) -> nn.Module:
    """The module with those weights. The caller's random numbers are left alone."""
    with torch.random.fork_rng(devices=[]):
        module = _untrained(description).eval()
    fill(module, weights)
    return module


def fill(module: nn.Module, weights: Weights[Array]) -> None:
    """Copy arrays into a module."""
    module.load_state_dict({name: torch.tensor(array) for name, array in weights.items()})


@torch.inference_mode()
def torch_logits(module: nn.Module, observations: Observations[Array], schemes: int) -> Array:
    """A module's logits for a batch of NumPy observations, as a NumPy array."""
    place = next(module.parameters()).device
    tensors: Observations[Tensor]
    if isinstance(observations, Mapping):
        tensors = {k: torch.as_tensor(v, device=place) for k, v in observations.items()}
    else:
        tensors = torch.as_tensor(observations, device=place)
    return module(tensors, schemes)[0].cpu().numpy()


def sample(log_probs: Tensor) -> Tensor:
    """An action for each row, from one uniform number. `torch.multinomial` draws many more."""
    cumulative = log_probs.exp().cumsum(dim=1)
    target = (1 - torch.rand_like(cumulative[:, :1])) * cumulative[:, -1:]
    return torch.searchsorted(cumulative, target)[:, 0]


def _untrained(description: Description) -> nn.Module:
    observation, width = description.observation, description.width
    if description.network == "mlp":
        return StockNetwork.untrained(observation, description.devices, len(description.mcs), width)
    if description.network == "light":
        is_window = description.problem == "window"
        return LightNetwork(width) if is_window else StagedNetwork(observation, width)
    if observation == "sleep":
        return SleepNetwork(width)
    return OnlineNetwork(width) if observation == "online" else SharedNetwork(observation, width)
