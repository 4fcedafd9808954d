"""Play the rows of 3GPP TR 38.864 on aligning DRX, beside the companies' figures for them."""

import sys
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from baselines.evaluation.statistics import ratio_of_sums
from baselines.evaluation.table import Tables
from baselines.sleep.policies.rules import Cdrx
from eadra_env import OnlineInstance, OnlineScenario, SleepScore, check, check_station
from eadra_env.core.arrays import Array
from eadra_env.interface import cli
from eadra_env.interface.problems import load_online
from eadra_env.online.base_station import BEACON_RBS
from eadra_env.online.checker.measures import frame_columns
from eadra_env.online.checker.station import account_of
from eadra_env.sleep.timers.options import REPORTED

_GRAIN_MS = 5  # of random offsets. Only MediaTek states one


class Row(NamedTuple):
    """A row of table 6.1.4.2-1: its traffic, and what the source found, in the order of `_WHAT`."""

    source: str
    kind: str
    load: str
    theirs: tuple[str | None, ...]


_WHAT = ("station, category 1", "station, category 2", "phones' energy", "throughput")
ROWS = (
    Row("MediaTek", "voice", "low", ("-29.8%", "-13.7%", "+2.17%", None)),
    Row("OPPO", "files", "9.3%", ("-4.7%", None, None, "-15.5%")),
    Row("OPPO", "messages", "0.15%", ("-6.7%", None, None, "-8.7%")),
)
_CONCENTRATED = {1: "-37.8%", 2: "-31.1%"}


def concentration_gain(category: int) -> float:
    """Spreadtrum's arithmetic: 5% of the band all the time, against 10% for half of each 20 ms.

    As there, the beacon has 16% of the band, nobody listens, and no answer is waited for.
    """
    cell = load_online("sleep-xr", duration_s=0.16, station_category=category).template
    into = np.arange(cell.slots) % 40
    beacon = (into < 2) * (0.16 * cell.subchannels - BEACON_RBS)
    spread, packed = (
        account_of(cell, share * cell.subchannels + beacon, np.zeros(cell.slots, np.bool_), 0).power
        for share in (0.05, 0.1 * (into < 20))
    )
    return 1 - packed / spread


def _measured(instance: OnlineInstance, kind: str, offsets_ms: Array) -> list[float]:
    """`_WHAT`, with throughput as a sum over the files; and the share of the RBs that is used."""
    rule = Cdrx(scheduler="pf", drx=REPORTED[kind].replace(offsets=offsets_ms.tolist()))
    score = check(instance, log := rule.play(instance)[0])
    assert isinstance(score, SleepScore) and log.allocation is not None
    run = vars(log) | {"receptions": score.receptions}
    other = check_station(instance.replace(station_category=2), run).power
    frames = frame_columns(instance, score)
    used = len(log.allocation) / instance.subchannels / instance.downlink.sum()
    throughput = np.nansum(frames["bits"] / frames["delay_s"])
    return [score.station_power, other, score.device_energy_j, throughput, used]


def _played(cell: OnlineScenario, kind: str, episodes: int, seed: int) -> Array:
    """Shape (episodes, 2, -): `_measured` with random offsets, and with all at 0."""
    found = []
    for index in range(episodes):
        instance, rng = cell.instance(seed, index), np.random.default_rng([seed, index])
        drawn = rng.choice(np.arange(0, REPORTED[kind].cycle_ms, _GRAIN_MS), cell.devices)
        found.append([_measured(instance, kind, offsets) for offsets in (drawn, 0 * drawn)])
    return np.array(found)


def _compared(row: Row, calls: int, duration_s: float, episodes: int, seed: int) -> list[list[str]]:
    """Where the source gives its load, with the number of devices that comes nearest to it."""

    def play(devices: int, count: int) -> Array:
        cell = load_online("sleep-xr", services={row.kind: devices}, duration_s=duration_s)
        return _played(cell.replace(drop_late=False), row.kind, count, seed)

    devices = calls
    if row.kind != "voice":
        each = play(2, episodes)[:, 0, -1].mean() / 2
        devices = max(round(float(row.load[:-1]) / 100 / each), 2) if each else 2
    found, lines = play(devices, episodes), []
    for k, theirs in enumerate(row.theirs):
        if theirs and (ratio := ratio_of_sums(found[:, 1, k], found[:, 0, k])):
            value, low, high = (
                100 * ((ratio[end] or np.nan) - 1) for end in ("value", "low", "high")
            )
            loads = [f"{found[:, 0, -1].mean():.2%}", row.load]
            ours = f"{value:+.1f}% [{low:+.1f},{high:+.1f}]"
            lines.append([row.source, f"{devices} x {row.kind}", *loads, _WHAT[k], ours, theirs])
    return lines


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command."""
    parser = cli.Parser("eadra study reproduce-nes", __doc__)
    add = parser.add_argument
    parser.add_count("--episodes", 50, "of each row")
    parser.add_count("--calls", 10, "for which the report gives no number")
    add("--duration-s", type=float, default=10, metavar="S", help="of each episode (10)")
    parser.add_seed()
    args = parser.parse_args(argv)
    table = [["source", "devices", "load", "theirs", "of", "change [95%]", "theirs"]]
    for row in ROWS:
        table += _compared(row, args.calls, args.duration_s, args.episodes, args.seed)
    for category, theirs in _CONCENTRATED.items():
        ours = f"{-concentration_gain(category):+.1%}"
        table.append(["Spreadtrum", "-", "5%", "5%", _WHAT[category - 1], ours, theirs])
    title = f"What changes when all DRX offsets are 0 and not random, on {args.episodes:,} episodes"
    notes = [
        "The cell is sleep-xr's, which is the report's set 1, with the report's timers. The load "
        "is the share of the downlink's RBs that carry new data. Nothing is fitted to a result.",
        "Spreadtrum's rows are arithmetic: the same load, sent in half of every 20 ms.",
    ]
    print(Tables(title, [table], notes))
    return 0


if __name__ == "__main__":
    sys.exit(cli.run(main))
