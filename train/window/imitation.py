"""MaskablePPO in a window, perhaps after learning to imitate ``pack``'s actions."""

from collections import deque
from collections.abc import Sequence
from typing import Any

import numpy as np
import torch
from stable_baselines3.common.utils import obs_as_tensor, update_learning_rate
from stable_baselines3.common.vec_env.base_vec_env import VecEnvObs

from baselines import pack
from eadra_env import Scenario, to_actions
from eadra_env.core.arrays import Array
from train.masked_ppo import MaskedPpoLearner
from train.settings import WindowPpoSettings

_TEACHER_MOVES = 200  # a longer search finds packings that look arbitrary from inside an episode


class ImitatingLearner(MaskedPpoLearner):
    """Its first ``imitation_steps`` are behaviour cloning, on fresh episodes."""

    def __init__(self, settings: WindowPpoSettings, scenario: Scenario) -> None:
        super().__init__(settings, scenario)
        self._imitation_steps, self._is_grid = (
            settings.imitation_steps,
            settings.observation == "grid",
        )
        self._episodes = [(part.batch, e) for part in self._parts for e in range(part.num_envs)]
        self._scripts: list[deque[int]] = [deque() for _ in self._episodes]
        self._observations: VecEnvObs | None = None

    def _learn(self, rate: float, budget_left: float) -> None:
        if self.steps < self._imitation_steps:
            self._imitate(rate)
        else:
            super()._learn(rate, budget_left)

    def _imitate(self, rate: float) -> None:
        """Play one rollout of the teacher, and make one pass over it."""
        policy: Any = self._model.policy  # sb3-contrib's types leave dictionary observations out
        settings = self._settings
        steps = [self._teach() for _ in range(settings.rollout_steps)]
        self._model.num_timesteps += settings.rollout_steps * settings.envs
        update_learning_rate(self.optimiser, rate)
        group = max(1, settings.batch_size // settings.envs)
        for indices in torch.randperm(len(steps)).split(group):
            parts = zip(*(steps[i] for i in indices), strict=True)
            batch = (obs_as_tensor(_joined(part), policy.device) for part in parts)
            loss = -policy.evaluate_actions(*batch)[1].mean()
            self.optimiser.zero_grad()
            loss.backward()
            self.optimiser.step()
        self._model.logger.record("train/imitation_loss", loss.item())

    def _teach(self) -> tuple[VecEnvObs, Array, Array]:
        """Take one step. Returns the observations, the teacher's actions, and the masks."""
        if self._observations is None:
            self._observations = self._env.reset()
        grid, masks = self._is_grid, self._env.action_masks()
        close = masks.shape[1] - 1  # in a mix, that of the largest cell
        for script, (batch, e) in zip(self._scripts, self._episodes, strict=True):
            if not script:
                instance = batch.instance(e)
                taught = to_actions(instance, pack(instance, _TEACHER_MOVES), grid=grid)
                script.extend(close if action == batch.actions - 1 else action for action in taught)
        actions = np.array([script.popleft() for script in self._scripts])
        step = (self._observations, actions, masks)
        self._observations = self._env.step(actions)[0]
        return step


def _joined(parts: Sequence[Any]) -> Any:
    """Batches as one. Each is an array, or a dictionary of them, as Stable-Baselines3 gives it."""
    if isinstance(parts[0], dict):
        return {key: np.concatenate([part[key] for part in parts]) for key in parts[0]}
    return np.concatenate(parts)
