"""The online problem as a `Problem`."""

from eadra_env.core.problem import Problem
from eadra_env.io.traffic import TrafficOptions
from eadra_env.online import envs, replay
from eadra_env.online.batch import OnlineBatch
from eadra_env.online.checker import check
from eadra_env.online.instance import OnlineInstance
from eadra_env.online.picture import draw_timeline
from eadra_env.online.presets import ONLINE_PRESETS
from eadra_env.online.scenario import OnlineScenario
from eadra_env.online.summary import summarise_files

ONLINE = Problem(
    name="online",
    presets=ONLINE_PRESETS,
    scenario_type=OnlineScenario,
    instance_type=OnlineInstance,
    batch_type=OnlineBatch,
    env_type=envs.DownlinkOnlineEnv,
    env_ids=dict.fromkeys(("compact", "physical"), "eadra/DownlinkOnline-v0"),
    to_actions=replay.to_actions,
    check=check,
    draw=draw_timeline,
    summarise=summarise_files,
    file_options={"traffic": TrafficOptions},
)
