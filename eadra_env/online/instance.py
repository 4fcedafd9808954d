"""One online scheduling problem."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from eadra_env.core import limits, values
from eadra_env.core.arrays import Array
from eadra_env.core.errors import InputError
from eadra_env.core.instance import BaseInstance, checked_gains
from eadra_env.core.values import fold_keys
from eadra_env.online import settings, standard
from eadra_env.online.clocks import checked_clocks
from eadra_env.online.settings import LinkName, SleepControl
from eadra_env.radio import lte, nr
from eadra_env.radio.carrier import FULL, SHORT, Carrier
from eadra_env.radio.mcs import SnrModel, mcs_table, required_snr

DEVICE, ARRIVAL, DEADLINE, BITS = range(4)  # the columns of `OnlineInstance.frames`


class OnlineMcs(NamedTuple):
    """A modulation and coding scheme: the SNR that it needs, and the bits that one RB carries."""

    snr_db: float
    bits: int


class SleepState(NamedTuple):
    """A way to spend idle slots. Its costs are in receiving slots.

    Attributes:
        power: Of each slot spent in it.
        transition_slots: Of going into it and coming out again.
        min_gap_slots: The fewest idle slots for which it can be used.
    """

    power: float
    transition_slots: float
    min_gap_slots: int


@dataclass(frozen=True, eq=False, kw_only=True)
class OnlineInstance(BaseInstance):
    """An immutable, validated instance. Fields that `Instance` has too mean the same here.

    Attributes:
        rx_energy_j: J_n, shape (N,): what a device spends in a slot in which it receives.
        tail_slots: For how long a device goes on listening after a reception.
        tail_power: What each of those slots costs, in receiving slots.
        sleep: The states for the rest of a gap. A device takes the cheapest that fits.
        late_penalty_j: The price of a frame that is unfinished at its deadline.
        report_slots: For how many slots each report of the gains holds.
        gains: Shape (reports, N, C), linear.
        frames: Rows ``[device, arrival, deadline, bits]``. A frame can be sent in the slots from
            its arrival up to, but not including, its deadline.
        link, harq_slots, harq_tries, drop_late, tdd_pattern: See ``docs/link.md``.
        layers, backoff_db: Of the nr link. See ``docs/xr.md``.
        error_seed: Gives `error_draws`, which decide the blocks that fail.
        sleep_control, skip_slots, standard_only: See ``docs/sleep.md``.
        video_clocks: With commanded sleep, what the station is told of each device's video: rows
            ``[period, phase, budget]``, in slots. Without them it goes by the frames so far.
        clocks_hold: Whether the videos keep to those clocks. If not, the station goes by them
            only until frames have come, as it must with a recording.
    """

    slots: int
    slot_duration_s: float = 0.001
    power_levels: int
    power_step_w: float
    noise_w: float
    snr_model: SnrModel = "physical"
    mcs: tuple[OnlineMcs, ...]
    rx_energy_j: NDArray[np.float64]
    tail_slots: int
    tail_power: float
    sleep: tuple[SleepState, ...]
    late_penalty_j: float
    report_slots: int
    gains: NDArray[np.float64] = field(repr=False)
    frames: NDArray[np.int64] = field(repr=False)
    link: LinkName = "ideal"
    harq_slots: int = lte.HARQ_SLOTS
    harq_tries: int = lte.HARQ_TRIES
    drop_late: bool = False
    error_seed: int = 0
    tdd_pattern: str = "D"
    layers: int = 1
    backoff_db: float = nr.BACKOFF_DB
    sleep_control: SleepControl = "foreseen"
    skip_slots: tuple[int, ...] = ()
    standard_only: bool = True
    video_clocks: NDArray[np.float64] | None = field(default=None, repr=False)
    clocks_hold: bool = True
    bits: NDArray[np.int32] = field(init=False, repr=False)
    required_snr: NDArray[np.float64] = field(init=False, repr=False)

    def __post_init__(self) -> None:
        for name in ("slots", "power_levels", "report_slots"):
            self._store(name, values.whole(name, getattr(self, name)))
        self._store("tail_slots", values.whole("tail_slots", self.tail_slots, least=0))
        for name in ("slot_duration_s", "power_step_w", "noise_w"):
            self._store(name, values.positive(name, getattr(self, name)))
        self._store("tail_power", _within("tail_power", self.tail_power, 1))
        self._store("late_penalty_j", _within("late_penalty_j", self.late_penalty_j, 1e9))
        self._store("sleep", _sleep_states(self.sleep))
        table = mcs_table(self.mcs, self.snr_model, "bits")
        self._store("mcs", tuple(OnlineMcs(*mcs) for mcs in table))

        self._store("gains", gains := checked_gains(self.gains, 3))
        limits.check_online_size(
            len(gains), self.devices, self.subchannels, self.slots, self.power_levels
        )
        for name in ("report_slots", "tail_slots"):
            _within(name, getattr(self, name), limits.MAX_ONLINE_SLOTS)
        if len(gains) != (reports := -(-self.slots // self.report_slots)):
            raise InputError(
                f"gains has {len(gains)} reports, but {self.slots} slots with report_slots = "
                f"{self.report_slots} need {reports}"
            )
        energy = values.array("rx_energy_j", self.rx_energy_j, 1)
        if len(energy) != self.devices:
            raise InputError(
                f"rx_energy_j has {len(energy)} entries, but gains has {self.devices} devices"
            )
        values.require("rx_energy_j", energy, (energy > 0) & (energy < 1e9), "must be above 0")
        self._store("rx_energy_j", energy)
        self._store("frames", _frames(self.frames, self.devices, self.slots))

        if self.mcs[-1].bits * self.max_blocks_per_slot > limits.MAX_SLOT_RATE_BPS:
            raise InputError(f"mcs: one slot could carry over {limits.MAX_SLOT_RATE_BPS:,} bits")
        self._store("bits", np.array([mcs.bits for mcs in self.mcs], np.int32))
        self._store("required_snr", required_snr([mcs.snr_db for mcs in self.mcs], self.snr_model))
        for name, value in settings.tidied(vars(self)).items():
            self._store(name, value)
        settings.check_link(vars(self), self.subchannels)
        if self.sleep_control == "commanded":
            self._check_commanded_sleep()
        else:
            self._store("video_clocks", None)
            self._store("clocks_hold", True)

    @property
    def air_slots(self) -> int:
        """From a decision to its block on the air."""
        return 0 if self.link == "ideal" else lte.AIR_SLOTS

    @property
    def carrier(self) -> Carrier:
        """The groups, blocks and error curves of a lossy link."""
        if self.link == "nr":
            return nr.carrier(self.subchannels, self.layers, self.backoff_db)
        return lte.carrier(self.subchannels)

    @property
    def slot_kinds(self) -> NDArray[np.int8]:
        """Shape (slots,): which of a `Carrier`'s kinds each slot is."""
        kinds = [SHORT if letter == "S" else FULL for letter in self.tdd_pattern]
        return np.resize(np.array(kinds, np.int8), self.slots)

    @property
    def downlink(self) -> NDArray[np.bool_]:
        """Shape (slots,): whether a slot can carry anything to a device."""
        return np.resize([letter != "U" for letter in self.tdd_pattern], self.slots)

    @property
    def rb_power_w(self) -> float:
        """Of one RB, if all have the same."""
        return self.power_levels * self.power_step_w / self.subchannels

    def fields(self) -> dict[str, Any]:
        """The constructor's arguments, without the `OPTIONAL` ones if all have their defaults."""
        found = super().fields()
        if self.video_clocks is None and all(found[k] == v for k, v in OPTIONAL.items()):
            return {name: value for name, value in found.items() if name not in OPTIONAL}
        unused = list(settings.NR_DEFAULTS) * (self.link != "nr")
        unused += ["clocks_hold"] * self.clocks_hold
        return {name: value for name, value in found.items() if name not in unused}

    def replace(self, **changes: object) -> Self:
        """A validated copy. Other ``frames`` end the ``video_clocks``, unless those are given."""
        ended: dict[str, object] = {"video_clocks": None} if "frames" in changes else {}
        changed = super().replace(**ended | changes)
        if changed.sleep_control == "foreseen" and changed.skip_slots not in ((), self.skip_slots):
            raise InputError("skip_slots would have no effect: it needs commanded sleep")
        return changed

    def _check_commanded_sleep(self) -> None:
        needs = {"tail_slots": (self.tail_slots, not self.tail_slots, "0: timers take its place")}
        settings.refuse_unhonoured("commanded sleep", needs)
        if self.standard_only:
            standard.require_skips(self.skip_slots, self.slot_duration_s)
        if self.video_clocks is not None:
            self._store("video_clocks", checked_clocks(self.video_clocks, self.devices))

    def __hash__(self) -> int:
        return hash((self.slots, self.frames.tobytes()))


