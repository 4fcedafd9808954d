"""The slot loop. Every online episode runs through it, whatever its link and its sleep model.

Each device has a grant and the sleep model's commands as its actions. The last closes the slot.
"""

from collections.abc import Callable

from eadra_env.core.arrays import Array
from eadra_env.core.compiled import ZERO, by_address, constant, inlined, lean_kernel, subroutine
from eadra_env.core.envs.batch import DONE, LOADED, RUNNING
from eadra_env.online.engine import accounts, quantities, queues, shaping
from eadra_env.online.engine.parts import Engine
from eadra_env.online.engine.state import ALL_ROWS, GRANT, NO_ROWS, STOPPED, WAITING

Advance = Callable[[Engine, int, int], None]
"""Takes episode ``e`` to its next choice. One that is running is first given the action."""

_ALL = constant(-1)
_compiled: dict[tuple[type, ...], Advance] = {}


def advance_of(engine: Engine) -> Advance:
    """The loop, compiled once for such parts. A kernel that plays is handed it."""
    if (parts := tuple(map(type, engine))) not in _compiled:
        _compiled[parts] = by_address(_advance, parts, engine, ZERO, ZERO)
    return _compiled[parts]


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
        state.device[e, n].rests_until = 0
    sleep.reset(state, e)
    meter.zero(state, e)


@inlined
def begin(advance: Advance, engine: Engine, e: int, shown: int) -> None:
    """Start episode ``e`` on what is loaded, unless it has stopped. Go on to its next choice."""
    episode = engine.state.episode[e]
    episode.status, episode.shown = STOPPED if episode.status == STOPPED else LOADED, shown
    advance(engine, e, ZERO)


def _advance(engine: Engine, e: int, action: int) -> None:
    """Close slots until one has a choice, the episode ends or stops, or the link has to wait."""
    episode, status = engine.state.episode[e], engine.state.episode[e].status
    if status == RUNNING and _act(engine, e, action):
        _show(engine, e, action // engine.state.legal.shape[2])
        return
    if status == STOPPED and 0 < episode.stop_slot <= episode.slot:
        return
    if status == LOADED:
        clear(engine, e)
    is_between_slots, episode.status = status in (LOADED, STOPPED), RUNNING
    while not (is_between_slots and _open_slot(engine, e)):
        if not episode.has_acted and episode.slot == episode.slots - 1:  # there is at least a step
            break
        if not _close_slot(engine, e):
            episode.status = WAITING
            return
        if episode.slot == episode.slots or episode.slot == episode.stop_slot:
            episode.status = DONE if episode.slot == episode.slots else STOPPED
            episode.is_open = False
            _narrow_choices(engine, e)
            episode.candidates = 0
            break
        is_between_slots = True
    _show(engine, e, _ALL)


@inlined
def _act(engine: Engine, e: int, action: int) -> bool:
    """Returns whether the slot has another choice. An illegal action is counted, and closes it."""
    state, link, sleep, _, _ = engine
    episode, (devices, kinds) = state.episode[e], state.legal.shape[1:]
    n, kind = divmod(action, kinds)
    episode.has_acted = 1
    if not (0 <= n < devices and state.legal[e, n, kind]):
        episode.invalid_actions += action != devices * kinds
        return False
    if kind == GRANT:
        queues.drain(state, e, n, link.send(state, e, n))
        state.device[e, n].sent_slot = episode.slot
        accounts.charge_reception(state, sleep, e, n)
    sleep.command(state, e, n, kind)
    return _narrow_choices(engine, e)


@inlined
def _close_slot(engine: Engine, e: int) -> bool:
    """Charge for it, and move the clock on. Returns False if the link has to wait."""
    state, link, sleep, _, meter = engine
    if not link.close_slot(state, e):
        return False
    for n in range(state.device.shape[1]):
        accounts.charge_reception(state, sleep, e, n)
    state.episode[e].slot += 1
    for n in range(state.device.shape[1]):
        accounts.charge_slot(state, sleep, e, n)
    meter.charge_station(state, e)
    queues.age(state, e)
    return True


@inlined
def _open_slot(engine: Engine, e: int) -> bool:
    """Free the band, hear any report and admit new frames. Returns whether there is a choice."""
    state, link, _, _, _ = engine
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
            state.device[e, n].has_news = True
    queues.admit(state, e)
    link.open_slot(state, e)
    return _find_choices(engine, e)


@inlined
def _find_choices(engine: Engine, e: int) -> bool:
    """Find who is awake, mark the legal actions, and list the devices that have one."""
    state, episode = engine.state, engine.state.episode[e]
    episode.candidates = 0
    for n in range(state.device.shape[1]):
        device = state.device[e, n]
        if episode.slot + episode.air_slots < device.rests_until and not device.failed_blocks:
            continue
        device.is_shown = False
        engine.sleep.wake(state, e, n)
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
def _show(engine: Engine, e: int, touched: int) -> None:
    """A choice is due. Bring up to date what concerns the station, and one device or `_ALL`."""
    state, _, sleep, observer, meter = engine
    shown = state.episode[e].shown
    if shown == NO_ROWS:
        return
    for n in range(state.device.shape[1]) if touched == _ALL else range(touched, touched + 1):
        device = state.device[e, n]
        is_read = shown == ALL_ROWS or n == touched or not device.is_shown
        if is_read or device.queued_bits:
            quantities.measure_device(state, e, n)
        if is_read:
            sleep.plan(state, e, n)
            if device.has_news:
                observer.show_report(state, e, n)
            observer.show_device(state, e, n)
            device.is_shown, device.has_news = True, False
    if touched == _ALL:
        quantities.measure_backlog(state, e)
    sleep.plan_together(state, e)
    meter.survey(state, e)
    observer.show_station(state, e)


@lean_kernel
def step_range(
    advance: Advance,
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
        if status not in (DONE, STOPPED):
            advance(engine, e, actions[e])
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
