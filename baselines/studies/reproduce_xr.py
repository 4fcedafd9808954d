"""Play schemes of 3GPP TR 38.835 at the cell's capacity, beside the companies' figures for them."""

import sys
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from baselines.capacity.search import Search, capacity_of, curves_of, long_enough
from baselines.evaluation import formats
from baselines.evaluation.registry import get_policy
from baselines.evaluation.table import Tables
from baselines.policy import Player, Stepper
from baselines.sleep.policies.rules import Cdrx
from baselines.sweep import options
from baselines.sweep.tasks import Workers
from eadra_env import EXTENDED_LAYOUT, SLEEP_LAYOUT, Drx, InputError, OnlineScenario
from eadra_env.core.arrays import Array
from eadra_env.interface import cli
from eadra_env.interface.problems import AnyInstance
from eadra_env.online.observation.normalised import QUEUED, TIME_S
from eadra_env.online.observation.sleep import FRAME_DUE, HAS_BLOCK
from eadra_env.online.power import SLEEP_ACTIONS

_UNDER_SKIPS, _AT_ONCE, _ANSWERED = (
    "cdrx-aligned:50/3/12/8",
    "skipping",
    "skipping after the answer",
)
REPORTED = {
    "always-on": ("Huawei", "93.42%", "-"),
    "cdrx:16/12/4": ("Huawei", "83.20%", "5.57%"),
    "cdrx-aligned:50/3/12/4": ("Huawei", "91.43%", "7.64%"),
    "cdrx:16/14/2": ("OPPO", "88.77%", "5.11%"),
    "cdrx-aligned:50/3/10/2": ("OPPO", "88.77%", "18.72%"),
    "cdrx:10/8/4": ("Ericsson", "86.9%", "4.3%"),
    "cdrx-aligned:50/3/10/4": ("Ericsson", "87.0%", "10.1%"),
    "cdrx:20/2/4,short_cycle_ms=4,short_cycles=16": ("Ericsson", "78.2%", "10.4%"),
    "cdrx:16/12/8": ("Qualcomm", "86.5%", "6.17%"),
    _UNDER_SKIPS: ("Qualcomm", "94.6%", "4.26%"),
    _AT_ONCE: ("Qualcomm", "92.7%", "25.7%"),
    _ANSWERED: ("Qualcomm", "92.7%", "25.7%"),
}
"""Table B.2.1-3: the source, the satisfied share, and the power saving gain."""


@dataclass(frozen=True)
class Skipping(Player):
    """A DRX rule, with one skip after each frame: the longest that ends before the next cycle.

    It is given once the last block is ``wait_slots`` old. In Release 17 a failed block does not end
    a skip, so a station must wait for the answer.
    """

    rule: Cdrx
    wait_slots: int
    drx: Drx | None = None
    observation = "extended"

    def stepper(self, instance: AnyInstance) -> Stepper:
        assert self.drx
        grant, align_s = self.rule.stepper(instance), self.drx.align_ms / 1e3
        lengths_s = np.multiply(instance.skip_slots, instance.slot_duration_s)
        ahead_s = (instance.air_slots + 1) * instance.slot_duration_s
        skips_from, skipped_in = np.full(instance.devices, np.inf), np.zeros(instance.devices)

        def choose(seen: Array, mask: Array, slot: int) -> int:
            if (action := int(grant(seen, mask, slot))) < len(mask) - 1:
                return action
            compact, added, _ = EXTENDED_LAYOUT.split(seen)
            rows = SLEEP_LAYOUT.split(compact, 0)[0]
            skips_from[(added[:, HAS_BLOCK] > 0) & (skipped_in < slot)] = slot + self.wait_slots
            for n in np.flatnonzero((skips_from <= slot) & mask[1::SLEEP_ACTIONS]):
                due_s = TIME_S * rows[n, FRAME_DUE] / (1 - rows[n, FRAME_DUE])
                fitting = lengths_s * (lengths_s <= due_s + align_s - ahead_s)
                skips_from[n], skipped_in[n] = np.inf, slot
                if fitting.any() and not rows[n, QUEUED]:
                    return int(SLEEP_ACTIONS * n + 1 + fitting.argmax())
            return action

        return choose


def schemes(cell: OnlineScenario) -> dict[str, object]:
    """A policy for each of `REPORTED`."""
    timed = get_policy(_UNDER_SKIPS, cell).solve
    assert isinstance(timed, Cdrx) and isinstance(timed.drx, Drx)
    waits = {_AT_ONCE: 0, _ANSWERED: cell.harq_slots}
    return {n: Skipping(timed, waits[n], timed.drx) if n in waits else n for n in REPORTED}


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command."""
    parser = cli.Parser("eadra study reproduce-xr", __doc__)
    parser.add_source("sleep-xr")
    parser.add_count("--devices", None, "(the capacity of always-on, which it finds)")
    parser.add_count("--episodes", 100, "at each number of devices")
    parser.add_seed()
    options.add_workers(parser)
    args = parser.parse_args(argv)
    cell, workers = cli.online_from(args, "sleep-xr"), Workers(args.jobs, args.ray)
    if not cell.power.is_commanded:
        raise InputError("DRX timers need commanded sleep. Choose a scenario such as sleep-xr")
    cell = long_enough(cell).replace(standard_only=False)
    drawn = {"episodes": args.episodes, "seed": args.seed}

    if (devices := args.devices) is None:
        found = curves_of(Search.of(cell, [], **drawn).run(None, workers, None).points)
        if not (devices := capacity_of(found["always-on"]).value):
            raise InputError("always-on satisfies under 90% of the devices, however few there are")
    sweep = Search.of(cell, schemes(cell), **drawn).run([devices], workers, None)
    table = [["scheme", "source", "satisfied [95%]", "theirs", "gain [95%]", "theirs"]]
    for entry in sweep.points[0].results.summary:
        source, satisfied, gain = REPORTED[name := entry["policy"]]
        own_gain = "-" if name == "always-on" else formats.share("power_saving_gain")(entry)
        table.append(
            [name, source, formats.share("satisfied_share")(entry), satisfied, own_gain, gain]
        )
    title = f"{sweep.title}, with {devices} devices" + ", which is its capacity" * (
        not args.devices
    )
    setup = sweep.points[0].results.setup
    notes = [
        "Their figures are at the capacity of a cell among many, with antenna arrays: 5 to 12 "
        "devices. The standard has no on-duration of 12 or 14 ms, and no long cycle of 16.",
        f"The last two rows add skips to {_UNDER_SKIPS}: with a frame's last block, or in an empty "
        "block once the station knows that all have been decoded.",
        *(f"{name} is {words}." for name, words in setup["policy_settings"].items() if ":" in name),
        *setup.get("caveats", ()),
    ]
    print(Tables(title, [table], notes))
    return 0


if __name__ == "__main__":
    sys.exit(cli.run(main))
