"""The Gymnasium environments of the online problem."""

from eadra_env.core.envs.gym_env import SingleEnv
from eadra_env.core.envs.gym_vector import NativeVectorEnv
from eadra_env.online.batch import OnlineBatch
from eadra_env.online.instance import OnlineInstance
from eadra_env.online.scenario import Draw


class DownlinkOnlineEnv(SingleEnv[OnlineInstance, Draw]):
    """Deliver video frames by their deadlines, while the devices sleep as much as they can.

    Time passes in slots. Frames arrive for N devices, each with a deadline, and the channel fades.
    The station knows the queues and the present channel, and nothing of what is to come. A device
    pays for each slot in which it receives, and less for each idle one: the longer a gap, the
    deeper it sleeps. So it pays to collect frames and to send them in one burst on a good channel,
    but a frame that misses its deadline is dropped, at a penalty.

    Action:
        ``n`` grants device n: from what is left of the slot, it gets enough to empty its queue, or
        else as much as can be given. That is legal if it has data, has no grant in this slot, and
        can be reached. The last action, N, closes the slot. Steps at which only closing is legal
        are skipped.

    Observation:
        ``compact`` (the default) is float32 values from 0 to 1: a row for each device, with its
        queue, deadlines, rates and radio state, and then the station's fields.
        ``eadra_env.ONLINE_LAYOUT`` names them. ``observation="physical"`` is a dictionary of the
        same quantities in bits, seconds and joules, such as ``queued_bits``.

    Reward:
        Minus the step's cost in mJ: the devices' energy, and the penalty for each late frame. The
        return is exactly minus the episode's cost. For learning, give ``reward="shaped"``. It pays
        back what no policy can avoid, which adds a constant of the instance to the return.

    Ending:
        The episode terminates after its last slot. Only ``max_episode_steps`` truncates it.

    Info:
        ``action_mask`` (int8), ``invalid_actions`` (so far), and the step's ``slots``, ``cost``
        (its late frames) and the terms of its reward: ``energy_j``, ``penalty_j`` and, if shaped,
        ``bonus_j``. At the last step also the episode's ``cost_j``, ``device_energy_j``,
        ``penalties_j``, ``frames`` and ``late_frames``. `SameInfoKeys` gives every step those.

    Args:
        scenario: A name in ``eadra_env.ONLINE_PRESETS``, a TOML file or an `OnlineScenario`. The
            default is ``online-live``. Any field, such as ``load=0.8``, is a keyword too.
        instance: An `OnlineInstance` or its file, or a list of them, in place of a scenario.
        render_mode: ``rgb_array`` or ``human`` for the timeline, or ``ansi``.
        constraint: ``f(instance, allocation, slot)``, which returns N booleans: who may be granted.
        observation, reward: See above. The defaults are ``compact`` and ``energy``.
        on_invalid, stream, threads: As for `DownlinkEnv`.

    Example:
        >>> env = DownlinkOnlineEnv("online-live", duration_s=0.2)
        >>> observation, info = env.reset(seed=0)
        >>> terminated = False
        >>> while not terminated:
        ...     observation, reward, terminated, _, info = env.step(info["action_mask"].argmax())
        >>> info["late_frames"] < info["frames"]
        True
    """

    batch: OnlineBatch
    batch_type = OnlineBatch


class DownlinkOnlineVectorEnv(NativeVectorEnv[OnlineInstance, Draw]):
    """Many episodes of `DownlinkOnlineEnv` in one native call.

    Args:
        num_envs, autoreset_mode, max_episode_steps, disable_env_checker: See `DownlinkVectorEnv`.
        render_mode, keywords: As for `DownlinkOnlineEnv`.
    """

    batch: OnlineBatch
    batch_type = OnlineBatch
