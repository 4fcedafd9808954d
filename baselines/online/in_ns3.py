"""Comparing online policies in ns-3, where all are scored by what the UEs were seen to receive."""

from dataclasses import replace
from functools import partial

from baselines.evaluation.spec import Simulator
from baselines.online.policies.trials import Cell
from baselines.online.scores import NS3_RIVALS
from baselines.policy import Player, Policy, Stepper, play_in
from eadra_env import (
    DownlinkNs3Env,
    DownlinkSleepNs3Env,
    DownlinkTimersNs3Env,
    InputError,
    OnlineInstance,
    OnlineScenario,
    OnlineScore,
)
from eadra_env.interface.problems import AnyInstance
from eadra_env.ns3.build import find_ns3, program
from eadra_env.ns3.simulation import LINK, STOCK, check_fits, run_stock
from eadra_env.online.cell import cqi_table
from eadra_env.radio import lte


class Bridged(Player):
    """Lets a policy that plays steps schedule an episode in ns-3."""

    def __init__(self, player: Player) -> None:
        self.player = player
        self.observation, self.sees_future = player.observation, player.sees_future
        self.drx, self.cell_dtx = player.drx, player.cell_dtx
        self.timer_options = player.timer_options

    def stepper(self, instance: AnyInstance) -> Stepper:
        return self.player.stepper(instance)

    def play(self, instance: AnyInstance) -> tuple[OnlineScore, int]:
        """What ns-3 observed stands in the allocation's place."""
        is_commanded = getattr(instance, "sleep_control", None) == "commanded"
        env_type = DownlinkSleepNs3Env if is_commanded else DownlinkNs3Env
        env_type = DownlinkTimersNs3Env if self.observation == "timers" else env_type
        with env_type(instance=instance, **self.player.on(instance).env_options()) as env:
            info = play_in(env, self.stepper(instance))
            return env.score(), info["invalid_actions"]


def bridged(policy: Policy) -> Policy:
    """The same policy, as ns-3's scheduler."""
    if policy.is_simulated:
        return policy
    if not isinstance(policy.solve, Player):
        raise InputError(
            f"{policy.name} needs the whole instance, so it cannot run in ns-3. "
            "Give a function of (observation, mask)"
        )
    return replace(policy, solve=Bridged(policy.solve), solve_many=None, is_simulated=True)


def twin(cell: Cell) -> Cell:
    """ns-3 always simulates LTE, so the references are those of the lte link."""
    if isinstance(cell, OnlineScenario):
        check_fits(cell.template, cell)
    else:
        check_fits(cell)
    table = cqi_table(lte.RB_HZ * lte.SLOT_S)
    return cell if cell.radio_link.is_lossy else cell.replace(link=LINK, drop_late=False, mcs=table)


def ready(scenario: OnlineScenario | None, samples: list[OnlineInstance]) -> str:
    """Refuse frames that are too many, build our program, and describe the simulator."""
    for sample in samples:
        check_fits(sample, scenario)
    program()
    if len(links := {sample.radio_link.is_lossy for sample in samples}) > 1:
        raise InputError("these instances differ in their link, so only some would lose messages")
    lost = "no lost" if all(links) else "some lost"
    return f"{find_ns3().version}, with {lost} control messages"


NS3 = Simulator(
    policies={
        name: Policy(name, partial(run_stock, name=name), is_simulated=True) for name in STOCK
    },
    defaults=(*STOCK, "pf", "index", "agent"),
    references=NS3_RIVALS,
    episodes=20,
    ready=ready,
    adapt=bridged,
    twin=twin,
)
