"""The window's default learner: a plain PPO for the light network, with a separate critic."""

import torch
from stable_baselines3.common.logger import Logger
from torch import Tensor, nn

from agents.agent import Agent
from agents.description import describe
from agents.window.light_network import LightNetwork
from eadra_env import Scenario
from train.learner import Learner
from train.settings import WindowSettings
from train.window.rollout import SUMMARY, Rollout, Steps

_CRITIC_WIDTH, _LARGEST_GRADIENT = 64, 0.5
# A high price teaches how to pack, by waking devices too often. It falls to this share of itself.
_LAST_PRICE = 0.2


class WindowLearner(Learner):
    """Over the budget, the learning rate and the entropy's weight fall to zero."""

    def __init__(self, settings: WindowSettings, scenario: Scenario) -> None:
        self._settings, scenarios = settings, settings.training_scenarios(scenario)
        torch.manual_seed(settings.seed)
        self._network = LightNetwork(settings.width).to(settings.device)
        self.agent = Agent(describe("light", "lookahead", settings.width, scenarios), self._network)
        self.critic = nn.Sequential(
            *(nn.Linear(SUMMARY, _CRITIC_WIDTH), nn.ReLU()),
            *(nn.Linear(_CRITIC_WIDTH, _CRITIC_WIDTH), nn.ReLU()),
            nn.Linear(_CRITIC_WIDTH, 1),
        ).to(settings.device)
        parameters = [*self._network.parameters(), *self.critic.parameters()]
        self.optimiser = torch.optim.Adam(parameters, betas=(0.9, 0.99), fused=True)
        self._rollouts = [
            Rollout(part, envs, settings)
            for part, envs in zip(scenarios, settings.shares(scenarios), strict=True)
        ]
        self.steps, self.environment_s = 0, 0.0
        # Play a little, so that the first compilation is not taken out of the budget.
        self.agent.solve(scenario.instance(0, 0, "train"))
        self._rollouts[0].start(0)
        self._rollouts[0].collect(self._network, self.critic)

    def start(self, steps: int, logger: Logger) -> None:
        self.steps, self._logger = steps, logger
        seed = self._settings.first_episode_seed(steps)
        for rollout in self._rollouts:
            rollout.start(seed)
            seed += rollout.batch.size

    def update(self, used: float) -> None:
        settings, size = self._settings, self._settings.envs * self._settings.rollout_steps
        price_mj = settings.tight_price_mj * _LAST_PRICE**used
        played = [part.collect(self._network, self.critic, price_mj) for part in self._rollouts]
        self.optimiser.param_groups[0]["lr"] = settings.learning_rate * (1 - used)
        batches = max(1, min(size // settings.batch_size, len(played[-1].actions)))
        for _ in range(settings.epochs):
            orders = [torch.randperm(len(steps.actions)).tensor_split(batches) for steps in played]
            for picks in zip(*orders, strict=True):
                self.optimiser.zero_grad()
                for rollout, steps, picked in zip(self._rollouts, played, picks, strict=True):
                    picked = picked.to(settings.device)
                    batch = Steps(*(part.index_select(0, picked) for part in steps))
                    error = nn.functional.huber_loss(
                        self.critic(batch.summaries)[:, 0], batch.returns
                    )
                    ((error - self._gain(rollout, batch, 1 - used)) / len(played)).backward()
                for part in (self._network, self.critic):
                    nn.utils.clip_grad_norm_(part.parameters(), _LARGEST_GRADIENT)
                self.optimiser.step()
        self._logger.record("train/value_loss", error.item())
        self.steps += size
        self.environment_s = sum(rollout.environment_s for rollout in self._rollouts)

    def _gain(self, rollout: Rollout, batch: Steps, budget_left: float) -> Tensor:
        """PPO's clipped objective, and the entropy bonus."""
        clip = self._settings.clip_range
        log_probs = rollout.log_probs(self._network, batch.observations, batch.masks)
        ratio = (log_probs.gather(1, batch.actions[:, None])[:, 0] - batch.log_probs).exp()
        advantages = batch.advantages - batch.advantages.mean()
        advantages = advantages / (advantages.std(correction=0) + 1e-8)
        gain = torch.min(ratio * advantages, ratio.clamp(1 - clip, 1 + clip) * advantages).mean()
        if weight := self._settings.entropy_weight * budget_left:
            log_probs = log_probs.clamp(min=-30)  # the exponential of less is slow
            gain = gain - weight * (log_probs.exp() * log_probs).sum(1).mean()
        return gain
