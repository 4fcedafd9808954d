"""What an episode has spent of each of the cost's terms."""

from eadra_env.core.compiled import inlined
from eadra_env.online.cost import DEVICE_ENERGY, LATE_FRAMES, PENALTIES
from eadra_env.online.engine.parts import Sleep
from eadra_env.online.engine.state import State


@inlined
def clear(state: State, e: int) -> None:
    """Nothing is spent yet."""
    episode = state.episode[e]
    episode.step_slots = episode.settled_slots = 0
    for term in range(len(episode.spent)):
        episode.spent[term] = episode.step_spent[term] = episode.settled[term] = 0.0
    for device in state.device[e]:
        device.cost_j, device.has_received, device.turned_late = 0.0, 0, 0


@inlined
def charge(state: State, e: int, n: int, term: int, amount: float) -> None:
    """Add to a term, and to the cost of the device that it is spent on."""
    state.episode[e].spent[term] += amount
    state.device[e, n].cost_j += amount * state.episode[e].prices_j[term]


@inlined
def charge_reception(state: State, sleep: Sleep, e: int, n: int) -> None:
    """If the link has told of one."""
    device = state.device[e, n]
    if device.has_received:
        device.has_received = 0
        charge(state, e, n, DEVICE_ENERGY, sleep.reception_cost(state, e, n) * device.rx_energy_j)


@inlined
def charge_slot(state: State, sleep: Sleep, e: int, n: int) -> None:
    """For the slot that has just passed, and for the frames that turned late in it."""
    device = state.device[e, n]
    charge(state, e, n, DEVICE_ENERGY, sleep.slot_cost(state, e, n) * device.rx_energy_j)
    while device.turned_late:
        device.turned_late -= 1
        charge(state, e, n, LATE_FRAMES, 1.0)
        charge(state, e, n, PENALTIES, device.late_penalty_j)


@inlined
def settle(state: State, e: int) -> float:
    """Close a step's account, and return its reward: minus its cost, in mJ."""
    episode, cost_j = state.episode[e], 0.0
    for term in range(len(episode.spent)):
        episode.step_spent[term] = episode.spent[term] - episode.settled[term]
        episode.settled[term] = episode.spent[term]
        cost_j += episode.prices_j[term] * episode.step_spent[term]
    episode.step_slots, episode.settled_slots = episode.slot - episode.settled_slots, episode.slot
    return float(-1000 * cost_j)
