"""An online run's score: its energy under foreseen sleep, and its late frames."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from eadra_env.core.arrays import Array
from eadra_env.online.checker.timeline import marked, moments, runs
from eadra_env.online.cost import TERMS
from eadra_env.online.instance import DEADLINE, DEVICE, OnlineInstance
from eadra_env.radio.constraints import Violation


@dataclass(frozen=True)
class OnlineScore:
    """The checker's verdict on one allocation.

    Attributes:
        violations: Breaches of (2), (4) or the link's rules. A late frame is none: it has a price.
        cost_j: The objective: the device energy, the penalty for each late frame and, with
            commanded sleep, the station's weighted energy.
        device_energy_j: For receiving, tails, sleep and transitions.
        wakeups: The receptions that follow an idle slot, or begin the episode.
        worst_late_share: The highest share of late frames that any one device has.
        late: Shape (frames,): which of the instance's frames are late.
        awake: Shape (N, slots): whether a device receives in a slot.
        blocks: The transport blocks that were sent, not counting retransmissions.
        failed_blocks: Those that failed at their first try. None does on the ideal link.
        receptions: A row ``[slot, device, first_slot, bits, decoded]`` for each block on the air.
        delivered: Shape (frames,): the slot in which each came whole, late or not, or -1 if never.
        state_energy_j: A row for each device: its energy for receiving, for listening, in each of
            the instance's sleep states, and for the transitions.
        penalties_j: The part of the cost that is for late frames.
    """

    violations: tuple[Violation, ...]
    cost_j: float
    device_energy_j: float
    wakeups: int
    worst_late_share: float
    late: NDArray[np.bool_]
    awake: NDArray[np.bool_]
    blocks: int = 0
    failed_blocks: int = 0
    receptions: NDArray[np.int64] = field(default_factory=lambda: np.empty((0, 5), np.int64))
    delivered: NDArray[np.int64] = field(default_factory=lambda: np.empty(0, np.int64))
    state_energy_j: Array = field(default_factory=lambda: np.empty(0))
    penalties_j: float = 0.0

    @property
    def feasible(self) -> bool:
        """Whether there is no violation."""
        return not self.violations

    @property
    def frames(self) -> int:
        """How many the instance has."""
        return len(self.late)

    @property
    def late_frames(self) -> int:
        """How many were unfinished at their deadline."""
        return int(self.late.sum())


def score_of(
    instance: OnlineInstance, receptions: Array, delivered: Array, violations: list[Violation]
) -> OnlineScore:
    """The score of receptions and deliveries under foreseen sleep, whoever observed them."""
    awake = marked(instance, moments(receptions))
    device, first, gaps = runs(~awake)
    receiving = instance.slots - np.bincount(device, gaps, instance.devices)
    energy_j = state_energy_j(instance, receiving, 0, device, gaps, first == 0)
    wakeups = int(awake[:, 0].sum() + (awake[:, 1:] & ~awake[:, :-1]).sum())
    return priced(instance, receptions, delivered, violations, energy_j, wakeups)


def priced(
    instance: OnlineInstance,
    receptions: Array,
    delivered: Array,
    violations: list[Violation],
    state_energy_j: Array,
    wakeups: int,
    **spent: float,
) -> OnlineScore:
    """The score, once a sleep model has found the energy, the wake-ups and any other terms."""
    slot, _, first_slot, _, decoded = receptions.T
    owner, energy_j = instance.frames[:, DEVICE], state_energy_j.sum()
    late = (delivered < 0) | (delivered >= instance.frames[:, DEADLINE])
    shares = np.bincount(owner, late, 1) / np.maximum(np.bincount(owner, minlength=1), 1)
    penalties_j = float(instance.late_penalties_j @ np.bincount(owner, late, instance.devices))
    spent |= {"device_energy_j": energy_j, "late_frames": late.sum(), "penalties_j": penalties_j}
    cost_j = sum(term.price_j * spent.get(term.name, 0) for term in TERMS)
    return OnlineScore(
        violations=tuple(violations),
        # Rounded, so that equal costs compare equal in whatever order they were summed.
        cost_j=float(f"{cost_j:.12g}"),
        device_energy_j=float(f"{energy_j:.12g}"),
        wakeups=wakeups,
        worst_late_share=float(shares.max()),
        late=late,
        awake=marked(instance, moments(receptions)),
        blocks=int((slot == first_slot).sum()),
        failed_blocks=int(((slot == first_slot) & (decoded == 0)).sum()),
        receptions=receptions,
        delivered=delivered,
        state_energy_j=state_energy_j,
        penalties_j=penalties_j,
    )


def satisfaction(instance: OnlineInstance, late: Array) -> tuple[Array, Array]:
    """Marks the devices that have frames, and those that got enough of them in time.

    That is more than 99% (3GPP TR 38.835, annex A), or for a call at least 98%.
    """
    owner = instance.frames[:, DEVICE]
    frames, lates = (np.bincount(owner, weights, instance.devices) for weights in (None, late))
    is_call = [terms.kind == "voice" for terms in instance.device_terms]
    return frames > 0, (frames > 0) & np.where(is_call, 50 * lates <= frames, 100 * lates < frames)


def state_energy_j(
    instance: OnlineInstance,
    receiving: Array,
    listening: Array | int,
    device: Array,
    gaps: Array,
    is_first: Array | bool,
) -> Array:
    """From each device's slots of receiving and of listening, and the ``device`` of each gap."""
    tail, state = spend_gaps(instance, gaps, is_first)
    (power, transition, _), rest = np.array(instance.sleep, float).T, gaps - tail
    listening = listening + np.bincount(device, tail, instance.devices)
    asleep = np.bincount(device * len(power) + state, rest, instance.devices * len(power))
    transitions = np.bincount(device, (rest > 0) * transition[state], instance.devices)
    parts = receiving, listening * instance.tail_power, asleep.reshape(-1, len(power)) * power
    return np.asarray(np.column_stack([*parts, transitions]) * instance.rx_energy_j[:, None])


def spend_gaps(
    instance: OnlineInstance, gaps: Array, is_first: Array | bool
) -> tuple[Array, Array]:
    """How runs of idle slots are spent: each one's tail, and the cheapest state for the rest."""
    tail = np.where(is_first, 0, np.minimum(gaps, instance.tail_slots))
    (power, transition, least), rest = np.array(instance.sleep, float).T[..., None], gaps - tail
    return tail, np.where(least <= rest, (transition + power * rest) * (rest > 0), np.inf).argmin(0)
