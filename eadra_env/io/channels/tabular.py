"""Channels from a table: a plain matrix, or a log whose columns are taken by role."""

from dataclasses import replace
from pathlib import Path

from eadra_env.core.errors import InputError
from eadra_env.io.channels import names
from eadra_env.io.channels.logs import read_log
from eadra_env.io.channels.matrix import read_matrix, read_unnamed
from eadra_env.io.channels.options import ChannelOptions
from eadra_env.io.channels.raw import Raw
from eadra_env.io.channels.roles import Roles, assign_roles
from eadra_env.io.tables.options import Hints
from eadra_env.io.tables.ragged import require_columns
from eadra_env.io.tables.reading import read_table
from eadra_env.io.tables.table import Table


def read_tabular(path: Path, options: ChannelOptions) -> Raw:
    """Settle the dialect, then take the columns."""
    largest = 15 if options.kind == "cqi" else float("inf")
    dialect = options.header_rows, options.decimal, options.date_order
    hints = Hints("--channel-", names.is_name, *dialect, largest)
    table = read_table(path, hints, options.variable).where(options.where or {})
    if options.variable and f"sheet {options.variable!r}".lower() in map(str.lower, table.notes):
        options = options.replace(variable=None)
    if table.header is None and not options.columns:
        require_columns(table, [len(table.columns) - 1])
        return read_unnamed(table, options)
    roles = assign_roles(table, options)
    require_columns(table, roles.used)
    return _arranged(table, roles, options).noting(*_account(table, roles))


def _arranged(table: Table, roles: Roles, options: ChannelOptions) -> Raw:
    keys, run = list(roles.keys), roles.values
    across = tuple(axis or _unsaid_axis(keys, options) for axis in run.axes)
    if len(across) == 1 and len(keys) < 2 and options.axes:
        return read_matrix(table, run.columns, None)
    if not keys:
        if len(across) == 2:
            raw = read_matrix(table, run.columns, ("time", *across))
            at, width = raw.place, run.shape[1]
            values = raw.values.reshape(-1, *run.shape)
            return replace(raw, values=values, place=lambda i: at((i[0], i[1] * width + i[2])))
        if across in (("device",), ("time",)):
            return read_matrix(table, run.columns, ("subchannel", *across))
        return replace(read_matrix(table, run.columns, None), is_flat=not across)
    if keys == ["device"] and len(across) == 1 and _names_each_row(table, roles):
        return read_matrix(table, run.columns, ("device", *across))
    raw = read_log(table, roles, across, options)
    if keys == ["time", "device"] and raw.values.shape[1] == 1:  # one device's log is a trace
        return replace(raw, values=raw.values[:, 0], axes=("time", *across))
    return raw


def _unsaid_axis(keys: list[str], options: ChannelOptions) -> str:
    """What a run of columns goes over when its names do not say."""
    if "subchannel" not in keys and "subcarrier" not in keys:
        return "subchannel"
    order = ("time", "device") if options.kind == "fading-db" else ("device", "time")
    for axis in order:
        if axis not in keys:
            return axis
    raise InputError("has several value columns. Choose one with --channel-variable")


def _names_each_row(table: Table, roles: Roles) -> bool:
    """Whether the device column only labels the rows, which then keep the file's order."""
    labels = set(zip(*(table.text(column) for column in roles.keys["device"]), strict=True))
    return len(labels) in (1, len(table))


def _account(table: Table, roles: Roles) -> list[str]:
    """Which column served for what, and which were left out."""

    def listed(columns: list[int]) -> str:
        shown = [table.name(column) for column in columns[:30]]
        return ", ".join(shown) + (f" and {len(columns) - 30:,} more" if columns[30:] else "")

    first, *others = roles.values.columns
    parts = [f"{role} from {listed(columns)}" for role, columns in roles.keys.items()]
    parts.append(
        f"values from {table.name(first)}" + (f" to {table.name(others[-1])}" if others else "")
    )
    rest = [column for column in roles.left_out(table) if not table.is_empty(column)]
    return ["; ".join(parts), *([f"left out the column(s) {listed(rest)}"] if rest else [])]
