"""Go from the ideal link to the twin one difference at a time, and show what each costs."""

import sys
from collections.abc import Sequence
from typing import cast

import numpy as np

from baselines import get_policy
from baselines.evaluation.table import markdown
from baselines.online.policies.rules import Rule
from eadra_env import InputError, OnlineInstance
from eadra_env.interface import cli
from eadra_env.online.assembly import loaded, parts_of
from eadra_env.online.cost import DEVICE_ENERGY, LATE_FRAMES
from eadra_env.online.engine.parts import Engine, load
from eadra_env.online.engine.state import BITS, State, new_state
from eadra_env.online.instance import serving_order
from eadra_env.online.link.channel import Channel
from eadra_env.online.link.ideal import IdealLink
from eadra_env.online.link.lossy import LossyLink
from eadra_env.online.link.station import Station
from eadra_env.radio import lte

STEPS = (
    "the ideal link",
    "equal power on all RBs",
    "one MCS for a block",
    "RBs in groups",
    "ns-3's CQIs, and the standard's block sizes",
    "packets' headers",
    "late frames are still sent",
    "old reports, and the wait for the air",
    "failed blocks and HARQ: the twin",
)
IDEAL, EQUAL_POWER, ONE_MCS, GROUPS, SIZES, HEADERS, NO_DROP, DELAYS, ERRORS = range(len(STEPS))
_MOST_SUBCHANNELS = 62  # a block's groups are the bits of one number


class EqualPowerLink(IdealLink):
    """Each RB still has its own MCS. A grant takes the best free ones until the queue is empty."""

    def offer(self, state: State, e: int, n: int) -> float:
        return float(self.free_rate[e, n])

    def send(self, state: State, e: int, n: int) -> int:
        episode, reported, sent = state.episode[e], state.reported[e], 0.0
        while sent < state.device[e, n].queued_bits and self.free_rate[e, n] > 0:
            best, most = 0, 0.0
            for c in range(reported.shape[1]):
                if not state.taken[e, c] and reported[n, c] > most:
                    best, most = c, reported[n, c]
            state.taken[e, best], sent = True, sent + most
            episode.power_left = episode.band_left = episode.band_left - 1 / reported.shape[1]
            for other in range(len(reported)):
                self.free_rate[e, other] -= reported[other, best]
        state.device[e, n].has_received = 1
        return int(sent)


def engine_at(step: int, instance: OnlineInstance) -> Engine:
    """An episode of the lte link, with only the differences up to that of `STEPS`."""
    if step <= EQUAL_POWER:
        engine = loaded(instance.replace(link="ideal", harq_slots=7, harq_tries=4))
        return (
            engine._replace(link=EqualPowerLink(*cast(IdealLink, engine.link))) if step else engine
        )
    engine = parts_of(instance).engine(instance)
    carrier = lte.carrier(instance.subchannels, None if step >= GROUPS else 1)
    station, channel = Station.new(instance, 1, carrier), Channel.new(instance, 1, carrier)
    state, size = new_state(instance, 1, carrier.groups, 0), carrier.group_size
    if step < SIZES:
        rbs = size * np.arange(carrier.groups + 1)
        station.block_bytes[:, 1:] = instance.bits[:, None] * rbs // 8
        channel = channel._replace(reported_from=(1 + instance.required_snr) ** size)
    if step < DELAYS:
        station = station._replace(reports=station.reports._replace(delay=0))
        state.episode["air_slots"] = 0
    if step < ERRORS:
        channel = channel._replace(midpoint_db=np.full_like(carrier.midpoint_db, -np.inf))
    link = cast(LossyLink, engine.link)._replace(station=station, channel=channel)
    link = link._replace(drop_late=link.drop_late or step < NO_DROP)
    engine = load(engine._replace(state=state, link=link), 0, instance)
    if step < HEADERS:
        bits = instance.frames[serving_order(instance.frames), -1]
        engine.state.frames[0, : len(bits), BITS] = -(-bits // 8) * 8
    return engine


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command."""
    parser = cli.Parser("eadra study effects", __doc__)
    parser.add_source()
    parser.add_argument("--policy", default="pf", metavar="NAME", help="a built-in rule (pf)")
    parser.add_count("--episodes", 100)
    args = parser.parse_args(argv)
    cell, episodes = cli.online_from(args, "online-live"), args.episodes
    if cell.power.is_commanded:
        raise InputError("choose an online scenario with foreseen sleep, such as online-live")
    if cell.subchannels > _MOST_SUBCHANNELS:
        raise InputError(f"subchannels is {cell.subchannels}; the limit is {_MOST_SUBCHANNELS}")
    cell = cell.replace(link="lte")
    if not isinstance(rule := get_policy(args.policy, cell).solve, Rule):
        raise InputError(f"{args.policy} is no built-in rule, such as pf or index")

    totals, frames = np.zeros((len(STEPS), 2)), 0
    for index in range(episodes):
        frames += len((instance := cell.instance(0, index)).frames)
        for step, total in enumerate(totals):
            rule.run(engine := engine_at(step, instance))
            total += engine.state.episode["spent"][0, [DEVICE_ENERGY, LATE_FRAMES]]
    rows = [["Added", "Energy mJ", "x the row above", "Late"]]
    for step, (energy_j, late) in enumerate(totals):
        factor = f"{energy_j / totals[step - 1, 0]:.2f}" if step else ""
        shown = f"{1e3 * energy_j / episodes:,.0f}", factor, f"{late / max(frames, 1):.1%}"
        rows.append([STEPS[step], *shown])
    print(markdown(rows))
    return 0


if __name__ == "__main__":
    sys.exit(cli.run(main))
