"""The ``physical`` observation: the station's `quantities`, under names that carry their units."""

import numpy as np
from gymnasium import spaces

from eadra_env.core.arrays import Array
from eadra_env.online.engine.state import State
from eadra_env.online.instance import OnlineInstance
from eadra_env.online.kinds import KINDS

_SIGNED = (
    *("slack_s", "oldest_frame_due_s", "rate_change_bps", "backlog_slack_s"),
    *("skip_slack_s", "waking_slack_s"),
)
_LARGEST = float(np.finfo(np.float32).max)


def observe(state: State, template: OnlineInstance, episodes: Array) -> dict[str, Array]:
    """Each key has a row for each of ``episodes``. What describes a queue is 0 if it is empty."""
    episode, device = state.episode[episodes, None], state.device[episodes]
    slot_s, is_queued = template.slot_duration_s, device["queued_bits"] > 0
    found = {
        "queued_bits": device["queued_bits"],
        "queued_frames": device["arrived"] - device["head"],
        "oldest_frame_bits": np.where(is_queued, device["oldest_bits"], 0),
        "oldest_frame_age_s": np.where(is_queued, device["oldest_age"] * slot_s, 0),
        "oldest_frame_due_s": np.where(is_queued, device["oldest_due"] * slot_s, 0),
        "slack_s": np.where(is_queued, device["slack"] * slot_s, 0),
        "frame_period_s": device["period"] * slot_s,
        "next_frame_s": device["next_frame"] * slot_s,
        "rate_bps": device["rate"] / slot_s,
        "mean_rate_bps": device["mean_rate"] / slot_s,
        "rate_change_bps": device["trend"] / slot_s,
        "subchannel_rate_bps": state.reported[episodes] / slot_s,
        "served_bps": device["served"] / slot_s,
        "offer_bits": device["offer"],
        "received": (device["sent_slot"] >= 0) & (device["idle"] == 0),
        "idle_s": device["idle"] * slot_s,
        "rx_energy_j": device["rx_energy_j"],
        "wake_cost_j": device["wake_cost"] * device["rx_energy_j"],
        "time_s": episode["slot"] * slot_s,
        "slot_duration_s": episode["slot_s"],
        "peak_rate_bps": episode["top_rate"] / slot_s,
        "free_subchannels": ~state.taken[episodes],
        "power_left_w": episode["power_left"] * template.power_levels * template.power_step_w,
        "backlog_s": episode["backlog"] * slot_s,
        "backlog_slack_s": np.where(episode["backlog"] > 0, episode["slack"] * slot_s, 0),
        "load": episode["load"],
        "late_penalty_j": episode["shown_penalty_j"],
    }
    if template.power.is_commanded:
        found |= _of_commanded_sleep(state, episodes, slot_s)
    if template.service_terms:
        each, ones = template.device_terms, np.ones(device.shape)
        found["service"] = ones * [template.service_terms.index(own) for own in each]
        found["service_kind"] = ones * [KINDS.index(own.kind) for own in each]
        found["deadline_s"] = ones * [own.deadline_slots * slot_s for own in each]
        found["penalty_j"] = device["shown_penalty_j"]
    return {key: np.array(value, np.float64) for key, value in sorted(found.items())}


def _of_commanded_sleep(state: State, episodes: Array, slot_s: float) -> dict[str, Array]:
    device, plans, skips = state.device[episodes], state.plans[episodes], state.skips[episodes]
    episode, is_legal = state.episode[episodes, None], state.legal[episodes, :, 1:]
    return {
        "awake": device["is_awake"],
        "asleep_for_s": device["asleep_for"] * slot_s,
        "timer_left_s": device["timer_left"] * slot_s,
        "next_on_s": device["next_on"] * slot_s,
        "report_age_s": device["report_age"] * slot_s,
        "report_due_s": device["report_due"] * slot_s,
        "has_block": device["has_block"],
        "failed_blocks": device["failed_blocks"],
        "frame_due_s": device["frame_due"] * slot_s,
        "frame_bits": device["frame_bits"],
        "waking_slack_s": device["waking_slack"] * slot_s,
        "skip_sleep_s": np.where(is_legal, plans["sleeps"] * slot_s, 0),
        "skip_slack_s": np.where(is_legal, plans["slack"] * slot_s, 0),
        "skip_work_s": np.where(is_legal, plans["work"] * slot_s, 0),
        "skip_s": skips["slots"] * slot_s,
        "skip_power": skips["power"],
        "skip_busy_s": skips["busy"] * slot_s,
        "skip_coming_s": skips["coming"] * slot_s,
        "awake_backlog_s": episode["awake_backlog"] * slot_s,
        "transmits": episode["transmits"],
        "next_beacon_s": episode["next_beacon"] * slot_s,
        "station_weight_w": episode["station_weight_w"],
        "skip_company": skips["company"],
        "skip_off_beacon_s": skips["off_beacon"] * slot_s,
    }


def space(state: State, template: OnlineInstance) -> spaces.Dict:
    """Of one episode's observation."""
    shapes = {key: rows.shape[1:] for key, rows in observe(state, template, np.arange(0)).items()}
    return spaces.Dict(
        {
            key: spaces.Box(-_LARGEST if key in _SIGNED else 0, _LARGEST, shape, np.float64)
            for key, shape in shapes.items()
        }
    )
