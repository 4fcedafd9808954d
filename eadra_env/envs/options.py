"""The keyword arguments that every adapter of the environments shares."""

from typing import Literal

from pydantic import Field

from eadra_env.scenarios.streams import Stream
from eadra_env.validation import Model

Observation = Literal["compact", "lookahead", "grid"]


class Options(Model):
    """How an episode is shown and rewarded.

    Attributes:
        observation: ``compact`` or ``lookahead`` for ``Downlink-v0``; ``grid`` is the observation
            of ``DownlinkGrid-v0``, and brings that environment's actions with it.
        reward: ``energy`` is the objective. ``shaped`` is easier to learn from.
        unmet_penalty_mj: The shaped reward's price for running out of slots.
        on_invalid: Whether an illegal action closes the slot or raises `IllegalActionError`.
        stream: The stream that instances are drawn from.
        threads: How many threads step a batch. The results are the same for any number.
    """

    observation: Observation = "compact"
    reward: Literal["energy", "shaped"] = "energy"
    unmet_penalty_mj: float = Field(1.0, ge=0)
    on_invalid: Literal["close", "raise"] = "close"
    stream: Stream = "train"
    threads: int = Field(1, ge=1, le=64)
