"""Telling the user what an online scenario's files hold."""

import numpy as np

from eadra_env.online import playback
from eadra_env.online.instance import BITS, DEVICE, OnlineInstance
from eadra_env.online.scenario import OnlineScenario
from eadra_env.problem.power import Array
from eadra_env.problem.slot_rate import most_per_slot
from eadra_env.scenarios.channels.data import ChannelData
from eadra_env.scenarios.channels.summary import channel_lines


def summarise_files(scenario: OnlineScenario) -> str:
    """What was read, how it is played, and the load that results. Empty if there are no files."""
    parts = []
    if isinstance(data := scenario.channels, ChannelData):
        played = playback.repeats(playback.channel_times(data), scenario.duration_s)
        lines = channel_lines(data, scenario.subchannels)
        parts.append([*lines, played if max(data.lengths) > 1 else "the channel never changes"])
    if traffic := scenario.traffic:
        sizes = f"scaled to a load of {scenario.load:g}" if scenario.load else "kept"
        played = playback.repeats([trace.times_s for trace in traffic.traces], scenario.duration_s)
        head = f"Read {len(traffic.traces)} video trace(s), whose sizes are {sizes}"
        parts.append([head, *traffic.notes, played])
    if not parts:
        return ""
    needs = np.array([slots_needed(scenario.instance(0, index, "train")) for index in range(3)])
    load = np.where(np.isfinite(needs), needs, 0).sum(axis=1).mean()
    load /= scenario.slots - scenario.deadline_slots
    unreachable = f"{np.isinf(needs).mean():.0%} of devices are unreachable"
    advice = ". No policy can serve that: set a load, or fewer devices" if load > 1 else ""
    parts[-1].append(f"{unreachable}, and the others' videos need {load:.0%} of the slots{advice}")
    return "\n".join("\n  ".join(lines) for lines in parts)


def slots_needed(instance: OnlineInstance) -> Array:
    """Shape (N,): for each device's frames, at its mean slot rate."""
    bits = np.bincount(instance.frames[:, DEVICE], instance.frames[:, BITS], instance.devices)
    slot_bits = most_per_slot(instance, instance.gains, instance.bits).mean(axis=0)
    return np.divide(bits, slot_bits, out=np.full(len(bits), np.inf), where=slot_bits > 0)
