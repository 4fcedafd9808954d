"""The sleep network's logits, for playing and export. `SleepNetwork` trains the same arithmetic."""

from array_api_compat import array_namespace

from agents.forward import Values, Weights, linear, relu
from eadra_env import SLEEP_LAYOUT

AWAKE = SLEEP_LAYOUT.device.index("awake")
_LOGIT_SCALE = 3.0


def scores(weights: Weights[Values], rows: Values, station: Values) -> Values:
    """For each row, with the station's fields beside it: the logits of its grant and its skips."""
    xp = array_namespace(rows)
    fields = 2 * xp.concat([rows, station], axis=-1) - 1
    hidden = relu(linear(weights, "own", relu(linear(weights, "encode", fields))))
    return _LOGIT_SCALE * (linear(weights, "direct", fields) + linear(weights, "score", hidden))


def logits(weights: Weights[Values], observations: Values) -> Values:
    """Closing the slot scores zero. So does a sleeping device, whose actions are never legal."""
    xp = array_namespace(observations)
    rows, _, station = SLEEP_LAYOUT.split(observations, 0)
    episodes, devices = rows.shape[:2]
    station = xp.broadcast_to(station[:, None], (episodes, devices, station.shape[1]))
    found = xp.reshape(scores(weights, rows, station) * rows[..., AWAKE, None], (episodes, -1))
    return xp.concat([found, xp.zeros_like(found[:, :1])], axis=1)
