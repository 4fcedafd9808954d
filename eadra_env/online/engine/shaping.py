"""The ``shaped`` reward: the cost, less what no policy can avoid, and charged when it is decided.

Each step adds the change in a *credit*. At an episode's end the credit is the same whatever was
played, so a shaped return is minus the cost plus a constant of the instance.
"""

from eadra_env.core.compiled import inlined, subroutine
from eadra_env.online.engine.parts import Meter, Sleep
from eadra_env.online.engine.state import ARRIVAL, BITS, DEADLINE, State

_LEAST_RATE = 1 / 30  # of the top rate. Else a first report from a deep fade would swamp the rest


@inlined
def clear(state: State, sleep: Sleep, e: int) -> None:
    """Nothing is credited yet."""
    state.episode[e].credit_j = state.episode[e].bonus_j = 0.0
    for device in state.device[e]:
        budget = state.episode[e].slots
        if device.first < device.end:
            frame = state.frames[e, device.first]
            budget = frame[DEADLINE] - frame[ARRIVAL]
        device.idle_power = sleep.idle_power(budget)
        device.arrived_work = 0.0


@inlined
def note_frame(state: State, e: int, n: int, f: int) -> None:
    """Frame ``f`` arrives. It is priced at a rate that no action changes."""
    state.device[e, n].arrived_work += _work(state, e, n, state.frames[e, f, BITS])


@subroutine
def bonus_j(state: State, sleep: Sleep, meter: Meter, e: int) -> float:
    """The credit that the last step has added."""
    episode, credit_j = state.episode[e], meter.least_j(state, e)
    for n in range(state.device.shape[1]):
        device = state.device[e, n]
        credit_j += device.rx_energy_j * (device.arrived_work + device.idle_power * episode.slot)
        credit_j += episode.station_slot_j * device.arrived_work
        if episode.slot < episode.slots:
            price_j = device.rx_energy_j + episode.station_slot_j
            credit_j -= price_j * _work(state, e, n, device.queued_bits)
            credit_j -= sleep.committed_j(state, e, n)
    episode.bonus_j, episode.credit_j = credit_j - episode.credit_j, credit_j
    return float(episode.bonus_j)


@inlined
def _work(state: State, e: int, n: int, bits: int) -> float:
    """The receiving slots that so many bits take."""
    device, least = state.device[e, n], max(_LEAST_RATE * state.episode[e].top_rate, 1.0)
    return float(bits / max(device.fixed_rate if device.fixed_rate else device.mean_rate, least))
