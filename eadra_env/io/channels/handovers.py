"""Telling several devices from one phone whose RNTI or station changes."""

import numpy as np
from numpy.typing import NDArray

from eadra_env.core.errors import InputError
from eadra_env.io.channels.names import is_passing
from eadra_env.io.channels.roles import Roles
from eadra_env.io.tables.table import Table


def check_handovers(
    table: Table, roles: Roles, moment: NDArray[np.intp], device: NDArray[np.intp]
) -> list[str]:
    """Ask, unless the devices report together, or alternate at every report as no one phone does.

    Return a warning if some of them only take turns.
    """
    columns, count = roles.keys["device"], device.max() + 1
    if count == 1 or not table.header or not is_passing(table.header[columns[-1]]):
        return []
    rows = np.sort(np.unique(moment * count + device, return_index=True)[1])
    rows = rows[moment[rows].argsort(kind="stable")]  # one for each report, in order of time
    changes = np.flatnonzero(np.diff(device[rows])) + 1
    names, moments = [table.name(column) for column in columns], moment.max() + 1
    # A coarse clock can give one phone's two names the same moment, at a change.
    report_together = len(rows) - moments > min(len(changes), moments / 10)
    alternate = count < len(rows) == len(changes) + 1 and (table.loosely(columns[-1]) != -1).all()
    if not (report_together or alternate):
        raise InputError(
            f"{table.place(rows[changes[0]], columns[-1])}: its {count} devices by "
            f"{' and '.join(names)} hardly ever report at one moment, as when one phone is "
            f"handed over. If it is one phone, give {table.hints.pair('columns', 'device', [])}; "
            f"if they are several, give {table.hints.pair('columns', 'device', names)}"
        )
    first, last = np.full(count, moment.max()), np.zeros(count, np.intp)
    np.minimum.at(first, device, moment)
    np.maximum.at(last, device, moment)
    if len(rows) == count or last.min() >= first.max():
        return []
    return [
        f"warning: some devices begin after others end; one whose {names[-1]} changes counts twice"
    ]
