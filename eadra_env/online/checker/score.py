"""An online run's score: its energy under foreseen sleep, and its late frames."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from eadra_env.core.arrays import Array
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
    awake, worth = _receiving(instance, receptions), []
    for slots in map(np.flatnonzero, awake):
        edges = pairwise([-1, *slots.tolist(), instance.slots])
        gaps = ((after - before - 1, before < 0) for before, after in edges)
        worth.append(slots_worth(instance, len(slots), 0, gaps))
    energy_j = np.array(worth) * instance.rx_energy_j[:, None]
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
        awake=_receiving(instance, receptions),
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


def slots_worth(
    instance: OnlineInstance, receiving: int, listening: int, gaps: Iterable[tuple[int, bool]]
) -> Array:
    """A device's ``state_energy_j``, in receiving slots. A gap is as `spend_gap` takes it."""
    asleep, transitions = np.zeros(len(instance.sleep)), 0.0
    for (gap, is_first), count in Counter(gaps).items():
        tail, index, _ = spend_gap(instance, gap, is_first)
        listening += count * tail
        asleep[index] += count * (gap - tail) * instance.sleep[index].power
        transitions += count * (gap > tail) * instance.sleep[index].transition_slots
    return np.array([receiving, listening * instance.tail_power, *asleep, transitions])


def spend_gap(instance: OnlineInstance, gap: int, is_first: bool) -> tuple[int, int, float]:
    """How ``gap`` idle slots are spent: the tail's slots, the sleep state, and the whole cost."""
    tail = 0 if is_first else min(gap, instance.tail_slots)
    rest = gap - tail
    cost, state = min(
        (state.transition_slots + state.power * rest if rest else 0.0, index)
        for index, state in enumerate(instance.sleep)
        if state.min_gap_slots <= rest
    )
    return tail, state, instance.tail_power * tail + cost


def _receiving(instance: OnlineInstance, receptions: NDArray[np.int64]) -> NDArray[np.bool_]:
    marks = np.zeros((instance.devices, instance.slots), np.bool_)
    marks[receptions[:, 1], receptions[:, 0]] = True
    return marks
