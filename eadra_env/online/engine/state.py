"""The flat arrays that the loop and its parts share, for a batch of B online episodes.

Times are in slots, and rates in bits for a whole slot.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from eadra_env.core.arrays import Array
from eadra_env.core.compiled import constant, record
from eadra_env.core.envs.batch import DONE, LOADED
from eadra_env.core.limits import check_batch_bytes
from eadra_env.online.cost import PRICES_J, TERMS
from eadra_env.online.instance import OnlineInstance

WAITING, STOPPED = LOADED + 1, LOADED + 2  # two more statuses: for its link; at its ``stop_slot``
ARRIVAL, DEADLINE, BITS, IS_LOST = range(4)  # the columns of `State.frames`
ALL_ROWS, ROWS_WITH_CHOICE, NO_ROWS = map(constant, range(3))  # the station's fields go with any
GRANT = 0  # a device's first action. The sleep model's commands follow it.
HORIZON = 512  # the slots ahead within which the station tells deadlines apart
KEPT_SLOTS = 16  # more than from a report's measurement to a block that is sent on it
_TERMS = f"({len(TERMS)},)f8"

EPISODE = record(
    [
        # The rules, the same in every episode.
        ("slots", "i8"),
        ("report_slots", "i8"),
        ("report_lag", "i8"),  # from a change of the gains until the station has heard of it
        ("air_slots", "i8"),  # from a decision to its block on the air
        ("slot_s", "f8"),
        ("prices_j", _TERMS),
        ("shown_penalty_j", "f8"),  # the cell's price of a late frame, as the observation has it
        ("is_shaped", "i8"),  # the reward
        ("thread", "i8"),  # the one that steps it, for a part that needs working space
        # The loop's.
        ("status", "i8"),
        ("slot", "i8"),
        ("stop_slot", "i8"),  # the loop returns before it opens this one, unless that is 0
        ("shown", "i8"),  # the rows that are read, such as `ALL_ROWS`. No others are worked out
        ("has_acted", "i8"),
        ("invalid_actions", "i8"),
        ("reports", "i8"),  # heard so far
        ("is_open", "i8"),  # what is decided in this slot will be on the air in a downlink slot
        ("candidates", "i8"),  # the devices that had a legal action as this slot opened
        # The link's.
        ("top_rate", "f8"),  # the most that any device could ever get
        ("power_left", "f8"),  # as shares of this slot's
        ("band_left", "f8"),
        ("blocks", "i8"),  # rows of its log so far
        # The sleep model's, for the meter: this slot's empty blocks; and whether any device is
        # awake in a slot on the air, modulo so many.
        ("empty_blocks", "i8"),
        ("is_heard", f"({KEPT_SLOTS},)i1"),
        # The accounts, for each of the cost's terms: in all; of the last step; and as that ended.
        ("spent", _TERMS),
        ("step_spent", _TERMS),
        ("settled", _TERMS),
        ("step_slots", "i8"),
        ("settled_slots", "i8"),
        ("credit_j", "f8"),  # what the shaped reward has added so far
        ("bonus_j", "f8"),  # and in the last step
        # What the station works out.
        ("frames", "i8"),  # that have arrived
        ("top_energy_j", "f8"),  # the largest J
        ("load", "f8"),  # a running mean of the slots' worth that arrives in a slot
        ("backlog", "f8"),  # the slots that all queues needed as this slot opened
        ("slack", "f8"),  # their least then, if they are served by deadline
        ("awake_backlog", "f8"),  # with commanded sleep: the slots that those who are awake need
        ("downlink_left", "i8"),  # and the time to the next uplink slot, up to `KEPT_SLOTS`
        # The meter's, for the slot that is being decided.
        ("transmits", "i8"),  # it has a block or the beacon already
        ("next_beacon", "i8"),  # the time to it
        ("next_waking", "f8"),  # and to the first slot in which a sleeper wakes
        ("retry_company", "i8"),  # the sleepers with data that wake as its blocks would come again
        ("station_weight_w", "f8"),
        ("station_slot_j", "f8"),  # what a full slot of data adds to the cost
    ]
)

DEVICE = record(
    [
        # Its frames are first to end - 1. Those from head to arrived - 1 are queued.
        ("first", "i8"),
        ("head", "i8"),
        ("arrived", "i8"),
        ("end", "i8"),
        ("head_sent", "i8"),  # bits
        ("queued_bits", "i8"),
        ("sent_slot", "i8"),  # the last in which the station sent it a block, or -1
        # It sleeps until this slot on the air, unless a block fails. The loop passes it by.
        ("rests_until", "i8"),
        ("is_shown", "i8"),  # since it began to rest
        ("has_news", "i8"),  # a report, since it was shown
        # The link's: its failed blocks that wait or are sent again now, and if one is new.
        ("failed_blocks", "i8"),
        ("has_failed", "i8"),
        ("repeats", "i8"),  # whether one is sent again now. A new block may fit where none does.
        ("repeated_slot", "i8"),  # on the air, of that block's first try
        ("decoded_slot", "i8"),  # and of the last block that it decoded. The station cannot see it.
        ("report_age", "i8"),  # of the last report that the station has
        # The sleep model's, for the link: whether it sleeps in a slot on the air, modulo so many.
        ("sleeps", f"({KEPT_SLOTS},)i1"),
        # The accounts. The link says what happened, and the loop charges for it.
        ("has_received", "i8"),
        ("turned_late", "i8"),  # frames
        ("rx_energy_j", "f8"),
        ("late_penalty_j", "f8"),
        ("shown_penalty_j", "f8"),
        ("cost_j", "f8"),  # its own energy and penalties so far
        # What the shaped reward pays back, in receiving slots: for each slot, and for its frames.
        ("idle_power", "f8"),
        ("arrived_work", "f8"),
        ("fixed_rate", "f8"),  # at which they are priced, if actions can change its mean rate
        # What the station works out.
        ("rate", "f8"),  # by the last report, as far as the station trusts it
        ("mean_rate", "f8"),  # over so many fresh reports:
        ("reports", "i8"),
        ("trend", "f8"),  # the rate's change at that report
        ("served", "f8"),  # a running mean of what it did get
        ("period", "f8"),  # a running mean of the time between its frames
        ("offer", "f8"),  # the bits that a grant could carry now, or 0 if none is legal
        ("idle", "f8"),
        ("wake_cost", "f8"),  # in receiving slots
        ("next_frame", "f8"),  # the time to it, guessed from the period
        ("frame_bits", "f8"),  # a running mean of its frames' sizes
        # With commanded sleep, for the slot that is being decided.
        ("is_awake", "i8"),  # as far as the station knows
        ("has_block", "i8"),  # in which a skip can travel
        ("awake_from", "i8"),  # the slot, on the air, since which it has not slept
        ("report_due", "f8"),  # the time to its first report since then, if it stays awake
        ("asleep_for", "f8"),  # unless a block fails
        ("wakes_in_slot", "f8"),  # on the air, if it is to sleep; else minus infinity
        ("timer_left", "f8"),  # for which DRX timers keep it awake
        ("next_on", "f8"),  # the time to its next on-duration, or 0 without timers
        ("sends_command", "i8"),  # the station does, with the block that empties its queue
        ("frame_due", "f8"),  # the time to its next frame, by what the station is told of its video
        ("unrest", "f8"),  # how much the gaps between its last frames differ, over their mean
        ("budget", "f8"),  # the slots that the station expects a frame to have
        ("waking_slack", "f8"),  # the least of its queued frames and the next, once it is awake
        # Of its queue, while it has one.
        ("timely", "i8"),  # its first frame whose deadline is still ahead
        ("overdue_bits", "i8"),  # of those before
        ("slots_per_bit", "f8"),
        ("slack", "f8"),  # the least of its frames'
        ("oldest_bits", "f8"),
        ("oldest_age", "f8"),
        ("oldest_due", "f8"),  # the time to its deadline
    ]
)

SKIP = record(
    [
        ("slots", "f8"),  # its length, or 0 if the instance has no such skip
        ("power", "f8"),  # the cost of each of them, in receiving slots
        # The calendar: the slots' worth of work that others will bring, for one who wakes from it.
        ("busy", "f8"),  # still to be done by then
        ("coming", "f8"),  # waking soon after
        # The meter's: the sleepers that wake at about that time, and how far off a beacon is then.
        ("company", "f8"),
        ("off_beacon", "f8"),
    ]
)

PLAN = record(
    [
        ("sleeps", "f8"),  # if it is given the skip. Its timers can make that longer.
        # On waking from a skip, over the frames that are queued and those expected by then.
        ("slack", "f8"),
        ("work", "f8"),  # the slots that they need
    ]
)


class State(NamedTuple):
    """Kernels take it whole, with an episode's index. A link has G subchannels, or groups."""

    episode: Array  # (B,) EPISODE
    device: Array  # (B, N) DEVICE
    frames: Array  # (B, -, 4) each device's, in the order of their arrival
    reported: Array  # (B, N, G) the bits that each would carry, by the last report
    taken: Array  # (B, G) in this slot
    legal: Array  # (B, N, 1 + commands)
    candidates: Array  # (B, N) a list of devices
    skips: Array  # (B, commands) SKIP
    plans: Array  # (B, N, commands) PLAN
    due: Array  # (B, HORIZON) working space, of which each thread uses one row
    downlink: Array  # (slots,) of every episode


