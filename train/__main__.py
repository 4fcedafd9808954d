"""Train an agent, then compare it with the references.

The defaults shown are those of the one-window problem's own learner. docs/training.md has the rest.
"""

import argparse
import re
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from baselines import evaluate
from baselines.evaluation.spec import evaluation_of
from baselines.sweep import options
from baselines.sweep.tasks import Failure, Workers, run_tasks
from eadra_env import InputError
from eadra_env.core.errors import require_extra
from eadra_env.interface import cli
from eadra_env.interface.problems import AnyScenario, problem_of
from eadra_env.io.files import unused_path
from train.methods import foreign_to, learners_of, load_settings, settings_for, typed
from train.record import RECORD_FILE, Record
from train.settings import FIELDS, KINDS, Settings, TimerSettings

_BUDGETS = {"minutes", "steps"}
_MAY_CHANGE = {*_BUDGETS, "device", "threads", "final_episodes"}


@dataclass(frozen=True)
class _Run:
    settings: Settings
    scenario: AnyScenario
    folder: Path
    resume: bool


def _train(runs: list[_Run], progress: bool, index: int) -> int:
    """Train one of several runs, in whichever process this is sent to."""
    from train.loop import train

    run = runs[index]
    resume = run.resume or (run.folder / RECORD_FILE).exists()  # a retry after a worker's death
    return train(run.settings, run.scenario, run.folder, resume, progress)


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command."""
    args = _parser().parse_args(argv)
    require_extra("train", "training")
    workers = Workers(args.jobs, args.ray)
    runs = _prepare(args)
    folders = ", ".join(str(run.folder) for run in runs)
    print(f"Training into {folders}, by {runs[0].settings.method}", file=sys.stderr)

    status, finished, is_serial = 0, [], workers == Workers()
    trainer = partial(_train, runs, is_serial)
    for index, outcome in run_tasks(trainer, range(len(runs)), workers, None, not is_serial):
        if outcome == 0:
            finished.append(runs[index].folder)
            continue
        cause = outcome.message if isinstance(outcome, Failure) else "stopped and saved"
        print(f"{runs[index].folder}: {cause}. Give --resume to go on", file=sys.stderr)
        status = 1 if isinstance(outcome, Failure) else 128 + outcome
        if is_serial:
            break
    if finished and status <= 1 and (episodes := runs[0].settings.final_episodes):
        references = evaluation_of(problem_of(runs[0].scenario)).references
        if isinstance(runs[0].settings, TimerSettings):
            references = [*references, "cdrx-report", "best-fixed", "adaptive"]
        names = [*references, *(f"agent:{folder}" for folder in sorted(finished))]
        print(evaluate(names, runs[0].scenario, episodes=episodes))
    return status


def _parser() -> cli.Parser:
    parser = cli.Parser("eadra train", __doc__)
    parser.add_source()
    add = parser.add_argument
    add("--config", metavar="FILE.toml|RECIPE", help="settings from a file; flags override them")
    add("--out", type=Path, metavar="DIR", help="the run's folder (a new one in runs/)")
    add("--resume", action="store_true", help="go on with the run in --out")
    add("--seeds", type=int, nargs="+", metavar="S", help="one run for each, in DIR/seed-S")
    options.add_workers(parser)
    listed, usual = {"mix", "vary"}, dict(learners_of("window")[0])
    for kind in KINDS:
        title = "every learner" if kind is Settings else str(kind.__doc__).rstrip(".")
        parser.add_model(title, kind, skip=listed, defaults=dict.fromkeys(FIELDS) | usual)
        listed |= set(kind.model_fields)
    return parser


def _prepare(args: argparse.Namespace) -> list[_Run]:
    """Check everything that can be checked before any run starts."""
    from train.checkpoint import check_unused

    if args.resume and args.out is None:
        raise InputError("--resume needs --out, the folder of the run")
    if args.seeds and args.seed is not None:
        raise InputError("give --seed or --seeds, not both")
    asked, default_scenario = load_settings(args.config) if args.config else ({}, None)
    flags = typed({k: v for kind in KINDS for k, v in cli.given_fields(args, kind).items()})
    if flags.keys() & _BUDGETS:
        asked = {name: value for name, value in asked.items() if name not in _BUDGETS}
    asked |= flags
    is_named = cli.source_given(args) or default_scenario is not None
    usual = "sleep-mixed" if asked.get("control") == "timers" else "paper"
    scenario = cli.scenario_from(args, default_scenario or usual)
    out = args.out or unused_path(Path("runs"), re.sub(r"[^\w-]", "_", scenario.name))
    if args.ray:  # a cluster's workers have a working folder of their own
        out = out.resolve()

    runs = []
    for seed in dict.fromkeys(args.seeds or [None]):
        given = asked if seed is None else asked | {"seed": seed}
        folder = out if seed is None else out / f"seed-{seed}"
        if args.resume and (seed is None or folder.exists()):
            record = Record.load(folder)
            trained_on = scenario if is_named else record.rebuild_scenario()
            runs.append(_Run(_resumed(record, given, args), trained_on, folder, resume=True))
        else:
            check_unused(folder)
            runs.append(_Run(settings_for(scenario, given), scenario, folder, resume=False))
    return runs


def _resumed(record: Record, asked: dict[str, Any], args: argparse.Namespace) -> Settings:
    """The run's own settings, with a new budget or device if one is given."""
    settings, changes = record.settings, {k: v for k, v in asked.items() if k in _MAY_CHANGE}
    fixed = {k: v for k, v in asked.items() if k not in (*changes, "format")}
    if foreign := foreign_to(settings, fixed, record.problem.name):
        raise InputError(f"{foreign[0]} cannot be set for {settings.method}")
    for name, value in fixed.items():
        if value != (before := getattr(settings, name, value)):
            raise InputError(
                f"the run was trained with {name} = {before}; it cannot become {value}"
            )
    if record.began_from:
        print(
            f"The learner that began this run is gone. {settings.method} goes on from its weights, "
            "with a new critic and no mix. A new run is likely to get further.",
            file=sys.stderr,
        )
    if args.minutes is not None:
        changes["minutes"] += record.seconds / 60
    return record.settings.replace(**changes)


if __name__ == "__main__":
    sys.exit(cli.run(main))
