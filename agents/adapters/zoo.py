"""MaskablePPO and PPO with the published settings, which are in ``zoo.toml``."""

from pathlib import Path
from typing import Any

from sb3_contrib import MaskablePPO
from stable_baselines3 import PPO
from stable_baselines3.common.callbacks import BaseCallback

from agents.adapters.sb3_policy import SharedPolicy
from agents.adapters.vec_env import DownlinkVecEnv
from eadra_env import InputError, load_scenario
from eadra_env.core.errors import unknown
from eadra_env.interface.problems import AnyScenario, problem_of
from eadra_env.io.files import PathLike, read_toml


def settings(problem: str, policy: str = "SharedPolicy") -> dict[str, Any]:
    """The published settings, by Stable-Baselines3's names.

    Args:
        problem: ``window``, ``online`` or ``sleep``; or ``timers``, for stock PPO.
        policy: ``SharedPolicy`` or, but for a window, ``MlpPolicy``. Timers have only that.

    >>> settings("sleep")["env_kwargs"]
    {'reward': 'shaped'}
    """
    published = read_toml(Path(__file__).with_suffix(".toml"))
    if problem not in published:
        raise unknown("problem", problem, published)
    if policy not in (known := published[problem]):
        raise InputError(
            f"the {problem} problem has settings for {' and '.join(known)}, not for {policy!r}"
        )
    return dict(known[policy])


def maskable_ppo(
    scenario: AnyScenario | PathLike, policy: str = "SharedPolicy", **changes: Any
) -> MaskablePPO:
    """An untrained model, with its environments. Give `FallingEntropy` to its ``learn``.

    Args:
        scenario: A preset's name, a scenario or its file.
        policy: As for `settings`.
        changes: Keys of ``zoo.toml``, or other arguments of MaskablePPO, such as ``seed``. A
            learning rate that is a number falls to zero over each call of ``learn``.
    """
    loaded = load_scenario(scenario)
    chosen = settings(problem_of(loaded).name, policy)
    network = SharedPolicy if policy == "SharedPolicy" else policy
    return MaskablePPO(network, **_arguments(loaded, chosen, changes))


def timers_ppo(scenario: AnyScenario | PathLike = "sleep-mixed", **changes: Any) -> PPO:
    """An untrained stock PPO that sets timers, with its environments.

    Args:
        scenario, changes: As for `maskable_ppo`.
    """
    chosen = settings("timers", "MlpPolicy")
    return PPO("MlpPolicy", **_arguments(load_scenario(scenario), chosen, changes))


def _arguments(
    loaded: AnyScenario, chosen: dict[str, Any], changes: dict[str, Any]
) -> dict[str, Any]:
    options = chosen.pop("env_kwargs") | changes.pop("env_kwargs", {})
    chosen |= changes
    envs = DownlinkVecEnv(chosen.pop("n_envs"), scenario=loaded, **options)
    if not callable(rate := chosen["learning_rate"]):
        chosen["learning_rate"] = lambda left: rate * max(left, 0)
    return chosen | {"env": envs}


class FallingEntropy(BaseCallback):
    """Lowers ``ent_coef`` to zero over one call of ``learn``, and then puts it back."""

    model: MaskablePPO

    def _on_training_start(self) -> None:
        self._weight, self._first_step = self.model.ent_coef, self.num_timesteps

    def _on_step(self) -> bool:
        steps = self.locals["total_timesteps"] - self._first_step
        used = (self.num_timesteps - self._first_step) / steps
        self.model.ent_coef = self._weight * max(1 - used, 0)
        return True

    def _on_training_end(self) -> None:
        self.model.ent_coef = self._weight