OPTIONAL = {
    name: getattr(OnlineInstance, name)
    for name in (
        *("link", "harq_slots", "harq_tries", "drop_late", "error_seed", "tdd_pattern"),
        *("sleep_control", "skip_slots", "standard_only", "video_clocks", "clocks_hold"),
        *settings.NR_DEFAULTS,
    )
}
"""The fields that an instance with the ideal link and foreseen sleep can do without."""


def error_draws(error_seed: int, slots: int, devices: int) -> NDArray[np.float32]:
    """A number from 0 to 1 for each slot and device. A block fails if its chance to is above that.

    NumPy promises that this generator's raw bits never change, so an instance's file need not
    hold the numbers.
    """
    raw = np.random.PCG64(error_seed).random_raw((slots, devices))
    return np.asarray(((raw >> 41).astype(np.float32) + 0.5) / 2**23)


def serving_order(frames: Array) -> NDArray[np.intp]:
    """By device, then by arrival. Frames that arrive together keep the order of the list."""
    return np.lexsort((frames[:, ARRIVAL], frames[:, DEVICE]))


def _within(name: str, value: object, most: float) -> float:
    if not 0 <= (result := values.number(name, value)) <= most:
        raise InputError(f"{name} is {value}; it must be from 0 to {most:,.0f}")
    return result


