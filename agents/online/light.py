"""The light network of the online and the sleep problem: one small scorer for each kind of action.

A slot has two stages. Grants are made while one scores above zero. Then skips are, likewise.
"""

from array_api_compat import array_namespace

from agents.forward import Values, Weights, linear, relu
from eadra_env import ONLINE_LAYOUT, SLEEP_LAYOUT
from eadra_env.online.observation.sleep import AWAKE, AWAKE_BACKLOG, PLAN, PLANS, SKIP
from eadra_env.online.power import MOST_SKIPS

LOGIT_SCALE, LIFT = 4.0, 50.0
OF_SKIP = PLAN + SKIP  # the fields of one skip: the device's, then the station's
GRANT_INPUTS = {
    "online": len(ONLINE_LAYOUT.device) + len(ONLINE_LAYOUT.station),
    "sleep": PLANS + len(SLEEP_LAYOUT.station) - AWAKE_BACKLOG + 2 * OF_SKIP,
}
"""A skip's scorer has the same inputs, and then that skip's own fields."""


def score(weights: Weights[Values], scorer: str, inputs: Values) -> Values:
    """Two hidden layers on the last axis, which is gone from the result."""
    hidden = relu(linear(weights, f"{scorer}.first", linear(weights, f"{scorer}.white", inputs)))
    hidden = relu(linear(weights, f"{scorer}.second", hidden))
    return LOGIT_SCALE * linear(weights, f"{scorer}.score", hidden)[..., 0]


def online_logits(weights: Weights[Values], observations: Values) -> Values:
    """Closing the slot scores zero."""
    rows, _, station = ONLINE_LAYOUT.split(observations, 0)
    return _with_closing(score(weights, "grant", _joined(rows, station[:, None])))


def sleep_logits(weights: Weights[Values], observations: Values) -> Values:
    """Closing the slot scores zero. So does a sleeping device, whose actions are never legal."""
    rows, _, station = SLEEP_LAYOUT.split(observations, 0)
    found = _row_logits(weights, rows, station[:, None]) * rows[..., AWAKE, None]
    return _with_closing(found.reshape(found.shape[0], -1))


LOGITS = {"online": online_logits, "sleep": sleep_logits}


def _row_logits(weights: Weights[Values], rows: Values, station: Values) -> Values:
    """A device's grant and its skips. A positive grant is lifted above every skip.

    The skips are pooled by their mean and their maximum, so their order does not matter.
    """
    xp = array_namespace(rows)
    plans = xp.reshape(rows[..., PLANS:], (*rows.shape[:-1], MOST_SKIPS, PLAN))
    shared = xp.reshape(station[..., :AWAKE_BACKLOG], (*station.shape[:-1], MOST_SKIPS, SKIP))
    each = _joined(plans, shared)
    common = _joined(rows[..., :PLANS], station[..., AWAKE_BACKLOG:])
    common = _joined(common, xp.mean(each, axis=-2), xp.max(each, axis=-2))

    grants = score(weights, "grant", common)[..., None]
    skips = score(weights, "skip", _joined(common[..., None, :], each))
    grants = xp.where(grants > 0, LIFT + grants, grants)
    skips = xp.where(skips > 0, LIFT * skips / (LIFT + xp.abs(skips)), skips)
    return _joined(grants, skips)


def _joined(*parts: Values) -> Values:
    """Side by side on the last axis. The other axes are broadcast."""
    xp = array_namespace(*parts)
    blank = parts[0][..., :1] * 0 + parts[-1][..., :1] * 0
    return xp.concat([part + blank for part in parts], axis=-1)


def _with_closing(scores: Values) -> Values:
    xp = array_namespace(scores)
    return xp.concat([scores, xp.zeros_like(scores[:, :1])], axis=1)
