"""Wrappers that show a flat observation as a set of devices, for attention and graph networks."""

from typing import Any, SupportsFloat

import gymnasium as gym
import numpy as np
from gymnasium import spaces
from gymnasium.vector.utils import batch_space
from numpy.typing import ArrayLike

from eadra_env.core import limits, validation
from eadra_env.core.arrays import Array
from eadra_env.core.envs.batch import Episodes, Info
from eadra_env.core.errors import InputError

Rows = dict[str, Array]


class DeviceSet(gym.Wrapper[Rows, Any, Array, Any], gym.utils.RecordConstructorArgs):
    """Gives a row for each device, on any problem's flat observation.

    The observation becomes a dictionary. With N devices, K actions for each, and F and G fields:

    - ``devices``, (N, F): the rows;
    - ``station``, (G,): the station's fields;
    - ``device_mask``, (N,): which rows are devices, and not padding;
    - ``action_mask``, (N, K): which actions are legal. Action ``n * K + k`` is entry (n, k), and
      action ``N * K``, which closes the slot, is always legal.

    Args:
        env: Any of eadra's.
        pad_to: Add rows of zeros up to so many, so that cells of different sizes can share a
            batch. N is then this number, for the actions too.

    Example:
        >>> import eadra_env
        >>> env = eadra_env.DeviceSet(gym.make("eadra/DownlinkSleep-v0", devices=3), pad_to=5)
        >>> observation, info = env.reset(seed=0)
        >>> observation["action_mask"].shape, observation["device_mask"].tolist()
        ((5, 4), [True, True, True, False, False])
    """

    def __init__(self, env: gym.Env[Array, int], pad_to: int | None = None) -> None:
        gym.utils.RecordConstructorArgs.__init__(self, pad_to=pad_to)
        if isinstance(env, gym.vector.VectorEnv):
            raise InputError("DeviceSet wraps one environment. Use VectorDeviceSet")
        super().__init__(env)
        self._shape = _Shape(env.unwrapped, env.observation_space, pad_to)
        self.observation_space, self.action_space = self._shape.spaces()

    def action_masks(self) -> Array:
        """Which actions are legal, as one flat array of booleans."""
        return self._shape.padded_mask(self.env.get_wrapper_attr("action_masks")())

    def reset(
        self, *, seed: int | None = None, options: dict[str, object] | None = None
    ) -> tuple[Rows, Info]:
        """Reset the environment."""
        return self._shape.shown(*self.env.reset(seed=seed, options=options))

    def step(self, action: int) -> tuple[Rows, SupportsFloat, bool, bool, Info]:
        """Take one action."""
        flat, reward, terminated, truncated, info = self.env.step(self._shape.unpadded(action)[()])
        rows, info = self._shape.shown(flat, info)
        return rows, reward, terminated, truncated, info


class VectorDeviceSet(gym.vector.VectorWrapper):
    """`DeviceSet` for a batch, which is the first axis of each entry.

    Args:
        env: What ``gym.make_vec`` gives.
        pad_to: As for `DeviceSet`.
    """

    def __init__(self, env: gym.vector.VectorEnv[Any, Any, Any], pad_to: int | None = None) -> None:
        if not isinstance(env, gym.vector.VectorEnv):
            raise InputError("VectorDeviceSet wraps a vector environment. Use DeviceSet")
        super().__init__(env)
        self._shape = _Shape(env.unwrapped, env.single_observation_space, pad_to)
        self.single_observation_space, self.single_action_space = self._shape.spaces()
        self.observation_space = batch_space(self.single_observation_space, env.num_envs)
        self.action_space = batch_space(self.single_action_space, env.num_envs)

    def reset(self, **keywords: Any) -> tuple[Any, Info]:
        """Reset the environments."""
        return self._shape.shown(*self.env.reset(**keywords))

    def step(self, actions: Any) -> tuple[Any, Any, Any, Any, Info]:
        """Step them. A ``final_obs`` in ``info`` is a set too."""
        flat, rewards, terminated, truncated, info = self.env.step(self._shape.unpadded(actions))
        rows, info = self._shape.shown(flat, info)
        if "final_obs" in info:
            last, finals = info["final_info"], np.full(self.num_envs, None, object)
            for e in np.flatnonzero(info["_final_obs"]):
                finals[e] = self._shape.rows(info["final_obs"][e], last["action_mask"][e])
            masks = self._shape.padded_mask(last["action_mask"])
            info |= {"final_obs": finals, "final_info": last | {"action_mask": masks}}
        return rows, rewards, terminated, truncated, info


