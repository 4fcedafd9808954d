"""The Gymnasium environments of the paper's one window."""

from eadra_env.core.envs.gym_env import SingleEnv
from eadra_env.core.envs.gym_vector import NativeVectorEnv
from eadra_env.window.batch import Batch
from eadra_env.window.instance import Instance
from eadra_env.window.scenario import Draw


class DownlinkEnv(SingleEnv[Instance, Draw]):
    """Meet every device's demand within one window, while waking the devices as seldom as possible.

    A base station has S slots of C subchannels. One subchannel in one slot is a resource block
    (RB). An RB goes to one of N devices with one of M modulation and coding schemes (MCSs): a
    higher MCS carries more, and takes more of the slot's L levels of power. A device pays its
    energy J for every slot in which it receives anything. An episode fills the slots in order.

    Action:
        ``device * M + mcs`` gives the device its best free subchannel of the current slot. With
        ``observation="grid"`` it is ``(device * C + subchannel) * M + mcs``. The last action closes
        the slot, and is always legal. ``action_masks()`` marks the legal actions.

    Observation:
        float32 values from 0 to 1. ``compact`` and ``lookahead`` are flat: a row for each device,
        with its remaining demand and the power of each MCS, and then the station's fields, such as
        the power and the slots that are left. ``eadra_env.LAYOUTS[observation]`` names the fields
        and splits the array. ``grid`` is a dictionary that holds the whole state.

    Reward:
        In mJ. ``energy`` is -J when a device first receives in a slot, so a feasible episode
        returns minus its device energy; any infeasible one returns less. ``shaped`` also gives +J
        when the fewest slots that a device still needs fall by one, and is easier to learn from.

    Ending:
        The episode terminates when every demand is met, or when the last slot is closed. Only
        ``max_episode_steps`` truncates it.

    Info:
        ``action_mask`` (int8) and ``invalid_actions`` (so far); at the last step also ``feasible``
        and ``device_energy_j``. `SameInfoKeys` gives every step those.

    Args:
        scenario: What instances are drawn from: a name in ``eadra_env.PRESETS``, a TOML file or a
            `Scenario`. The default is ``paper``. Any field of `Scenario`, such as ``devices=20``,
            is a keyword too.
        instance: An `Instance` or its file, or a list of them to cycle through, in place of a
            scenario. ``reset(options={"instance": ...})`` plays one for a single episode.
        render_mode: ``rgb_array``, ``ansi`` or ``human``.
        observation: ``compact`` (the default), ``lookahead`` or ``grid``.
        reward: ``energy`` (the default) or ``shaped``.
        unmet_penalty_mj: The shaped reward's price for running out of slots. The default is 1.
        on_invalid: With ``close`` (the default) an illegal action is counted and closes the slot.
            With ``raise`` it raises `IllegalActionError`, and changes nothing.
        constraint: ``f(instance, allocation, slot)``, which returns what else to allow: booleans
            of shape (N,) or (N, M), or for the grid also (N, C, M).
        stream: ``train`` (the default), ``validation`` or ``evaluation``. They share no instance.
        threads: How many threads step a batch. The results are the same for any number.

    Example:
        >>> env = DownlinkEnv("small", reward="shaped")
        >>> observation, info = env.reset(seed=0)
        >>> terminated = False
        >>> while not terminated:
        ...     action = env.action_space.sample(info["action_mask"])
        ...     observation, reward, terminated, truncated, info = env.step(action)
        >>> info["invalid_actions"], env.allocation.shape[1]
        (0, 4)
    """

    batch: Batch
    batch_type = Batch


class DownlinkVectorEnv(NativeVectorEnv[Instance, Draw]):
    """Many episodes of `DownlinkEnv` in one native call.

    Args:
        num_envs: How many.
        autoreset_mode: With ``NEXT_STEP``, the step after an episode's last resets it and ignores
            its action. With ``SAME_STEP`` the last step does, and ``info`` has ``final_obs`` and
            ``final_info``. With ``DISABLED`` you reset it, with a ``reset_mask``.
        max_episode_steps: Truncates each episode, as ``TimeLimit`` does.
        disable_env_checker: ``gym.make`` takes it. It changes nothing: no checker wraps a batch.
        render_mode, keywords: As for `DownlinkEnv`.
    """

    batch: Batch
    batch_type = Batch
