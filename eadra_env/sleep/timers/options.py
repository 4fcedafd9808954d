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

OWN_OPTIONS = (
    "control",
    "control_period_s",
    "menu",
    "cell_dtx_menu",
    "scheduler",
    "wait_from_slots",
)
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


def _entry(voice: tuple[int, int], video: tuple[int, int], files_ms: int) -> DrxEach:
    """From cycles and on-durations. Calls keep to their clocks, and others wake with a beacon."""

    def timers(cycle_ms: int, on_ms: int, after_ms: int, **offsets: object) -> Drx:
        return Drx(cycle_ms=cycle_ms, on_ms=on_ms, inactivity_ms=after_ms, command=True, **offsets)

    call = timers(*voice, 10, offsets="aligned", align_ms=2)
    files, messages = (timers(ms, 2, 30, group_ms=20) for ms in (files_ms, min(2 * files_ms, 640)))
    return DrxEach((timers(*video, 20, group_ms=20), call, files, messages), KINDS)


TIMER_MENU = (
    DrxEach(tuple(REPORTED.get(kind, REPORTED["voice"]) for kind in KINDS), KINDS),
    _entry(voice=(60, 2), video=(80, 2), files_ms=320),
    _entry(voice=(60, 1), video=(80, 1), files_ms=320),
    _entry(voice=(80, 1), video=(160, 1), files_ms=320),
    _entry(voice=(160, 1), video=(320, 1), files_ms=640),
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
    wait_from_slots: float | None = Field(4.0, ge=0, le=1e9)
    menu: Annotated[tuple[OptionalDrx, ...] | None, _Listed] = None
    cell_dtx_menu: Annotated[tuple[OptionalDtx, ...] | None, _Listed] = None

    def plain(self) -> dict[str, Any]:
        """The `OWN_OPTIONS`, as data that outlives our classes."""
        found = {name: getattr(self, name) for name in OWN_OPTIONS}
        for name in ("menu", "cell_dtx_menu"):
            found[name] = found[name] and [one and one.model_dump() for one in found[name]]
        return found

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
