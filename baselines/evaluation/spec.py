"""What evaluation needs from a problem, beyond `Problem`: its policies, metrics and tables."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from importlib import import_module
from typing import Any, NamedTuple, cast

from baselines.evaluation.columns import Columns, Run
from baselines.policy import Answer, Policy
from eadra_env.core.problem import Problem
from eadra_env.interface.problems import PROBLEMS, AnyInstance

ADMISSION = replace(PROBLEMS[0], name="admission")
"""The window, where policies may refuse devices."""

Entry = dict[str, Any]
"""One policy's line of a summary."""

Everyone = Mapping[str, Columns]
"""The runs of every policy, the references included."""


class Figure(NamedTuple):
    """A picture of results, with what to read in it. ``draw`` gives None if there is nothing."""

    heading: str
    caption: str
    draw: Callable[[Everyone, Sequence[Entry]], Any]


class Simulator(NamedTuple):
    """Where a problem's policies are compared.

    Attributes:
        policies: Its own, beside the problem's.
        defaults, references, episodes: They take the place of the `EvaluationSpec`'s.
        ready: Given the scenario, if any, and instances: refuses them, or describes the simulator
            unless it is eadra's.
        adapt: Makes a policy run in it.
        twin: The cell of eadra's own that is most like a given one in it. Policies fit that.
    """

    policies: Mapping[str, Policy]
    defaults: Sequence[str]
    references: Sequence[str]
    episodes: int
    ready: Callable[[Any, list[Any]], str | None] = lambda scenario, instances: None
    adapt: Callable[[Policy], Policy] = lambda policy: policy
    twin: Callable[[Any], Any] = lambda cell: cell


@dataclass(frozen=True, repr=False)
class EvaluationSpec:
    """How policies are compared on one problem. ``baselines/<its name>`` has it as ``EVALUATION``.

    Attributes:
        run_fields: What a results file holds for each run, in order.
        log_fields: Those among them that are kept only with ``--allocations``.
        nested_fields: Others that a row of a CSV file cannot hold.
        objective: The one among them that is to be made small.
        headline: The metrics of a sweep's table, and of one for LaTeX.
        episodes: The default number of instances.
        chunk: The instances in one task. It is fixed, so no result depends on the workers.
        policies: The built-in ones by name, given the time limit for an instance, and the scenario.
        defaults: The names that are compared on a cell when none is given.
        references: Built-in policies that the ratios need, and which therefore always run.
        as_sent: What the station makes of an answer to an instance.
        score: A run's record, from the policy's answer. It calls the checker.
        complete: Fields of a run that lie in another policy's columns.
        summarise: The metrics and ratios of one policy.
        describe: A scenario's record in a few words.
        tables: For each table, its headings, and how each is filled from an entry.
        notes: How to read the tables.
        figures: The pictures of all runs, by name.
        example_caption: What `Problem.draw` shows.
        fitted: One of ``policies``, tuned for a scenario or an instance if it needs to be.
        check_agent: Refuses a cell that the shipped agent does not serve.
        from_file: A built-in policy with the settings in a file, named ``policy:FILE.json``.
        with_timers: One with the settings that follow in its name, as in ``cdrx:20/10/4``.
            It is also given ``always-on``, whose scheduler it takes.
        timer_arguments: What can follow those timers, as ``,KEY=VALUE``.
        caveats: Where a scenario's instances, given in order, are not what it asks for.
        service_metrics: Those that a summary has for each service.
        mixed_format: Takes the place of ``results_format`` where there are services.
        withdrawn: Earlier formats of results, each with why its figures no longer stand.
        remembers: Whether the references take so long that their runs are kept for the next time.
        warm_up: A tiny instance for `Policy.compiled`. Without one, the first instance serves.
    """

    results_format: str
    run_fields: Sequence[str]
    log_fields: Sequence[str]
    objective: str
    headline: Sequence[str]
    episodes: int
    chunk: int
    policies: Callable[[float | None, object], dict[str, Policy]]
    defaults: Callable[[object], list[str]]
    references: Sequence[str]
    score: Callable[[Policy, Any, Answer], Run]
    summarise: Callable[[Columns, Everyone], Entry]
    describe: Callable[[dict[str, Any]], str]
    tables: Callable[[Everyone], list[dict[str, Callable[[Entry], str]]]]
    notes: Callable[[Everyone], list[str]]
    figures: Mapping[str, Figure]
    example_caption: str
    nested_fields: Sequence[str] = ()
    warm_up: AnyInstance | None = None
    as_sent: Callable[[Any, Answer], Answer] = lambda instance, answer: answer
    complete: Callable[[Everyone, int], Run] = lambda everyone, index: {}
    caveats: Callable[[Any, Iterable[Any]], list[str]] = lambda scenario, instances: []
    fitted: Callable[[Policy, Any], Policy] = lambda policy, cell: policy
    check_agent: Callable[[Any], None] = lambda cell: None
    from_file: Callable[[str, str, object], Policy] | None = None
    with_timers: Callable[[str, str, object, Policy], Policy] | None = None
    timer_arguments: Sequence[str] = ()
    simulators: Mapping[str, Simulator] = field(default_factory=dict)
    service_metrics: Sequence[str] = ()
    mixed_format: str = ""
    remembers: bool = False
    withdrawn: Mapping[str, str] = field(default_factory=dict)


def evaluation_of(problem: Problem) -> EvaluationSpec:
    """It is found by the problem's name, so that nothing here imports a problem's policies."""
    return cast(EvaluationSpec, import_module(f"baselines.{problem.name}").EVALUATION)
