"""The slot loop. Every online episode runs through it, whatever its link and its sleep model.

Each device has a grant and the sleep model's commands as its actions. The last closes the slot.
"""

from eadra_env.core.arrays import Array
from eadra_env.core.compiled import inlined, lean_kernel, subroutine
from eadra_env.core.envs.batch import DONE, LOADED, RUNNING
from eadra_env.online.engine import accounts, quantities, queues, shaping
from eadra_env.online.engine.parts import Engine
from eadra_env.online.engine.state import GRANT, STOPPED, WAITING


def stop_at(engine: Engine, e: int, slot: int) -> None:
    """Make an episode stop once all slots before this one are closed and charged for. 0 is never.

    Its status is then ``STOPPED``, and `begin` goes on with it.
    """
    engine.state.episode["stop_slot"][e] = slot


@subroutine
def clear(engine: Engine, e: int) -> None:
    """Put episode ``e`` before its first slot."""
    state, link, sleep, _, meter = engine
    episode = state.episode[e]
    episode.slot = episode.has_acted = episode.invalid_actions = episode.blocks = 0
    queues.clear(state, e)
    accounts.clear(state, e)
    shaping.clear(state, sleep, e)
    quantities.clear(state, e)
    link.start(state, e)
    for n in range(state.device.shape[1]):
        state.device[e, n].sent_slot = state.device[e, n].decoded_slot = -1
    sleep.reset(state, e)
    meter.zero(state, e)


@subroutine
def begin(engine: Engine, e: int) -> None:
    """Start episode ``e`` on what is loaded, unless it has stopped. Go on to its next choice."""
    episode = engine.state.episode[e]
    if episode.status != STOPPED:
        clear(engine, e)
    elif 0 < episode.stop_slot <= episode.slot:
        return
    episode.status = RUNNING
    if _open_slot(engine, e):
        _show_slot(engine, e)
    else:
        run_on(engine, e)


@subroutine
def act(engine: Engine, e: int, action: int) -> None:
    """Apply an action, and go on to the next choice. An illegal one is counted, and closes."""
    state, link, sleep, _, _ = engine
    episode, (devices, kinds) = state.episode[e], state.legal.shape[1:]
    n, kind = divmod(action, kinds)
    episode.has_acted = 1
    if 0 <= n < devices and state.legal[e, n, kind]:
        if kind == GRANT:
            queues.drain(state, e, n, link.send(state, e, n))
            state.device[e, n].sent_slot = episode.slot
            accounts.charge_reception(state, sleep, e, n)
        sleep.command(state, e, n, kind)
        if _narrow_choices(engine, e):
            if not episode.is_unseen:
                _show_device(engine, e, n)
                _show_station(engine, e)
            return
    else:
        episode.invalid_actions += action != devices * kinds
    run_on(engine, e)


@subroutine
def run_on(engine: Engine, e: int) -> None:
    """Close slots until one has a choice, the episode ends or stops, or the link has to wait."""
    state, link, sleep, _, meter = engine
    episode, devices = state.episode[e], state.device.shape[1]
    episode.status = RUNNING
    while episode.has_acted or episode.slot < episode.slots - 1:  # there is at least one step
        if not link.close_slot(state, e):
            episode.status = WAITING
            return
        for n in range(devices):
            accounts.charge_reception(state, sleep, e, n)
        episode.slot += 1
        for n in range(devices):
            accounts.charge_slot(state, sleep, e, n)
        meter.charge_station(state, e)
        queues.age(state, e)
        if episode.slot == episode.slots or episode.slot == episode.stop_slot:
            episode.status = DONE if episode.slot == episode.slots else STOPPED
            episode.is_open = False
            _find_choices(engine, e)
            break
        if _open_slot(engine, e):
            break
    _show_slot(engine, e)


