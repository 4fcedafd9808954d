"""The Gymnasium environments in which the actions set timers."""

from eadra_env.core.envs.gym_env import SingleEnv
from eadra_env.core.envs.gym_vector import NativeVectorEnv
from eadra_env.core.envs.layout import Layout
from eadra_env.online.instance import OnlineInstance
from eadra_env.online.scenario import Draw
from eadra_env.sleep.timers.batch import TimersBatch
from eadra_env.sleep.timers.observation import layout_of
from eadra_env.sleep.timers.options import CELL_DTX_MENU, TIMER_MENU

TIMERS_LAYOUT = layout_of(len(TIMER_MENU), len(CELL_DTX_MENU))
"""The names of the ``timers`` observation's fields, with the default menus."""


class DownlinkTimersEnv(SingleEnv[OnlineInstance, Draw]):
    """Choose the devices' DRX timers ten times a second. A built-in scheduler does the rest.

    It is the problem of `DownlinkSleepEnv`, with the same episodes, cost and checker. The first
    action sets the timers that the episode begins with. Each later change is a message. That takes
    a receiving slot when the device is next awake, and acts 10 ms later. ``docs/timers.md`` has the
    rules.

    Action:
        With ``control="device"``, an entry of ``menu`` for each device, and then one of
        ``cell_dtx_menu``. With ``control="cell"``, one number: the entry of all devices x the
        length of ``cell_dtx_menu`` + the entry of that. Every action is legal.

    Observation:
        float32 values from 0 to 1, which `layout` names.

    Reward:
        Minus the step's cost in joules. The return is exactly minus the episode's cost.
        ``reward="shaped"`` adds a constant of the instance to it.

    Ending, and info:
        As for `DownlinkSleepEnv`, but with no mask.

    Args:
        scenario: As for `DownlinkSleepEnv`. The default is ``sleep-mixed``.
        control: ``device`` (the default) or ``cell``.
        control_period_s: The time between two steps. The default is 0.1.
        menu: A list of what `DownlinkSleepEnv` takes as ``drx``. The default is `TIMER_MENU`.
        cell_dtx_menu: A list of `CellDtx` and None. With a ``menu`` of your own, the default is
            only None.
        scheduler: ``pf`` (the default) or ``edf``.
        wait_from_slots: A device that has just woken, and whose queue needs so many slots, waits
            for its report if its timers and deadlines allow. The default is 4, and None is never.
        instance, render_mode, reward, stream, threads: As for `DownlinkSleepEnv`.

    Example:
        >>> from eadra_env import check
        >>> env = DownlinkTimersEnv(duration_s=2)
        >>> observation, info = env.reset(seed=0)
        >>> rewards = [env.step(env.action_space.sample())[1] for _ in range(20)]
        >>> round(sum(rewards) / check(env.instance, env.log).cost_j, 9)
        -1.0
    """

    batch: TimersBatch
    batch_type = TimersBatch

    @property
    def layout(self) -> Layout:
        """The names of the observation's fields. ``split(observation, 0)`` takes one apart."""
        return self.batch.layout


class DownlinkTimersVectorEnv(NativeVectorEnv[OnlineInstance, Draw]):
    """Many episodes of `DownlinkTimersEnv` in one native call.

    Args:
        num_envs, autoreset_mode, max_episode_steps, disable_env_checker: See `DownlinkVectorEnv`.
        render_mode, keywords: As for `DownlinkTimersEnv`.
    """

    batch: TimersBatch
    batch_type = TimersBatch
