"""The keyword arguments of the online environments."""

from typing import Literal

from eadra_env.core.envs.options import CommonOptions


class OnlineOptions(CommonOptions):
    """`DownlinkOnlineEnv` describes each."""

    observation: Literal["compact", "physical"] = "compact"
    reward: Literal["energy", "shaped"] = "energy"
