"""A run's score under commanded sleep."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from eadra_env.core.arrays import Array
from eadra_env.core.errors import InputError
from eadra_env.online import standard
from eadra_env.online.checker.score import OnlineScore, priced, satisfaction
from eadra_env.online.checker.sleep import SLEEPING, check_sleep, is_in
from eadra_env.online.checker.station import station_account, station_terms
from eadra_env.online.checker.timers import Spells, spells_of
from eadra_env.online.drx import LONG_TIMERS, TIMERS
from eadra_env.online.instance import OnlineInstance
from eadra_env.online.log import CHANGE, Log
from eadra_env.radio.constraints import Violation


@dataclass(frozen=True, kw_only=True)
class SleepScore(OnlineScore):
    """An `OnlineScore` whose ``wakeups`` are the sleeps that end within the episode.

    Attributes:
        states, reporting: As in a `SleepAccount`.
        receiving_j, listening_j, sleeping_j: The parts of ``device_energy_j``.
        watching_devices: Those that have frames.
        satisfied_devices: Those that got more than 99% of them in time, or of a call's 98%.
        is_standard: Whether 3GPP TS 38.331 has every timer and length that the run used.
        station_power: The station's mean, in its relative units.
        station_energy_s: The time for which the station's energy would last at its full power.
        station_cost_j: That times ``station_weight_w``: its part of the cost.
        station_states, station_powers: As in a `StationAccount`.
        commands, drx, cell_dtx, timer_changes: As in a `Log`, with no rows in place of None.
    """

    states: Array
    reporting: Array
    receiving_j: float
    listening_j: float
    sleeping_j: float
    watching_devices: int
    satisfied_devices: int
    is_standard: bool
    commands: Array
    drx: Array
    cell_dtx: dict[str, float] | None = None
    timer_changes: Array = field(default_factory=lambda: np.empty((0, len(CHANGE))))
    station_power: float = math.nan
    station_energy_s: float = math.nan
    station_cost_j: float = 0.0
    station_states: Array = field(default_factory=lambda: np.empty(0))
    station_powers: Array = field(default_factory=lambda: np.empty(0))


def sleep_score(
    instance: OnlineInstance,
    log: Log,
    receptions: Array,
    delivered: Array,
    violations: list[Violation],
) -> SleepScore:
    """Of a log's commands and timers, with receptions and deliveries, whoever observed them."""
    account = check_sleep(instance, log := replace(log, receptions=receptions))
    station = station_account(instance, log, account.states)
    terms = station_terms(instance, station)
    commands = np.empty((0, 3), np.int64) if log.commands is None else log.commands
    drx = np.empty((0, len(LONG_TIMERS))) if log.drx is None else log.drx
    changes = np.empty((0, len(CHANGE))) if log.timer_changes is None else log.timer_changes
    asleep, breaches = is_in(account.states, SLEEPING), [*violations, *account.violations]
    wakeups = int(np.count_nonzero(asleep[:, :-1] & ~asleep[:, 1:]))
    score = priced(
        instance, receptions, delivered, breaches, account.state_energy_j, wakeups, **terms
    )
    watching, satisfied = satisfaction(instance, score.late)
    receiving_j, listening_j, sleeping_j = account.parts_j.sum(axis=0).tolist()
    lengths = {0, *standard.skip_lengths(instance.slot_duration_s)}
    return SleepScore(
        **vars(score),
        states=account.states,
        reporting=account.reporting,
        receiving_j=receiving_j,
        listening_j=listening_j,
        sleeping_j=sleeping_j,
        watching_devices=int(watching.sum()),
        satisfied_devices=int(satisfied.sum()),
        is_standard=lengths.issuperset(commands[:, 2].tolist())
        and _are_standard(instance, spells_of(instance, log)),
        commands=commands,
        drx=drx,
        cell_dtx=log.cell_dtx,
        timer_changes=changes,
        station_power=station.power,
        station_states=station.states,
        station_powers=station.powers,
        **terms,
    )


def _are_standard(instance: OnlineInstance, spells: Spells) -> bool:
    settings = np.hstack([spells.timers, spells.dtx])
    settings[:, TIMERS.index("offset_ms")] = 0
    try:
        for *timers, dtx_ms, _, dtx_on_ms in set(map(tuple, settings.tolist())):
            if timers[0]:
                named = dict(zip(TIMERS, timers, strict=True))
                standard.require_timers(named, instance.slot_duration_s)
            if dtx_ms:
                standard.require_dtx(dtx_ms, dtx_on_ms, timers[:1])
    except InputError:
        return False
    return True
