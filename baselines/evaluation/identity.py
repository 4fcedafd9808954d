"""What a checkpoint records of a comparison, so that it never answers for another."""

import hashlib
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from baselines.policy import Policy
from eadra_env import ChannelData, Instance, Scenario
from eadra_env.fingerprint import fingerprint
from eadra_env.plugins import source_digest


def instances_digest(source: object, instances: Iterable[Instance]) -> str:
    """Covers whatever a scenario's fields do not. A generator is known by all that it draws."""
    digest = hashlib.sha256()
    if isinstance(source, Scenario) and isinstance(data := source.channels, ChannelData):
        digest.update(repr((data.values.shape, data.lengths, data.is_cell)).encode())
        digest.update(data.values.tobytes())
    elif not isinstance(source, Scenario) or source.channels is not None:
        for instance in instances:
            for value in (instance.seed, *instance.fields().values()):
                digest.update(np.asarray(value).tobytes())
    return digest.hexdigest()


def policy_identity(policy: Policy, name_given: str | None) -> str | None:
    """Equal for the same code with the same settings. None if that cannot be told."""
    digest, opaque = fingerprint((policy.kind, policy.solve, policy.solve_many))
    if opaque and not policy.identity:
        return None
    files = source_digest(name_given, Path.cwd()) if name_given else ""
    return f"{policy.identity} {digest} {files}".strip()
