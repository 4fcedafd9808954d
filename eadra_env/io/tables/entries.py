"""What the text of one entry is: a number, a date, a missing value or a word."""

import re

_REAL = r"(?:\d+(?:[.,]\d+|\.)?|[.,]\d+)(?:e[-+]?\d+)?"
_NUMBER = re.compile(
    rf"[-+]?(?:{_REAL}|inf|infinity)|\(?(?:[-+]?{_REAL})?[-+]?{_REAL}[ij]\)?",
    re.IGNORECASE | re.ASCII,
)
_MISSING = re.compile(r"|[-+]?nan|n/?a|<na>|nat|null|none|-+|\?|#[a-z/0]+[!?]?", re.IGNORECASE)
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_DAY = (
    rf"\d{{1,4}}[-/.]\d\d?[-/.]\d{{2,4}}|\d\d?[- ]{_MONTH}[- ]\d{{2,4}}|{_MONTH} +\d\d?,? \d{{4}}"
)
_DAY += r"|\d{4}/\d{3}(?= )"  # a year and its day
_CLOCK = r"\d\d?[:.]\d\d(?:[:.]\d\d)?(?:[.,]\d+)? ?(?:[ap]m)? ?(?:z|utc|[-+]\d\d:?\d\d)?"
_ZONED = rf"[T_ ]+{_CLOCK}(?:(?<= )[a-z][a-z./_ ]+)?"  # with a time zone's name, or without
_CTIME = rf"[a-z]{{3}} {_MONTH} +\d\d?{_ZONED} ?\d{{4}}"
_DATE = re.compile(rf"(?:{_DAY})(?:{_ZONED})?|(?=\d\d?:){_CLOCK}|{_CTIME}", re.IGNORECASE)
_ARRAY = re.compile(r"[\[({]\s*[-+(\[]?\.?\d.*|.*\d\s*[\]}]|([-+]?[\d.e+-]+[\s;|,]+){2,}[-+\d.e]+")
GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,]\d{3})+")
"""A number whose marks could group thousands."""


def is_number(entry: str) -> bool:
    """Whether it is a real or complex number, with either decimal mark."""
    return len(entry) < 200 and _NUMBER.fullmatch(entry) is not None


def as_key(entry: str) -> float | None:
    """The real number that a label spells, so that ``07`` and ``7,0`` are one. Otherwise None."""
    if not (is_number(entry) and entry[-1].isdigit()):
        return None
    return int(entry) if entry.isdigit() else float(entry.replace(",", "."))


def is_missing(entry: str) -> bool:
    """Whether it is empty, or a way of writing that there is no value."""
    return _MISSING.fullmatch(entry) is not None


def is_date(entry: str) -> bool:
    """Whether it is a date, a time of day, or both."""
    return _DATE.fullmatch(entry) is not None


def is_word(entry: str) -> bool:
    """Whether it is a name or a label."""
    return not (is_number(entry) or is_missing(entry) or is_date(entry))


def is_array(entry: str) -> bool:
    """Whether it is a list of numbers, or a piece of one."""
    return _ARRAY.fullmatch(entry[:60]) is not None


def is_typo(entry: str) -> bool:
    """Whether a word looks like a damaged number, such as ``0.5x`` or ``O.5``."""
    return re.fullmatch(r"[^\d\s]?\d*[.,]\d+\s?\S{0,3}|[-+]?\d+\s?\w{1,2}", entry[:60]) is not None


def counts_up(entries: list[str]) -> bool:
    """Whether the entries are 0, 1, 2, ... or 1, 2, 3, ..., written as whole numbers."""
    return any(all(e == str(start + i) for i, e in enumerate(entries)) for start in (0, 1))


def words(name: str) -> list[str]:
    """A name's words and numbers in lower case: ``dlSINR_rb12(dB)`` has dl, sinr, rb, 12 and db."""
    name = re.sub(r"dB(m?)", r" db\1 ", name).replace("Hz", "hz").replace("\u00b5", "u")
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z])", " ", name)
    return re.findall(r"[^\W\d_]+|\d+(?:\.\d+)?", spaced.lower())


def stem(name: str) -> str:
    """The letters of a name, without a unit in brackets: ``RB 12 (dB)`` gives ``rb``."""
    return re.sub(r"[\W\d_]", "", re.sub(r"[(\[].*?[)\]]", "", name.lower()))
