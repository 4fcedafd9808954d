"""What ffprobe prints about packets or frames, as a table with a row for each."""

import re
from dataclasses import dataclass

import numpy as np

from eadra_env.core.errors import InputError
from eadra_env.io.files import parse_json
from eadra_env.io.tables.options import Hints
from eadra_env.io.tables.separator import split
from eadra_env.io.tables.table import Table

FFPROBE = (
    "ffprobe -v error -select_streams v:0 -show_entries packet=pts_time,dts_time,size "
    "-of compact video.mp4 > video.txt"
)
_KEY = re.compile(r"(codec|media|pict)_type|stream_index|key_frame|flags|\w+_time|(pkt_)?size")
_JSON = re.compile(r'\s*\{\s*(?=")(?s:.*?)"(packets|frames|packets_and_frames)"')
_SIZE = re.compile(r"(?:^|\||\.\d+\.)(?:pkt_)?size=", re.MULTILINE)
_CSV_ROW = re.compile(r"\s*(packet|frame|video|audio),(-?\d|N/A|video,|audio,|.*,\d.*\n+\1,)")
_STREAMS = re.compile(r"^(?:index=\d|filename=|\d+,(?!video|audio)[a-z]\w*,)", re.MULTILINE)
_ITEMS = ("packet", "frame")
_SECTIONS = {"stream", "format", "program", "side_data", "subtitle"}
_WHOLE_PACKET = re.compile(r"[a-z]+,\d+(,-?\d+,-?\d+\.\d{6}|,N/A,N/A){3},\d+,")
_PACKET_KEYS = "codec_type stream_index pts pts_time dts dts_time duration duration_time size"

_Record = tuple[int, str, dict[str, str]]  # its number, its section, and its entries


@dataclass(frozen=True)
class Probed(Table):
    """Its rows are counted in lines, or for JSON in entries of the list."""

    counted_in: str = "row"

    def place(self, row: int, column: int) -> str:
        """Where an entry stands in the file."""
        return f"{self.counted_in} {self.line(row)}, column {self.name(column)}"


def read_ffprobe(text: str, hints: Hints) -> Probed | None:
    """From the writers json, default, compact, flat and csv, or from framecrc. Otherwise None."""
    text = _framecrc_as_compact(text)
    is_json = _JSON.match(text)
    is_keyed = is_json or len(_SIZE.findall(text[:100_000])) > 1
    if not is_keyed and (hints.header_rows or not _CSV_ROW.match(text)):
        return None
    text = _STREAMS.split(text, maxsplit=1)[0]  # they follow, with no name if it is not printed
    records = _from_json(text) if is_json else _from_pairs(text) if is_keyed else _from_csv(text)
    kept = [
        (number, entries)
        for number, section, entries in records
        if section == "packet" or (entries and section not in _SECTIONS)
    ]
    if any("size" in entries for _, entries in kept):  # packets; their frames would count twice
        kept = [(n, entries) for n, entries in kept if "pkt_size" not in entries]
    if not any(entries for _, entries in kept):
        raise InputError(f"lists no packets. Make it with: {FFPROBE}")
    keys = list(dict.fromkeys(key for _, entries in kept for key in entries))
    rows = [[entries.get(key, "") for key in keys] for _, entries in kept]
    header = keys if is_keyed else _csv_header(rows)
    columns, lines = list(np.array(rows, object).T), [number for number, _ in kept]
    every, unit = np.arange(len(rows)), "entry" if is_json else "row"
    line_of = lines.__getitem__
    return Probed(header, columns, every, line_of, rows[:1], hints, ".", False, counted_in=unit)


def _framecrc_as_compact(text: str) -> str:
    """ffmpeg's framecrc and framemd5 count time in ticks of each stream's time base."""
    bases = re.findall(r"(?m)^#tb (\d+): (\d{1,9})/([1-9]\d{0,8})", text[:10_000])
    ticks_s = {stream: int(top) / int(bottom) for stream, top, bottom in bases}
    kinds = dict(re.findall(r"(?m)^#media_type (\d+): (\w+)", text[:10_000]))

    def packet(row: re.Match[str]) -> str:
        stream, ticks, size = row.groups()
        time_s = int(ticks) * ticks_s[stream] if stream in ticks_s and len(ticks) < 18 else "N/A"
        kind = kinds.get(stream, "video")
        return f"packet|codec_type={kind}|stream_index={stream}|dts_time={time_s}|size={size}"

    return re.sub(r"(?m)^(\d+), *(-?\d+),[^,]*,[^,]*,([^,]*),.*", packet, text) if bases else text


def _from_json(text: str) -> list[_Record]:
    records = []
    for name, items in parse_json(text).items():
        is_read = name in ("packets", "frames", "packets_and_frames") and isinstance(items, list)
        for number, item in enumerate(items if is_read else (), 1):
            if not isinstance(item, dict):
                raise InputError(f"entry {number} of its {name} is not an object, {{...}}")
            entries = {key: str(value) for key, value in item.items() if _KEY.fullmatch(key)}
            records.append((number, str(item.get("type", name[:-1])), entries))
    return records


def _from_pairs(text: str) -> list[_Record]:
    """A record is a line of pairs, a [SECTION], or single pairs until a key comes again."""
    records: list[_Record] = [(1, "", {})]
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        if opening := re.fullmatch(r"\[(PACKET|FRAME|STREAM|FORMAT|PROGRAM|SUBTITLE)\]", line):
            records.append((number, opening[1].lower(), {}))
        elif "|" in line:
            records.append((number, line.partition("|")[0].lower(), {}))
        for pair in line.split("|"):
            key, _, value = re.sub(r"^\w+\.(packet|frame)\.\d+\.", "", pair).partition("=")
            if _KEY.fullmatch(key := key.strip().lower()):
                if key in records[-1][2]:
                    records.append((number, records[-1][1], {}))
                records[-1][2][key] = value.strip('" ')
    return records


def _from_csv(text: str) -> list[_Record]:
    records: list[_Record] = []
    for number, line in enumerate(text.split("\n"), 1):
        entries = split(line.partition(",side_data")[0], ",")[:99]
        if entries and entries[0] not in _SECTIONS and entries[0][:1] not in ("#", "%"):
            if records and records[0][1] in _ITEMS and entries[0] not in _ITEMS:
                raise InputError(
                    f"row {number}, column 1: {entries[0][:40]!r} is no packet or frame"
                )
            records.append((number, entries[0], {str(c): e for c, e in enumerate(entries)}))
    has_packets = any(section == "packet" for _, section, _ in records)
    return [record for record in records if not (has_packets and record[1] == "frame")]


def _csv_header(rows: list[list[str]]) -> list[str]:
    """This writer names nothing, but a packet's entries always come in the same order."""
    first = rows[0]
    start = first[0] in _ITEMS
    names = [""] * len(first)
    if first[0] != "frame" and _WHOLE_PACKET.match(",".join(first[start:])):
        names[start : start + 9] = _PACKET_KEYS.split()
    elif first[0] == "packet":
        at = start + first[start].isalpha()
        if at < len(first) and all(len(row[at]) == 1 for row in rows):
            names[at] = "stream_index"
    return names