def _sleep_states(entries: object) -> tuple[SleepState, ...]:
    if not values.is_list(entries):
        raise InputError(f"sleep must be a list of states with {', '.join(SleepState._fields)}")
    states = tuple(_sleep_state(f"sleep[{k}]", entry) for k, entry in enumerate(entries))
    if not any(state.min_gap_slots == 0 for state in states):
        raise InputError("sleep needs a state whose min_gap_slots is 0, for the shortest gaps")
    if len(states) > limits.MAX_SLEEP_STATES:
        raise InputError(f"sleep has {len(states)} states; the limit is {limits.MAX_SLEEP_STATES}")
    return states


def _sleep_state(name: str, entry: object) -> SleepState:
    if isinstance(entry, dict) and set(fields := fold_keys(entry)) == set(SleepState._fields):
        entry = [fields[key] for key in SleepState._fields]
    if not isinstance(entry, tuple | list) or len(entry) != 3:
        raise InputError(f"{name} must have exactly the fields {', '.join(SleepState._fields)}")
    _within(f"{name}.min_gap_slots", entry[2], limits.MAX_ONLINE_SLOTS)
    return SleepState(
        _within(f"{name}.power", entry[0], 1),
        _within(f"{name}.transition_slots", entry[1], limits.MAX_ONLINE_SLOTS),
        values.whole(f"{name}.min_gap_slots", entry[2], least=0),
    )


def _frames(given: object, devices: int, slots: int) -> NDArray[np.int64]:
    if isinstance(given, list | tuple | np.ndarray) and len(given) == 0:
        return np.empty((0, 4), np.int64)
    table = values.array("frames", given, 2)
    if table.shape[1] != 4:
        raise InputError("each of frames must be [device, arrival, deadline, bits]")
    if len(table) > limits.MAX_FRAMES:
        raise InputError(f"frames has {len(table):,} entries; the limit is {limits.MAX_FRAMES:,}")
    values.require("frames", table, table == np.floor(table), "must be a whole number")
    device, arrival, deadline, bits = table.T
    order = serving_order(table)
    falls = np.zeros(len(table), np.bool_)
    falls[order[1:]] = (np.diff(device[order]) == 0) & (np.diff(deadline[order]) < 0)
    for is_wrong, cause in (
        ((device < 0) | (device >= devices), f"its device must be from 0 to {devices - 1}"),
        (arrival < 0, "its arrival must be at least 0"),
        (deadline <= arrival, "its deadline must come after its arrival"),
        (deadline > slots, f"its deadline must not exceed slots, {slots}"),
        ((bits < 1) | (bits > limits.MAX_DEMAND_BPS), "its bits must be from 1 to 10^12"),
        (falls, "its deadline lies before that of an earlier frame of its device"),
    ):
        for index in np.flatnonzero(is_wrong):
            raise InputError(
                f"frames[{index}] is [{', '.join(f'{v:.0f}' for v in table[index])}], but {cause}"
            )
    return table.astype(np.int64)
