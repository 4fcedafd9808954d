"""Energy-adaptive downlink resource allocation as Gymnasium environments.

Importing this package registers ``eadra/Downlink-v0`` and ``eadra/DownlinkGrid-v0``.
"""

import gymnasium

from eadra_env.envs.core import IllegalActionError
from eadra_env.envs.replay import to_actions
from eadra_env.envs.single import DownlinkEnv
from eadra_env.envs.vector import DownlinkVectorEnv
from eadra_env.envs.views import LAYOUTS
from eadra_env.envs.wrappers import MaskInObservation
from eadra_env.errors import InputError
from eadra_env.problem.allocation import Allocation, RelaxedAllocation
from eadra_env.problem.checker import Score, Violation
from eadra_env.problem.instance import Instance
from eadra_env.problem.mcs import Mcs
from eadra_env.problem.power import power_table
from eadra_env.problem.slot_rate import fewest_slots, max_slot_rate_bps
from eadra_env.problems import check, load_instance, load_scenario, save_instance
from eadra_env.rendering.figure import draw_allocations
from eadra_env.scenarios.channels.data import ChannelData
from eadra_env.scenarios.channels.reading import channels_from_array, read_channels
from eadra_env.scenarios.channels.summary import summarise_channels
from eadra_env.scenarios.presets import PRESETS
from eadra_env.scenarios.scenario import ChannelModel, Scenario

__version__ = "0.1.0"
__all__ = [
    "ENVIRONMENTS",
    "LAYOUTS",
    "PRESETS",
    "Allocation",
    "ChannelData",
    "ChannelModel",
    "DownlinkEnv",
    "DownlinkVectorEnv",
    "IllegalActionError",
    "InputError",
    "Instance",
    "MaskInObservation",
    "Mcs",
    "RelaxedAllocation",
    "Scenario",
    "Score",
    "Violation",
    "channels_from_array",
    "check",
    "draw_allocations",
    "fewest_slots",
    "load_instance",
    "load_scenario",
    "max_slot_rate_bps",
    "power_table",
    "read_channels",
    "save_instance",
    "summarise_channels",
    "to_actions",
]

ENVIRONMENTS = {"eadra/Downlink-v0": "compact", "eadra/DownlinkGrid-v0": "grid"}
"""Each id, and its default observation."""

for _id, _observation in ENVIRONMENTS.items():
    gymnasium.register(
        _id,
        entry_point="eadra_env:DownlinkEnv",
        vector_entry_point="eadra_env:DownlinkVectorEnv",
        kwargs={"observation": _observation},
    )
