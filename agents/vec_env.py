"""The environments as a Stable-Baselines3 ``VecEnv``."""

from typing import Any

from agents.native_vec_env import NativeVecEnv
from eadra_env.envs.batch import Batch


class DownlinkVecEnv(NativeVecEnv):
    """``num_envs`` episodes of `eadra_env.DownlinkEnv`, whose keywords it takes, in one call.

    It gives what ``DummyVecEnv`` would give on single environments under ``Monitor``: environment
    i takes ``seed + i``, and a finished episode is reset within the same step.
    """

    batch: Batch

    def __init__(
        self,
        num_envs: int = 1,
        seed: int | None = None,
        render_mode: str | None = None,
        **keywords: Any,
    ) -> None:
        super().__init__(Batch(num_envs, **keywords), seed, render_mode)
