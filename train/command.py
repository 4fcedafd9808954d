"""``eadra``, the one command. It imports only the part that is asked for, so its help is quick."""

import sys
from collections.abc import Sequence
from difflib import get_close_matches
from importlib import import_module

Table = dict[str, tuple[str, str]]
"""For each name, the module whose ``main`` it runs, and what that does."""

COMMANDS: Table = {
    "eval": ("baselines.eval", "compare policies on the same episodes"),
    "train": ("train.__main__", "train an agent, and compare it with the references"),
    "tune": ("baselines.tune", "tune the rules for a cell"),
    "suite": ("baselines.suite.__main__", "score policies on the fixed suite, or check scores"),
    "capacity": ("baselines.capacity.__main__", "find how many devices a policy satisfies"),
    "tradeoff": ("baselines.tradeoff", "draw energy against late frames, or against the station's"),
    "curves": ("train.curves", "draw the validation curves of training runs"),
    "export": ("eadra_env.export", "write an instance of a scenario to a file"),
    "export-agent": ("agents.export", "write an agent as an ONNX model"),
    "demos": ("baselines.demos", "record a policy's episodes for offline learning"),
    "reproduce": ("baselines.reproduce", "redraw the paper's figures"),
    "rllib": ("train.rllib_ppo", "train with RLlib, on one machine or a cluster"),
    "study": ("", "remake one of the manual's tables"),
}
STUDIES: Table = {
    name: (f"baselines.studies.{module}", does)
    for name, module, does in (
        ("bench", "bench.__main__", "measure speed and memory"),
        ("stress", "stress", "hold an agent against the rules on odd cells"),
        ("fidelity", "fidelity.__main__", "hold the lte link against ns-3"),
        ("effects", "fidelity.effects", "go from the ideal link to the lte link, step by step"),
        ("calibrate", "calibrate", "fit the lte link to ns-3"),
        ("calibrate-nr", "calibrate_nr", "fit the nr link's error curves"),
        ("reproduce-xr", "reproduce_xr", "put the XR results beside 3GPP's"),
        ("reproduce-nes", "reproduce_nes", "put the station's savings beside 3GPP's"),
        ("tuned-grants", "tuned_grants", "show how much of planner's lead needs no skips"),
        ("leaderboard", "leaderboard", "check suite files, and write the leaderboard"),
    )
}


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command that the first argument names."""
    arguments, command, table = list(sys.argv[1:] if argv is None else argv), "eadra", COMMANDS
    if arguments[:1] == ["study"]:
        arguments, command, table = arguments[1:], "eadra study", STUDIES
    name, *rest = arguments or ["--help"]
    if name in ("-h", "--help"):
        rows = (f"  {name:14}{does}" for name, (_, does) in table.items())
        print(f"usage: {command} COMMAND [options]\n", *rows, sep="\n")
        print(f"\n{command} COMMAND --help lists a command's options.")
        return 0
    if name == "--version":
        print("eadra", import_module("eadra_env").__version__)
        return 0
    if name not in table:
        known = [*table, *(f"study {study}" for study in STUDIES if table is COMMANDS)]
        hint = "".join(f" Did you mean {near}?" for near in get_close_matches(name, known, 1))
        print(f"error: unknown command {name!r}.{hint} See {command} --help", file=sys.stderr)
        return 2
    from eadra_env.interface import cli

    return cli.run(import_module(table[name][0]).main, rest)
