"""Energy-adaptive downlink resource allocation as Gymnasium environments.

Importing this package registers ``eadra/Downlink-v0`` and ``eadra/DownlinkGrid-v0``, which play the
paper's one window; ``eadra/DownlinkOnline-v0``; ``eadra/DownlinkSleep-v0``, whose devices sleep
only when told to; ``eadra/DownlinkTimers-v0``, which plays that by setting timers; and, in ns-3,
``eadra/DownlinkNs3-v0``, ``eadra/DownlinkSleepNs3-v0`` and ``eadra/DownlinkTimersNs3-v0``.
"""

import gymnasium

from eadra_env.core.allocation import Allocation
from eadra_env.core.envs.batch import IllegalActionError
from eadra_env.core.envs.device_set import DeviceSet, VectorDeviceSet
from eadra_env.core.envs.wrappers import MaskInObservation, SameInfoKeys
from eadra_env.core.errors import InputError
from eadra_env.interface.problems import check, load_instance, load_scenario, save_instance
from eadra_env.io.channels.data import ChannelData
from eadra_env.io.channels.reading import channels_from_array, read_channels
from eadra_env.io.traffic import read_traffic
from eadra_env.ns3.env import DownlinkNs3Env, DownlinkSleepNs3Env, DownlinkTimersNs3Env
from eadra_env.ns3.process import SimulatorError
from eadra_env.online.checker import OnlineScore
from eadra_env.online.checker.sleep import SleepAccount, check_sleep
from eadra_env.online.checker.sleep_score import SleepScore
from eadra_env.online.checker.station import StationAccount, check_station
from eadra_env.online.drx import Drx
from eadra_env.online.dtx import CellDtx
from eadra_env.online.envs import DownlinkOnlineEnv, DownlinkOnlineVectorEnv
from eadra_env.online.instance import OnlineInstance
from eadra_env.online.log import Log
from eadra_env.online.observation.normalised import ONLINE_LAYOUT
from eadra_env.online.observation.sleep import EXTENDED_LAYOUT, SLEEP_LAYOUT
from eadra_env.online.picture import draw_timeline
from eadra_env.online.presets import ONLINE_PRESETS, SLEEP_PRESETS
from eadra_env.online.scenario import OnlineScenario
from eadra_env.online.services import Service
from eadra_env.radio.constraints import Violation
from eadra_env.radio.mcs import Mcs
from eadra_env.scenario.base import ChannelModel
from eadra_env.sleep.envs import DownlinkSleepEnv, DownlinkSleepVectorEnv
from eadra_env.sleep.timers.envs import TIMERS_LAYOUT, DownlinkTimersEnv, DownlinkTimersVectorEnv
from eadra_env.sleep.timers.options import CELL_DTX_MENU, TIMER_MENU
from eadra_env.window.capacity import fewest_slots, max_slot_rate_bps, power_table
from eadra_env.window.checker import Score
from eadra_env.window.envs import DownlinkEnv, DownlinkVectorEnv
from eadra_env.window.instance import Instance
from eadra_env.window.observation.views import LAYOUTS
from eadra_env.window.picture import draw_allocations
from eadra_env.window.presets import PRESETS
from eadra_env.window.relaxation import RelaxedAllocation
from eadra_env.window.replay import to_actions
from eadra_env.window.scenario import Scenario
from eadra_env.window.summary import summarise_channels

__version__ = "0.3.0"
__all__ = [
    "CELL_DTX_MENU",
    "ENVIRONMENTS",
    "EXTENDED_LAYOUT",
    "LAYOUTS",
    "ONLINE_LAYOUT",
    "ONLINE_PRESETS",
    "PRESETS",
    "SLEEP_LAYOUT",
    "SLEEP_PRESETS",
    "TIMERS_LAYOUT",
    "TIMER_MENU",
    "Allocation",
    "CellDtx",
    "ChannelData",
    "ChannelModel",
    "DeviceSet",
    "DownlinkEnv",
    "DownlinkNs3Env",
    "DownlinkOnlineEnv",
    "DownlinkOnlineVectorEnv",
    "DownlinkSleepEnv",
    "DownlinkSleepNs3Env",
    "DownlinkSleepVectorEnv",
    "DownlinkTimersEnv",
    "DownlinkTimersNs3Env",
    "DownlinkTimersVectorEnv",
    "DownlinkVectorEnv",
    "Drx",
    "IllegalActionError",
    "InputError",
    "Instance",
    "Log",
    "MaskInObservation",
    "Mcs",
    "OnlineInstance",
    "OnlineScenario",
    "OnlineScore",
    "RelaxedAllocation",
    "SameInfoKeys",
    "Scenario",
    "Score",
    "Service",
    "SimulatorError",
    "SleepAccount",
    "SleepScore",
    "StationAccount",
    "VectorDeviceSet",
    "Violation",
    "channels_from_array",
    "check",
    "check_sleep",
    "check_station",
    "draw_allocations",
    "draw_timeline",
    "fewest_slots",
    "load_instance",
    "load_scenario",
    "max_slot_rate_bps",
    "power_table",
    "read_channels",
    "read_traffic",
    "save_instance",
    "summarise_channels",
    "to_actions",
]

ENVIRONMENTS = {"eadra/Downlink-v0": "compact", "eadra/DownlinkGrid-v0": "grid"}
"""Each id of the one-window problem, and its default observation."""

for _id, _observation in ENVIRONMENTS.items():
    gymnasium.register(
        _id,
        entry_point="eadra_env:DownlinkEnv",
        vector_entry_point="eadra_env:DownlinkVectorEnv",
        kwargs={"observation": _observation},
    )
for _name in ("DownlinkOnline", "DownlinkSleep", "DownlinkTimers"):
    gymnasium.register(
        f"eadra/{_name}-v0",
        entry_point=f"eadra_env:{_name}Env",
        vector_entry_point=f"eadra_env:{_name}VectorEnv",
    )
for _name in ("DownlinkNs3", "DownlinkSleepNs3", "DownlinkTimersNs3"):
    gymnasium.register(f"eadra/{_name}-v0", entry_point=f"eadra_env:{_name}Env")
