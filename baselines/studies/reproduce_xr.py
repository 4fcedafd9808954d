"""Play three schemes of 3GPP TR 38.835 at the cell's capacity, beside Huawei's figures for them."""

import sys
from collections.abc import Sequence

from baselines.capacity.curves import capacity_of
from baselines.capacity.findings import shown
from baselines.capacity.sweep import Sweep, long_enough
from baselines.evaluation.table import Tables
from baselines.sweep import options
from baselines.sweep.tasks import Workers
from eadra_env import InputError
from eadra_env.core import validation
from eadra_env.interface import cli

HUAWEI_DEVICES = 11
HUAWEI = {
    "always-on": ("93.42%", "-"),
    "cdrx:16/12/4": ("83.20%", "5.57%"),
    "cdrx-aligned:50/3/12/4": ("91.43%", "7.64%"),
}
"""Section B.2.3: the satisfied share, and the power saving gain."""


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command."""
    parser = cli.Parser("eadra study reproduce-xr", __doc__)
    parser.add_source("sleep-xr")
    add = parser.add_argument
    add("--devices", type=int, metavar="N", help="(the capacity of always-on, which it finds)")
    add("--episodes", type=int, default=100, metavar="N", help="at each number of devices (100)")
    add("--seed", type=int, default=0, metavar="S", help="their seed (0)")
    options.add_workers(parser)
    args = parser.parse_args(argv)
    cell, workers = cli.online_from(args, "sleep-xr"), Workers(args.jobs, args.ray)
    if not cell.power.is_commanded:
        raise InputError("DRX timers need commanded sleep. Choose a scenario such as sleep-xr")
    cell = long_enough(cell).replace(standard_only=False)

    if args.devices is None:
        found = Sweep.of(cell, [], args.episodes, args.seed).run(None, workers, progress=True)
        if not (devices := capacity_of(found["always-on"]).value):
            raise InputError("always-on satisfies under 90% of the devices, however few there are")
    else:
        devices = validation.whole("--devices", args.devices)
    sweep = Sweep.of(cell, HUAWEI, args.episodes, args.seed)
    table = [["cycle / on / inactivity", "satisfied [95%]", "Huawei's", "gain [95%]", "Huawei's"]]
    for name, curve in sweep.run([devices], workers, progress=True).items():
        point, (satisfied, gain) = curve[devices], HUAWEI[name]
        own_gain = "-" if name == "always-on" else shown(point.power_saving_gain)
        table.append([name, shown(point.satisfied_share), satisfied, own_gain, gain])
    title = (
        f"{args.episodes:,} episodes of {cell.duration_s:g} s of {cell.name}, seed {args.seed}, "
        f"with {devices} devices" + ", which is its capacity" * (args.devices is None)
    )
    notes = [
        f"Huawei's figures are for {HUAWEI_DEVICES} devices, the capacity of a cell among many, "
        "with antenna arrays. The standard has no on-duration of 12 ms, and no cycle of 16.",
        *(f"{name} is {p.identity}." for name, p in sweep.comparison.policies.items()),
        *sweep.comparison.caveats,
    ]
    print(Tables(title, [table], notes))
    return 0


if __name__ == "__main__":
    sys.exit(cli.run(main))
