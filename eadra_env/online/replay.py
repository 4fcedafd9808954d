"""From a log to the actions that play it."""

from collections import deque
from typing import Any

import numpy as np

from eadra_env.core.envs.gym_env import SingleEnv
from eadra_env.core.errors import InputError
from eadra_env.online.instance import OnlineInstance
from eadra_env.online.log import as_log


def to_actions(env: SingleEnv[OnlineInstance, Any], run: object) -> list[int]:
    """Those of a policy that played the environment's instance, with each slot's commands last."""
    if (log := as_log(run)).allocation is None:
        raise InputError("the run needs an allocation to be played")
    env.reset()
    own = as_log(env.log)
    if not np.array_equal(log.drx, own.drx) or log.cell_dtx != own.cell_dtx:  # type: ignore[arg-type]
        raise InputError(
            "no actions set DRX timers or cell DTX, and the run's are not the environment's"
        )
    instance, close = env.instance, env.batch.actions - 1
    rows, commands = log.allocation.tolist(), [] if log.commands is None else log.commands.tolist()
    kinds, skips = close // instance.devices, {s: 1 + k for k, s in enumerate(instance.skip_slots)}
    chosen = list(dict.fromkeys((slot, kinds * device) for slot, _, device, _ in rows))
    chosen += [(slot, kinds * n + skips.get(length, 0)) for slot, n, length in commands if length]
    waiting, actions, done = deque(sorted(chosen, key=lambda choice: choice[0])), [], False
    while not done:
        is_due = waiting and waiting[0][0] == env.slot + instance.air_slots
        actions.append(waiting.popleft()[1] if is_due else close)
        done = any(env.step(actions[-1])[2:4])
    given = env.log.commands.tolist() if instance.power.is_commanded else []
    if env.allocation.tolist() != rows or sorted(given) != sorted(commands):
        raise InputError("the run is not made of the environment's actions, so it cannot be played")
    return actions
