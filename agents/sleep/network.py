"""The sleep network: one set of weights for any number of devices."""

from torch import Tensor, nn

from agents.sleep.forward import HEADS, scores
from eadra_env import SLEEP_LAYOUT
from eadra_env.online.observation.sleep import AWAKE
from eadra_env.online.power import SLEEP_ACTIONS

_ROW, _STATION = len(SLEEP_LAYOUT.device), len(SLEEP_LAYOUT.station)
_VALUE_MJ = 4.0  # the size of a usual value, so that the critic's weights can stay small


class SleepNetwork(nn.Module):
    """Scores a device's actions from its row and the station's fields: linear, plus two layers."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.encode, self.own = nn.Linear(_ROW + _STATION, width), nn.Linear(width, width)
        self.score = nn.Linear(width, HEADS, bias=False)
        self.direct = nn.Linear(_ROW + _STATION, HEADS)
        for parameter in (*self.score.parameters(), *self.direct.parameters()):
            nn.init.zeros_(parameter)

    def forward(self, observations: Tensor, schemes: int = 0) -> tuple[Tensor, None]:
        """Return unmasked logits. Most devices are asleep, and their rows are left out."""
        rows, _, station = SLEEP_LAYOUT.split(observations, 0)
        episode, device = rows[..., AWAKE].nonzero(as_tuple=True)
        found = scores(dict(self.named_parameters()), rows[episode, device], station[episode])
        logits = rows.new_zeros(*rows.shape[:2], SLEEP_ACTIONS).index_put((episode, device), found)
        return nn.functional.pad(logits.flatten(1), (0, 1)), None


class SleepCritic(nn.Module):
    """The cost is a sum over the devices, and so is its estimate."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.row, self.station = nn.Linear(_ROW, width, bias=False), nn.Linear(_STATION, width)
        self.value = nn.Linear(width, 1)

    def forward(self, observations: Tensor) -> Tensor:
        """Shape (B, 1)."""
        rows, _, station = SLEEP_LAYOUT.split(observations, 0)
        hidden = self.row(rows.contiguous()) + self.station(station)[:, None]
        return _VALUE_MJ * self.value(hidden.relu_().sum(dim=1))


class SleepActorCritic(nn.Module):
    """Both, as other libraries' PPO needs them."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.actor, self.critic = SleepNetwork(width), SleepCritic(width)

    def forward(self, observations: Tensor, schemes: int = 0) -> tuple[Tensor, Tensor]:
        """Return unmasked logits, and values."""
        return self.actor(observations)[0], self.critic(observations)
