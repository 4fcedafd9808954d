"""One online scheduling problem."""

from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, Field, StrictBool, ValidationInfo, field_validator

from eadra_env.core import limits, validation
from eadra_env.core.arrays import Array
from eadra_env.core.errors import InputError
from eadra_env.core.instance import BaseInstance, checked_gains, per_device
from eadra_env.core.validation import Whole, as_row
from eadra_env.online.base_station import BaseStation
from eadra_env.online.cell import Cell
from eadra_env.online.kinds import KINDS, Name, ServiceTerms
from eadra_env.online.power import Power
from eadra_env.online.radio_link import RadioLink
from eadra_env.radio.carrier import Carrier

DEVICE, ARRIVAL, DEADLINE, BITS = range(4)  # the columns of `OnlineInstance.frames`
PERIOD, PHASE, BUDGET = range(3)  # and those of its `video_clocks`
BUNCHED_S = 0.004  # frames that follow sooner than this come in a bunch, and tell no period


class OnlineInstance(BaseInstance):
    """One episode of the online or the sleep problem. It is validated, and cannot be changed.

    Each argument is an attribute too. Lists are accepted wherever an array is stored.

    Args:
        slots: The length of the episode.
        slot_duration_s, power_levels, power_step_w, noise_w, snr_model: As for `Instance`.
        mcs: Pairs of the SNR that a scheme needs, in dB, and the bits that one RB carries with it.
        report_slots: For how many slots each report of the gains holds.
        gains: Shape (reports, N, C), linear.
        frames: Rows ``[device, arrival, deadline, bits]``. A frame can be sent in the slots from
            its arrival up to, but not including, its deadline.
        rx_energy_j: J_n, shape (N,): what a device spends in a slot in which it receives.
        tail_slots: For how long a device goes on listening after a reception.
        tail_power: What a slot of listening costs, as a share of one of receiving.
        sleep: The states for the rest of a gap, each with its ``power`` and ``transition_slots``
            in receiving slots, and its ``min_gap_slots``. A device takes the cheapest that fits.
        late_penalty_j: The price of a frame that is unfinished at its deadline.
        sleep_control: ``foreseen`` for the online problem, and ``commanded`` for the sleep problem.
        skip_slots: With commanded sleep, up to three lengths for which a device can be sent to it.
        standard_only: Whether they must be lengths that 3GPP TS 38.331 has.
        video_clocks: With commanded sleep, what the station is told of each device's video: rows
            ``[period, phase, budget]``, in slots. Without them it goes by the frames so far.
        clocks_hold: Whether the videos keep to those clocks. If not, the station goes by them
            only until frames have come, as it must with a recording.
        link: ``ideal``; or ``lte`` or ``nr``, on which reports are old and blocks fail.
        harq_slots, harq_tries: After how long a failed block comes again, and how often at most.
        drop_late: Whether a link that is not ideal drops a frame at its deadline.
        tdd_pattern: Each slot's kind in turn: D for downlink, S for a shorter one, U for uplink.
        layers, backoff_db: On the nr link, a block's streams, and the margin of a report.
        error_seed: Decides the blocks that fail.
        station_weight_w: With commanded sleep, the station at full power counts as so many watts of
            devices in the cost.
        station_category, station_set: Its powers, from 3GPP TR 38.864. Without a set, it is 1 for
            slots of 0.5 ms, and else 2.
        station_full_power, station_micro_power: Your own in their place, in any one unit.
        station_sleep: Your own deeper states, each with its ``power``, its ``transition`` in power
            x ms, and the ``over_ms`` that a quiet time must exceed.
        beacon_period_ms: The station transmits in the first ms of every so many.
        service: In a mixed cell, the name of each device's.
        service_terms: Each one's ``name``, ``kind``, ``deadline_slots``, ``late_penalty_j`` and
            ``drx``. Without them, a service is the kind of its name or else video, and has the
            deadline of its frames, the cell's penalty and no timers.
    """

    cell: Cell
    radio_link: RadioLink
    power: Power
    base_station: BaseStation
    gains: Array = Field(repr=False)
    frames: Array = Field(repr=False)
    rx_energy_j: Array
    error_seed: Whole = Field(0, ge=0, lt=2**32)
    video_clocks: Array | None = Field(None, repr=False)
    clocks_hold: StrictBool = True
    service: tuple[Name, ...] | None = None
    service_terms: tuple[Annotated[ServiceTerms, BeforeValidator(as_row)], ...] | None = Field(
        None, validate_default=True
    )

    derived: ClassVar = ("devices", "subchannels")
    formats: ClassVar = {
        "eadra-online-instance/1": (
            *("slots", "slot_duration_s", "power_levels", "power_step_w", "noise_w", "snr_model"),
            *("mcs", "rx_energy_j", "tail_slots", "tail_power", "sleep", "late_penalty_j"),
            *("report_slots", "gains", "frames"),
        ),
        "eadra-online-instance/2": (
            *("link", "harq_slots", "harq_tries", "drop_late", "error_seed", "tdd_pattern"),
            *("layers", "backoff_db", "sleep_control", "skip_slots", "standard_only"),
            "video_clocks",
        ),
        "eadra-online-instance/3": ("clocks_hold",),
        "eadra-online-instance/4": ("service", "service_terms"),
        "eadra-online-instance/5": tuple(BaseStation.model_fields),
    }

    if TYPE_CHECKING:  # or pydantic would tell an editor that the records are the arguments

        def __init__(self, **fields: object) -> None: ...

    @classmethod
    def _derive(cls, fields: dict[str, Any]) -> dict[str, Any]:
        gains, cell = checked_gains(fields.get("gains"), 3), fields.get("cell")
        if cell and (cell.devices, cell.subchannels) == gains.shape[1:]:
            return fields | {"gains": gains}
        return fields | {"gains": gains, "devices": gains.shape[1], "subchannels": gains.shape[2]}

    @field_validator("frames", mode="before")
    @classmethod
    def _check_frames(cls, given: object, earlier: ValidationInfo) -> Array:
        return _frames(given, earlier.data["cell"])

    @field_validator("rx_energy_j", mode="before")
    @classmethod
    def _check_energies(cls, given: object, earlier: ValidationInfo) -> Array:
        energy = per_device("rx_energy_j", given, earlier.data["cell"].devices)
        validation.require("rx_energy_j", energy, (energy > 0) & (energy < 1e9), "must be above 0")
        return energy

    @field_validator("video_clocks", "clocks_hold", mode="before")
    @classmethod
    def _check_clocks(cls, given: object, earlier: ValidationInfo) -> object:
        if not earlier.data["power"].is_commanded:  # only then is the station told
            return cls.model_fields[str(earlier.field_name)].default
        is_array = earlier.field_name == "video_clocks" and given is not None
        return _clocks(given, earlier.data["cell"].devices) if is_array else given

    @field_validator("service_terms")
    @classmethod
    def _check_terms(cls, given: Any, earlier: ValidationInfo) -> object:
        if not earlier.data.keys() >= {"service", "frames"}:  # the error is theirs
            return given
        return _terms(given, earlier.data["service"], earlier.data["frames"], earlier.data)

    def model_post_init(self, context: object) -> None:
        if len(self.gains) != (cell := self.cell).reports:
            raise InputError(
                f"gains has {len(self.gains)} reports, but {cell.slots} slots with report_slots = "
                f"{cell.report_slots} need {cell.reports}"
            )
        self.radio_link.check_fits(cell)
        self.power.check_fits(cell)
        self.base_station.check_fits(cell.slot_duration_s, self.power.is_commanded)
        super().model_post_init(context)

    @property
    def required_snr(self) -> Array:
        """Shape (M,): what power x gain / noise must reach for each MCS."""
        return self.cell.columns[0]

    @property
    def bits(self) -> Array:
        """Shape (M,): what one RB carries with each MCS."""
        return self.cell.columns[1]

    @property
    def air_slots(self) -> int:
        """From a decision to its block on the air."""
        return self.radio_link.air_slots

    @property
    def carrier(self) -> Carrier:
        """The groups, blocks and error curves of a link that is not ideal."""
        return self.radio_link.carrier(self.subchannels)

    @property
    def group_size(self) -> int:
        """How many RBs are granted together."""
        return self.carrier.group_size if self.radio_link.is_lossy else 1

    @property
    def slot_kinds(self) -> NDArray[np.int8]:
        """Shape (slots,): 1 for a shorter slot, and else 0."""
        return self.radio_link.slot_kinds(self.cell.slots)

    @property
    def downlink(self) -> NDArray[np.bool_]:
        """Shape (slots,): whether a slot can carry anything to a device."""
        return self.radio_link.downlink(self.cell.slots)

    def with_penalty(self, late_penalty_j: float) -> Self:
        """A copy with another ``late_penalty_j``. Each service's changes by the same factor."""
        if not self.service_terms:
            return self.replace(late_penalty_j=late_penalty_j)
        factor = late_penalty_j / validation.positive("the cell's penalty", self.late_penalty_j)
        terms = [t._replace(late_penalty_j=factor * t.late_penalty_j) for t in self.service_terms]
        return self.replace(late_penalty_j=late_penalty_j, service_terms=terms)

    @property
    def device_terms(self) -> list[ServiceTerms]:
        """Those of each device's service. Without services, all have video."""
        if not (self.service and self.service_terms):
            return [ServiceTerms("video", "video", 0, self.late_penalty_j)] * self.devices
        by_name = {terms.name: terms for terms in self.service_terms}
        return [by_name[name] for name in self.service]

    @property
    def late_penalties_j(self) -> Array:
        """Shape (N,): the price of each device's late frames."""
        return np.array([terms.late_penalty_j for terms in self.device_terms])

    def fields(self) -> dict[str, Any]:
        """The constructor's arguments, as its file has them."""
        idle = self.radio_link.idle_fields().keys() - {"harq_slots", "harq_tries"}
        return {name: value for name, value in super().fields().items() if name not in idle}

    def replace(self, **changes: object) -> Self:
        """A validated copy. Other ``frames`` end the ``video_clocks``, unless those are given."""
        ended: dict[str, object] = {"video_clocks": None} if "frames" in changes else {}
        if self.service_terms and "service_terms" not in changes:
            ended |= {"service_terms": None} if "service" in changes else {}
            if changes.get("late_penalty_j", self.late_penalty_j) != self.late_penalty_j:
                raise InputError("each service has its own penalty: call with_penalty()")
        changed = super().replace(**ended | changes)
        if not changed.power.is_commanded and changed.skip_slots not in ((), self.skip_slots):
            raise InputError("skip_slots would have no effect: it needs commanded sleep")
        return changed


