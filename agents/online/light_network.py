"""The weights of the online and the sleep problem's light network. `light` uses them."""

import torch
from torch import Tensor, nn

from agents.online import light, menu
from agents.online.network import centring

_TIMERS_WIDTH = 64
_LEAST_VARIANCE = 0.003  # keeps a field that hardly varies now from being blown up later


class Scorer(nn.Module):
    """Two hidden layers, behind a ``white`` one that is not trained. It starts by giving zeros."""

    def __init__(self, inputs: int, width: int, outputs: int = 1) -> None:
        super().__init__()
        self.white = centring(inputs)
        self.first, self.second = nn.Linear(inputs, width), nn.Linear(width, width)
        self.score = nn.Linear(width, outputs)
        for parameter in self.score.parameters():
            nn.init.zeros_(parameter)

    def first_layer(self) -> tuple[Tensor, Tensor]:
        """The weight and the bias of ``white`` and ``first``, as one layer."""
        return self.first.weight @ self.white.weight, self.first(self.white.bias)

    def forward(self, inputs: Tensor) -> Tensor:
        """Without `light.LOGIT_SCALE`."""
        hidden = nn.functional.linear(inputs, *self.first_layer()).relu_()
        outputs: Tensor = self.score(self.second(hidden).relu_())
        return outputs

    @torch.no_grad()
    def whiten(self, inputs: Tensor) -> None:
        """Make the fields of these inputs uncorrelated. Once it has learned, keep its outputs.

        Raw fields move together, so a step that should change one weight would shift every score.
        """
        weight, bias = self.first_layer()
        fields = inputs.flatten(0, -2).double()
        variances, axes = torch.linalg.eigh(fields.T.cov())
        mean, scaling = fields.mean(0), axes * (variances + _LEAST_VARIANCE).rsqrt() @ axes.T
        self.white.weight.copy_(scaling)
        self.white.bias.copy_(-scaling @ mean)
        if self.score.weight.any():
            self.first.weight.copy_(weight.double() @ scaling.inverse())
            self.first.bias.copy_(bias + weight @ mean.float())


class StagedNetwork(nn.Module):
    """A scorer for grants; on the sleep problem one for skips; with ``extended`` one for timers."""

    def __init__(self, observation: str, width: int) -> None:
        super().__init__()
        self._logits, own = light.LOGITS[observation], light.SKIP_INPUTS[observation]
        self.grant = Scorer(inputs := light.GRANT_INPUTS[observation], width)
        self.skip = Scorer(inputs + own, width) if own else None
        self.timers = Scorer(menu.INPUTS, _TIMERS_WIDTH) if observation == "extended" else None

    def forward(self, observations: Tensor, schemes: int = 0) -> tuple[Tensor, None]:
        """Return unmasked logits. Its critic needs the future, so that belongs to training."""
        return self._logits(dict(self.named_parameters()), observations), None
