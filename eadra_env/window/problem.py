"""The paper's problem, one window with everything known in advance, as a `Problem`."""

from typing import Any

from eadra_env.core.envs.gym_env import SingleEnv
from eadra_env.core.problem import Problem
from eadra_env.window.batch import Batch
from eadra_env.window.checker import check
from eadra_env.window.envs import DownlinkEnv
from eadra_env.window.instance import Instance
from eadra_env.window.picture import draw_allocations
from eadra_env.window.presets import PRESETS
from eadra_env.window.replay import to_actions
from eadra_env.window.scenario import Scenario
from eadra_env.window.summary import summarise_channels


def _to_actions(env: SingleEnv[Instance, Any], allocation: object) -> list[int]:
    env.reset()
    return to_actions(env.instance, allocation, grid=env.batch.options.observation == "grid")


WINDOW = Problem(
    name="window",
    presets=PRESETS,
    scenario_type=Scenario,
    instance_type=Instance,
    batch_type=Batch,
    env_type=DownlinkEnv,
    env_ids={
        "compact": "eadra/Downlink-v0",
        "lookahead": "eadra/Downlink-v0",
        "grid": "eadra/DownlinkGrid-v0",
    },
    to_actions=_to_actions,
    check=check,
    draw=draw_allocations,
    summarise=summarise_channels,
)