def error_draws(error_seed: int, slots: int, devices: int) -> NDArray[np.float32]:
    """A number from 0 to 1 for each slot and device. A block fails if its chance to is above that.

    NumPy promises that this generator's raw bits never change, so an instance's file need not
    hold the numbers.
    """
    raw = np.random.PCG64(error_seed).random_raw((slots, devices))
    return np.asarray(((raw >> 41).astype(np.int32).astype(np.float32) + 0.5) / 2**23)


def serving_order(frames: Array) -> NDArray[np.intp]:
    """By device, then by arrival. Frames that arrive together keep the order of the list."""
    return np.lexsort((frames[:, ARRIVAL], frames[:, DEVICE]))


def _terms(given: Any, service: Any, frames: Array, records: dict[str, Any]) -> object:
    if service is None and given is None:
        return None
    if len(service or ()) != (devices := records["cell"].devices):
        raise InputError(f"service needs a name for each of the {devices} devices")
    if given is None:
        given, owners = [], np.array(service)[frames[:, DEVICE]]
        for name in dict.fromkeys(service):
            slots = (frames[:, DEADLINE] - frames[:, ARRIVAL])[owners == name]
            deadline = min(slots.tolist(), default=0)
            kind, penalty_j = name if name in KINDS else "video", records["power"].late_penalty_j
            given.append(ServiceTerms._make([name, kind, deadline, penalty_j, None]))
    if sorted(terms.name for terms in given) != sorted(set(service)):
        raise InputError(f"service_terms needs one entry for each of {sorted(set(service))}")
    return tuple(given)


