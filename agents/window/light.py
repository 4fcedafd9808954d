"""The light network's logits. `LightNetwork` holds its weights, and trains this same arithmetic.

It scores each device from its own row and the station's fields, and looks at no other device.
"""

from array_api_compat import array_namespace

from agents.forward import Values, Weights, linear, relu
from agents.window.forward import LOGIT_SCALE
from eadra_env import LAYOUTS

LAYOUT = LAYOUTS["lookahead"]
POWER, RATE = map(LAYOUT.mcs.index, ("power", "rate"))
POWER_LOAD, BLOCK_LOAD = map(LAYOUT.station.index, ("power_load", "block_load"))
BUDGETS = (0.02, 0.06, 0.2)  # shares of a slot's power, at which a device's best rate is given
TIGHT_LOAD, TIGHT_SPREAD = 1.45, 0.05
FIELDS = len(LAYOUT.device) + len(BUDGETS) + len(LAYOUT.station) + 1
FEATURES = len(LAYOUT.mcs) + 3


def tightness(station: Values) -> Values:
    """From 0 to 1: how hard the demands that are left are to fit.

    The loads on power and on RBs are each a bound, which cannot be met together. In LTE cells,
    ``pack`` solves about half of the windows in which their sum is `TIGHT_LOAD`.
    """
    load = 2 * (station[..., POWER_LOAD] + station[..., BLOCK_LOAD])
    return (1 + array_namespace(station).tanh((load - TIGHT_LOAD) / TIGHT_SPREAD / 2)) / 2


def scores(weights: Weights[Values], device: Values, mcs: Values, station: Values) -> Values:
    """From rows (..., D), their MCSs (..., M, P) and the station's fields (..., G) to (..., M).

    The hidden layers give a bias, and a weight for each feature of an MCS. So M is free.
    """
    xp, power, rate = array_namespace(device), mcs[..., POWER], mcs[..., RATE]
    reach: list[Values] = [
        xp.max(rate * xp.astype(power <= budget, rate.dtype), axis=-1) for budget in BUDGETS
    ]
    derived = xp.stack([*reach, tightness(station)], axis=-1)
    fields = 2 * xp.concat([device, station, derived], axis=-1) - 1
    hidden = relu(linear(weights, "own", relu(linear(weights, "encode", fields))))
    head = linear(weights, "score", hidden)

    level = 1 + xp.log(power.clip(min=0.005)) / 2.5  # from about -1 to 1
    features = xp.concat([mcs, xp.stack([level, level * level, rate * rate], axis=-1)], axis=-1)
    return LOGIT_SCALE * (xp.sum(features * head[..., None, 1:], axis=-1) + head[..., :1])


def logits(weights: Weights[Values], observations: Values, schemes: int) -> Values:
    """Closing the slot scores zero. So does a device that no MCS can serve."""
    xp = array_namespace(observations)
    device, mcs, station = LAYOUT.split(observations, schemes)
    episodes, devices = device.shape[:2]
    can_serve = xp.any(mcs[..., POWER] > 0, axis=-1)
    station = xp.broadcast_to(station[:, None], (episodes, devices, station.shape[1]))
    found = scores(weights, device, mcs, station) * can_serve[..., None]
    granted = xp.reshape(found, (episodes, -1))
    return xp.concat([granted, xp.zeros_like(granted[:, :1])], axis=1)
