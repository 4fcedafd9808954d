"""How a device's frames fill its blocks on a lossy link: as packets, with their headers."""

import numpy as np

from eadra_env.core.arrays import Array
from eadra_env.core.compiled import lean_kernel
from eadra_env.online.instance import ARRIVAL, BITS, DEADLINE, DEVICE, OnlineInstance, serving_order
from eadra_env.radio import lte


def pack(instance: OnlineInstance, slot: Array, device: Array, bits: Array) -> Array:
    """Rows of a frame that is sent whole, and of the first and the last block that have a part.

    The new blocks are given by device, and then by their slot on the air.
    """
    order = serving_order(instance.frames)
    frames, edges = instance.frames[order], device.searchsorted(np.arange(instance.devices + 1))
    spans = np.full((len(frames), 2), -1)
    _fill_spans(frames, edges, slot, bits // 8 - lte.RLC_BYTES, instance.drop_late, spans)
    return np.column_stack([order, spans])[spans[:, 0] >= 0]


@lean_kernel
def _fill_spans(
    frames: Array, edges: Array, on_air: Array, rooms: Array, drops_late: bool, spans: Array
) -> None:
    k = end = marks = 0  # block k is being filled, and the device's are over before ``end``
    for f in range(len(frames)):
        frame = frames[f]
        if f == 0 or frame[DEVICE] != frames[f - 1, DEVICE]:
            k, end, marks = edges[frame[DEVICE]], edges[frame[DEVICE] + 1], 0
        while k < end and (not rooms[k] or on_air[k] - lte.AIR_SLOTS < frame[ARRIVAL]):
            k, marks = k + 1, 0
        first, packet, uncut = k, 0, -(-frame[BITS] // 8)  # in bytes
        while (packet or uncut) and k < end and not (drops_late and on_air[k] >= frame[DEADLINE]):
            if not packet:
                video = min(uncut, lte.PACKET_BYTES)
                packet, uncut = max(video, lte.LEAST_PACKET_BYTES) + lte.HEADER_BYTES, uncut - video
            if packet > rooms[k]:
                packet, k, marks = packet - rooms[k], k + 1, 0
                continue
            # Another packet needs a mark of 12 bits before it, and some room beyond that.
            left, packet, marks = rooms[k] - packet, 0, marks + 1
            rooms[k] = left - (2 if marks % 2 else 1) if left > lte.RLC_BYTES else 0
        if not (packet or uncut):
            spans[f, 0], spans[f, 1] = first, k
