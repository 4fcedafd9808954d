"""A feasible run as a short text, so that a suite's file can hold every one."""

import base64
import bz2
import json
import zlib
from typing import Self

import numpy as np
from pydantic import NonNegativeInt, model_validator

from eadra_env import InputError, Log, OnlineInstance
from eadra_env.core.arrays import Array
from eadra_env.core.errors import located
from eadra_env.core.validation import Model
from eadra_env.interface.problems import AnyInstance
from eadra_env.io.files import parse_json
from eadra_env.online.log import as_log

_MAX_BYTES = 1 << 24  # of one run, unpacked


def unpack_rows(instance: AnyInstance, packed: str) -> Array:
    """Of ``eadra-suite/1``: each row less the one before, by column, as int32, in zlib."""
    data = _unpacked(packed, zlib.decompressobj())
    if len(data) % 16:
        raise InputError("the allocation is damaged: it ends within a row")
    return np.frombuffer(data, "<i4").reshape(4, -1).T.cumsum(axis=0, dtype=np.int64)


class _Columns(Model):
    """An entry for each block, and then for each command. Both are by device, and then by slot.

    Attributes:
        steps, command_steps: Its device x the slots + its slot, less that of the one before.
        groups: Bit g is set if it has group g of RBs. An ideal link's groups are single RBs.
    """

    steps: list[NonNegativeInt]
    mcs: list[NonNegativeInt]
    groups: list[NonNegativeInt]
    command_steps: list[NonNegativeInt] = []  # noqa: RUF012 (pydantic copies it)
    lengths: list[NonNegativeInt] = []  # noqa: RUF012
    drx: list[list[float]] | None = None
    cell_dtx: dict[str, float] | None = None
    timer_changes: list[list[float]] | None = None

    @model_validator(mode="after")
    def _check_whole(self) -> Self:
        blocks, commands = (self.steps, self.mcs, self.groups), (self.command_steps, self.lengths)
        if any(len(set(map(len, columns))) > 1 for columns in (blocks, commands)):
            raise InputError("its columns differ in length")
        if max((*self.steps, *self.mcs, *self.command_steps, *self.lengths, 0)) >= 2**31:
            raise InputError("a number is too large")
        return self


def pack_log(instance: AnyInstance, given: object) -> str:
    """`_Columns` as JSON, in bzip2 and base64."""
    log, size, schemes = as_log(given), _group_size(instance), len(instance.mcs)
    assert log.allocation is not None
    slot, subchannel, device, mcs = log.allocation[log.allocation[:, 1] % size == 0].T
    keys, block = np.unique((device * instance.slots + slot) * schemes + mcs, return_inverse=True)
    has = np.zeros((len(keys), instance.subchannels // size), np.bool_)
    has[block, subchannel // size] = True
    columns: dict[str, object] = {
        "steps": np.diff(keys // schemes, prepend=0).tolist(),
        "mcs": (keys % schemes).tolist(),
        "groups": [int.from_bytes(row, "little") for row in np.packbits(has, 1, "little")],
    }
    if log.commands is not None:
        places = log.commands[:, 1] * instance.slots + log.commands[:, 0]
        order = places.argsort(kind="stable")
        columns["command_steps"] = np.diff(places[order], prepend=0).tolist()
        columns["lengths"] = log.commands[order, 2].tolist()
    for name in ("drx", "timer_changes"):
        if (rows := getattr(log, name)) is not None:
            columns[name] = rows.tolist()
    if log.cell_dtx:
        columns["cell_dtx"] = log.cell_dtx
    return base64.b64encode(
        bz2.compress(json.dumps(columns, separators=(",", ":")).encode())
    ).decode()


def unpack_log(instance: AnyInstance, packed: str) -> Array | Log:
    """What `pack_log` was given, but for the order of its rows."""
    text = _unpacked(packed, bz2.BZ2Decompressor()).decode(errors="replace")
    size = _group_size(instance)
    groups = instance.subchannels // size
    with located("the allocation is damaged"):
        found = _Columns(**parse_json(text))
        if max(found.groups, default=0) >> groups or len(found.groups) > groups * instance.slots:
            raise InputError("it has RBs that the cell has not")
    width = -(-groups // 8)
    masks = np.frombuffer(b"".join(g.to_bytes(width, "little") for g in found.groups), np.uint8)
    has = np.unpackbits(masks.reshape(-1, width), axis=1, bitorder="little")
    block, subchannel = has.repeat(size, axis=1).nonzero()
    device, slot = np.divmod(np.cumsum(found.steps, dtype=np.int64), instance.slots)
    mcs = np.array(found.mcs, np.int64)
    rows = np.column_stack([slot[block], subchannel, device[block], mcs[block]])
    if not isinstance(instance, OnlineInstance):
        return rows
    device, slot = np.divmod(np.cumsum(found.command_steps, dtype=np.int64), instance.slots)
    commands = np.column_stack([slot, device, found.lengths])
    with located("the allocation is damaged"):
        return as_log(vars(found) | {"allocation": rows, "commands": commands})


def _group_size(instance: AnyInstance) -> int:
    return instance.group_size if isinstance(instance, OnlineInstance) else 1


def _unpacked(packed: str, reader: "zlib._Decompress | bz2.BZ2Decompressor") -> bytes:
    try:
        data = reader.decompress(base64.b64decode(packed, validate=True), _MAX_BYTES)
        if not reader.eof:
            raise ValueError("it is cut short, or too long")
    except (ValueError, OSError, zlib.error) as error:
        raise InputError(f"the allocation is damaged: {error}") from None
    return data
