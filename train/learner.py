"""What the training loop needs of a learner."""

from typing import Protocol

import torch
from stable_baselines3.common.logger import Logger

from agents.agent import Agent


class Learner(Protocol):
    """Improves ``agent``, one rollout at a time. It is made from its settings and a scenario."""

    agent: Agent
    critic: torch.nn.Module  # what only training needs
    optimiser: torch.optim.Optimizer | None  # if checkpoints are to keep its state
    steps: int  # taken so far
    environment_s: float  # the part of the last update that the environments took
    penalty_factor: float = 1.0  # on the price of a late frame. The agent is not shown it.

    def start(self, steps: int, logger: Logger) -> None:
        """Go on from ``steps``, with episodes that the run has not seen."""

    def update(self, used: float) -> None:
        """Collect one rollout, and learn from it. ``used`` is the share of the budget spent."""

    def finish(self) -> None:
        """The budget is used, and the last validation follows."""