@subroutine
def _open_slot(engine: Engine, e: int) -> bool:
    """Free the band, hear any report and admit new frames. Returns whether there is a choice."""
    state, link, sleep, observer, _ = engine
    episode = state.episode[e]
    episode.power_left = episode.band_left = 1.0
    state.taken[e, :] = False
    on_air, heard = episode.slot + episode.air_slots, episode.slot - episode.report_lag
    episode.is_open = on_air < episode.slots and state.downlink[on_air]
    is_due = episode.slot == 0 or (heard > 0 and heard % episode.report_slots == 0)
    episode.reports += is_due
    for n in range(state.device.shape[1]):
        if link.listen(state, e, n) or is_due:
            quantities.note_rate(state, e, n, link.report(state, e, n))
            if not episode.is_unseen:
                observer.show_report(state, e, n)
    queues.admit(state, e)
    link.open_slot(state, e)
    for n in range(state.device.shape[1]):
        sleep.wake(state, e, n)
    return _find_choices(engine, e)


@inlined
def _find_choices(engine: Engine, e: int) -> bool:
    """Mark the legal actions, and list the devices that have one."""
    state, episode = engine.state, engine.state.episode[e]
    episode.candidates = 0
    for n in range(state.device.shape[1]):
        if _mark_legal(engine, e, n):
            state.candidates[e, episode.candidates] = n
            episode.candidates += 1
    return bool(episode.candidates > 0)


@inlined
def _narrow_choices(engine: Engine, e: int) -> bool:
    """After an action. A device that had no choice as the slot opened has none now."""
    state, found = engine.state, False
    for k in range(state.episode[e].candidates):
        found |= _mark_legal(engine, e, state.candidates[e, k])
    return found


@inlined
def _mark_legal(engine: Engine, e: int, n: int) -> bool:
    """A grant needs data, no block in this slot yet, and both parts."""
    state, link, sleep, _, _ = engine
    episode, device, legal = state.episode[e], state.device[e, n], state.legal[e, n]
    is_due = episode.is_open and device.queued_bits > 0 and device.sent_slot != episode.slot
    device.offer = link.offer(state, e, n) if is_due and sleep.allows(state, e, n, GRANT) else 0
    legal[GRANT] = found = bool(device.offer > 0)
    for command in range(1, len(legal)):
        legal[command] = episode.is_open and sleep.allows(state, e, n, command)
        found |= legal[command]
    return found


@subroutine
def _show_slot(engine: Engine, e: int) -> None:
    if engine.state.episode[e].is_unseen:
        return
    for n in range(engine.state.device.shape[1]):
        _show_device(engine, e, n)
    quantities.measure_backlog(engine.state, e)
    _show_station(engine, e)


@inlined
def _show_station(engine: Engine, e: int) -> None:
    engine.sleep.plan_together(engine.state, e)
    engine.meter.survey(engine.state, e)
    engine.observer.show_station(engine.state, e)


@inlined
def _show_device(engine: Engine, e: int, n: int) -> None:
    quantities.measure_device(engine.state, e, n)
    engine.sleep.plan(engine.state, e, n)
    engine.observer.show_device(engine.state, e, n)


@lean_kernel
def step_range(
    engine: Engine,
    start: int,
    stop: int,
    actions: Array,
    observations: Array,
    masks: Array,
    rewards: Array,
    done: Array,
) -> None:
    """Step episodes ``start`` to ``stop - 1``. One that is loaded or waiting ignores its action."""
    state, shown = engine.state, engine.observer.values
    for e in range(start, stop):
        episode, status = state.episode[e], state.episode[e].status
        if status == LOADED:
            begin(engine, e)
        elif status == WAITING:
            run_on(engine, e)
        elif status == RUNNING:
            act(engine, e, actions[e])
        rewards[e], done[e] = 0.0, episode.status == DONE
        if status != DONE and episode.has_acted and episode.status != WAITING:
            rewards[e] = accounts.settle(state, e)
            if episode.is_shaped:
                rewards[e] += 1000 * shaping.bonus_j(state, engine.sleep, engine.meter, e)
        for i in range(observations.shape[1]):
            observations[e, i] = shown[e, i]
        legal = state.legal[e].flat
        for i in range(masks.shape[1] - 1):
            masks[e, i] = legal[i]
        masks[e, -1] = 1
