"""Comparing online policies in ns-3, where all are scored by what the UEs were seen to receive."""

from dataclasses import replace
from functools import partial

from baselines.evaluation.spec import Simulator
from baselines.online.policies.rules import Rule
from baselines.online.scores import NS3_RIVALS
from baselines.policy import Player, Policy, Stepper, play_in
from eadra_env import (
    DownlinkNs3Env,
    DownlinkSleepNs3Env,
    InputError,
    OnlineInstance,
    OnlineScenario,
    OnlineScore,
)
from eadra_env.interface.problems import AnyInstance
from eadra_env.ns3.build import find_ns3, program
from eadra_env.ns3.env import DEADLINE_MARGIN
from eadra_env.ns3.simulation import STOCK, check_fits, run_stock


class Bridged(Player):
    """Lets a policy that plays steps schedule an episode in ns-3."""

    def __init__(self, player: Player) -> None:
        self.player = player
        self.observation, self.sees_future = player.observation, player.sees_future
        self.drx = player.drx

    def stepper(self, instance: AnyInstance) -> Stepper:
        return self.player.stepper(instance)

    def play(self, instance: AnyInstance) -> tuple[OnlineScore, int]:
        """What ns-3 observed stands in the allocation's place."""
        is_commanded = getattr(instance, "sleep_control", None) == "commanded"
        env_type = DownlinkSleepNs3Env if is_commanded else DownlinkNs3Env
        with env_type(instance=instance, **self.env_options()) as env:
            info = play_in(env, self.stepper(instance))
            return env.score(), info["invalid_actions"]


def bridged(policy: Policy, source: OnlineScenario | OnlineInstance | None = None) -> Policy:
    """The same policy, as ns-3's scheduler."""
    if policy.is_simulated:
        return policy
    if not isinstance(policy.solve, Player):
        raise InputError(
            f"{policy.name} needs the whole instance, so it cannot run in ns-3. "
            "Give a function of (observation, mask)"
        )
    solve, caveat = Bridged(policy.solve), policy.caveat
    is_tuned = isinstance(policy.solve, Rule) and policy.solve.numbers
    if is_tuned and (source is None or source.link == "ideal"):
        caveat = "not tuned for ns-3, but for eadra's ideal link" + (
            f"; and {caveat}" if caveat else "."
        )
    return replace(policy, solve=solve, solve_many=None, is_simulated=True, caveat=caveat)


def ready(scenario: OnlineScenario | None, samples: list[OnlineInstance]) -> str:
    """Refuse what ns-3 cannot do, build our program, and describe the simulator."""
    for sample in samples:
        check_fits(sample, scenario)
    program()
    if len(links := {sample.link for sample in samples}) > 1:
        raise InputError("these instances differ in their link, so ns-3 would aid only some")
    if links == {"lte"}:
        return f"{find_ns3().version}, with no aid for policies, and no lost control messages"
    return (
        f"{find_ns3().version}, with its own MCSs and equal power on all RBs, and "
        f"a margin of {DEADLINE_MARGIN:.0%} on the deadlines that policies see"
    )


NS3 = Simulator(
    policies={
        name: Policy(name, partial(run_stock, name=name), is_simulated=True) for name in STOCK
    },
    defaults=(*STOCK, "pf", "index", "agent"),
    references=NS3_RIVALS,
    episodes=20,
    ready=ready,
    adapt=bridged,
)
