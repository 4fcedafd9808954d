"""MaskablePPO on the native batch or, where there are no masks, PPO."""

import warnings
from statistics import fmean
from typing import Any

import torch
from sb3_contrib import MaskablePPO
from stable_baselines3 import PPO
from stable_baselines3.common.logger import Logger

from agents.adapters.mixed_env import MixedVecEnv
from agents.adapters.sb3_policy import SharedPolicy
from agents.adapters.vec_env import DownlinkVecEnv
from agents.agent import Agent
from agents.description import describe
from agents.modules import StockNetwork
from agents.online.network import OnlineActorCritic
from agents.sleep.network import SleepActorCritic
from eadra_env.interface.problems import AnyScenario, problem_of
from train.learner import Learner
from train.settings import SlotPpoSettings, TimerSettings, WindowPpoSettings


class MaskedPpoLearner(Learner):
    """The learning rate and the entropy's weight fall to zero over the budget."""

    def __init__(
        self, settings: WindowPpoSettings | SlotPpoSettings | TimerSettings, scenario: AnyScenario
    ) -> None:
        self._settings, scenarios = settings, settings.training_scenarios(scenario)
        options: dict[str, Any] = {"reward": settings.reward}
        if isinstance(settings, WindowPpoSettings):
            options["observation"], gamma = settings.observation, 1.0
            if settings.reward == "shaped":
                options["unmet_penalty_mj"] = settings.unmet_penalty_mj
        else:
            gamma = settings.discount
        shape: dict[str, Any] = {"width": settings.width} if settings.network == "shared" else {}
        if is_timed := isinstance(settings, TimerSettings):
            options["observation"], shape["net_arch"] = "timers", [settings.width] * 2
        observation = options.get("observation", problem_of(scenario).name)
        self._parts = [
            DownlinkVecEnv(envs, scenario=part, **options)
            for part, envs in zip(scenarios, settings.shares(scenarios), strict=True)
        ]
        self._env = self._parts[0] if len(scenarios) == 1 else MixedVecEnv(self._parts)
        self._env.reset()  # so that the first compilation is not taken out of the budget
        if not is_timed:
            self._env.step(self._env.action_masks().argmax(axis=1))
        is_shared = settings.network == "shared"
        algorithm: Any = PPO if is_timed else MaskablePPO
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "You have specified a mini-batch size")
            self._model = algorithm(
                SharedPolicy if is_shared else "MlpPolicy",
                self._env,
                policy_kwargs=shape,
                n_steps=settings.rollout_steps,
                batch_size=settings.batch_size,
                n_epochs=settings.epochs,
                gamma=gamma,
                gae_lambda=settings.gae_lambda,
                clip_range=settings.clip_range,
                vf_coef=settings.value_weight,
                seed=settings.seed,
                device=settings.device,
            )
        policy = self._model.policy
        network = policy.get_submodule("network") if is_shared else StockNetwork(policy)
        self.critic = torch.nn.Module()  # unless it can be set apart, the agent's network holds it
        if isinstance(network, OnlineActorCritic | SleepActorCritic):
            network, self.critic = map(network.get_submodule, ("actor", "critic"))
        description = describe(settings.network, observation, settings.width, scenarios)
        self.agent = Agent(description, network)
        self.optimiser, self.steps, self.environment_s = policy.optimizer, 0, 0.0

    def start(self, steps: int, logger: Logger) -> None:
        self._env.seed(self._settings.first_episode_seed(steps))
        self._model.num_timesteps = self.steps = steps
        self._model.set_logger(logger)

    def update(self, used: float) -> None:
        self._env.busy_s = 0.0
        for part in self._parts if getattr(self._settings, "max_late_share", None) else ():
            price_j = self.penalty_factor * part.batch.template.late_penalty_j
            part.env_method("set_late_penalty_j", price_j, shown=False)
        self._learn(self._settings.learning_rate * (1 - used), 1 - used)
        self.steps, self.environment_s = self._model.num_timesteps, self._env.busy_s

    def _learn(self, rate: float, budget_left: float) -> None:
        model = self._model
        model.lr_schedule = lambda _: rate
        model.ent_coef = self._settings.entropy_weight * budget_left
        model.learn(1, reset_num_timesteps=False, log_interval=None)
        if returns := [episode["r"] for episode in model.ep_info_buffer or ()]:
            model.logger.record("rollout/ep_rew_mean", fmean(returns))
