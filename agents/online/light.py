"""The light network of the online and the sleep problem: one small scorer for each kind of action.

A slot has two stages. Grants are made while one scores above zero. Then skips are, likewise.
"""

from array_api_compat import array_namespace

from agents.forward import Values, Weights, linear, relu
from eadra_env import EXTENDED_LAYOUT, ONLINE_LAYOUT, SLEEP_LAYOUT
from eadra_env.online.observation.sleep import (
    ADDED_SKIP,
    AWAKE,
    AWAKE_BACKLOG,
    COMPANY,
    HERD_SKIP,
    PLAN,
    PLANS,
    SKIP,
    SLEEPS,
)
from eadra_env.online.power import MOST_SKIPS

LOGIT_SCALE, LIFT = 4.0, 50.0
OF_SKIP = PLAN + SKIP  # the fields of one skip: the device's, then the station's
GRANT_INPUTS = {
    "online": len(ONLINE_LAYOUT.device) + len(ONLINE_LAYOUT.station),
    "sleep": PLANS + len(SLEEP_LAYOUT.station) - AWAKE_BACKLOG + 2 * OF_SKIP,
}
GRANT_INPUTS["extended"] = GRANT_INPUTS["sleep"] + SLEEPS + COMPANY
SKIP_INPUTS = {"online": 0, "sleep": OF_SKIP, "extended": OF_SKIP + ADDED_SKIP + HERD_SKIP}
"""A skip's scorer has a grant's inputs, and then so many of that skip's own."""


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
    """From the ``compact`` observation."""
    return _logits(weights, *_inputs(observations))


def extended_logits(weights: Weights[Values], observations: Values) -> Values:
    """The added fields follow the others."""
    compact, added, herd = EXTENDED_LAYOUT.split(observations)
    awake, common, each = _inputs(compact)
    common = _joined(common, added[..., :SLEEPS], herd[:, None, :COMPANY])
    each = _joined(each, _by_skip(added[..., SLEEPS:]), _by_skip(herd[:, None, COMPANY:]))
    return _logits(weights, awake, common, each)


LOGITS = {"online": online_logits, "sleep": sleep_logits, "extended": extended_logits}


def _inputs(compact: Values) -> tuple[Values, Values, Values]:
    """Who is awake, a grant's inputs, and each skip's own.

    The skips are pooled by their mean and their maximum, so their order does not matter.
    """
    xp, (rows, _, station) = array_namespace(compact), SLEEP_LAYOUT.split(compact, 0)
    each = _joined(_by_skip(rows[..., PLANS:]), _by_skip(station[:, None, :AWAKE_BACKLOG]))
    common = _joined(rows[..., :PLANS], station[:, None, AWAKE_BACKLOG:])
    common = _joined(common, xp.mean(each, axis=-2), xp.max(each, axis=-2))
    return rows[..., AWAKE, None], common, each


def _by_skip(fields: Values) -> Values:
    return fields.reshape(*fields.shape[:-1], MOST_SKIPS, fields.shape[-1] // MOST_SKIPS)


def _logits(weights: Weights[Values], awake: Values, common: Values, each: Values) -> Values:
    """A positive grant is lifted above every skip. Closing scores zero, as a sleeper does."""
    xp = array_namespace(common)
    grants = score(weights, "grant", common)[..., None]
    skips = score(weights, "skip", _joined(common[..., None, :], each))
    grants = xp.where(grants > 0, LIFT + grants, grants)
    skips = xp.where(skips > 0, LIFT * skips / (LIFT + xp.abs(skips)), skips)
    return _with_closing((_joined(grants, skips) * awake).reshape(awake.shape[0], -1))


def _joined(*parts: Values) -> Values:
    """Side by side on the last axis. The other axes are broadcast."""
    xp = array_namespace(*parts)
    blank = parts[0][..., :1] * 0 + parts[-1][..., :1] * 0
    return xp.concat([part + blank for part in parts], axis=-1)


def _with_closing(scores: Values) -> Values:
    xp = array_namespace(scores)
    return xp.concat([scores, xp.zeros_like(scores[:, :1])], axis=1)
