"""Running one policy on some instances, and scoring each answer with the checker."""

import time
import traceback
from collections.abc import Collection, Mapping, Sequence

import numpy as np
from numba.core import event

from baselines.evaluation.columns import Run, plain
from baselines.evaluation.spec import EvaluationSpec
from baselines.evaluation.statistics import NO_ALLOCATION
from baselines.policy import Answer, Player, Policy, begin_episode
from eadra_env import InputError, OnlineScore, RelaxedAllocation, SimulatorError, check
from eadra_env.core import validation
from eadra_env.core.allocation import as_allocation
from eadra_env.interface.problems import AnyInstance
from eadra_env.online.log import Log, as_log

_warm: set[str] = set()


def run_policy(
    spec: EvaluationSpec,
    policy: Policy,
    instances: Sequence[AnyInstance],
    kept: Collection[str] = (),
    example: object = None,
) -> list[Run]:
    """One record for each instance. A policy that raises gets a record with the ``error``.

    The answer to ``example`` is kept for the report, and so are the log's fields in ``kept``.
    """
    groups = [instances] if policy.solve_many else [[instance] for instance in instances]
    runs = []
    for group in groups:
        try:
            _warm_up(spec, policy, group[0])
            compiling_s: list[float] = []
            with event.install_timer("numba:compiler_lock", compiling_s.append):
                start = time.perf_counter()
                answers, illegal = _answers(policy, group)
                elapsed_s = time.perf_counter() - start
            time_s = (elapsed_s - sum(compiling_s)) / len(group)
            sent = map(spec.as_sent, group, map(_as_answer, answers))
            runs += [
                {
                    **_kept(spec, _scored(spec, policy, instance, answer), kept),
                    "example": _example(instance, answer) if instance is example else None,
                    "invalid_actions": illegal,
                    "time_s": time_s,
                }
                for instance, answer in zip(group, sent, strict=True)
            ]
        except (Exception, SystemExit) as error:
            runs += [failed_run(_described(error)) for _ in group]
    return runs


def failed_run(message: str) -> Run:
    """The record of a run that gave no answer because something went wrong."""
    return {"feasible": False, "error": message}


def _answers(policy: Policy, group: Sequence[AnyInstance]) -> tuple[Sequence[object], int | None]:
    """An answer for each instance and, from a step policy, its number of illegal actions."""
    if policy.solve_many:
        begin_episode(policy.solve_many)
        answers = list(policy.solve_many(group))
        if len(answers) != len(group):
            raise InputError(f"solve_many gave {len(answers)} answers to {len(group)} instances")
        return answers, None
    if isinstance(policy.solve, Player):
        allocation, illegal = policy.solve.play(group[0])
        return [allocation], illegal
    begin_episode(policy.solve)
    return [policy.solve(group[0])], None


def _as_answer(result: object) -> Answer:
    return result if isinstance(result, Answer) else Answer(result)


def _warm_up(spec: EvaluationSpec, policy: Policy, instance: AnyInstance) -> None:
    if policy.name in _warm:
        return
    _warm.add(policy.name)
    if policy.compiled:
        begin_episode(policy.solve)
        policy.solve(spec.warm_up or instance)
    elif policy.solve_many:
        _answers(policy, [instance])


def _scored(spec: EvaluationSpec, policy: Policy, instance: AnyInstance, answer: Answer) -> Run:
    bound_j = None if answer.bound_j is None else validation.number("bound_j", answer.bound_j)
    run: Run = {"feasible": False, "bound_j": bound_j, "status": answer.status}
    if policy.kind == "bound":
        if answer.allocation is not None:
            raise InputError("a bound must be returned as Answer(bound_j=...)")
        return run | {"feasible": None} | spec.score(policy, instance, Answer(None, bound_j))
    if answer.allocation is None:
        status = f" (status {answer.status})" if answer.status else ""
        return run | {"violation": f"{NO_ALLOCATION}{status}"}
    if isinstance(answer.allocation, RelaxedAllocation) and policy.kind != "relaxation":
        raise InputError(
            "a RelaxedAllocation needs Policy(kind='relaxation'), so that it is marked"
        )
    run |= spec.score(policy, instance, answer)
    if not isinstance(answer.allocation, RelaxedAllocation | OnlineScore):
        run["allocation"] = as_log(answer.allocation).allocation
    return run


def _kept(spec: EvaluationSpec, run: Run, kept: Collection[str]) -> Run:
    """The run as plain data, with only those parts of its log that are asked for."""
    return {k: plain(part) for k, part in run.items() if k in kept or k not in spec.log_fields}


def _example(instance: AnyInstance, answer: Answer) -> object:
    """What the report draws, as plain data."""
    shown = answer.allocation
    shown = check(instance, shown) if isinstance(shown, Log | Mapping) else shown
    if isinstance(shown, RelaxedAllocation | OnlineScore):
        return {name: np.asarray(part).tolist() for name, part in vars(shown).items()}
    return None if shown is None else as_allocation(shown).tolist()


def _described(error: BaseException) -> str:
    if isinstance(error, InputError | SimulatorError):
        return str(error)
    frame = traceback.extract_tb(error.__traceback__)[-1]
    return f"{type(error).__name__}: {error} ({frame.filename}, line {frame.lineno})"
