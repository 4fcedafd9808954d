"""Physical quantities that can stand in for a scenario's field."""

import math
from collections.abc import Mapping

from scipy.constants import Boltzmann

from eadra_env.core import validation
from eadra_env.core.errors import InputError

STANDS_FOR = {
    "bandwidth_mhz": "subchannels",
    "window_s": "slots",
    "power_w": "power_levels",
    "noise_figure_db": "noise_w",
}
LTE_SUBCHANNELS = {1.4: 6, 3: 15, 5: 25, 10: 50, 15: 75, 20: 100}
_NOISE_TEMPERATURE_K = 290
Bands = Mapping[float, Mapping[float, int]]  # their RBs, by an RB's width and the band's MHz


def merge(*layers: Mapping[str, object]) -> dict[str, object]:
    """Overlay settings. A field and its shorthand count as one, so the later of the two wins."""
    merged: dict[str, object] = {}
    for layer in layers:
        overridden = {STANDS_FOR.get(name, name) for name in layer}
        merged = {k: v for k, v in merged.items() if STANDS_FOR.get(k, k) not in overridden}
        merged.update(layer)
    return merged


def expand(
    given: dict[str, object], defaults: dict[str, object], bands: Bands
) -> dict[str, object]:
    """Replace each shorthand by the field that it stands for. Without ``bands``, LTE's count."""
    fields = dict(given)

    def unit(name: str) -> float:
        return validation.positive(name, given.get(name, defaults[name]))

    for shorthand, field in STANDS_FOR.items():
        if shorthand not in fields:
            continue
        if field in fields:
            raise InputError(f"give {shorthand} or {field}, not both")
        value = validation.number(shorthand, fields.pop(shorthand))
        if shorthand == "bandwidth_mhz":
            known = bands.get(unit("subchannel_hz"), {}) if bands else LTE_SUBCHANNELS
            if value not in known:
                raise InputError(
                    f"bandwidth_mhz is {value:g}, but {'this link' if bands else 'LTE'} has "
                    f"{', '.join(map(str, known)) or 'none'}. For another band, set subchannels"
                )
            fields[field] = known[value]
        elif shorthand == "noise_figure_db":
            fields[field] = thermal_noise_w(value, unit("subchannel_hz"))
        else:
            step = "slot_duration_s" if shorthand == "window_s" else "power_step_w"
            fields[field] = whole_count(shorthand, value, step, unit(step))
    return fields


def whole_count(name: str, value: float, step_name: str, step: float) -> int:
    """How many steps make ``value``."""
    count = value / step
    if not 0.5 < count < 1e15 or not math.isclose(count, round(count), rel_tol=1e-9):
        raise InputError(
            f"{name} is {value:g}, but must be a whole multiple of {step_name} ({step:g})"
        )
    return round(count)


def thermal_noise_w(noise_figure_db: float, subchannel_hz: float) -> float:
    """The noise on one subchannel."""
    if not 0 <= noise_figure_db <= 100:
        raise InputError(f"noise_figure_db is {noise_figure_db:g}; it must be from 0 to 100")
    return float(Boltzmann * _NOISE_TEMPERATURE_K * subchannel_hz * 10 ** (noise_figure_db / 10))
