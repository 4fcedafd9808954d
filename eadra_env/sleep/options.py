"""The keyword arguments of the sleep environments."""

from eadra_env.online.drx import OptionalDrx
from eadra_env.online.options import OnlineOptions


class SleepOptions(OnlineOptions):
    """`DownlinkSleepEnv` describes each."""

    drx: OptionalDrx = None
