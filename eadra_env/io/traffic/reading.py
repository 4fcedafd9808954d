"""Reading video traces: a size and a time for each frame."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from eadra_env.core.errors import InputError, located
from eadra_env.io.files import PathLike, as_paths
from eadra_env.io.tables.options import Hints
from eadra_env.io.tables.reading import read_table
from eadra_env.io.traffic.ffprobe import FFPROBE, read_ffprobe
from eadra_env.io.traffic.frames import Trace, read_frames
from eadra_env.io.traffic.names import is_name
from eadra_env.io.traffic.options import TrafficOptions

_TSHARK = (
    "tshark -r capture.pcap -T fields -E header=y -e frame.time_relative -e ip.src -e ip.dst "
    "-e frame.len > capture.txt"
)
_CONVERTERS = dict.fromkeys([".pcap", ".pcapng"], _TSHARK)
_CONVERTERS |= dict.fromkeys([".mp4", ".mkv", ".mov", ".webm", ".avi", ".h264"], FFPROBE)


@dataclass(frozen=True, eq=False)
class TrafficData:
    """Video traces. `read_traffic` makes it; ``notes`` has a line for each file."""

    traces: tuple[Trace, ...] = field(repr=False)
    options: TrafficOptions
    files: tuple[str, ...]
    notes: tuple[str, ...]

    def describe(self) -> dict[str, Any]:
        """The scenario-file table that reads this data again, and a digest of the values."""
        options = self.options.model_dump(mode="json", exclude_defaults=True)
        return {"files": list(self.files), **options, "sha256": self.exact_digest()}

    def exact_digest(self) -> str:
        """Tells any two sets of traces apart."""
        parts = (b"%d:%b" % (len(part), part.tobytes()) for trace in self.traces for part in trace)
        return hashlib.sha256(b"".join(parts)).hexdigest()


def read_traffic(files: PathLike | Sequence[PathLike], **options: Any) -> TrafficData:
    """Read recorded videos, for a scenario's ``traffic``.

    Args:
        files: Each is one video's trace: the size of every frame, and its time.
        options: The ``--traffic-`` flags, such as ``columns``, ``frames_per_s`` or ``merge_s``.
    """
    settings = TrafficOptions(**options)
    paths = as_paths(files, "traffic")
    hints = Hints(
        "--traffic-", is_name, settings.header_rows, settings.decimal, settings.date_order
    )
    traces, notes = [], []
    for path in paths:
        with located(path):
            if command := _CONVERTERS.get(path.suffix.lower()):
                raise InputError(f"is not a trace yet. Make one of it, as in: {command}")
            table = read_table(path, hints, settings.variable, read_ffprobe)
            trace, note = read_frames(table, settings)
        traces.append(trace)
        notes.append(f"{path.name}: {note}")
    return TrafficData(tuple(traces), settings, tuple(map(str, paths)), tuple(notes))
