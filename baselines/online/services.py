"""How each service of a mixed cell fared, so that no mean hides a starved one."""

from collections.abc import Sequence

import numpy as np

from baselines.evaluation.columns import Run
from baselines.evaluation.spec import Entry
from baselines.evaluation.statistics import share_of_few, with_interval
from baselines.online import delays
from eadra_env import OnlineInstance
from eadra_env.core.arrays import Array
from eadra_env.online.kinds import AT_RANDOM

METRICS = (
    *("late_share", "satisfied_share", *delays.PERCENTILES, "undelivered_share"),
    *("throughput_bps", "device_energy_j"),
)


def of_run(instance: OnlineInstance, frames: dict[str, Array], devices: dict[str, Array]) -> Run:
    """From the checker's two tables. A file that never came has a throughput of zero."""
    found = {}
    for terms in instance.service_terms or ():
        own, theirs = (table["service"] == terms.name for table in (frames, devices))
        throughputs_bps = np.nan_to_num(frames["bits"][own] / frames["delay_s"][own])
        has_files = terms.kind in AT_RANDOM and own.any()
        found[terms.name] = {
            "frames": int(own.sum()),
            "late_frames": int(frames["late"][own].sum()),
            "watching_devices": int(devices["frames"][theirs].astype(bool).sum()),
            "satisfied_devices": int(devices["satisfied"][theirs].sum()),
            "device_energy_j": float(devices["energy_j"][theirs].sum()),
            "throughput_bps": float(throughputs_bps.mean()) if has_files else None,
            **delays.of_run(frames["delay_s"][own]),
        }
    return found


def summarise(runs: Sequence[Run | None]) -> dict[str, Entry]:
    """For each service, over the runs that have it."""
    names = dict.fromkeys(name for run in runs for name in run or ())
    return {name: _of_service([run[name] for run in runs if run and name in run]) for name in names}


def _of_service(runs: list[Run]) -> Entry:
    def column(key: str) -> Array:
        return np.array([run[key] for run in runs], float)

    frames, rates_bps = column("frames"), column("throughput_bps")
    files = frames * np.isfinite(rates_bps)
    return {
        **share_of_few("late_share", column("late_frames"), frames),
        **share_of_few("satisfied_share", column("satisfied_devices"), column("watching_devices")),
        **delays.summarise([run["delays"] for run in runs if run["frames"]]),
        **with_interval("throughput_bps", np.nan_to_num(rates_bps) * files, files),
        **with_interval("device_energy_j", column("device_energy_j"), np.ones(len(runs))),
    }
