"""Keeping the video's rows apart from audio, other streams, the uplink and totals."""

import re

import numpy as np

from eadra_env.core.errors import InputError
from eadra_env.io.tables.entries import words
from eadra_env.io.tables.table import Table
from eadra_env.io.traffic.columns import lower_names
from eadra_env.io.traffic.ffprobe import Probed
from eadra_env.io.traffic.names import is_capture
from eadra_env.io.traffic.options import TrafficOptions

_ADDRESS = re.compile(r"\d+(\.\d+){3}(:\d+)?|[\da-f:]*::[\da-f:]*|([\da-f]{1,4}:){5,7}[\da-f]+")
_DOWN = {"dl", "down", "downlink", "downstream", "download"}
_WAYS = {*_DOWN, "ul", "up", "uplink", "upstream", "upload", "in", "out", "rx", "tx", "sent"}
_WAYS |= {"received", "inbound", "outbound", "incoming", "outgoing"}
_TOTALS = {"total", "totals", "subtotal", "sum"}
_SUMMARIES = _TOTALS | {"mean", "average", "avg", "median", "std", "stdev", "count"}
_SUMMARIES |= {"min", "minimum", "max", "maximum"}


def without_summaries(table: Table) -> Table:
    """Without totals, a closing section called Summary, and last rows of means and the like."""
    labels = np.zeros((2, len(table)), np.bool_)
    for column in filter(table.is_text, range(len(table.columns))):
        entries, codes = table.distinct(column)
        said = [set(words(entry)[:2]) if len(entry) < 20 else set() for entry in entries]
        found = np.array([[bool(one & kind) for one in said] for kind in (_TOTALS, _SUMMARIES)])
        labels |= found[:, codes] & (2 * found[1, codes].sum() < len(table))
        labels[0] |= np.logical_or.accumulate(np.array([one == {"summary"} for one in said])[codes])
    is_summary = labels[0] | np.logical_and.accumulate(labels[1, ::-1])[::-1]
    return table.among(~is_summary) if is_summary.any() and not is_summary.all() else table


def video_rows(table: Table, options: TrafficOptions) -> Table:
    """The rows that ``options`` selects, without those that say that they are not video."""
    chosen = _chosen(table, options)
    table, header = table.where(options.where or {}), lower_names(table)
    for column in filter(table.is_text, range(len(table.columns))):
        entries, codes = table.distinct(column)
        entries = [entry.lower() for entry in entries]
        others = {"audio", "subtitle", "data", "attachment"}
        if header[column] == "pict_type" and isinstance(table, Probed):
            others = {""}
        elif column in chosen or not ("audio" in entries or "video" in entries):
            continue
        if not (is_other := np.isin(entries, list(others))[codes]).all():
            table = table.among(~is_other)
        elif isinstance(table, Probed):
            raise InputError(f"{table.place(0, column)}: no row is video")
    return table


def endpoints(table: Table) -> tuple[list[int], list[int]]:
    """The columns that tell who sends to whom: addresses and directions, and then ports."""
    header, found = lower_names(table), []
    is_captured = is_capture(header)
    for column, name in enumerate(header):
        first = [e.lower() for e in table.text(column, 50)] if table.is_text(column) else []
        is_named = is_captured and re.search(r"(source|destination|src|dst)$", name)
        count = sum(entry in _WAYS or bool(_ADDRESS.fullmatch(entry)) for entry in first)
        if is_named or name in ("direction", "dir") or 2 * count > len(first):
            found.append(column)
    return found, [c for c, name in enumerate(header) if re.search(r"(src|dst|\b|_)port$", name)]


def check_one_flow(table: Table, size: int, options: TrafficOptions) -> list[str]:
    """Ask, if the rows go several ways. Once the user has chosen among them, only warn."""
    addresses, ports = endpoints(table)
    streams = [c for c, name in enumerate(lower_names(table)) if name == "stream_index"]
    chosen, rest = _chosen(table, options), table
    picks: dict[int, str] = {}
    for column in (*streams, *addresses, *ports):
        entries, codes = rest.distinct(column)
        if entries[1:] and column not in chosen and not (picks and column in ports):
            weights = np.bincount(codes, np.nan_to_num(rest.loosely(size)))
            weights[[entry.lower() in _DOWN for entry in entries]] = np.inf
            picks[column] = entries[weights.argmax()]
            rest = rest.among(codes == weights.argmax())
    if not picks:
        return []
    column = next(iter(picks))
    cause = f"the rows differ in column {table.name(column)}"
    if chosen & {*addresses, *ports}:
        return [f"warning: {cause}"]
    place = table.first_place(~np.isin(table.rows, rest.rows), column)
    choice = table.hints.option("where", *(f"{table.name(c)}={pick}" for c, pick in picks.items()))
    raise InputError(
        f"{place}: {cause} ({', '.join(table.distinct(column)[0][:6])}), so the uplink or another "
        f"stream would count as video. Choose the video's; the likeliest is {choice}"
    )


def _chosen(table: Table, options: TrafficOptions) -> set[int]:
    return {table.find([name])[0] for name in options.where or ()}
