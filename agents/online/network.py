"""The online network's weights: one set for any number of devices. `forward.logits` uses them."""

import torch
from torch import Tensor, nn

from agents.online.forward import logits
from agents.online.inputs import ROW_SIZE, STATION_SIZE, to_inputs


class OnlineNetwork(nn.Module):
    """Scores each device from its own row, the station's fields, and the mean of all the rows.

    The two ``white`` layers centre the fields, and are not trained.
    """

    def __init__(self, width: int) -> None:
        super().__init__()
        self.white_row, self.white_station = centring(ROW_SIZE), centring(STATION_SIZE)
        self.device = nn.Linear(ROW_SIZE, width, bias=False)
        self.station = nn.Linear(STATION_SIZE, width)
        # Reads the device itself, as `context` reads them all. Its name is a key in stored weights.
        self.own = nn.Linear(width, width, bias=False)
        self.context = nn.Linear(width + STATION_SIZE, width)
        self.score = nn.Linear(width, 1, bias=False)
        self.direct = nn.Linear(ROW_SIZE, 1, bias=False)
        self.direct_station = nn.Linear(STATION_SIZE, 1)
        for head in (self.score, self.direct, self.direct_station):
            for parameter in head.parameters():
                nn.init.zeros_(parameter)

    def forward(self, observations: Tensor, schemes: int = 0) -> tuple[Tensor, None]:
        """Return unmasked logits. Its critic needs the future, so that belongs to training."""
        return logits(dict(self.named_parameters()), observations), None


class OnlineActorCritic(nn.Module):
    """`OnlineNetwork` with an ordinary critic, which sees only the observation."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.actor = OnlineNetwork(width)
        fields = ROW_SIZE + STATION_SIZE
        self.critic = nn.Sequential(nn.Linear(fields, width), nn.ReLU(), nn.Linear(width, 1))

    def forward(self, observations: Tensor, schemes: int = 0) -> tuple[Tensor, Tensor]:
        """Return unmasked logits, and values that are a sum over the devices."""
        rows, station = to_inputs(2 * observations - 1)
        fields = torch.cat([rows, station[:, None].expand(-1, rows.shape[1], -1)], dim=-1)
        return self.actor(observations)[0], self.critic(fields).sum(dim=1)


def centring(size: int) -> nn.Linear:
    """From x to 2 x - 1."""
    layer = nn.Linear(size, size).requires_grad_(False)
    layer.weight.copy_(2 * torch.eye(size))
    layer.bias.fill_(-1)
    return layer
