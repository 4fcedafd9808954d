"""A batch of one online episode, whose link is ns-3. It carries the messages between the two."""

from pathlib import Path
from typing import cast

import numpy as np

from eadra_env.core import validation
from eadra_env.core.arrays import Array
from eadra_env.core.errors import InputError
from eadra_env.io.files import PathLike, new_folder
from eadra_env.ns3.link import Ns3Link
from eadra_env.ns3.simulation import OURS, Simulation, check_fits, loses_control
from eadra_env.online.batch import OnlineBatch
from eadra_env.online.checker import OnlineScore
from eadra_env.online.engine.parts import Parts
from eadra_env.online.engine.state import WAITING
from eadra_env.online.log import as_log
from eadra_env.online.picture import timelines
from eadra_env.sleep.batch import SleepBatch
from eadra_env.sleep.timers.batch import TimersBatch


class Ns3Batch(OnlineBatch):
    """`DownlinkNs3Env` describes the arguments."""

    def __init__(
        self,
        size: int,
        scenario: object,
        instance: object,
        timeout_s: float,
        traces: PathLike | None,
        control_errors: bool | None,
        **keywords: object,
    ) -> None:
        super().__init__(size, scenario, instance, **keywords)
        check_fits(self.template, self.scenario)
        self._control_errors = loses_control(self.template, control_errors)
        self._timeout_s, self._traces = validation.positive("timeout_s", timeout_s), traces
        self._simulation: Simulation | None = None
        self._link, self.pictures = cast(Ns3Link, self.engine.link), timelines(self._score)

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_simulation": None}  # a process cannot be copied

    @property
    def simulation(self) -> Simulation:
        """This episode's."""
        if self._simulation is None:
            raise InputError("there is no episode before the first reset()")
        return self._simulation

    def close(self) -> None:
        super().close()
        if self._simulation:
            self._simulation.process.close()

    def _parts(self) -> Parts:
        return super()._parts()._replace(link=Ns3Link)

    def score(self) -> OnlineScore:
        """Of what ns-3 has seen so far."""
        return self.simulation.score(as_log(self.answer(0)))

    def _score(self, instance: object, allocation: object) -> OnlineScore:
        return self.score()

    def _begin(self, e: int) -> None:
        self.close()
        traces = None if self._traces is None else new_folder(Path(self._traces), "episode", 0)
        self._simulation = Simulation(
            self.instance(0), OURS, self._timeout_s, traces, self._control_errors
        )
        self._receive_tti()
        super()._begin(e)

    def _step_part(self, start: int, stop: int, *arrays: Array) -> None:
        """Whenever the loop closes a slot, ns-3 plays its grants and says what the UEs saw."""
        super()._step_part(start, stop, *arrays)
        while self.state.episode["status"][0] == WAITING:
            self.simulation.process.send(self._link.grants[: self._link.tti["grants"][0]])
            receivers, decoders, late = self.simulation.next_slot()
            self.state.device["decoded_slot"][0, decoders] = self.simulation.slot - 1
            self.state.device["has_received"][0, receivers] = 1
            np.add.at(self.state.device["turned_late"][0], late, 1)
            if self.simulation.slot < self.template.slots:
                self._receive_tti()
            self._link.tti["is_over"] = 1
            super()._step_part(start, stop, *arrays)

    def _receive_tti(self) -> None:
        message = self.simulation.process.receive()
        self._link.tti["repeated_groups"] = message[0]
        self._link.ues[:] = message[1:].reshape(self._link.ues.shape)


class Ns3SleepBatch(Ns3Batch, SleepBatch):
    """ns-3 has no DRX, so the devices' states are ours. It supplies the blocks and their fates."""


class Ns3TimersBatch(Ns3Batch, TimersBatch):
    """The same, where the actions set timers."""
