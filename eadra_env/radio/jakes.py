"""Fading that is correlated in time: each tap is a complex Gaussian with Jakes's spectrum."""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from eadra_env.core.arrays import Array
from eadra_env.core.compiled import inlined, kernel, subroutine, summing
from eadra_env.radio.fading import Fading, tap_responses

_LINES, _MOST_PADDING = 20, 4096


class Spectra(NamedTuple):
    """The channels of N devices, each as the L spectral lines of its K taps."""

    lines: Array  # (L,) in turns for each repeat of the series
    turns: Array  # (length, 2) the cosine and the sine of each step of one turn
    responses: Array  # (2, K, C) of the taps on each subchannel: real and imaginary
    amplitudes: Array  # (N, K, 2, L) likewise
    means: Array  # (N, C) the gains without fading


@dataclass(frozen=True)
class MovingGains:
    """Stands for an array of shape (reports, N, C). A gain is worked out when it is asked for."""

    reports: int
    spectra: Spectra

    def __len__(self) -> int:
        return self.reports

    def __getitem__(self, reports: slice | Array) -> Array:
        """A few of them."""
        lines, turns, responses, _, means = self.spectra
        steps = np.outer(lines, np.arange(self.reports)[reports]) % len(turns)
        return _power_gains(self._amplitudes @ turns.view(complex)[steps, 0], responses, means)

    def __array__(self, dtype: object = None, copy: object = None) -> Array:
        lines, turns, responses, _, means = self.spectra
        return _power_gains(
            _series(self._amplitudes, lines, len(turns), self.reports), responses, means
        )

    @property
    def _amplitudes(self) -> Array:
        return self.spectra.amplitudes[:, :, 0] + 1j * self.spectra.amplitudes[:, :, 1]


def draw_moving_gains(
    fading: Fading,
    shape: tuple[int, int, int],
    means: Array,
    subchannel_hz: float,
    doppler_cycles: float,
    rng: np.random.Generator,
) -> Array | MovingGains:
    """Power gains of shape (reports, N, C), which fade around their ``means``.

    ``doppler_cycles`` is the Doppler frequency times the time between two reports. A tap's
    autocorrelation over k reports is then J0(2 pi k ``doppler_cycles``).
    """
    reports, devices, subchannels = shape
    if fading == "none":
        return np.ones(shape) * means
    responses = None if fading == "rayleigh" else tap_responses(fading, subchannels, subchannel_hz)
    turns, lines, scales = _spectrum(reports, doppler_cycles)
    taps = subchannels if responses is None else len(responses)
    noise = rng.standard_normal((devices, taps, 2 * len(lines))).view(complex) * scales
    if responses is None:  # each subchannel is a tap of its own
        powers = abs(_series(noise, lines, len(turns), reports)) ** 2 / 2
        return np.ascontiguousarray(powers.transpose(2, 0, 1) * means)
    parts = np.stack([responses.real, responses.imag]), np.stack([noise.real, noise.imag], axis=2)
    return MovingGains(reports, Spectra(lines, turns, *parts, means * np.ones(subchannels)))


def _series(amplitudes: Array, lines: Array, length: int, reports: int) -> Array:
    """Shape (N, taps, reports), with a variance of 2."""
    from scipy.fft import ifft

    spectrum = np.zeros((*amplitudes.shape[:2], length), np.complex128)
    spectrum[..., lines] = amplitudes
    return np.ascontiguousarray(ifft(spectrum, norm="forward", overwrite_x=True)[..., :reports])


@lru_cache(maxsize=16)
def _spectrum(reports: int, doppler_cycles: float) -> tuple[Array, Array, Array]:
    """`Spectra.turns`, the lines that have power, and their amplitudes.

    The series repeats after their number, so it is at least twice the episode's. Each line has the
    power that the spectrum has around it, which follows from the spectrum's integral, an arcsine.
    """
    from scipy.fft import next_fast_len

    resolving = _LINES / max(doppler_cycles, _LINES / _MOST_PADDING)
    length = next_fast_len(int(max(2 * reports, resolving)))
    widest = max(doppler_cycles * length, 0.1)
    lines = np.arange(-round(widest) - 1, round(widest) + 2)
    edges = np.arcsin(np.clip(np.append(lines - 0.5, lines[-1] + 0.5) / widest, -1, 1)) / np.pi
    powers = np.bincount(lines % length, np.diff(edges), length)
    angles = 2 * np.pi * np.arange(length) / length
    turns = np.column_stack([np.cos(angles), np.sin(angles)])
    return turns, powers.nonzero()[0], np.sqrt(powers[powers > 0])


@kernel
def _power_gains(taps: Array, responses: Array, means: Array) -> Array:
    """The squared magnitude of the taps' response on each subchannel, times its mean."""
    (devices, count, reports), subchannels = taps.shape, means.shape[1]
    gains, summed = np.empty((reports, devices, subchannels)), np.empty((2, subchannels))
    for r in range(reports):
        for n in range(devices):
            for k in range(count):
                _add_tap(summed, responses, k, taps[n, k, r].real, taps[n, k, r].imag)
            _square(summed, means[n], gains[r, n])
    return gains


@subroutine
def gains_at(spectra: Spectra, report: int, n: int, waves: Array, summed: Array) -> None:
    """Write one device's gains into ``summed[0]``. That is (2, C), and ``waves`` (2, L)."""
    for i in range(len(spectra.lines)):
        step = np.uint64(spectra.lines[i] * report) % np.uint64(len(spectra.turns))
        waves[0, i], waves[1, i] = spectra.turns[step, 0], spectra.turns[step, 1]
    for k in range(spectra.amplitudes.shape[1]):
        real, imaginary = _tap(spectra.amplitudes[n, k], waves)
        _add_tap(summed, spectra.responses, k, real, imaginary)
    _square(summed, spectra.means[n], summed[0])


@summing
def _tap(amplitudes: Array, waves: Array) -> tuple[float, float]:
    real = imaginary = 0.0
    for i in range(waves.shape[1]):
        real += amplitudes[0, i] * waves[0, i] - amplitudes[1, i] * waves[1, i]
        imaginary += amplitudes[0, i] * waves[1, i] + amplitudes[1, i] * waves[0, i]
    return real, imaginary


@inlined
def _add_tap(summed: Array, responses: Array, k: int, a: float, b: float) -> None:
    """Tap ``k`` is a + ib. The first begins the sums."""
    x, y, real, imaginary = summed[0], summed[1], responses[0, k], responses[1, k]
    for c in range(len(x)):
        x[c] = (x[c] if k else 0.0) + (a * real[c] - b * imaginary[c])
        y[c] = (y[c] if k else 0.0) + (a * imaginary[c] + b * real[c])


@inlined
def _square(summed: Array, means: Array, gains: Array) -> None:
    for c in range(len(gains)):
        gains[c] = (summed[0, c] * summed[0, c] + summed[1, c] * summed[1, c]) * means[c]
