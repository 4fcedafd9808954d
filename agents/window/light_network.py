"""The light network's weights: one set for any number of devices, subchannels and MCSs."""

from torch import Tensor, nn

from agents.window.light import FEATURES, FIELDS, LAYOUT, POWER, scores


class LightNetwork(nn.Module):
    """Two hidden layers, from a device's row and the station's fields."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.encode, self.own = nn.Linear(FIELDS, width), nn.Linear(width, width)
        self.score = nn.Linear(width, FEATURES + 1)
        for parameter in self.score.parameters():
            nn.init.zeros_(parameter)

    def forward(self, observations: Tensor, schemes: int) -> tuple[Tensor, None]:
        """Return unmasked logits. A device that no MCS can serve is left out, and scores zero."""
        device, mcs, station = LAYOUT.split(observations, schemes)
        rows = mcs[..., POWER].any(dim=-1).nonzero(as_tuple=True)
        found = scores(dict(self.named_parameters()), device[rows], mcs[rows], station[rows[0]])
        logits = mcs.new_zeros(mcs.shape[:-1]).index_put(rows, found)
        return nn.functional.pad(logits.flatten(1), (0, 1)), None
