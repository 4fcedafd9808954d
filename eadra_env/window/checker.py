"""The referee: constraints (2)-(4) and the paper's metrics.

It shares no code with the policies or the environments, and has its own Eq. (1) on purpose.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from eadra_env.core.allocation import as_allocation
from eadra_env.core.arrays import Array
from eadra_env.core.errors import InputError
from eadra_env.radio.constraints import Violation, check_indices, resource_and_power_violations
from eadra_env.window.instance import Instance, require_instance
from eadra_env.window.relaxation import RelaxedAllocation, rate_scale_bps

_SLACK = 1e-9


@dataclass(frozen=True)
class Score:
    """The checker's verdict on one allocation.

    Attributes:
        violations: Every breach; none if the allocation is feasible.
        device_energy_j: The objective: J_n for each slot in which device n receives.
        station_energy_j: Transmit power x slot duration. Infinite if an RB has a gain of zero.
        unallocated_share: The share of the S x C RBs that nobody was given.
        total_rate_bps: The sum of the rates delivered, surplus included.
        slot_power_w: Shape (S,).
        awake: Shape (N, S): whether a device receives in a slot.
        rate_bps, satisfied: Shape (N,): the rate that each gets, and whether that meets its demand.
    """

    violations: tuple[Violation, ...]
    device_energy_j: float
    station_energy_j: float
    unallocated_share: float
    total_rate_bps: float
    slot_power_w: Array
    awake: NDArray[np.bool_]
    rate_bps: Array
    satisfied: NDArray[np.bool_]

    @property
    def feasible(self) -> bool:
        """Whether (2), (3) and (4) all hold."""
        return not self.violations

    @property
    def total_energy_j(self) -> float:
        """The devices' and the station's energy together."""
        return self.device_energy_j + self.station_energy_j


def check(instance: Instance, allocation: object) -> Score:
    """Score rows ``[slot, subchannel, device, mcs]``, or a `RelaxedAllocation`.

    Raises:
        InputError: If the rows are malformed, or name something that the instance lacks.
    """
    require_instance(instance)
    if isinstance(allocation, RelaxedAllocation):
        check_indices(instance, allocation.blocks)
        slot, subchannel, device = allocation.blocks.T
        if allocation.power_w.shape != slot.shape or not (allocation.power_w >= 0).all():
            raise InputError("a relaxed allocation needs one power, at least 0, for each RB")
        snr = allocation.power_w * instance.gains[device, subchannel] / instance.noise_w
        rate_bps = rate_scale_bps(instance) * np.log2(1 + snr)
        levels = allocation.power_w / instance.power_step_w
        return _score(instance, allocation.blocks, levels, rate_bps, _SLACK)

    rows = as_allocation(allocation)
    check_indices(instance, rows)
    _, subchannel, device, mcs = rows.T
    with np.errstate(divide="ignore", over="ignore"):
        watts = instance.required_snr[mcs] * instance.noise_w / instance.gains[device, subchannel]
        levels = np.maximum(1, np.ceil(watts / instance.power_step_w * (1 - _SLACK)))
    return _score(instance, rows[:, :3], levels, instance.rate_bps[mcs], 0.0)


def _score(
    instance: Instance, blocks: NDArray[np.int64], levels: Array, rate_bps: Array, slack: float
) -> Score:
    slot, subchannel, device = blocks.T
    slots, subchannels = instance.slots, instance.subchannels
    uses = np.bincount(slot * subchannels + subchannel, minlength=slots * subchannels)
    served_bps = np.bincount(device, rate_bps, instance.devices)
    slot_levels = np.bincount(slot, levels, slots)
    awake = np.zeros((instance.devices, slots), dtype=bool)
    awake[device, slot] = True

    violations = resource_and_power_violations(instance, slot, subchannel, levels, slack)
    satisfied = served_bps >= instance.demand_bps * (1 - slack)
    for n in np.flatnonzero(~satisfied):
        message = f"(3): device {n} gets {served_bps[n]:.0f} of {instance.demand_bps[n]} bit/s"
        violations.append(Violation("demand", message))
    violations.sort(key=lambda violation: violation.message[:3])

    slot_power_w = slot_levels * instance.power_step_w
    return Score(
        violations=tuple(violations),
        # Rounded, so that equal energies compare equal in whatever order they were summed.
        device_energy_j=float(f"{instance.rx_energy_j @ awake.sum(axis=1):.12g}"),
        station_energy_j=float(slot_power_w.sum() * instance.slot_duration_s),
        unallocated_share=float(1 - np.count_nonzero(uses) / uses.size),
        total_rate_bps=float(served_bps.sum()),
        slot_power_w=slot_power_w,
        awake=awake,
        rate_bps=served_bps,
        satisfied=satisfied,
    )