def _clocks(given: object, devices: int) -> Array:
    clocks, most = validation.array("video_clocks", given, 2), 2 * limits.MAX_ONLINE_SLOTS
    if clocks.shape != (devices, 3):
        raise InputError(
            f"video_clocks needs [period, phase, budget] for each of {devices} devices"
        )
    is_sound = (clocks >= [0, -most, 0]) & (clocks <= most)
    validation.require("video_clocks", clocks, is_sound, "it must be a number of slots")
    return clocks


def _frames(given: object, cell: Cell) -> NDArray[np.int64]:
    if isinstance(given, list | tuple | np.ndarray) and len(given) == 0:
        return np.empty((0, 4), np.int64)
    table = validation.array("frames", given, 2)
    if table.shape[1] != 4:
        raise InputError("each of frames must be [device, arrival, deadline, bits]")
    if len(table) > limits.MAX_FRAMES:
        raise InputError(f"frames has {len(table):,} entries; the limit is {limits.MAX_FRAMES:,}")
    validation.require("frames", table, table == np.floor(table), "must be a whole number")
    device, arrival, deadline, bits = table.T
    order = serving_order(table)
    falls = np.zeros(len(table), np.bool_)
    falls[order[1:]] = (np.diff(device[order]) == 0) & (np.diff(deadline[order]) < 0)
    for is_wrong, cause in (
        ((device < 0) | (device >= cell.devices), f"device must be from 0 to {cell.devices - 1}"),
        (arrival < 0, "arrival must be at least 0"),
        (deadline <= arrival, "deadline must come after its arrival"),
        (deadline > cell.slots, f"deadline must not exceed slots, {cell.slots}"),
        ((bits < 1) | (bits > limits.MAX_DEMAND_BPS), "bits must be from 1 to 10^12"),
        (falls, "deadline lies before that of an earlier frame of its device"),
    ):
        if is_wrong.any():
            row = ", ".join(f"{value:.0f}" for value in table[is_wrong.argmax()])
            raise InputError(f"frames[{is_wrong.argmax()}] is [{row}], but its {cause}")
    return table.astype(np.int64)
