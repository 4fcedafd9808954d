"""The referee of the online problem. It shares no code with the engine."""

from dataclasses import replace

from eadra_env.core.errors import InputError
from eadra_env.online.checker import ideal, lossy, reports
from eadra_env.online.checker.replay import claim_violations, uplink_violations
from eadra_env.online.checker.score import OnlineScore, score_of
from eadra_env.online.checker.sleep_score import sleep_score
from eadra_env.online.instance import OnlineInstance
from eadra_env.online.log import as_log
from eadra_env.radio.constraints import check_indices

__all__ = ["OnlineScore", "check", "score_of"]


def check(instance: OnlineInstance, allocation: object) -> OnlineScore:
    """Replay and score rows ``[slot, subchannel, device, mcs]``, or a `Log` that has them."""
    log, is_commanded = as_log(allocation), instance.power.is_commanded
    if is_commanded and log.commands is None:
        raise InputError(
            "with commanded sleep, a run is more than its allocation. Give the environment's log, "
            "or eadra_env.Log(allocation, commands=[]) for devices that never sleep"
        )
    orders = (rows for rows in (log.drx, log.commands, log.timer_changes) if rows is not None)
    if not is_commanded and (log.cell_dtx or any(map(len, orders))):
        raise InputError('the log has commands or timers, but sleep_control is "foreseen"')
    if log.allocation is None:
        raise InputError("this run has no allocation to replay. eadra keeps it with --allocations")
    check_indices(instance, log.allocation)
    link = lossy if instance.radio_link.is_lossy else ideal
    receptions, delivered, violations, granted = link.replay(instance, log.allocation)
    violations += uplink_violations(instance, receptions)
    if log.receptions is not None:
        violations += claim_violations(log.receptions, receptions)
    score: OnlineScore
    if is_commanded:
        score = sleep_score(instance, log, receptions, delivered, violations)
    else:
        score = score_of(instance, receptions, delivered, violations)
    if granted is None:
        return score
    air, blocks = granted
    too_fast = reports.violations(instance, air, blocks, getattr(score, "reporting", None))
    return replace(score, violations=(*score.violations, *too_fast))
