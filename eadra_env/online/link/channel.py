"""A lossy link's channel: what devices report of it, and which blocks they can decode."""

import math
from typing import Any, NamedTuple, Self

import numpy as np

from eadra_env.core.arrays import Array
from eadra_env.core.compiled import inlined, lean_kernel
from eadra_env.online.engine.state import State, new_arrays
from eadra_env.online.instance import OnlineInstance, error_draws
from eadra_env.radio import lte
from eadra_env.radio.carrier import Carrier
from eadra_env.radio.jakes import MovingGains, Spectra, gains_at
from eadra_env.radio.lte import SPREAD_DB

_MOST_LINES_PER_RB = 4  # with more, it is quicker to work out all of an episode's gains at once
_NO_SPECTRA = Spectra(np.empty(0, np.int64), *(np.empty([0] * axes) for axes in (2, 3, 4, 2)))


class Channel(NamedTuple):
    """It holds the future, so only the link may read it.

    Gains fill ``table``. With commanded sleep, those of the built-in model are kept as ``spectra``,
    so that none is worked out for a device that sleeps. Each is empty until an episode needs it.
    An SINR is that of each layer: linear, in single precision.
    """

    most_lines: int  # of spectra that it keeps
    snr_per_gain: float
    reported_from: Array  # (15,) for each CQI, the least product of 1 + SINR over a group
    midpoint_db: Array  # these three are the `Carrier`'s
    beta: Array
    lengths: Array
    draws: Array  # (B, slots, N) see `error_draws`
    is_modelled: Array  # (B,)
    recent: Array  # (B, N, 2, C) SINRs of the last even report, and of the last odd one
    recent_reports: Array  # (B, N, 2)
    summed: Array  # (B, 2, C) working space, as is ``waves``
    table: Array = np.empty((0, 0, 0, 0), np.float32)  # (B, reports, N, C)
    spectra: Spectra = _NO_SPECTRA
    waves: Array = np.empty((0, 2, 0))

    @classmethod
    def new(cls, template: OnlineInstance, size: int, carrier: Carrier) -> Self:
        """For ``size`` episodes that are shaped like ``template``."""
        devices, snr_per_gain = template.devices, template.cell.rb_power_w / template.noise_w
        reported_from = (1 + 10 ** (carrier.reported_from_db / 10)) ** carrier.group_size
        arrays: list[Any] = new_arrays(
            size,
            ((template.slots, devices), np.float32),
            ((), np.bool_),
            ((devices, 2, template.subchannels), np.float32),
            ((devices, 2), np.int64),
            ((2, template.subchannels), np.float64),
        )
        curves = (reported_from, carrier.midpoint_db, carrier.beta, carrier.lengths)
        most_lines = _MOST_LINES_PER_RB * template.subchannels * template.power.is_commanded
        return cls(most_lines, snr_per_gain / carrier.layers, *curves, *arrays)

    def load(self, e: int, gains: Array | MovingGains, error_seed: int) -> Self:
        """With an episode's gains and random numbers."""
        self.draws[e] = error_draws(error_seed, *self.draws.shape[1:])
        self.recent_reports[e] = -1
        if isinstance(gains, MovingGains) and len(gains.spectra.lines) <= self.most_lines:
            return self._with_spectra(e, gains.spectra)
        given, table = np.asarray(gains), self.table
        if not len(table):
            (table,) = new_arrays(len(self.draws), (given.shape, np.float32))
        _tabulate(given.reshape(-1), self.snr_per_gain, table[e].reshape(-1))
        self.is_modelled[e] = False
        return self._replace(table=table)

    def _with_spectra(self, e: int, own: Spectra) -> Self:
        """A batch's have the devices of all its episodes, in order."""
        spectra, waves, devices = self.spectra, self.waves, len(own.means)
        if not len(waves):
            shapes = own.amplitudes.shape, own.means.shape, (2, len(own.lines))
            *each, waves = new_arrays(len(self.draws), *((s, np.float64) for s in shapes))
            spectra = Spectra(*own[:3], *(part.reshape(-1, *part.shape[2:]) for part in each))
        rows = slice(e * devices, (e + 1) * devices)
        spectra.amplitudes[rows], spectra.means[rows] = own.amplitudes, own.means
        self.is_modelled[e] = True
        return self._replace(spectra=spectra, waves=waves)


@inlined
def _fetch(channel: Channel, e: int, report: int, n: int) -> None:
    """Put a device's SINRs of that report into ``recent``."""
    if channel.recent_reports[e, n, report % 2] == report:
        return
    channel.recent_reports[e, n, report % 2], snr = report, channel.recent[e, n, report % 2]
    if channel.is_modelled[e]:
        row = e * channel.recent.shape[1] + n
        gains_at(channel.spectra, report, row, channel.waves[e], channel.summed[e])
        _to_snr(channel.summed[e, 0], channel.snr_per_gain, snr)
    else:
        kept = channel.table[e, report, n]
        for c in range(len(snr)):
            snr[c] = kept[c]


@inlined
def _to_snr(gains: Array, snr_per_gain: float, snr: Array) -> None:
    for c in range(len(gains)):
        snr[c] = min(gains[c], lte.MOST_SNR / snr_per_gain) * snr_per_gain


@lean_kernel
def _tabulate(gains: Array, snr_per_gain: float, snr: Array) -> None:
    _to_snr(gains, snr_per_gain, snr)


@inlined
def measure(channel: Channel, e: int, report: int, n: int, group_size: int, cqis: Array) -> None:
    """Write into ``cqis`` what a device reports of those gains."""
    _fetch(channel, e, report, n)
    snr = channel.recent[e, n, report % 2]
    for g in range(len(cqis)):
        product, cqi = 1.0, 0
        for rb in snr[g * group_size : (g + 1) * group_size]:
            product *= 1 + float(rb)
        for k in range(lte.CQIS):
            cqi += product >= channel.reported_from[k]
        cqis[g] = cqi


@inlined
def effective_snr(
    channel: Channel, state: State, e: int, n: int, groups: int, group_size: int, cqi: int
) -> float:
    """The exponential effective SINR of a block that is on the air now. ``groups`` are bits."""
    report = state.episode[e].slot // state.episode[e].report_slots
    _fetch(channel, e, report, n)
    snr = channel.recent[e, n, report % 2]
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
