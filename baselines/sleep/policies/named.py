"""A DRX rule with the user's own timers, from a name such as ``cdrx-aligned:50/3/10/4``."""

from dataclasses import replace

from baselines.sleep.policies.rules import SCHEDULERS, Cdrx
from eadra_env import Drx, InputError
from eadra_env.core.errors import refuse_unknown
from eadra_env.core.validation import without_repeats
from eadra_env.online.dtx import as_cell_dtx
from eadra_env.online.standard import TIMERS

_KINDS: dict[str, dict[str, object]] = {
    "cdrx": {},
    "cdrx-aligned": {"offsets": "aligned"},
    "cdrx-command": {"command": True},
}
_OPTIONS = (
    "scheduler",
    "offsets",
    "align_ms",
    "standard_only",
    "short_cycle_ms",
    "short_cycles",
    "spread_ms",
    "group_ms",
    "cell_dtx",
)
ARGUMENTS = (*TIMERS, *_OPTIONS)  # a sweep can vary these
_JITTER_REACH = 2  # deviations, beyond which no frame comes


def timed_rule(kind: str, settings: str, source: object, scheduler: str) -> Cdrx:
    """``settings`` are CYCLE/ON/INACTIVITY in ms, and then any of ``,OPTION=VALUE``.

    An option may name another ``scheduler``. Aligned cycles start as early as a frame can come.
    ``cell_dtx`` is CYCLE/ON or CYCLE/ON/OFFSET.
    """
    if kind not in _KINDS:
        raise InputError(f"only {', '.join(_KINDS)} take timers")
    timers, *pairs = (part.strip() for part in settings.lower().split(","))
    if len(times := timers.rsplit("/", 2)) < len(TIMERS):
        raise InputError(
            f"give the cycle, the on-duration and the inactivity timer in ms, as in {kind}:20/10/4 "
            f"or {kind}:50/3/10/4"
        )
    split = (pair.partition("=") for pair in pairs)
    options = without_repeats([(key.strip(), value.strip()) for key, _, value in split])
    refuse_unknown("option", options, ARGUMENTS)
    scheduler, dtx_ms = options.pop("scheduler", scheduler), options.pop("cell_dtx", "").split("/")
    refuse_unknown("scheduler", [scheduler], SCHEDULERS)
    fields = {"standard_only": getattr(source, "standard_only", True), **_KINDS[kind], **options}
    if fields.get("offsets") == "aligned":
        fields.setdefault("align_ms", 0 - _JITTER_REACH * 1e3 * getattr(source, "jitter_s", 0))
    elif "align_ms" in options:
        raise InputError("align_ms would have no effect: it needs offsets=aligned")
    rule = Cdrx(scheduler=scheduler, drx=Drx(**dict(zip(TIMERS, times, strict=True)) | fields))
    if dtx_ms in ([""], ["none"]):
        return rule
    if len(dtx_ms) not in (2, 3):
        raise InputError("give cell_dtx as CYCLE/ON or CYCLE/ON/OFFSET in ms, as in cell_dtx=20/5")
    dtx = dict(zip(("cycle_ms", "on_ms", "offset_ms"), dtx_ms, strict=False))
    return replace(rule, cell_dtx=as_cell_dtx(dtx | {"standard_only": fields["standard_only"]}))
