"""What a timer policy chooses among, and how often."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from eadra_env.core import validation
from eadra_env.core.errors import InputError, described, located
from eadra_env.online.assembly import Menus
from eadra_env.online.batch import OnlineOptions
from eadra_env.online.drx import Drx, DrxEach, OptionalDrx
from eadra_env.online.dtx import CellDtx, OptionalDtx
from eadra_env.online.instance import OnlineInstance
from eadra_env.online.kinds import KINDS, timers_for

OWN_OPTIONS = ("control", "control_period_s", "scheduler", "menu", "cell_dtx_menu")
MADE_WITH = "eadra_options"
"""Those, as an attribute of the observation space. A learner saves that with its weights."""
_MOST_ENTRIES = 100
_AWAKE = Drx(cycle_ms=10, on_ms=10, inactivity_ms=0)  # it stands for no timers


REPORTED = {
    "files": Drx(cycle_ms=160, on_ms=8, inactivity_ms=100),
    "messages": Drx(cycle_ms=320, on_ms=10, inactivity_ms=80),
    "voice": Drx(cycle_ms=40, on_ms=4, inactivity_ms=10),
}
"""The timers of 3GPP TR 38.864, table A-2."""


def _entry(voice_ms: int, video_ms: int, files_ms: int, messages_ms: int, on_ms: int) -> DrxEach:
    """From each kind's cycle. Calls keep to their clocks, and others wake with a beacon."""
    common: dict[str, Any] = {"on_ms": on_ms, "inactivity_ms": 30, "command": True}
    call = Drx(cycle_ms=voice_ms, offsets="aligned", align_ms=2, **common)
    video, *others = (
        Drx(cycle_ms=ms, group_ms=20, **common) for ms in (video_ms, files_ms, messages_ms)
    )
    return DrxEach((video, call, *others), KINDS)


TIMER_MENU = (
    DrxEach(tuple(REPORTED.get(kind, REPORTED["voice"]) for kind in KINDS), KINDS),
    _entry(40, 40, 160, 320, on_ms=2),
    _entry(60, 80, 320, 640, on_ms=2),
    _entry(60, 80, 320, 640, on_ms=1),
    _entry(80, 160, 640, 1280, on_ms=1),
    _entry(160, 320, 1280, 2560, on_ms=1),
)
"""The default ``menu`` of `DownlinkTimersEnv`. Each entry has timers for every kind of service."""
CELL_DTX_MENU = (None, CellDtx(cycle_ms=20, on_ms=10))
"""The default ``cell_dtx_menu``."""


def _listed(given: object) -> object:
    if not (given is None or validation.is_list(given)):
        raise ValueError(f"must be a list of entries, not {described(given)}")
    return given


_Listed = BeforeValidator(_listed)


class TimersOptions(OnlineOptions):
    """`DownlinkTimersEnv` describes each."""

    observation: Literal["timers"] = "timers"  # type: ignore[assignment]
    on_invalid: Literal["raise"] = "raise"
    constraint: None = None
    control: Literal["device", "cell"] = "device"
    control_period_s: float = Field(0.1, gt=0, le=1e6)
    scheduler: Literal["pf", "edf"] = "pf"
    menu: Annotated[tuple[OptionalDrx, ...] | None, _Listed] = None
    cell_dtx_menu: Annotated[tuple[OptionalDtx, ...] | None, _Listed] = None

    def menus(self, template: OnlineInstance) -> Menus:
        """With timers for every device. A menu of the user's own has no cell DTX unasked."""
        menu, usual = (TIMER_MENU, CELL_DTX_MENU) if self.menu is None else (self.menu, (None,))
        dtxs, entries = usual if self.cell_dtx_menu is None else self.cell_dtx_menu, []
        for name, listed in (("menu", menu), ("cell_dtx_menu", dtxs)):
            if not 0 < len(listed) <= _MOST_ENTRIES:
                raise InputError(f"{name} needs from 1 to {_MOST_ENTRIES} entries")
        for k, entry in enumerate(menu):
            with located(f"menu[{k}]"):
                timers = timers_for(template.device_terms, entry) or _AWAKE
            if isinstance(timers, DrxEach):
                timers = DrxEach(tuple(drx or _AWAKE for drx in timers.each))
            entries.append(timers)
        return entries, dtxs