def new_state(template: OnlineInstance, size: int, groups: int, commands: int) -> State:
    """The state of ``size`` episodes shaped like ``template``, all of them done."""
    arrays = new_arrays(
        size,
        ((), EPISODE),
        ((template.devices,), DEVICE),
        ((len(template.frames), 4), np.int64),
        ((template.devices, groups), np.float64),
        ((groups,), np.bool_),
        ((template.devices, 1 + commands), np.bool_),
        ((template.devices,), np.int64),
        ((commands,), SKIP),
        ((template.devices, commands), PLAN),
        ((HORIZON,), np.float64),
    )
    state = State(*[*arrays, template.downlink])
    rules = (template.slots, template.report_slots, template.air_slots, template.slot_duration_s)
    state.episode[["slots", "report_slots", "air_slots", "slot_s"]] = rules
    state.episode["prices_j"], state.episode["status"] = PRICES_J, DONE
    price_lateness(state, slice(None), template)
    return state


def price_lateness(
    state: State, e: int | slice, instance: OnlineInstance, is_shown: bool = True
) -> None:
    """Charge an instance's penalties from now on."""
    state.device["late_penalty_j"][e] = penalties_j = instance.late_penalties_j
    if is_shown:
        state.device["shown_penalty_j"][e] = penalties_j
        state.episode["shown_penalty_j"][e] = instance.late_penalty_j


def new_arrays(size: int, *layout: tuple[tuple[int, ...], DTypeLike]) -> list[Array]:
    """Zeros of each shape and type, for ``size`` episodes. Too many are refused."""
    check_batch_bytes(size, layout)
    return [np.zeros((size, *shape), kind) for shape, kind in layout]
