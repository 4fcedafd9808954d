"""The flat arrays that hold a batch of B online episodes."""

from typing import NamedTuple

import numpy as np

from eadra_env.compiled import record
from eadra_env.problem.power import Array

RUNNING, DONE, LOADED = 0, 1, 2  # a step begins a LOADED episode: Gymnasium's next-step reset
ARRIVAL, DEADLINE, BITS = range(3)  # the columns of `State.frames`
HORIZON = 512  # the slots ahead within which the station tells deadlines apart

EPISODE = record(
    [
        ("status", "i8"),
        ("slot", "i8"),
        ("levels_left", "i8"),  # in this slot
        ("subchannels_left", "i8"),
        ("blocks", "i8"),  # rows of the allocation so far
        ("invalid_actions", "i8"),
        ("reports", "i8"),  # heard so far
        ("load", "f8"),  # a running mean of the slots' worth that arrives in a slot
        ("top_energy_j", "f8"),  # the largest J
        # What has been spent: in all, and by the last step.
        ("energy_j", "f8"),
        ("late", "i8"),
        ("step_energy_j", "f8"),
        ("step_late", "i8"),
        ("step_slots", "i8"),
        ("paid_energy_j", "f8"),  # of the totals, what earlier steps have reported
        ("paid_late", "i8"),
        ("paid_slots", "i8"),
        # The rules, the same in every episode.
        ("slots", "i8"),
        ("power_levels", "i8"),
        ("report_slots", "i8"),
        ("slot_s", "f8"),
        ("penalty_j", "f8"),
        ("least_power", "f8"),  # of the sleep states
    ]
)

DEVICE = record(
    [
        ("rx_energy_j", "f8"),
        ("cost_j", "f8"),  # its own energy and penalties so far
        # Its frames are first to end - 1. Those from head to arrived - 1 are queued.
        ("first", "i8"),
        ("head", "i8"),
        ("arrived", "i8"),
        ("end", "i8"),
        ("head_sent", "i8"),  # bits
        ("queued_bits", "i8"),
        ("awake_slot", "i8"),  # the last in which it received, or -1
        ("gap_paid", "f8"),  # of the present gap, in receiving slots
        ("grantable", "i8"),
        # Estimates of the bits that it can get in a slot.
        ("rate", "f8"),
        ("free_rate", "f8"),  # on the subchannels that are still free
        ("mean_rate", "f8"),
        ("trend", "f8"),
        ("served", "f8"),  # a running mean of what it did get
        ("period", "f8"),  # a running mean of the slots between its frames
    ]
)


class State(NamedTuple):
    """Everything that a step reads or writes. Kernels take it whole, with an episode's index."""

    units: Array  # (M,) see unit_levels
    bits: Array  # (M,)
    gap_cost: Array  # (2, slots + 1) of a gap before the first reception, and of a later one
    gap_floor: Array  # (2, slots + 1) the least that a gap can cost once it is so long
    episode: Array  # (B,) EPISODE
    device: Array  # (B, N) DEVICE
    gains: Array  # (B, reports, N, C)
    frames: Array  # (B, -, 3) each device's, in the order of their arrival
    block_bits: Array  # (B, N, C) an estimate of what each RB carries now
    taken: Array  # (B, C) in this slot
    features: Array  # (B, N, -) the observation's rows
    station: Array  # (B, -) the rest of it
    due: Array  # (B, HORIZON) scratch space
    rows: Array  # (B, slots * min(C, L), 4) the allocation


def shapes(
    gains: tuple[int, ...], blocks: int, frames: int, widths: tuple[int, int]
) -> list[tuple[tuple[int, ...], np.dtype | type]]:
    """One episode's part of each array, from `State.episode` on."""
    _, devices, subchannels = gains
    return [
        ((), EPISODE),
        ((devices,), DEVICE),
        (gains, np.float64),
        ((frames, 3), np.int64),
        ((devices, subchannels), np.float64),
        ((subchannels,), np.bool_),
        ((devices, widths[0]), np.float32),
        ((widths[1],), np.float32),
        ((HORIZON,), np.float64),
        ((blocks, 4), np.int32),
    ]
