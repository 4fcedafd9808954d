"""One scenario's episodes, played by the light network for PPO."""

import time
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

from agents.modules import sample
from agents.window.light import LAYOUT, tightness
from eadra_env import Scenario
from eadra_env.core.arrays import Array
from eadra_env.window.batch import Batch
from train.settings import WindowSettings
from train.window.waste import Waste

SUMMARY = 3 * len(LAYOUT.device) + len(LAYOUT.station) + 2
_UNMET, _AWAKE = map(LAYOUT.device.index, ("unmet", "awake"))


class Steps(NamedTuple):
    """What an update learns from. Each has one entry for each step."""

    observations: Tensor
    masks: Tensor
    actions: Tensor
    log_probs: Tensor
    summaries: Tensor  # what the critic sees
    advantages: Tensor
    returns: Tensor


class Rollout:
    """Plays on, from update to update."""

    def __init__(self, scenario: Scenario, envs: int, settings: WindowSettings) -> None:
        options = {"reward": "shaped", "unmet_penalty_mj": settings.unmet_penalty_mj}
        self.batch = Batch(envs, scenario, observation="lookahead", **options)
        self._settings, self._waste = settings, Waste(self.batch)
        self._schemes, self.environment_s = len(self.batch.template.mcs), 0.0

    def start(self, seed: int) -> None:
        """Begin new episodes. Environment e takes ``seed + e``."""
        for e in range(self.batch.size):
            self.batch.seed(e, seed + e)
            self.batch.begin(e)
        self._waste.begin(self.batch.everyone)
        self._observations, self._masks = self.batch.observations(), self.batch.masks()

    def log_probs(self, network: nn.Module, observations: Tensor, masks: Tensor) -> Tensor:
        """Of every action."""
        return network(observations, self._schemes)[0].masked_fill(~masks, -1e4).log_softmax(1)

    @torch.no_grad()
    def collect(self, network: nn.Module, critic: nn.Module, tight_price_mj: float = 0.0) -> Steps:
        """Sample actions, and work out their advantages by GAE. Nothing is discounted."""
        played, self.environment_s = [], 0.0
        for _ in range(self._settings.rollout_steps):
            seen, masks = self._tensors(self._observations, self._masks.astype(bool))
            log_probs = self.log_probs(network, seen, masks)
            actions = sample(log_probs)
            chosen = log_probs.gather(1, actions[:, None])[:, 0]
            summary = self._summary()
            outcome = self._tensors(summary, *self._step(actions.cpu().numpy(), tight_price_mj))
            played.append((seen, masks, actions, chosen, *outcome))
        *steps, summaries, rewards, goes_on = map(torch.stack, zip(*played, strict=True))

        [last] = self._tensors(self._summary()[None])
        values = critic(torch.cat([summaries, last]))[..., 0]
        advantages = rewards + goes_on * values[1:] - values[:-1]
        for t in reversed(range(len(advantages) - 1)):
            advantages[t] += self._settings.gae_lambda * goes_on[t] * advantages[t + 1]
        parts = (*steps, summaries, advantages, advantages + values[:-1])
        return Steps(*(part.flatten(0, 1) for part in parts))

    def _step(self, actions: Array, tight_price_mj: float) -> tuple[Array, Array]:
        """Return the rewards, less the price of waste, and which episodes go on."""
        began = time.perf_counter()
        tight = tightness(self._observations[:, -len(LAYOUT.station) :])
        self._observations, self._masks, rewards, done = self.batch.step(actions)
        price_mj = self._settings.waste_price_mj + tight_price_mj * tight
        rewards = rewards - price_mj * self._waste.of_last_step()
        if len(finished := done.nonzero()[0]):
            self.batch.restart(finished, self._observations, self._masks)
            self._waste.begin(finished)
        self.environment_s += time.perf_counter() - began
        return rewards.astype(np.float32), ~done

    def _summary(self) -> Array:
        """The rows' mean and sum, the waking devices' rows, the station, and the slots left."""
        device, _, station = LAYOUT.split(self._observations, self._schemes)
        total, waking = (np.matmul(device[:, None, :, k], device)[:, 0] for k in (_UNMET, _AWAKE))
        episode = self.batch.state.episode
        left = np.log(episode["slots"] - episode["slot"]) / 2
        mean = total / total[:, _UNMET, None].clip(min=1)
        parts = [2 * mean - 1, total / 20, waking, 2 * station - 1, tightness(station), left]
        return np.column_stack(parts).astype(np.float32)

    def _tensors(self, *arrays: Array) -> list[Tensor]:
        return [torch.from_numpy(array).to(self._settings.device) for array in arrays]
