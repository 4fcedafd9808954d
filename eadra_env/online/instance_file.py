"""The ``eadra-online-instance`` file: a JSON object with the fields of `OnlineInstance`.

Version 2 adds the fields of links and of commanded sleep, and version 3 ``clocks_hold``.
An instance is written in the first version that has its fields.
"""

import os
from typing import Any

from eadra_env.core import limits, values
from eadra_env.core.errors import InputError, described
from eadra_env.core.limits import Extent
from eadra_env.io.files import PathLike
from eadra_env.io.instance_file import check_fields, load_one_of, write_fields
from eadra_env.online.instance import OPTIONAL, OnlineInstance

FORMATS = tuple(f"eadra-online-instance/{version}" for version in (1, 2, 3))


def as_instance(given: object) -> OnlineInstance:
    """Accept an online instance, or its file."""
    if isinstance(given, str | os.PathLike):
        given = load_one_of(dict.fromkeys(FORMATS, (check_sizes, read_instance)), given)
    if not isinstance(given, OnlineInstance):
        raise InputError(f"an OnlineInstance is needed, not {described(given)}")
    return given


def read_instance(document: dict[str, Any]) -> OnlineInstance:
    """Build an instance from a file's fields."""
    check_fields(document, OnlineInstance, OPTIONAL)
    return OnlineInstance(**{**document, "snr_model": str(document["snr_model"]).strip().lower()})


def check_sizes(fields: dict[str, object], extents: dict[str, Extent]) -> None:
    """Refuse a large file from its outline."""
    check_fields(fields, OnlineInstance, OPTIONAL)
    slots, levels, step = (
        values.whole(k, fields[k]) for k in ("slots", "power_levels", "report_slots")
    )
    if (frames := extents.get("frames", Extent(0, 0)).lists - 1) > limits.MAX_FRAMES:
        raise InputError(f"frames has {frames:,} entries; the limit is {limits.MAX_FRAMES:,}")
    reports, devices = -(-slots // step), len(values.array("rx_energy_j", fields["rx_energy_j"], 1))
    numbers = extents.get("gains", Extent(1, 0)).numbers
    limits.check_online_size(
        reports, devices, max(1, numbers // (reports * devices)), slots, levels
    )


def save_instance(instance: OnlineInstance, path: PathLike) -> None:
    """Write an instance, a report or a frame to a line. It reads back bit for bit."""
    fields = instance.fields()
    write_fields(path, FORMATS[("link" in fields) + ("clocks_hold" in fields)], fields)
