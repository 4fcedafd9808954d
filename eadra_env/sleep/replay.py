"""From a log to the actions that play it."""

from collections import deque

from eadra_env.core.errors import InputError
from eadra_env.online.instance import OnlineInstance
from eadra_env.online.log import as_log
from eadra_env.online.settings import SLEEP_ACTIONS
from eadra_env.sleep.envs import DownlinkSleepEnv


def to_actions(instance: OnlineInstance, run: object, observation: str) -> list[int]:
    """The actions of a policy that played without DRX timers, with each slot's commands last."""
    log = as_log(run)
    if log.drx is not None:
        raise InputError("the run has DRX timers, which no actions can set, so it cannot be played")
    if log.allocation is None or log.commands is None:
        raise InputError("the run needs an allocation and commands to be played")
    rows, commands = log.allocation.tolist(), log.commands.tolist()
    chosen = list(dict.fromkeys((slot, SLEEP_ACTIONS * device) for slot, _, device, _ in rows))
    skips = {length: 1 + k for k, length in enumerate(instance.skip_slots)}
    chosen += [
        (slot, SLEEP_ACTIONS * device + skips.get(length, 0)) for slot, device, length in commands
    ]
    waiting = deque(sorted(chosen, key=lambda choice: choice[0]))
    env, actions, done = DownlinkSleepEnv(instance=instance, observation=observation), [], False
    env.reset()
    while not done:
        is_due = waiting and waiting[0][0] == env.slot + instance.air_slots
        actions.append(waiting.popleft()[1] if is_due else SLEEP_ACTIONS * instance.devices)
        done = env.step(actions[-1])[3]
    if env.allocation.tolist() != rows or sorted(env.log.commands.tolist()) != sorted(commands):
        raise InputError("the run is not made of the environment's actions, so it cannot be played")
    return actions
