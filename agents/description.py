"""What a set of weights is for: the ``eadra-agent/1`` description."""

from typing import Literal

from pydantic import Field

from eadra_env import InputError, Instance, Mcs
from eadra_env.envs.options import Observation
from eadra_env.problem.instance import require_instance
from eadra_env.validation import Model

FORMAT = "eadra-agent/1"
Network = Literal["shared", "mlp"]


class Description(Model):
    """Enough to build the network again without running any stored code.

    Attributes:
        network: ``shared`` has the same weights for every device; ``mlp`` is the stock policy.
        observation: What it was trained to see.
        width: The size of the shared network's hidden layers.
        devices: N in training. Only ``mlp`` is tied to it.
        mcs: The table in training.
    """

    network: Network
    observation: Observation
    width: int = Field(ge=1, le=1024)
    devices: int = Field(ge=1, le=10_000)
    mcs: tuple[Mcs, ...] = Field(min_length=1, max_length=64)

    def check_serves(self, instance: Instance) -> None:
        """Refuse an instance that the network has no inputs or outputs for."""
        require_instance(instance)
        self.check_size(instance.devices, len(instance.mcs))

    def check_size(self, devices: int, schemes: int) -> None:
        """`check_serves`, given N and M."""
        trained, asked = (self.devices, len(self.mcs)), (devices, schemes)
        if self.network == "mlp" and asked != trained:
            raise InputError(
                f"an mlp agent serves only the size it was trained on, {trained[0]} devices and "
                f"{trained[1]} MCSs, not {asked[0]} and {asked[1]}. Train one with --network shared"
            )
