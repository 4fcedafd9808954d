"""The random policy: uniform over the legal actions of ``Downlink-v0``."""

import numpy as np

from eadra_env import Allocation, DownlinkEnv, Instance
from eadra_env.window.instance import require_instance


def random_actions(instance: Instance) -> Allocation:
    """Play ``instance`` with random legal actions. The same one always gets the same actions."""
    require_instance(instance)
    rng = np.random.default_rng(instance.seed)
    env = DownlinkEnv(instance=instance)
    _, info = env.reset()
    done = False
    while not done:
        legal = info["action_mask"].nonzero()[0]
        _, _, done, _, info = env.step(legal[int(rng.random() * len(legal))])
    return env.allocation
