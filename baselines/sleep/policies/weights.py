"""The names and the order of ``planner``'s numbers, and what they add to a grant's score."""

from baselines.online.policies import rules as online
from eadra_env.core.arrays import Array
from eadra_env.core.compiled import inlined
from eadra_env.online.observation import normalised as shared
from eadra_env.online.observation import sleep as field

_OF_DEVICE = (
    *("queued", "queue", "relative_rate", "trend", "received", "rx_energy", "urgency"),
    *("early_urgency", "lost", "retransmission"),
)
_OF_STATION = ("awake_backlog", "subchannels_left")
_OF_SKIP = (*field.PLAN_FIELDS, *field.SKIP_FIELDS)
DEVICE_COLUMNS = tuple(map(field.SLEEP_LAYOUT.device.index, _OF_DEVICE))
STATION_COLUMNS = tuple(map(field.SLEEP_LAYOUT.station.index, _OF_STATION))
_OF_WAIT = ("wait", "wait_queue", "wait_urgency", "report_due", "report_age")
INDEX_WEIGHTS, SKIP_WEIGHTS = len(online.Index.parameters), len(_OF_SKIP)
GRANT_WEIGHTS = INDEX_WEIGHTS + len(_OF_WAIT)
REPORT_WEIGHTS = (
    *(f"grant_{name}" for name in _OF_WAIT),
    *(f"skip_{name}" for name in field.REPORT_FIELDS),
)
"""Those of fields that only the ``extended`` observation has."""
HERD_WEIGHTS = (
    *("grant_transmits", "grant_transmits_queue", "grant_next_beacon", "grant_awake_backlog"),
    *("skip_transmits", "skip_company", "skip_off_beacon"),
)
"""Those that serve the station. The first four are for grants."""
WEIGHTS = (
    *(f"grant_{name}" for name in (*online.Index.parameters, *_OF_WAIT)),
    *(f"skip_{name}" for name in ("bias", *_OF_DEVICE, *_OF_STATION, *field.REPORT_FIELDS)),
    *(f"{queue}_skip_{name}" for queue in ("empty", "queued") for name in _OF_SKIP),
    *HERD_WEIGHTS,
)
"""The planner's numbers, in order."""
HERD_GRANTS, HERD_SKIPS = (WEIGHTS.index(f"{kind}_transmits") for kind in ("grant", "skip"))
NO_SKIPS = (-10.0, *[0.0] * (len(WEIGHTS) - GRANT_WEIGHTS - 1))


@inlined
def report_score(weights: Array, row: Array, added: Array) -> float:
    """For a report that is due, or old."""
    due = added[field.REPORT_DUE]
    waiting = weights[0] + weights[1] * row[shared.QUEUE] + weights[2] * row[shared.URGENCY]
    return float(waiting * (due > 0) + weights[3] * due + weights[4] * added[field.REPORT_AGE])


@inlined
def herd_score(weights: Array, row: Array, herd: Array, station: Array) -> float:
    """For the station's sake."""
    if herd[field.TRANSMITS]:
        return float(weights[0] + weights[1] * row[shared.QUEUE])
    return float(weights[2] * herd[field.NEXT_BEACON] + weights[3] * station[field.AWAKE_BACKLOG])
