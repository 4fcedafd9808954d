"""A lossy link's channel: what devices report of it, and which blocks they can decode."""

import math
from typing import NamedTuple, Self

import numpy as np

from eadra_env.core.arrays import Array
from eadra_env.core.compiled import inlined
from eadra_env.online.engine.state import State, new_arrays
from eadra_env.online.instance import OnlineInstance, error_draws
from eadra_env.radio import lte
from eadra_env.radio.carrier import Carrier
from eadra_env.radio.lte import SPREAD_DB


class Channel(NamedTuple):
    """It holds the future, so only the link may read it."""

    snr_per_gain: float
    reported_from: Array  # (15,) for each CQI, the least product of 1 + SINR over a group
    midpoint_db: Array  # these three are the `Carrier`'s
    beta: Array
    lengths: Array
    snr: Array  # (B, reports, N, C) of each layer: linear, in single precision
    draws: Array  # (B, slots, N) see `error_draws`

    @classmethod
    def new(cls, template: OnlineInstance, size: int, carrier: Carrier) -> Self:
        """For ``size`` episodes that are shaped like ``template``."""
        devices, snr_per_gain = template.devices, template.cell.rb_power_w / template.noise_w
        reported_from = (1 + 10 ** (carrier.reported_from_db / 10)) ** carrier.group_size
        shapes = template.gains.shape, (template.slots, devices)
        arrays = new_arrays(size, *((shape, np.float32) for shape in shapes))
        curves = (reported_from, carrier.midpoint_db, carrier.beta, carrier.lengths)
        return cls(snr_per_gain / carrier.layers, *curves, *arrays)

    def load(self, e: int, gains: Array, error_seed: int) -> None:
        """Keep an episode's SINRs and random numbers."""
        if gains.max() > (most := lte.MOST_SNR / self.snr_per_gain):
            gains = np.minimum(gains, most)
        np.multiply(gains, self.snr_per_gain, out=self.snr[e], casting="same_kind")
        self.draws[e] = error_draws(error_seed, *self.draws.shape[1:])


@inlined
def measure(channel: Channel, snr: Array, group_size: int, cqis: Array) -> None:
    """Write into ``cqis`` what a device reports of its RBs' ``snr``."""
    for g in range(len(cqis)):
        product, cqi = 1.0, 0
        for c in range(g * group_size, (g + 1) * group_size):
            product *= 1 + float(snr[c])
        for least in channel.reported_from:
            cqi += product >= least
        cqis[g] = cqi


@inlined
def effective_snr(
    channel: Channel, state: State, e: int, n: int, groups: int, group_size: int, cqi: int
) -> float:
    """The exponential effective SINR of a block that is on the air now. ``groups`` are bits."""
    snr = channel.snr[e, state.episode[e].slot // state.episode[e].report_slots, n]
    beta, total, count = channel.beta[cqi - 1], 0.0, 0
    for g in range(state.taken.shape[1]):
        for c in range(g * group_size, (g + 1) * group_size if groups >> g & 1 else 0):
            total, count = total + math.exp(-float(snr[c]) / beta), count + 1
    return -beta * math.log(max(total / count, 1e-300))


@inlined
def decodes(channel: Channel, state: State, e: int, n: int, snr: float, midpoint_db: float) -> bool:
    """Whether a block gets through, if its tries so far have that effective SINR together."""
    margin_db = 10 * math.log10(max(snr, 1e-30)) - midpoint_db
    fails = math.erfc(margin_db / SPREAD_DB / math.sqrt(2)) / 2
    return bool(float(channel.draws[e, state.episode[e].slot, n]) >= fails)
