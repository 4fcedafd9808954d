"""A Stable-Baselines3 model that sets timers, as a policy."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from baselines.policy import Player, Policy, Stepper
from eadra_env import DownlinkTimersEnv, InputError
from eadra_env.core.errors import located, require_extra
from eadra_env.interface.problems import AnyInstance
from eadra_env.io.files import check_readable
from eadra_env.sleep.timers.options import MADE_WITH


@dataclass(frozen=True)
class _Greedy(Player):
    network: Any
    timer_options: Mapping[str, Any] = field(default_factory=dict)
    observation = "timers"

    def stepper(self, instance: AnyInstance) -> Stepper:
        return lambda seen, mask, slot: self.network.predict(seen, deterministic=True)[0]

    def check_serves(self, instance: AnyInstance) -> None:
        env = DownlinkTimersEnv(instance=instance, **self.timer_options)
        if env.observation_space != self.network.observation_space:
            raise InputError(
                f"the model was trained on another number of devices than {instance.devices}"
            )


def model_policy(name: str, network: Any) -> Policy:
    """A model's ``policy``, in an environment with the options that it was trained with."""
    if not isinstance(options := getattr(network.observation_space, MADE_WITH, None), Mapping):
        raise InputError(
            "the model was not trained on eadra/DownlinkTimers-v0, or a wrapper changed its "
            "observations. Call its predict() in a function, and give that"
        )
    weights = b"".join(part.cpu().numpy().tobytes() for part in network.state_dict().values())
    identity, player = (
        f"sha256:{hashlib.sha256(weights).hexdigest()[:16]}",
        _Greedy(network, options),
    )
    return Policy(name, player, check_serves=player.check_serves, identity=identity)


def load_model(name: str, path: Path) -> Policy:
    """Its file is a pickle, which can run code. So only a name that begins ``sb3:`` loads one."""
    require_extra("train", "a model of Stable-Baselines3")
    from stable_baselines3.common.save_util import load_from_zip_file

    with located(path := path if path.suffix == ".zip" or path.exists() else Path(f"{path}.zip")):
        check_readable(path)
        try:
            data, weights, _ = load_from_zip_file(path, device="cpu")
            assert data
            shapes = data["observation_space"], data["action_space"]
            network = data["policy_class"](*shapes, lambda _: 0.0, **data["policy_kwargs"])
            network.load_state_dict(weights["policy"])
        except (AssertionError, KeyError, ValueError, RuntimeError):
            raise InputError("is no model that Stable-Baselines3 saved, or is damaged") from None
        return model_policy(name, network)
