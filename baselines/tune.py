"""Tune the online or the sleep problem's rules on training episodes, or a policy of your own."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path

from baselines.evaluation.arguments import values_by_name, without_arguments
from baselines.online.policies import tuned as online
from baselines.online.policies.rules import TUNED
from baselines.online.policies.trials import Effort, Trials
from baselines.online.policies.tuned import GENERAL, Tuning, cell_of, save_tunings
from baselines.online.policies.tuning import tune_rule
from baselines.sleep.built_in import RULES as SLEEP_RULES
from baselines.sleep.policies import tuned as sleep
from baselines.tuning import tune_policy
from eadra_env import ONLINE_PRESETS, SLEEP_PRESETS, InputError, OnlineScenario
from eadra_env.interface import cli
from eadra_env.interface.problems import load_online

_PRESETS = ("online", "lte", "sleep")
_LIGHT_LOAD = 0.35


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command."""
    args = _parser().parse_args(argv)
    if args.policy:
        return _own_policy(args)
    if args.range or args.max_late_share is not None or not args.out:
        raise InputError("give --out for the rules, or --policy and --range for your own")
    generations = Effort().generations if args.generations is None else args.generations
    effort = Effort.given(generations, args.timers, args.seed, args.threads)
    if not cli.source_given(args):
        link = {"link": "lte"} if args.presets == "lte" else {}
        names = SLEEP_PRESETS if args.presets == "sleep" else ONLINE_PRESETS
        cells = [load_online(name, **link) for name in names]
    elif args.presets:
        raise InputError("give --presets or a scenario, not both")
    else:
        cells = [cli.online_from(args, "online-live")]
    cli.check_outputs([args.out], args.overwrite)
    method = {"generations": effort.generations, "seed": effort.seed}
    if cells[0].power.is_commanded:
        tunings = [_sleep_rules(cell, effort) for cell in cells]
        save_tunings(args.out, sleep.FORMAT, tunings, method | {"timers": effort.timers or "all"})
    else:
        save_tunings(args.out, online.FORMAT, _online_rules(cells, effort), method)
    print(f"Wrote {args.out}")
    return 0


def _own_policy(args: argparse.Namespace) -> int:
    """Print its name with the arguments that were found, as other commands take it."""
    for flag in ("out", "presets", "timers", "threads"):
        if getattr(args, flag) is not None:
            raise InputError(f"--{flag} is for the rules. With --policy, the tuned name is printed")
    ranges, cell = values_by_name(args.range), cli.online_from(args, "online-live")
    options = {key: getattr(args, key) for key in ("max_late_share", "generations", "seed")}
    found = tune_policy(args.policy, ranges, cell, **options).settings
    print(",".join([without_arguments(args.policy), *(f"{k}={v}" for k, v in found.items())]))
    return 0


def _online_rules(cells: list[OnlineScenario], effort: Effort) -> list[Tuning]:
    """General numbers for all the cells and, if they are several, each one's own."""

    def tuned(name: str, *group: OnlineScenario) -> Tuning:
        trials, cell = _trials(list(group), effort), None if group[1:] else cell_of(group[0])
        return Tuning(name, {rule: tune_rule(rule, *trials) for rule in TUNED}, cell)

    if len(cells) == 1:
        return [tuned(GENERAL, *cells)]
    # The presets overload a real link, so its general numbers also meet them at a light load.
    lighter = [cell.replace(load=_LIGHT_LOAD) for cell in cells if cell.radio_link.is_lossy]
    return [tuned(GENERAL, *cells, *lighter), *(tuned(cell.name, cell) for cell in cells)]


def _sleep_rules(cell: OnlineScenario, effort: Effort) -> Tuning:
    [trials] = _trials([cell], effort)
    return Tuning(
        cell.name,
        {n: SLEEP_RULES.tune(n, trials) for n in SLEEP_RULES.names_on(cell)},
        cell_of(cell),
    )


def _trials(cells: list[OnlineScenario], effort: Effort) -> list[Trials]:
    print(f"Tuning on {', '.join(dict.fromkeys(cell.name for cell in cells))}", file=sys.stderr)
    return [Trials(cell, effort) for cell in cells]


def _parser() -> cli.Parser:
    parser = cli.Parser("eadra tune", __doc__)
    parser.add_source()
    add = parser.add_argument
    add("--presets", choices=_PRESETS, help="all of one kind, in place of a scenario (online)")
    parser.add_count("--generations", None, "of CMA-ES (150; a quick search for --policy)")
    parser.add_count("--timers", None, "a hasty search of so many DRX timers (all)")
    parser.add_seed("of the training instances")
    parser.add_count("--threads", None, "(one for each core)")
    add("--out", type=Path, metavar="FILE.json", help="--policies RULE:FILE reads it")
    add("--policy", metavar="module:name", help="your class or function, in place of the rules")
    add(
        "--range",
        metavar="KEY=LOW,HIGH",
        help="of its arguments; more values are choices",
        **cli.MANY,
    )
    add("--max-late-share", type=float, metavar="SHARE", help="find the least energy within that")
    parser.add_overwrite()
    return parser


if __name__ == "__main__":
    sys.exit(cli.run(main))
