"""The sleep problem as a `Problem`. It has the online one's scenarios, instances and checker."""

from dataclasses import replace

from eadra_env.online.presets import SLEEP_PRESETS
from eadra_env.online.problem import ONLINE
from eadra_env.sleep.batch import SleepBatch
from eadra_env.sleep.envs import DownlinkSleepEnv
from eadra_env.sleep.timers.envs import DownlinkTimersEnv

SLEEP = replace(
    ONLINE,
    name="sleep",
    presets=SLEEP_PRESETS,
    marks={"sleep_control": "commanded"},
    batch_type=SleepBatch,
    env_type=DownlinkSleepEnv,
    env_ids=dict.fromkeys([*ONLINE.env_ids, "extended"], "eadra/DownlinkSleep-v0")
    | {"timers": "eadra/DownlinkTimers-v0"},
    other_envs={"timers": DownlinkTimersEnv},
)
