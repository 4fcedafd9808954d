"""The station's states and energy, from a run's log alone."""

from typing import Any, NamedTuple

import numpy as np

from eadra_env.core.arrays import Array
from eadra_env.core.errors import InputError
from eadra_env.online.base_station import ANSWER_LEAD_SLOTS, BEACON_MS, BEACON_RBS, FIXED_SHARE
from eadra_env.online.checker.sleep import RECEIVING, SLEEPING, check_sleep, is_in
from eadra_env.online.checker.timeline import runs
from eadra_env.online.instance import OnlineInstance
from eadra_env.online.log import Log, as_log

TRANSMITTING, MICRO, QUIET = "T", "m", "."


class StationAccount(NamedTuple):
    """What `check_station` finds.

    Attributes:
        states: For each slot, ``T`` (transmitting), ``m`` (micro sleep, since it may have to) or
            ``.`` (quiet).
        powers: Of each slot, in relative units. A quiet run's energy is spread evenly over it.
    """

    states: Array
    powers: Array

    @property
    def power(self) -> float:
        """The mean."""
        return float(self.powers.mean())


def check_station(instance: OnlineInstance, log: object) -> StationAccount:
    """The station's energy in a log that `check_sleep` takes. `check` includes it.

    Args:
        instance: One with commanded sleep.
        log: As for `check_sleep`, and with the ``allocation``, which tells each block's RBs.
    """
    log = as_log(log)
    return station_account(instance, log, check_sleep(instance, log).states)


def station_account(instance: OnlineInstance, log: Log, states: Array) -> StationAccount:
    """From a log with its receptions, and the devices' ``states`` in it."""
    assert log.receptions is not None
    rows = np.empty((0, 4), np.int64) if log.allocation is None else log.allocation
    slot, device, first_slot = log.receptions[:, :3].T
    granted = np.sort(rows[:, 0] * instance.devices + rows[:, 2], kind="stable")
    first_try = first_slot * instance.devices + device
    sizes = granted.searchsorted(first_try, "right") - granted.searchsorted(first_try)
    if log.allocation is None and len(slot):
        raise InputError("the log has no allocation, so the RBs of its blocks are not known")
    rbs = is_in(states, RECEIVING).astype(np.int32)  # an empty block counts as one
    rbs[device, slot] = np.maximum(sizes, 1)
    is_heard = np.asarray(~is_in(states, SLEEPING).all(axis=0))
    return account_of(instance, rbs.sum(axis=0), is_heard, instance.harq_slots - ANSWER_LEAD_SLOTS)


def idle_account(instance: OnlineInstance) -> StationAccount:
    """Of a station that only sends beacons, and whose devices all sleep. None uses less."""
    return account_of(
        instance, np.zeros(instance.slots, int), np.zeros(instance.slots, np.bool_), 0
    )


def station_terms(instance: OnlineInstance, account: StationAccount) -> dict[str, Any]:
    """Its terms of the cost."""
    full = instance.base_station.powers(instance.slot_duration_s).full
    energy_s = account.power / full * instance.slots * instance.slot_duration_s
    return {"station_energy_s": energy_s, "station_cost_j": instance.station_weight_w * energy_s}


def account_of(
    instance: OnlineInstance, rbs: Array, is_heard: Array, answer_slots: int
) -> StationAccount:
    """From each slot's RBs of data, whether a device is awake in it, and the wait for answers."""
    full, micro, deeper = instance.base_station.powers(instance.slot_duration_s)
    slots, slot_ms = np.arange(instance.slots), 1e3 * instance.slot_duration_s
    into_ms = np.round(slots * slot_ms, 9) % instance.beacon_period_ms
    has_beacon = (into_ms < BEACON_MS) | (into_ms + slot_ms > instance.beacon_period_ms + 1e-9)
    last_block = np.maximum.accumulate(np.where(rbs > 0, slots, -np.inf))
    is_answered = slots - last_block >= answer_slots
    sends = has_beacon | (rbs > 0)
    is_quiet = ~sends & ~is_heard & is_answered

    share = np.minimum((rbs + BEACON_RBS * has_beacon) / instance.subchannels, 1)
    powers = micro + (full - micro) * (FIXED_SHARE + (1 - FIXED_SHARE) * share) * sends
    lengths = runs(is_quiet)[2]
    run_ms, least = np.round(lengths * slot_ms, 9), np.full(len(lengths), float(micro))
    for power, transition, over_ms in deeper:
        least = np.where(run_ms > over_ms, np.minimum(least, power + transition / run_ms), least)
    powers[is_quiet] = least.repeat(lengths)
    return StationAccount(np.array([MICRO, TRANSMITTING, QUIET])[sends + 2 * is_quiet], powers)
