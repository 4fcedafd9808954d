"""What the station works out from its queues and the reports. Every observation is made of it.

Nothing here reads a gain, or a frame that has not arrived. `DEVICE` and `EPISODE` name the results.
"""

import math

from eadra_env.core.compiled import inlined
from eadra_env.online.engine.state import ARRIVAL, BITS, DEADLINE, HORIZON, State

_MEAN_RATE_S = 1.0  # what the running mean is taken over


@inlined
def clear(state: State, e: int) -> None:
    """Nothing has been reported yet."""
    episode = state.episode[e]
    episode.reports, episode.top_energy_j = 0, 0.0
    for device in state.device[e]:
        episode.top_energy_j = max(episode.top_energy_j, device.rx_energy_j)
        device.rate = device.mean_rate = 0.0
        device.reports = device.report_age = 0


@inlined
def note_rate(state: State, e: int, n: int, rate: float) -> None:
    """The device can now get about ``rate`` bits from a whole slot. An old report is no news."""
    episode, device = state.episode[e], state.device[e, n]
    report_s = episode.report_slots * episode.slot_s
    if device.report_age <= episode.report_lag:
        device.reports += 1
        weight = min(max(1 / device.reports, report_s / _MEAN_RATE_S), 1.0)
        device.mean_rate += (rate - device.mean_rate) * weight
    device.rate, device.trend = rate, rate - device.rate if episode.slot else 0.0


@inlined
def planning_rate(state: State, e: int, n: int) -> float:
    """Halfway between the present rate and the mean."""
    return float(max((state.device[e, n].rate + state.device[e, n].mean_rate) / 2, 1.0))


@inlined
def measure_device(state: State, e: int, n: int) -> None:
    """Its idle time and its queue."""
    device, frames, slot = state.device[e, n], state.frames[e], state.episode[e].slot
    device.idle = max(slot - device.sent_slot - 1, 0)
    device.next_frame = 0.0
    if device.arrived > device.first:
        device.next_frame = max(frames[device.arrived - 1, ARRIVAL] + device.period - slot, 0.0)
    device.timely, device.overdue_bits = device.arrived, 0
    if device.head == device.arrived:
        return
    per_bit, slack, bits = 1 / planning_rate(state, e, n), math.inf, device.queued_bits
    while device.timely > device.head and frames[device.timely - 1, DEADLINE] > slot:
        device.timely -= 1
        slack = min(slack, frames[device.timely, DEADLINE] - slot - bits * per_bit)
        bits -= frames[device.timely, BITS]
    if device.timely > device.head:  # overdue frames count as one, so a long queue takes no longer
        device.overdue_bits = bits
        slack = min(slack, frames[device.head, DEADLINE] - slot - bits * per_bit)
    device.slots_per_bit, device.slack = per_bit, slack
    device.oldest_bits = frames[device.head, BITS] - device.head_sent
    device.oldest_age = slot - frames[device.head, ARRIVAL]
    device.oldest_due = frames[device.head, DEADLINE] - slot


@inlined
def measure_backlog(state: State, e: int) -> None:
    """All queues together, as if their frames were served by deadline."""
    episode, due, furthest = state.episode[e], state.due[state.episode[e].thread], 0
    for device in state.device[e]:
        if not device.queued_bits:
            continue
        due[0] += device.overdue_bits * device.slots_per_bit
        sent = 0 if device.overdue_bits else device.head_sent
        for f in range(device.timely, device.arrived):
            ahead = min(state.frames[e, f, DEADLINE] - episode.slot, HORIZON - 1)
            due[ahead] += (state.frames[e, f, BITS] - sent) * device.slots_per_bit
            furthest, sent = max(furthest, ahead if ahead < HORIZON - 1 else 0), 0
    backlog, slack = 0.0, math.inf
    for k in range(furthest + 2):
        ahead = k if k <= furthest else HORIZON - 1  # the long way to far deadlines is empty
        backlog += due[ahead]
        slack, due[ahead] = min(slack, ahead - backlog if due[ahead] > 0 else math.inf), 0.0
    episode.backlog, episode.slack = backlog, slack
