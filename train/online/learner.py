"""A policy gradient for the online problem, with a critic for each device that sees the future."""

import math
from collections.abc import Iterator

import numpy as np
import torch
from stable_baselines3.common.logger import Logger
from threadpoolctl import ThreadpoolController
from torch import Tensor

from agents.agent import Agent
from agents.description import describe
from agents.online.network import OnlineNetwork
from baselines.online.policies.rules import NUMBERS
from baselines.online.policies.tuned import tuning_for
from eadra_env import ONLINE_LAYOUT, OnlineInstance, OnlineScenario
from eadra_env.core.arrays import Array
from train.methods import Learner
from train.online.critic import Critic
from train.online.rollout import Rollout
from train.settings import Settings

_CRITIC_WIDTH, _CRITIC_RATE = 32, 4  # its learning rate is that many times the policy's
_CRITIC_SHARE = 0.2  # of a batch; each step has a target for every device, so a few will do
_LARGEST_GRADIENT, _FILLING_STEPS = 2.0, 384
_WARM_UP_ROLLOUTS = 15  # until the critic is of use, a policy that starts well is left alone


class OnlineLearner(Learner):
    """Over the budget, the learning rate and the entropy's weight fall to zero."""

    def __init__(self, settings: Settings, scenario: OnlineScenario) -> None:
        self._settings, scenarios = settings, settings.training_scenarios(scenario)
        torch.manual_seed(settings.seed)
        self._network = OnlineNetwork(settings.width).to(settings.device)
        if settings.start_from == "index":
            _copy_index(self._network, scenario.template if settings.mix else scenario)
        self._rollouts = [
            Rollout(part, envs, settings.rollout_steps)
            for part, envs in zip(scenarios, settings.shares(scenarios), strict=True)
        ]
        self.agent = Agent(describe("shared", "online", settings.width, scenarios), self._network)
        self._network.whiten(self._first_observations())
        self.critic: Critic = Critic(_CRITIC_WIDTH, self._network).to(settings.device)
        groups = [{"params": part.parameters()} for part in (self._network, self.critic)]
        self.optimiser = torch.optim.Adam(groups, betas=(0.9, 0.99), fused=True)
        self.steps, self.environment_s, self._blas = 0, 0.0, ThreadpoolController()

    def start(self, steps: int, logger: Logger) -> None:
        self.steps, self._logger = steps, logger
        self._begin_episodes(steps)

    def _first_observations(self) -> list[Tensor]:
        """What the untrained policy sees, once the queues have filled."""
        self._begin_episodes(0)
        for rollout in self._rollouts:
            for _ in range(min(math.ceil(_FILLING_STEPS / self._settings.rollout_steps), 8)):
                rollout.collect(self.agent.weights())
        played = (torch.from_numpy(rollout.observations) for rollout in self._rollouts)
        return [part.flatten(0, 1).to(self._settings.device) for part in played]

    def _begin_episodes(self, steps: int) -> None:
        seed = self._settings.first_episode_seed(steps)
        self._rng = np.random.default_rng(seed)
        for rollout in self._rollouts:
            rollout.start(seed, self._rng)
            seed += rollout.batch.size

    def update(self, used: float) -> None:
        settings, size = self._settings, self._settings.envs * self._settings.rollout_steps
        with self._blas.limit(limits=1, user_api="blas"):
            for rollout in self._rollouts:
                rollout.environment_s = 0.0
                rollout.collect(self.agent.weights())
        for rollout in self._rollouts:
            rollout.estimate(self.critic, settings.discount, settings.gae_lambda)

        rate = settings.learning_rate * (1 - used)
        is_waiting = settings.start_from == "index" and self.steps < _WARM_UP_ROLLOUTS * size
        policy_group, critic_group = self.optimiser.param_groups
        policy_group["lr"], critic_group["lr"] = rate * (not is_waiting), rate * _CRITIC_RATE
        batches = max(1, min(size // settings.batch_size, self._rollouts[-1].actions.size))
        for _ in range(settings.epochs):
            losses = [self._losses(r, batches, 1 - used) for r in self._rollouts]
            for _ in range(batches):
                self.optimiser.zero_grad()
                for scenario_losses in losses:
                    loss, error = next(scenario_losses)
                    ((loss + error) / len(losses)).backward()
                for part in (self._network, self.critic):
                    torch.nn.utils.clip_grad_norm_(part.parameters(), _LARGEST_GRADIENT)
                self.optimiser.step()
        self._logger.record("train/value_loss", error.item())
        self.steps += size
        self.environment_s = sum(rollout.environment_s for rollout in self._rollouts)

    def _losses(
        self, rollout: Rollout, batches: int, budget_left: float
    ) -> Iterator[tuple[Tensor, Tensor]]:
        """The policy's loss and the critic's, for each batch of one pass."""
        telling, weights = rollout.telling_steps()
        size = rollout.actions.size / batches
        for steps in np.array_split(telling, batches):
            weight = torch.from_numpy(weights[steps]).to(self._settings.device)
            gains = self._gains(rollout, steps, budget_left) if len(steps) else weight
            valued = self._rng.integers(rollout.actions.size, size=math.ceil(size * _CRITIC_SHARE))
            yield -(weight * gains).sum() / size, self._value_error(rollout, valued)

    def _gains(self, rollout: Rollout, steps: Array, budget_left: float) -> Tensor:
        """Their gradient is the policy's, with each device's score judged by its own advantage."""
        parts = (rollout.observations, rollout.masks, rollout.actions, rollout.log_probs)
        observations, masks, actions, before = self._taken(steps, *parts)
        [advantages] = self._taken(steps, rollout.advantages)
        logits = self._network(observations)[0]
        log_probs = logits.masked_fill(~masks, -1e4).log_softmax(1)
        with torch.no_grad():
            chosen = torch.nn.functional.one_hot(actions, masks.shape[1])
            ratio, clip = ((log_probs * chosen).sum(1) - before).exp(), self._settings.clip_range
            pulls = _pulls(log_probs, chosen, advantages)
        gains: Tensor = ratio.clamp(max=1 + clip) * (pulls * logits[:, :-1]).sum(1)
        if weight := self._settings.entropy_weight * budget_left:
            gains = gains - weight * (log_probs.exp() * log_probs).sum(1)
        return gains

    def _value_error(self, rollout: Rollout, steps: Array) -> Tensor:
        parts = (rollout.observations, rollout.foresight, rollout.returns)
        *inputs, returns = self._taken(steps, *parts)
        return torch.nn.functional.mse_loss(self.critic(*inputs), returns) / rollout.spread

    def _taken(self, steps: Array, *arrays: Array) -> list[Tensor]:
        flat = (array.reshape(-1, *array.shape[2:]) for array in arrays)
        return [torch.from_numpy(array[steps]).to(self._settings.device) for array in flat]


def _pulls(log_probs: Tensor, chosen: Tensor, advantages: Tensor) -> Tensor:
    """The gradient for each device's logit, from two choices: whether to grant, and whom.

    Raising all scores alike cannot change the second, so its pulls are made to sum to zero. Else
    the critic's errors would push the scores up without end, until no slot is ever left empty.
    """
    granted, closing = 1 - chosen[:, -1:], log_probs[:, -1:].exp()
    shares = log_probs[:, :-1].softmax(1)
    whom = granted * (chosen[:, :-1] - shares) * advantages
    whether = (granted - 1 + closing) * shares * advantages
    return whether + whom - shares * whom.sum(1, keepdim=True)


@torch.no_grad()
def _copy_index(network: OnlineNetwork, source: OnlineScenario | OnlineInstance) -> None:
    """Make the linear part score as ``index`` does. The network sees 2 x - 1 for a field x."""
    numbers = dict(zip(NUMBERS["index"], tuning_for(source)[0].rules["index"].numbers, strict=True))
    row = torch.tensor([numbers.get(name, 0.0) for name in ONLINE_LAYOUT.device]) / 2
    station = torch.tensor([numbers.get(f"station_{n}", 0.0) for n in ONLINE_LAYOUT.station]) / 2
    network.direct.weight[0], network.direct_station.weight[0] = row, station
    network.direct_station.bias[0] = numbers["bias"] + row.sum() + station.sum()
