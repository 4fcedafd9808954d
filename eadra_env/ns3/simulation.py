"""One episode in ns-3: what is sent to set it up, and what ns-3 saw the UEs receive."""

import math
from collections import defaultdict, deque
from pathlib import Path
from typing import Any

import numpy as np

from eadra_env.core.arrays import Array
from eadra_env.core.errors import InputError, described
from eadra_env.core.records import refuse_unhonoured
from eadra_env.io.files import PathLike
from eadra_env.ns3.build import program
from eadra_env.ns3.process import Process
from eadra_env.online.checker import OnlineScore, score_of
from eadra_env.online.checker.sleep_score import sleep_score
from eadra_env.online.instance import ARRIVAL, BITS, DEADLINE, DEVICE, OnlineInstance
from eadra_env.online.log import Log
from eadra_env.online.scenario import OnlineScenario
from eadra_env.radio import lte

OURS = "eadra::Scheduler"
LINK = "lte"  # the one that ns-3 simulates
STOCK = {
    "ns3-pf": "ns3::PfFfMacScheduler",
    "ns3-rr": "ns3::RrFfMacScheduler",
    "ns3-cqa": "ns3::CqaFfMacScheduler",
    "ns3-mt": "ns3::TdMtFfMacScheduler",
}
TIMEOUT_S = 120.0
_BANDWIDTHS, _MAX_DEVICES, _MAX_BYTES = (6, 15, 25, 50, 75, 100), 100, 500_000_000
_THERMAL_W = 10 ** (-20.4) * 180e3  # ns-3's noise in one RB, before the noise figure


