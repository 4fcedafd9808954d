"""Building the environments and MaskablePPO from the settings."""

import warnings
from typing import Any

import torch
from sb3_contrib import MaskablePPO

from agents.agent import Agent
from agents.description import Description
from agents.mixed_env import MixedVecEnv
from agents.sb3_policy import SharedPolicy, StockNetwork
from agents.vec_env import DownlinkVecEnv
from eadra_env import InputError, Scenario
from train.settings import MAX_ENVS, Settings


def build(settings: Settings, scenario: Scenario) -> tuple[MaskablePPO, Agent]:
    """An untrained model, and the agent that shares its weights."""
    _check_device(settings.device)
    scenarios = settings.training_scenarios(scenario)
    parts = [
        DownlinkVecEnv(
            len(range(index, settings.envs, len(scenarios))),
            scenario=part,
            observation=settings.observation,
            reward=settings.reward,
            unmet_penalty_mj=settings.unmet_penalty_mj,
        )
        for index, part in enumerate(scenarios)
    ]
    description = Description(
        network=settings.network,
        observation=settings.observation,
        width=settings.width,
        devices=max(part.devices for part in scenarios),
        mcs=scenarios[0].mcs_table,
    )
    shared = settings.network == "shared"
    shape = {"observation": settings.observation, "width": settings.width}
    policy: Any = SharedPolicy if shared else "MlpPolicy"
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "You have specified a mini-batch size")
        model = MaskablePPO(
            policy,
            parts[0] if len(parts) == 1 else MixedVecEnv(parts),
            policy_kwargs={**shape, "schemes": len(description.mcs)} if shared else None,
            n_steps=settings.rollout_steps,
            batch_size=settings.batch_size,
            n_epochs=settings.epochs,
            gamma=1.0,
            gae_lambda=settings.gae_lambda,
            clip_range=settings.clip_range,
            seed=settings.seed,
            device=settings.device,
        )
    network = model.policy.get_submodule("network") if shared else StockNetwork(model.policy)
    return model, Agent(description, network)


def seed_episodes(model: MaskablePPO, settings: Settings, steps: int) -> None:
    """Give every environment a seed that no other run, and no earlier part of this one, has."""
    part = steps // (settings.envs * settings.rollout_steps)
    assert model.env is not None
    model.env.seed(((part << 20) + settings.seed) * MAX_ENVS)


def _check_device(name: str) -> None:
    try:
        torch.zeros(1, device=name).cpu()
    except (RuntimeError, AssertionError, ImportError) as error:
        cause = str(error).splitlines()[0][:120]
        raise InputError(f"device {name!r} cannot be used here: {cause}") from None
