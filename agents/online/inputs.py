"""From observations to what the online network reads: a row for each device, and the station's."""

from agents.forward import Shape, Sizes, Values
from eadra_env import EXTENDED_LAYOUT, ONLINE_LAYOUT, SLEEP_LAYOUT, InputError
from eadra_env.online.power import SLEEP_ACTIONS

ROW_SIZE, STATION_SIZE = len(ONLINE_LAYOUT.device), len(ONLINE_LAYOUT.station)
PHYSICAL_REFUSED = (
    "eadra's networks cannot read the physical observation: they need values from 0 to 1. Use the "
    "default observation, or a policy for dictionaries, such as MaskablePPO's MultiInputPolicy"
)


def recognise(sizes: Sizes, actions: int) -> Shape | None:
    """None unless it is the online or the sleep problem's. The physical one is refused."""
    if isinstance(sizes, dict) and "queued_bits" in sizes:
        raise InputError(PHYSICAL_REFUSED)
    devices, rest = divmod(actions - 1, SLEEP_ACTIONS)
    if not rest and sizes == (SLEEP_LAYOUT.size(devices),):
        return Shape("sleep", devices, 0)
    if not rest and sizes == (EXTENDED_LAYOUT.size(devices),):
        return Shape("extended", devices, 0)
    devices = actions - 1
    return Shape("online", devices, 0) if sizes == (ONLINE_LAYOUT.size(devices),) else None


def to_inputs(observations: Values) -> tuple[Values, Values]:
    """Views of a batch, of shapes (B, N, `ROW_SIZE`) and (B, `STATION_SIZE`)."""
    rows, _, station = ONLINE_LAYOUT.split(observations, 0)
    return rows, station
