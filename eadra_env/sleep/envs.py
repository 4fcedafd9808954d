"""The Gymnasium environments of the sleep problem."""

from eadra_env.core.envs.gym_env import SingleEnv
from eadra_env.core.envs.gym_vector import NativeVectorEnv
from eadra_env.online.instance import OnlineInstance
from eadra_env.online.scenario import Draw
from eadra_env.sleep.batch import SleepBatch


class DownlinkSleepEnv(SingleEnv[OnlineInstance, Draw]):
    """Deliver video frames by their deadlines, and tell the devices when they may sleep.

    A device listens in every slot, at a third of the power of receiving or more, unless the station
    has sent it to sleep. Then it hears and reports nothing, and its frames wait. The station must
    choose how long each sleep lasts before it knows the next frames and fades. ``docs/sleep.md``
    has the rules.

    Action:
        ``4 n`` grants device n, as in `DownlinkOnlineEnv`. ``4 n + 1`` to ``4 n + 3`` send it to
        sleep for one of the three ``skip_slots``. The last, ``4 N``, closes the slot. A device that
        is awake can get one grant and then one command in a slot. A skip without a block costs an
        empty one. Steps at which only closing is legal are skipped.

    Observation:
        ``compact`` (the default) is float32 values from 0 to 1, which ``eadra_env.SLEEP_LAYOUT``
        names. ``observation="extended"`` has more after those, such as each report's age: see
        ``eadra_env.EXTENDED_LAYOUT``. ``physical`` is a dictionary in bits, seconds and joules.

    Reward:
        Minus the step's cost in mJ. The return is exactly minus the episode's cost.
        For learning, give ``reward="shaped"``. It pays back what no policy can avoid, and charges
        for a sleep when it is commanded. That adds a constant of the instance to the return.

    Ending:
        An episode is a stretch of a video that goes on, so it ends as ``truncated``.

    Info:
        At every step: ``action_mask`` (int8); the step's ``slots``, ``cost`` (its late frames),
        and its terms of the cost: ``energy_j``, ``penalty_j`` and ``station_j``. So far:
        ``invalid_actions``, ``frames``, ``late_frames``, ``station_power``, and ``cost_j``, which
        is ``device_energy_j`` + ``penalties_j`` + ``station_cost_j``.

    Args:
        scenario: A name in ``eadra_env.SLEEP_PRESETS``, a TOML file or an `OnlineScenario`. The
            default is ``sleep-live``. Any field, such as ``load=0.3``, is a keyword too.
        drx: A `Drx`, or a dictionary of its fields: timers by which the devices sleep unasked.
            It can also be given for each service, or for each device.
        cell_dtx: A `CellDtx`, or a dictionary of its fields: the times at which any device listens.
        constraint: ``f(instance, allocation, slot)``, which returns N or N x 4 booleans.
        instance, render_mode, observation, reward: As for `DownlinkOnlineEnv`.
        on_invalid, stream, threads: Likewise.

    Example:
        >>> from eadra_env import check
        >>> env = DownlinkSleepEnv("sleep-live", duration_s=0.2)
        >>> observation, info = env.reset(seed=0)
        >>> truncated = False
        >>> while not truncated:
        ...     observation, reward, _, truncated, info = env.step(info["action_mask"].argmax())
        >>> round(check(env.instance, env.log).cost_j / info["cost_j"], 9)
        1.0
    """

    batch: SleepBatch
    batch_type = SleepBatch


class DownlinkSleepVectorEnv(NativeVectorEnv[OnlineInstance, Draw]):
    """Many episodes of `DownlinkSleepEnv` in one native call.

    Args:
        num_envs, autoreset_mode, max_episode_steps, disable_env_checker: See `DownlinkVectorEnv`.
        render_mode, keywords: As for `DownlinkSleepEnv`.
    """

    batch: SleepBatch
    batch_type = SleepBatch
