"""Telling the user what a window scenario's files hold."""

import numpy as np

from eadra_env.core.streams import STREAMS
from eadra_env.io.channels.data import ChannelData
from eadra_env.io.channels.summary import channel_lines
from eadra_env.window.capacity import max_slot_rate_bps
from eadra_env.window.scenario import Scenario

_SAMPLES = 10  # instances of each stream


def summarise_channels(scenario: Scenario) -> str:
    """Counts, range in dB and reach of the channel data of ``scenario``. Empty if it has none."""
    data = scenario.channels
    if not isinstance(data, ChannelData):
        return ""
    instances = (scenario.instance(0, k, stream) for k in range(_SAMPLES) for stream in STREAMS)
    unreachable = np.mean([max_slot_rate_bps(instance) == 0 for instance in instances])
    reach = (
        f"instances have {scenario.devices} devices x {scenario.subchannels} subchannels and the "
        f"{scenario.snr_model} SNR model; {unreachable:.1%} of devices are unreachable"
    )
    return "\n  ".join([*channel_lines(data, scenario.subchannels), reach])