class _Shape:
    """How one environment's observations and masks are cut up. It takes any leading axes."""

    def __init__(self, env: object, space: spaces.Space[Any], pad_to: int | None) -> None:
        if not isinstance(batch := getattr(env, "batch", None), Episodes):
            raise InputError(
                "the devices' rows are known only for eadra's own environments. In a sync or an "
                "async vector environment, wrap each one: wrappers=[eadra_env.DeviceSet]"
            )
        if not batch.has_masks:
            raise InputError("this wrapper is for playing slots. For timers, use layout.split()")
        if not isinstance(space, spaces.Box) or space.shape != batch.observation_space.shape:
            raise InputError(
                "the devices' rows need a flat observation, such as compact, with no wrapper "
                "that changes its shape"
            )
        added, last = batch.added_fields
        self._devices, self._station = batch.template.devices, batch.station_fields + last
        self._fields = (spaces.flatdim(space) - self._station) // self._devices
        widths = self._devices * (self._fields - added), batch.station_fields, self._devices * added
        self._cuts = np.cumsum(widths)
        self._kinds = (batch.actions - 1) // self._devices
        self._size = self._devices if pad_to is None else validation.whole("pad_to", pad_to)
        if self._size < self._devices:
            raise InputError(f"pad_to is {pad_to}, but the cell has {self._devices} devices")
        if self._size > limits.MAX_DEVICES:
            raise InputError(f"pad_to is {self._size:,}; the limit is {limits.MAX_DEVICES:,}")
        self._range = float(space.low.min()), float(space.high.max())

    def spaces(self) -> tuple[spaces.Dict, "spaces.Discrete[np.int64]"]:
        flag: Any = np.bool_  # Box takes it, though its annotation leaves it out
        entries: dict[str, spaces.Space[Any]] = {
            "devices": spaces.Box(*self._range, (self._size, self._fields), np.float32),
            "station": spaces.Box(*self._range, (self._station,), np.float32),
            "device_mask": spaces.Box(0, 1, (self._size,), flag),
            "action_mask": spaces.Box(0, 1, (self._size, self._kinds), flag),
        }
        return spaces.Dict(entries), spaces.Discrete(self._size * self._kinds + 1)

    def shown(self, flat: Array, info: Info) -> tuple[Rows, Info]:
        mask = info["action_mask"]
        return self.rows(flat, mask), info | {"action_mask": self.padded_mask(mask)}

    def rows(self, flat: Array, mask: Array) -> Rows:
        shape = (*flat.shape[:-1], self._devices)
        own, station, added, last = np.split(flat, self._cuts, axis=-1)
        rows = np.concatenate([own.reshape(*shape, -1), added.reshape(*shape, -1)], axis=-1)
        return {
            "action_mask": self._padded(mask[..., :-1].reshape(*shape, -1), np.bool_),
            "device_mask": self._padded(np.ones((*shape, 1), np.bool_), np.bool_)[..., 0],
            "devices": self._padded(rows, np.float32),
            "station": np.concatenate([station, last], axis=-1, dtype=np.float32),
        }

    def padded_mask(self, mask: Array) -> Array:
        padding = np.zeros(
            (*mask.shape[:-1], (self._size - self._devices) * self._kinds), mask.dtype
        )
        return np.concatenate([mask[..., :-1], padding, mask[..., -1:]], axis=-1)

    def unpadded(self, actions: ArrayLike) -> Array:
        """An action of a padding row becomes -1, which is illegal."""
        given, close = np.asarray(actions), self._devices * self._kinds
        others = np.where(given < close, given, np.int64(-1))
        return np.where(given == self._size * self._kinds, close, others)

    def _padded(self, rows: Array, dtype: type) -> Array:
        padded = np.zeros((*rows.shape[:-2], self._size, rows.shape[-1]), dtype)
        padded[..., : self._devices, :] = rows
        return padded