class Simulation:
    """A running simulator. `DownlinkNs3Env` describes the last three arguments.

    Attributes:
        slot: How many slots ns-3 has reported.
        receptions: A row ``[slot, device, first_slot, bits, decoded]`` for each block that a UE
            received.
    """

    def __init__(
        self,
        instance: OnlineInstance,
        scheduler: str,
        timeout_s: float = TIMEOUT_S,
        traces: PathLike | None = None,
        control_errors: bool | None = None,
    ) -> None:
        check_fits(instance)
        self.instance, self.slot = instance, 0
        self.receptions: list[list[int]] = []
        self._failed: dict[tuple[int, int, int], deque[int]] = defaultdict(deque)
        self._delivered = np.full(len(instance.frames), -1)
        self._deadlines = instance.frames[:, DEADLINE]
        command = [str(program()), scheduler, *(["traces"] if traces else [])]
        self.process = Process(command, timeout_s, _empty_folder(traces) if traces else None)
        sizes = [instance.devices, instance.subchannels, instance.slots, instance.report_slots]
        power_dbm = 30 + 10 * math.log10(instance.power_levels * instance.power_step_w)
        noise_figure_db = 10 * math.log10(instance.noise_w / _THERMAL_W)
        radio = [power_dbm, noise_figure_db, loses_control(instance, control_errors)]
        self.process.send([*sizes, instance.seed >> 1, lte.PACKET_BYTES, *radio])
        self.process.send(instance.gains)
        frames = instance.frames
        self.process.send(np.column_stack([frames[:, [DEVICE, ARRIVAL]], -(-frames[:, BITS] // 8)]))

    def next_slot(self) -> tuple[Array, Array, Array]:
        """Wait for a slot to end. Returns who received in it, who decoded, and who was late."""
        blocks, delivered = self.process.receive().reshape(-1, 4), self.process.receive()
        for device, earlier_tries, bits, decoded in blocks.tolist():
            # ns-3 does not say which block is sent again. It is the oldest that failed so.
            like_it = self._failed[device, earlier_tries, bits]
            first_slot = like_it.popleft() if like_it else self.slot
            if not decoded:
                self._failed[device, earlier_tries + 1, bits].append(first_slot)
            self.receptions.append([self.slot, device, first_slot, bits, decoded])
        self._delivered[delivered] = self.slot
        self.slot += 1
        if self.slot == self.instance.slots:
            self.process.finish()
        late = (self._delivered < 0) & (self._deadlines == self.slot)
        return blocks[:, 0], blocks[blocks[:, 3] > 0, 0], self.instance.frames[late, DEVICE]

    def score(self, log: Log | None = None) -> OnlineScore:
        """Of the receptions and the deliveries that ns-3 has seen, with any commands of a log."""
        receptions = np.array(self.receptions, np.int64).reshape(-1, 5)
        if log and self.instance.power.is_commanded:
            return sleep_score(self.instance, log, receptions, self._delivered.copy(), [])
        return score_of(self.instance, receptions, self._delivered.copy(), [])


def run_stock(instance: OnlineInstance, name: str, **options: Any) -> OnlineScore:
    """Score one of ns-3's own schedulers, which `STOCK` names. See `Simulation` for options."""
    if instance.power.is_commanded:
        raise InputError(f"{name} cannot send a device to sleep: it needs foreseen sleep")
    simulation = Simulation(instance, STOCK[name], **options)
    try:
        while simulation.slot < instance.slots:
            simulation.next_slot()
    finally:
        simulation.process.close()
    return simulation.score()


def loses_control(instance: OnlineInstance, control_errors: object) -> bool:
    """Whether ns-3's UEs can miss the control message of a block."""
    if control_errors is None:
        return not instance.radio_link.is_lossy
    if not isinstance(control_errors, bool):
        raise InputError(f"control_errors must be True or False, not {described(control_errors)}")
    if control_errors and instance.power.is_commanded:
        raise InputError("control_errors is true, but commanded sleep assumes that there are none")
    return control_errors


def block_bits() -> Array:
    """Shape (15, 110): the sizes of ns-3's ``LteAmc``, by CQI and number of RBs."""
    process = Process([str(program()), "sizes"], TIMEOUT_S, None)
    try:
        return process.receive().reshape(lte.CQIS, -1)
    finally:
        process.close()


def check_fits(instance: OnlineInstance, scenario: OnlineScenario | None = None) -> None:
    """Refuse what ns-3's LTE module cannot simulate."""
    is_lte = instance.link == LINK
    if instance.radio_link.is_lossy and not is_lte:
        raise InputError(
            f"link is {instance.link}, which ns-3 cannot play: its releases have a module for LTE, "
            "and none for 5G NR. "
            "Use eadra's own simulator, or a scenario on the lte link, such as sleep-live"
        )
    slot_s, rb_hz = instance.slot_duration_s, scenario.subchannel_hz if scenario else lte.RB_HZ
    is_band, bands = instance.subchannels in _BANDWIDTHS, ", ".join(map(str, _BANDWIDTHS))
    needs = {
        "slot_duration_s": (slot_s, math.isclose(slot_s, lte.SLOT_S), "0.001"),
        "subchannels": (instance.subchannels, is_band, f"one of {bands}"),
        "snr_model": (instance.snr_model, instance.snr_model == "physical", "physical"),
        "devices": (instance.devices, instance.devices <= _MAX_DEVICES, f"at most {_MAX_DEVICES}"),
        "subchannel_hz": (f"{rb_hz:g}", rb_hz == lte.RB_HZ, "180000"),
        "harq_slots": (instance.harq_slots, instance.harq_slots == lte.HARQ_SLOTS, "7"),
        "harq_tries": (instance.harq_tries, instance.harq_tries == lte.HARQ_TRIES, "4"),
        "drop_late": (True, not (is_lte and instance.drop_late), "false: its RLC drops nothing"),
        "tdd_pattern": (instance.tdd_pattern, set(instance.tdd_pattern) == {"D"}, "D: it is FDD"),
        "link": (
            instance.link,
            is_lte or instance.sleep_control == "foreseen",
            "lte for this sleep",
        ),
    }
    refuse_unhonoured("ns-3", needs)
    if (size := instance.frames[:, BITS].sum() // 8) > _MAX_BYTES:
        raise InputError(f"the frames have {size:,} bytes, but ns-3 takes {_MAX_BYTES:,} at most")


def _empty_folder(path: PathLike) -> Path:
    folder = Path(path)
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(f"{folder}: ns-3's traces need a new or an empty folder")
    folder.mkdir(parents=True, exist_ok=True)
    return folder
