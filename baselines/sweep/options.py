"""The command-line options of a sweep."""

import argparse
from pathlib import Path

from eadra_env import InputError
from eadra_env.interface import cli


def add_workers(parser: cli.Parser) -> None:
    """Add ``--jobs`` and ``--ray``."""
    parser.add_argument("--jobs", type=int, default=1, metavar="N", help="local processes (1)")
    parser.add_argument("--ray", metavar="ADDRESS", help="a Ray cluster: HOST:PORT, auto or local")


def add_resume(parser: cli.Parser) -> None:
    """Add the flags that `prepare_outputs` reads."""
    parser.add_argument("--resume", action="store_true", help="go on with an interrupted run")
    parser.add_overwrite()


def prepare_outputs(args: argparse.Namespace, outputs: list[Path], journal: Path) -> None:
    """Make sure that neither earlier results nor an interrupted run's work is lost unasked."""
    resuming = args.resume and journal.exists()
    cli.check_outputs(outputs, args.overwrite or resuming)
    if journal.exists() and not resuming:
        if not args.overwrite:
            raise InputError(
                f"{journal} holds an unfinished run. "
                "Give --resume to go on with it, or --overwrite to start again"
            )
        journal.unlink()
