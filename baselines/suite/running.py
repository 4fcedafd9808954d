"""From the policies that a user names to their entries."""

import re
import sys
from collections.abc import Collection, Mapping, Sequence
from itertools import chain, product
from pathlib import Path

from baselines.evaluation.registry import check_label, get_policy, is_module_reference
from baselines.policy import Policy
from baselines.suite.entries import Entry, Run
from baselines.suite.episodes import definition, scenario_of
from baselines.suite.playing import Played, play
from baselines.suite.training import Training, largest, recorded
from baselines.sweep.tasks import Workers
from eadra_env import InputError
from eadra_env.core.errors import OtherProblemError, located
from eadra_env.interface.problems import problem_of

Methods = dict[str, list[str]]
"""Each method's name, and a policy for each of its training seeds."""


def methods_of(arguments: Sequence[str]) -> Methods:
    """``NAME=POLICY`` adds a seed to NAME, and ``agent:DIR`` has one for each ``DIR/seed-S``."""
    methods: Methods = {}
    for argument in arguments:
        named = re.fullmatch(r"([^:=]+)=(.+)", argument, re.DOTALL)
        name, policy = named.groups() if named else (argument, argument)
        form, _, folder = policy.partition(":")
        seeds = sorted(Path(folder).glob("seed-*/agent.json")) if folder else []
        given = methods.setdefault(name, [])
        given += [f"{form}:{path.parent}" for path in seeds] or [policy]
        if len(set(given)) < len(given):
            raise InputError(f"{policy} is given twice for {name}, and would count as two seeds")
    return methods


def problems_of(
    methods: Methods, asked: str | None, only: Collection[str] = ()
) -> dict[str, Methods]:
    """Each method goes to the problems that it can play, among those that have a cell of ``only``.

    A user's function may fit several. It then follows the other policies, if they are all for one
    problem, and else plays the first that it can.
    """
    names = [p for p in definition() if asked in (None, p) and _cells(p, only)]
    users = {name for name, policies in methods.items() if any(map(is_module_reference, policies))}
    plays = {name: _playable(policies, names, only) for name, policies in methods.items()}
    shared = [problem for problem in names if all(problem in found for found in plays.values())]
    plays |= {name: (shared or plays[name])[:1] for name in users}
    for name, policies in methods.items():
        for problem, given in product(plays[name], policies):
            scenario = scenario_of(_cells(problem, only)[0])
            version = get_policy(given, scenario, tune=False).version
            check_label(name, given, version, problem_of(scenario))
    chosen = {p: {name: methods[name] for name in methods if p in plays[name]} for p in names}
    return {problem: listed for problem, listed in chosen.items() if listed}


def run_suite(
    problem: str,
    methods: Methods,
    workers: Workers,
    only: Collection[str] = (),
    stated: Mapping[str, Training] | None = None,
) -> list[Entry]:
    """Each method plays every episode of the problem's cells that it fits."""
    cells = _cells(problem, only)
    fitting = {name: _fitting(given, cells) for name, given in methods.items()}
    trainings = {
        name: _training(name, problem, given, fitting[name], (stated or {}).get(name))
        for name, given in methods.items()
    }
    played: dict[str, dict[str, Played]] = {}
    for cell in cells:
        entered = [name for name in methods if cell in fitting[name]]
        others = ", ".join(name for name in methods if name not in entered)
        note = f", but not {others}, which cannot serve it" if others else ""
        print(f"Playing {cell}{note}", file=sys.stderr)
        if policies := list(dict.fromkeys(p for name in entered for p in methods[name])):
            played[cell] = play(problem, cell, policies, workers)

    entries = []
    for name, given in methods.items():
        everything = [played[cell][policy] for cell in fitting[name] for policy in given]
        solves = (policy.solve for policy in chain(*fitting[name].values()))
        entries.append(
            Entry(
                name=name,
                problem=problem,
                clairvoyant=any(part.marks["clairvoyant"] for part in everything),
                is_standard=not any(part.marks["nonstandard"] for part in everything),
                sets_timers=all(getattr(solve, "sets_timers", False) for solve in solves),
                invalid_actions=sum(part.marks["invalid_actions"] for part in everything),
                caveats=tuple(dict.fromkeys(part.caveat for part in everything if part.caveat)),
                training=trainings[name],
                runs=[_run(p, {cell: played[cell][p] for cell in fitting[name]}) for p in given],
            )
        )
    return entries


def _cells(problem: str, only: Collection[str]) -> list[str]:
    return [cell for cell in definition()[problem] if not only or cell in only]


def _fitting(names: list[str], cells: list[str]) -> dict[str, list[Policy]]:
    """The cells that all of a method's seeds can serve, each with their policies for it."""
    found, refusals = {}, []
    for cell in cells:
        scenario = scenario_of(cell)
        policies = [get_policy(name, scenario, tune=False) for name in names]
        if bound := next((policy for policy in policies if policy.kind != "allocation"), None):
            raise InputError(f"{bound.name} is a {bound.kind}, and has no score")
        try:
            for policy in policies:
                with located(f"{policy.name} on {cell}"):
                    policy.check(scenario.template)
            found[cell] = policies
        except InputError as error:
            refusals.append(error)
    if refusals and not found:
        raise refusals[0]
    return found


def _playable(policies: list[str], problems: list[str], only: Collection[str]) -> list[str]:
    found, refusals = [], []
    for problem in problems:
        try:
            _fitting(policies, _cells(problem, only))
            found.append(problem)
        except InputError as error:
            refusals.append(error)
    if not found:
        raise min(refusals, key=lambda error: isinstance(error, OtherProblemError))
    return found


def _training(
    name: str,
    problem: str,
    policies: list[str],
    fitting: Mapping[str, list[Policy]],
    stated: Training | None,
) -> Training | None:
    """A statement may add to what eadra knows, but not take from it."""
    by_seed = zip(policies, zip(*fitting.values(), strict=True), strict=True)
    known = [recorded(policy, problem, by_cell) for policy, by_cell in by_seed]
    if stated is None:
        return largest(known)
    found = largest([stated, *filter(None, known)])
    assert found is not None
    if found.steps > stated.steps:
        raise InputError(f"--training {name}: it is on record with {found.steps:,} steps")
    return found


def _run(policy: str, by_cell: Mapping[str, Played]) -> Run:
    return Run(
        policy=policy,
        identity="; ".join(dict.fromkeys(part.identity for part in by_cell.values())),
        scores={cell: part.scores for cell, part in by_cell.items()},
        allocations={cell: part.packed for cell, part in by_cell.items()},
    )
