"""One step of setting timers: note the choice, and let a scheduler play until the next."""

from typing import NamedTuple, cast

import numpy as np

from eadra_env.core.arrays import Array
from eadra_env.core.compiled import ZERO, inlined, lean_kernel
from eadra_env.core.envs.batch import DONE, LOADED, RUNNING
from eadra_env.online.assembly import Menus
from eadra_env.online.engine import accounts, loop, quantities, shaping
from eadra_env.online.engine.parts import Engine, Sleep
from eadra_env.online.engine.state import (
    DEADLINE,
    GRANT,
    NO_ROWS,
    STOPPED,
    WAITING,
    State,
    new_arrays,
)
from eadra_env.online.instance import OnlineInstance
from eadra_env.online.sleep.commanded import CommandedSleep
from eadra_env.scenario.shorthands import whole_count
from eadra_env.sleep.timers import observation
from eadra_env.sleep.timers.observation import Counters
from eadra_env.sleep.timers.options import TimersOptions


class Control(NamedTuple):
    """For a batch. An action is an entry of the menu for each device, and one for cell DTX."""

    period_slots: int
    is_by_deadline: bool
    wait_from_slots: float
    counters: Counters
    actions: Array  # (B, steps, N + 1) so far


def controlled(
    engine: Engine, template: OnlineInstance, options: TimersOptions, menus: Menus
) -> tuple[Engine, Control]:
    """The engine with no skips and with room for the menus, and what controls it."""
    sleep, (entries, dtxs) = cast(CommandedSleep, engine.sleep), map(len, menus)
    size, _, devices, width = sleep.settings.shape
    slot_s = template.slot_duration_s
    period = whole_count("control_period_s", options.control_period_s, "slot_duration_s", slot_s)
    steps = -(-template.slots // period)
    shapes = ((entries * dtxs, devices, width), np.float64), ((steps, devices + 1), np.int8)
    settings, actions = new_arrays(size, *shapes)
    sleep = sleep._replace(settings=settings).without_skips()
    counters = Counters.new(template, size, entries, dtxs)
    wait = np.inf if options.wait_from_slots is None else options.wait_from_slots
    control = Control(period, options.scheduler == "edf", wait, counters, actions)
    return engine._replace(sleep=sleep), control


@lean_kernel
def step_range(
    advance: loop.Advance,
    engine: Engine,
    control: Control,
    start: int,
    stop: int,
    actions: Array,
    rewards: Array,
) -> None:
    """Step episodes ``start`` to ``stop - 1``. One that is loaded or waiting ignores its action."""
    state = engine.state
    sleep: CommandedSleep = engine.sleep  # type: ignore[assignment]
    for e in range(start, stop):
        episode, rewards[e] = state.episode[e], 0.0
        if episode.status == LOADED:
            loop.clear(engine, e)
            episode.status = STOPPED
        elif episode.status == DONE:
            continue
        else:
            _play(advance, engine, control, e, actions[e])
            if episode.status == WAITING:
                continue
            rewards[e] = accounts.settle(state, e) / 1000
            if episode.is_shaped:
                for device in state.device[e]:
                    device.waking_slack = np.inf  # so that no penalty is guessed at
                rewards[e] += shaping.bonus_j(state, sleep, engine.meter, e)
        observation.show(control.counters, state, sleep, e, actions[e])


@inlined
def _play(advance: loop.Advance, engine: Engine, control: Control, e: int, action: Array) -> None:
    state, episode = engine.state, engine.state.episode[e]
    devices, kinds = state.legal.shape[1:]
    episode.shown = NO_ROWS
    if episode.status != WAITING:
        _choose(control, state, engine.sleep, e, action)  # type: ignore[arg-type]
        episode.stop_slot = episode.slot + control.period_slots
    advance(engine, e, ZERO)
    while episode.status == RUNNING:
        n = _next_device(control, state, engine.sleep, e)
        if n < devices:
            observation.note_wait(control.counters, state, e, n)
        advance(engine, e, n * kinds)


@inlined
def _choose(control: Control, state: State, sleep: CommandedSleep, e: int, action: Array) -> None:
    """The first choice is made before the episode, and needs no message."""
    episode, devices = state.episode[e], state.device.shape[1]
    for n in range(devices + 1):
        control.actions[e, episode.slot // control.period_slots, n] = action[n]
    for n in range(devices):
        phone, is_other = sleep.phones[e, n], False
        wanted = action[n] * control.counters.dtx_entries + action[devices]
        for k in range(sleep.settings.shape[3]):
            is_other |= sleep.settings[e, wanted, n, k] != sleep.settings[e, phone.sent, n, k]
        phone.wanted = wanted if is_other else phone.sent
    if not episode.slot:
        sleep.reset(state, e)


@inlined
def _next_device(control: Control, state: State, sleep: Sleep, e: int) -> int:
    """Of those that can be granted: by proportional fairness, or by deadline. With none it is N."""
    episode, best, highest = state.episode[e], state.device.shape[1], -np.inf
    for n in state.candidates[e, : episode.candidates]:
        device, least = state.device[e, n], 1e-6 * episode.top_rate
        if state.legal[e, n, GRANT] and not _waits(control, state, sleep, e, n):
            fairness = (device.rate + least) / (device.served + least)
            score = -state.frames[e, device.head, DEADLINE] if control.is_by_deadline else fairness
            if score > highest:
                best, highest = n, score
    return int(best)


@inlined
def _waits(control: Control, state: State, sleep: Sleep, e: int, n: int) -> bool:
    """For a fresh report. It must come while a timer runs, and in half of the time to spare."""
    device = state.device[e, n]
    if device.report_age <= state.episode[e].report_lag:
        return False
    quantities.measure_device(state, e, n)
    sleep.plan(state, e, n)
    is_long = device.queued_bits * device.slots_per_bit >= control.wait_from_slots
    return bool(is_long and 0 < device.report_due < min(device.slack / 2, device.timer_left))
