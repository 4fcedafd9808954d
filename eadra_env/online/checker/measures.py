"""A score, frame by frame and device by device, as the columns of two tables."""

import numpy as np

from eadra_env.core.arrays import Array
from eadra_env.online.checker.score import OnlineScore, satisfaction
from eadra_env.online.instance import OnlineInstance

_STANDARD_DEPTHS = ("micro_sleep_j", "light_sleep_j", "deep_sleep_j")


def frame_columns(instance: OnlineInstance, score: OnlineScore) -> dict[str, Array]:
    """A delay goes from the start of a frame's first slot to the end of that in which it came."""
    device, arrival, _, bits = instance.frames.T
    delay = np.where(score.delivered < 0, np.nan, score.delivered + 1 - arrival)
    return {
        "device": device,
        "service": _services(instance)[device],
        "arrival_s": (arrival * instance.slot_duration_s).round(12),
        "bits": bits,
        "delay_s": (delay * instance.slot_duration_s).round(12),
        "late": score.late,
    }


def device_columns(instance: OnlineInstance, score: OnlineScore) -> dict[str, Array]:
    """A device without frames has no shares, and is not satisfied."""
    owner, *_, bits = instance.frames.T
    frames, late, offered, timely = (
        np.bincount(owner, weights, instance.devices)
        for weights in (None, score.late, bits, bits * ~score.late)
    )
    with np.errstate(invalid="ignore"):
        return {
            "device": np.arange(instance.devices),
            "service": _services(instance),
            "energy_j": score.state_energy_j.sum(axis=1),
            **energy_by_state(instance, score),
            "frames": frames,
            "late_share": late / frames,
            "timely_bit_share": timely / offered,
            "satisfied": satisfaction(instance, score.late)[1],
        }


def _services(instance: OnlineInstance) -> Array:
    return np.array([terms.name for terms in instance.device_terms])


def energy_by_state(instance: OnlineInstance, score: OnlineScore) -> dict[str, Array]:
    """Three depths of sleep have the standard's names. Others are numbered from the shallowest."""
    receiving, listening, *asleep, transitions = score.state_energy_j.T
    by_depth = np.argsort([-state.power for state in instance.sleep], kind="stable")
    numbered = [f"sleep_{depth + 1}_j" for depth in range(len(asleep))]
    names = _STANDARD_DEPTHS if len(asleep) == len(_STANDARD_DEPTHS) else numbered
    depths = {name: asleep[index] for name, index in zip(names, by_depth, strict=True)}
    return {
        "receiving_j": receiving,
        "listening_j": listening,
        **depths,
        "transitions_j": transitions,
    }
