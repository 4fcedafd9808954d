"""Running one policy on some instances, and scoring each answer with the checker."""

import time
import traceback
from collections.abc import Sequence
from typing import Any

import numpy as np
from numba.core import event

from baselines.policies.opt_lb import theorem3_holds
from baselines.policy import Answer, Policy, StepPolicy
from eadra_env import InputError, Instance, Mcs, RelaxedAllocation, check
from eadra_env.problem import values
from eadra_env.problem.allocation import as_allocation

Run = dict[str, Any]
METRICS = (
    "device_energy_j",
    "station_energy_j",
    "total_energy_j",
    "unallocated_share",
    "total_rate_bps",
)
NO_ALLOCATION = "the policy returned no allocation"
# Three demands of 2 RBs in two slots of 3: best fit misses OPT-LB, so every kernel gets to run.
_WARM_UP = Instance(
    slots=2,
    power_levels=3,
    power_step_w=1,
    noise_w=1,
    mcs=(Mcs(10, 1),),
    demand_bps=np.full(3, 2),
    rx_energy_j=np.ones(3),
    gains=np.ones((3, 3)),
)
_warm: set[str] = set()


def run_policy(
    policy: Policy, instances: Sequence[Instance], allocations: bool, example: Instance | None
) -> list[Run]:
    """One record for each instance. A policy that raises gets a record with the ``error``.

    The answer to ``example`` is kept for the report, whether or not ``allocations`` are.
    """
    groups = [instances] if policy.solve_many else [[instance] for instance in instances]
    runs = []
    for group in groups:
        try:
            _warm_up(policy, group[0])
            compiling_s: list[float] = []
            with event.install_timer("numba:compiler_lock", compiling_s.append):
                start = time.perf_counter()
                answers, illegal = _answers(policy, group)
                elapsed_s = time.perf_counter() - start
            time_s = (elapsed_s - sum(compiling_s)) / len(group)
            runs += [
                {
                    **_scored(policy, instance, answer, allocations, instance is example),
                    "invalid_actions": illegal,
                    "time_s": time_s,
                }
                for instance, answer in zip(group, answers, strict=True)
            ]
        except (Exception, SystemExit) as error:
            runs += [failed_run(_described(error)) for _ in group]
    return runs


def failed_run(message: str) -> Run:
    """The record of a run that gave no answer because something went wrong."""
    return {"feasible": False, "error": message}


def _answers(policy: Policy, group: Sequence[Instance]) -> tuple[Sequence[Any], int | None]:
    """An answer for each instance and, from a step policy, its number of illegal actions."""
    if policy.solve_many:
        answers = list(policy.solve_many(group))
        if len(answers) != len(group):
            raise InputError(f"solve_many gave {len(answers)} answers to {len(group)} instances")
        return answers, None
    if isinstance(policy.solve, StepPolicy):
        allocation, illegal = policy.solve.play(group[0])
        return [allocation], illegal
    return [policy.solve(group[0])], None


def _warm_up(policy: Policy, instance: Instance) -> None:
    if policy.name in _warm:
        return
    _warm.add(policy.name)
    if policy.compiled:
        policy.solve(_WARM_UP)
    elif policy.solve_many:
        policy.solve_many([instance])


def _scored(
    policy: Policy, instance: Instance, result: Any, allocations: bool, is_example: bool
) -> Run:
    answer = result if isinstance(result, Answer) else Answer(result)
    run: Run = {"feasible": False, "bound_j": answer.bound_j, "status": answer.status}
    if answer.bound_j is not None:
        run["bound_j"] = values.number("bound_j", answer.bound_j)
    if policy.kind == "bound":
        if answer.allocation is not None:
            raise InputError("a bound must be returned as Answer(bound_j=...)")
        holds = theorem3_holds(instance)
        return {**run, "feasible": None, "device_energy_j": run["bound_j"], "theorem3_holds": holds}
    if answer.allocation is None:
        status = f" (status {answer.status})" if answer.status else ""
        return {**run, "violation": f"{NO_ALLOCATION}{status}"}
    relaxed = isinstance(answer.allocation, RelaxedAllocation)
    if relaxed and policy.kind != "relaxation":
        raise InputError(
            "a RelaxedAllocation needs Policy(kind='relaxation'), so that it is marked"
        )
    score = check(instance, answer.allocation)
    run.update({metric: getattr(score, metric) for metric in METRICS}, feasible=score.feasible)
    if score.violations:
        others = len(score.violations) - 1
        run["violation"] = score.violations[0].message + (f", and {others} more" if others else "")
    if relaxed and is_example:
        run["example"] = {name: part.tolist() for name, part in vars(answer.allocation).items()}
    elif not relaxed and (allocations or is_example):
        rows = as_allocation(answer.allocation).tolist()
        run.update(allocation=rows if allocations else None, example=rows if is_example else None)
    return run


def _described(error: BaseException) -> str:
    if isinstance(error, InputError):
        return str(error)
    frame = traceback.extract_tb(error.__traceback__)[-1]
    return f"{type(error).__name__}: {error} ({frame.filename}, line {frame.lineno})"
