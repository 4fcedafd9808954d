"""The replay of the ideal link. It has its own Eq. (1) on purpose."""

from collections import deque

import numpy as np
from numpy.typing import NDArray

from eadra_env.core.allocation import Allocation
from eadra_env.online.checker.replay import Replay
from eadra_env.online.instance import OnlineInstance
from eadra_env.radio.constraints import resource_and_power_violations


def replay(instance: OnlineInstance, rows: Allocation) -> Replay:
    """A device's RBs in one slot are one block, and it never fails."""
    slot, subchannel, device, mcs = rows.T
    gains = instance.gains[slot // instance.report_slots, device, subchannel]
    with np.errstate(divide="ignore", over="ignore"):
        watts = instance.required_snr[mcs] * instance.noise_w / gains
        levels = np.maximum(1, np.ceil(watts / instance.power_step_w * (1 - 1e-9)))
    violations = resource_and_power_violations(instance, slot, subchannel, levels)

    shape = (instance.devices, instance.slots)
    sent = np.bincount(device * shape[1] + slot, instance.bits[mcs], shape[0] * shape[1])
    sent = sent.reshape(shape).astype(np.int64)
    slot, device = sent.T.nonzero()
    receptions = np.column_stack([slot, device, slot, sent[device, slot], np.ones_like(slot)])
    return Replay(receptions, finish_slots(instance, receptions), violations)


def finish_slots(instance: OnlineInstance, receptions: NDArray[np.int64]) -> NDArray[np.int64]:
    """For each frame, the slot of its last bit, or -1 if it is late.

    Each device's bits are poured into its frames, oldest first. Any surplus is lost.
    """
    finished = np.full(len(instance.frames), -1)
    queues: list[deque[list[int]]] = [deque() for _ in range(instance.devices)]
    listed = [[*frame, index] for index, frame in enumerate(instance.frames.tolist())]
    for device, *frame in sorted(listed, key=lambda frame: frame[1]):
        queues[device].append(frame)
    for slot, device, _, bits, _ in receptions.tolist():
        queue = queues[device]
        while queue and bits and queue[0][0] <= slot:
            _, deadline, missing, index = queue[0]
            if slot < deadline and missing > bits:
                queue[0][2], bits = missing - bits, 0
                continue
            if slot < deadline:
                finished[index], bits = slot, bits - missing
            queue.popleft()
    return finished
