"""What a set of weights is for: the ``eadra-agent/1`` description."""

from collections.abc import Sequence
from typing import Literal, Self

from pydantic import Field, model_validator

from eadra_env import LAYOUTS, ONLINE_LAYOUT, SLEEP_LAYOUT, TIMERS_LAYOUT, InputError, Mcs
from eadra_env.core.validation import Model
from eadra_env.interface.problems import AnyScenario
from eadra_env.window.options import Observation

FORMAT = "eadra-agent/1"
Network = Literal["light", "shared", "mlp"]
Observed = Observation | Literal["online", "sleep", "extended", "timers"]
FLAT_LAYOUTS = {**LAYOUTS, "online": ONLINE_LAYOUT, "sleep": SLEEP_LAYOUT, "timers": TIMERS_LAYOUT}
_PROBLEMS = {"online": "online", "sleep": "sleep", "extended": "sleep", "timers": "sleep"}


class Description(Model):
    """Enough to build the network again without running any stored code.

    Attributes:
        network: ``shared`` has the same weights for every device. So has ``light``,
            which trains much faster. ``mlp`` is the stock policy.
        observation: What it was trained to see. ``online`` and ``sleep`` are those problems'
            ``compact`` ones. With ``extended`` it also chooses the devices' DRX timers. ``timers``
            is that of `DownlinkTimersEnv` with its defaults.
        width: The size of the hidden layers, unless it is an ``mlp`` that plays slots.
        devices: N in training. Only ``mlp`` is tied to it.
        mcs: The table in training.
    """

    network: Network
    observation: Observed
    width: int = Field(ge=1, le=1024)
    devices: int = Field(ge=1, le=10_000)
    mcs: tuple[Mcs, ...] = Field(min_length=1, max_length=64)

    @model_validator(mode="after")
    def _check_whole(self) -> Self:
        if self.network == "mlp" and self.observation == "grid":
            raise InputError("an mlp agent cannot have the grid observation")
        if self.network == "light" and self.observation in ("compact", "grid"):
            raise InputError("a window's light agent needs the lookahead observation")
        if self.network != "mlp" and self.observation == "timers":
            raise InputError("an agent that sets timers needs the mlp network")
        if self.network != "light" and self.observation == "extended":
            raise InputError("only the light network reads the extended observation")
        return self

    @property
    def problem(self) -> str:
        """The name of the problem that it plays."""
        return _PROBLEMS.get(self.observation, "window")

    @property
    def env_observation(self) -> str:
        """The environment's ``observation`` argument."""
        return "compact" if self.observation == self.problem else self.observation

    def check_size(self, devices: int, schemes: int) -> None:
        """Refuse a size that the network cannot take. An online action names no MCS: any M fits."""
        fits = devices == self.devices and (schemes == len(self.mcs) or self.problem != "window")
        if self.observation == "timers" and not fits:
            raise InputError(f"this agent sets timers for {self.devices} devices, not {devices}")
        if self.network == "mlp" and not fits:
            raise InputError(
                f"an mlp agent serves only the size it was trained on, {self.devices} devices and "
                f"{len(self.mcs)} MCSs, not {devices} and {schemes}. "
                "Train one with --network shared"
            )


def describe(
    network: Network, observation: Observed, width: int, scenarios: Sequence[AnyScenario]
) -> Description:
    """For an agent that is to be trained on these scenarios."""
    devices, table = max(part.devices for part in scenarios), scenarios[0].template.mcs
    mcs = tuple(Mcs(*entry) for entry in table)
    return Description(
        network=network, observation=observation, width=width, devices=devices, mcs=mcs
    )
