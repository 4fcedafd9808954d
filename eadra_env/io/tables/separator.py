"""Settling a text table's separator, and splitting lines with it."""

import csv
import re

from eadra_env.io.tables.entries import GROUPED, is_date, is_number, is_word

BLANKS = " "  # any run of spaces and tabs
COMMENT = re.compile(r'[ \t]*(?:#(?![A-Z/0]+[!?]|N/A|[,;\t][^\n]*$)|%|//|"?sep=)', re.MULTILINE)
_SAMPLES, _SAMPLED_CHARACTERS = 200, 1000


def split(line: str, separator: str) -> list[str]:
    """The entries of a line, trimmed, and without empty ones at its end."""
    if '"' not in line:
        entries = line.split(None if separator == BLANKS else separator)
    else:
        line = " ".join(line.split()) if separator == BLANKS else line
        try:
            entries = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        except csv.Error:
            entries = [line]
    entries = [entry.strip() for entry in entries]
    while entries and not entries[-1]:
        entries.pop()
    return entries


def sample_lines(text: str) -> list[str]:
    """Lines from all through the text, in order and without comments. A long one is cut short."""
    starts = range(0, len(text), max(1, len(text) // (_SAMPLES * 10)))
    lines, end = [], -1
    for position in starts if len(text) < 100_000 else starts[::10]:
        if position > end:
            begin = text.rfind("\n", 0, position) + 1
            end = found if (found := text.find("\n", position)) >= 0 else len(text)
            lines.append(text[begin : min(end, begin + _SAMPLED_CHARACTERS)])
    return [line for line in lines if line.strip() and not COMMENT.match(line)]


def find_separator(lines: list[str], decimal: str | None) -> str:
    """The mark that makes the most of the lines into numbers and dates.

    Blanks also stand inside names, so they win only if a mark leaves numbers joined, or if the
    header has no mark.
    """

    def recognised(separator: str) -> int:
        entries = (entry for line in lines for entry in split(line, separator))
        return sum(
            len(entry) for entry in entries if is_number(_ungrouped(entry)) or is_date(entry)
        )

    marks = [mark for mark in "\t;,|" if 2 * sum(mark in line for line in lines) >= len(lines)]
    marks = marks or [mark for mark in "\t;,|" if mark in "".join(lines[-3:])]
    marks = [mark for mark in marks if mark != decimal] or marks
    if not marks or recognised(mark := max(marks, key=recognised)) >= recognised(BLANKS):
        return mark if marks else BLANKS
    titles = split(lines[0], mark)
    is_header = titles == split(lines[0], BLANKS) and all(map(is_word, titles))
    if is_header and len(split(lines[-1], mark)) >= min(len(titles), 5) > 1:
        return mark  # the blanks are inside remarks
    joined = sum(any(map(_joins_numbers, split(line, mark))) for line in lines)
    header, last = split(lines[0], BLANKS), split(lines[-1], BLANKS)
    header_has_none = mark not in lines[0] and len(header) == len(last)
    return BLANKS if 2 * joined >= len(lines) or header_has_none or not recognised(mark) else mark


def _ungrouped(entry: str) -> str:
    return entry.replace(".", "") if GROUPED.fullmatch(entry.partition(",")[0]) else entry


def _joins_numbers(entry: str) -> bool:
    """Whether it has a number beside something else, and unlike ``UE 1``, ``5 ms`` or ``5 200``."""
    is_label = re.fullmatch(r"[^\d\s]+ \d+|[\d.]+ [mun]?s|[1-9]\d? \d{3}", entry) or is_date(entry)
    return not is_label and " " in entry and any(map(is_number, entry.split()))
