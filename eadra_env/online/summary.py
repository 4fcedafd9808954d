"""Telling the user what an online scenario's files hold, and what load its episodes have."""

from collections.abc import Callable, Iterable
from itertools import islice

import numpy as np

from eadra_env.core.arrays import Array
from eadra_env.io.channels.data import ChannelData
from eadra_env.io.channels.summary import channel_lines
from eadra_env.online import playback
from eadra_env.online.checker.air import Air
from eadra_env.online.instance import BITS, DEVICE, OnlineInstance
from eadra_env.online.scenario import OnlineScenario
from eadra_env.online.traffic import ideal_slot_bits, sampled

_MEASURED_EPISODES, _LOAD_TOLERANCE = 8, 0.2
Rates = Callable[[OnlineInstance], Array]


def summarise_files(scenario: OnlineScenario) -> str:
    """What was read, how it is played, and the load that results. Empty if there are no files."""
    parts = []
    if isinstance(data := scenario.channels, ChannelData):
        played = playback.repeats(playback.channel_times(data), scenario.duration_s)
        lines = channel_lines(data, scenario.subchannels)
        parts.append([*lines, played if max(data.lengths) > 1 else "the channel never changes"])
    for video in scenario.flows:
        if not (traffic := video.traffic):
            continue
        sizes = f"scaled to a load of {video.load:g}" if video.load else "kept"
        played = playback.repeats([trace.times_s for trace in traffic.traces], scenario.duration_s)
        head = f"Read {len(traffic.traces)} video trace(s), whose sizes are {sizes}"
        parts.append([head, *traffic.notes, played])
    if not parts:
        return ""
    needs = _needs(scenario, (scenario.instance(0, index, "train") for index in range(3)))
    load, unreachable = _load(needs), f"{np.isinf(needs).mean():.0%} of devices are unreachable"
    advice = ". No policy can serve that: set a load, or fewer devices" if load > 1 else ""
    if _is_unmet(scenario, load):
        advice = f". Warning: that is not the load of {scenario.load:g} that was asked for"
    parts[-1].append(f"{unreachable}, and the others' videos need {load:.0%} of the slots{advice}")
    return "\n".join("\n  ".join(lines) for lines in parts)


def load_caveats(scenario: OnlineScenario, instances: Iterable[OnlineInstance]) -> list[str]:
    """A warning if the first of these episodes miss the scenario's load, or overload the cell."""
    first = list(islice(instances, _MEASURED_EPISODES))
    needs = _needs(scenario, first)
    load, lost = _load(needs), np.isinf(needs).mean()
    found = f"In the first {len(needs)} episode(s), the videos need {load:.0%} of the slots"
    if _is_unmet(scenario, load):
        cause = (
            f"{lost:.0%} of the devices are unreachable"
            if lost > 0.5
            else "the frames are too few, too small or too uneven to give it in so short a time"
        )
        return [f"Warning: the load of {scenario.load:g} is not met. {found}: {cause}."]
    if (real := _load(_needs(scenario, first, _carried_bits))) <= 1:
        return []
    return [
        f"Warning: the cell is overloaded. In the first {len(first)} episode(s), the frames need "
        f"{real:.0%} of the slots that its link has for them, at the mean rates."
    ]


def _ideal_bits(instance: OnlineInstance) -> Array:
    """Shape (N,): the mean slot rates that a ``load`` is counted in."""
    is_slow = instance.radio_link.is_wideband  # Algorithm 1 takes long over so many RBs
    return ideal_slot_bits(instance, sampled(instance.gains) if is_slow else instance.gains)


def _carried_bits(instance: OnlineInstance) -> Array:
    """Shape (N,): the mean that a slot really carries, uplink slots included."""
    if not instance.radio_link.is_lossy:
        return _ideal_bits(instance) * instance.downlink.mean()
    carrier, cqis = instance.carrier, Air.of(instance).cqis(sampled(np.arange(len(instance.gains))))
    good_groups = (cqis[..., None] >= np.arange(16)).sum(axis=2)  # for a block of each CQI
    largest = carrier.block_bits[:, np.arange(16), good_groups].max(axis=-1).mean(axis=1)
    shares = np.bincount(instance.slot_kinds[instance.downlink], minlength=2) / instance.slots
    return np.asarray(shares @ largest)


def _needs(
    scenario: OnlineScenario, instances: Iterable[OnlineInstance], rates: Rates = _ideal_bits
) -> Array:
    """Shape (episodes, N): `slots_needed`, as a share of the slots in which frames arrive."""
    needed = np.array([slots_needed(instance, rates) for instance in instances])
    deadlines = [
        own.deadline_slots or scenario.deadline_slots for own in scenario.template.device_terms
    ]
    return needed / (scenario.slots - np.array(deadlines))


def _load(needs: Array) -> float:
    return float(np.where(np.isfinite(needs), needs, 0).sum(axis=1).mean())


def _is_unmet(scenario: OnlineScenario, load: float) -> bool:
    is_whole = scenario.load is not None and not scenario.services
    return is_whole and abs(load / scenario.load - 1) > _LOAD_TOLERANCE


def slots_needed(instance: OnlineInstance, rates: Rates = _ideal_bits) -> Array:
    """Shape (N,): for each device's frames, at its mean slot rate."""
    bits = np.bincount(instance.frames[:, DEVICE], instance.frames[:, BITS], instance.devices)
    slot_bits = rates(instance)
    return np.divide(bits, slot_bits, out=np.full(len(bits), np.inf), where=slot_bits > 0)
