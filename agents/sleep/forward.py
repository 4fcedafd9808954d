"""The sleep network's logits, for playing and export. `SleepNetwork` trains the same arithmetic."""

from array_api_compat import array_namespace

from agents.forward import Values, Weights, linear, relu
from eadra_env import SLEEP_LAYOUT
from eadra_env.online.observation.sleep import AWAKE, PLAN, PLANS, SKIP
from eadra_env.online.power import MOST_SKIPS

HEADS = 2 + PLAN + SKIP  # a grant's score, any skip's, and a weight for each field of a skip


def scores(weights: Weights[Values], rows: Values, station: Values) -> Values:
    """For each row, with the station's fields beside it: the logits of its grant and its skips.

    The same weights score every skip, from its own fields. Unlike the other networks' logits, these
    are not scaled up: PPO would then give up a skip before it has learned when that is safe.
    """
    xp = array_namespace(rows)
    fields = 2 * xp.concat([rows, station], axis=-1) - 1
    hidden = relu(linear(weights, "own", relu(linear(weights, "encode", fields))))
    head = linear(weights, "direct", fields) + linear(weights, "score", hidden)

    plans = xp.reshape(rows[..., PLANS:], (*rows.shape[:-1], MOST_SKIPS, PLAN))
    skips = xp.reshape(station[..., : MOST_SKIPS * SKIP], (*rows.shape[:-1], MOST_SKIPS, SKIP))
    each = xp.sum((2 * xp.concat([plans, skips], axis=-1) - 1) * head[..., None, 2:], axis=-1)
    return xp.concat([head[..., :1], head[..., 1:2] + each], axis=-1)


def logits(weights: Weights[Values], observations: Values) -> Values:
    """Closing the slot scores zero. So does a sleeping device, whose actions are never legal."""
    xp = array_namespace(observations)
    rows, _, station = SLEEP_LAYOUT.split(observations, 0)
    episodes, devices = rows.shape[:2]
    station = xp.broadcast_to(station[:, None], (episodes, devices, station.shape[1]))
    found = xp.reshape(scores(weights, rows, station) * rows[..., AWAKE, None], (episodes, -1))
    return xp.concat([found, xp.zeros_like(found[:, :1])], axis=1)
