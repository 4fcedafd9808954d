"""The words that people use for a table's columns and an array's axes."""

import re

from eadra_env.io.tables.entries import stem, words
from eadra_env.io.tables.times import SECONDS

_MEANINGS = {
    "device": "imsi supi imei device ue user phone rx receiver terminal mobile station sta client "
    "handset node md rnti crnti",
    "cell": "cell pci enb enodeb gnb bs sector servingcell",
    "subchannel": "subchannel subch sub rb prb rbg resourceblock subband sb channel ch sc "
    "freq frequency",
    "subcarrier": "subcarrier tone",
    "time": "time t timestamp ts datetime date simtime epoch elapsed",
    "count": "frame sfn subframe slot tti symbol sample moment packet step snapshot",
    "carrier": "bwp cc componentcarrier stream layer",
    "label": "index id name label unnamed no row",
    "summary": "total sum mean average avg median min max",
    "other": "rsrq rssi mcs tbsize size bytes speed distance throughput latitude longitude bler",
}
_WORDS = {word: meaning for meaning, names in _MEANINGS.items() for word in names.split()}
_QUANTITIES = {"gain": "gain", "gains": "gain", "h": "gain", "g": "gain", "snr": "snr"}
_QUANTITIES |= {"sinr": "snr", "cqi": "cqi", "fading": "fading", "csi": "csi", "value": "value"}
_QUALIFIERS = {"dl", "downlink", "wb", "wideband", "sb", "subband", "avg", "average", "mean"}
_QUALIFIERS |= {"db", "linear", "lin", "channel", "path", "power", "index", "value", "measured"}
_QUALIFIERS |= {"reported", "ss", "rs", "pdsch", "data", "lte", "nr"}
_SUFFIXES = {"id", "index", "idx", "no", "num", "number", "name", "utc", "hz", "khz", "mhz", "ghz"}
_SUFFIXES |= set(SECONDS)
_STREAMS = {"ant", "antenna", "cw", "codeword", "tb", "layer", "port", "stream", "tx", "chain"}
_G_NETTRACK = {"operatorname", "networktech", "networkmode", "cgi", "lterssi", "nrxlev", "ntech"}
_MEASURES = {"re", "im", "real", "imag", "i", "q", "x", "y", "abs", "mag", "magnitude", "amplitude"}
_MEASURES |= {"phase", "angle", "rsrp", "noise", "interference", "power", "loss", "pathloss", "std"}


def is_phone_log(header: list[str]) -> bool:
    """Whether the columns are G-NetTrack's: one phone's, whose ``Node`` is the station."""
    stems = set(map(stem, header))
    return bool(stems & _G_NETTRACK) or {"node", "cellid", "level"} <= stems


def is_passing(name: str) -> bool:
    """Whether one phone can have several of these in turn, as it moves or connects again."""
    return re.search(r"rnti|node|station", stem(name)) is not None


def is_stream(name: str) -> bool:
    """Whether a value's name numbers antennas or codewords."""
    said = set(words(name))
    return bool(said & _STREAMS or ("rx" in said and quantities_in(name)))


def is_uplink(name: str) -> bool:
    """Whether a value's name says so."""
    return bool(set(words(name)) & {"ul", "uplink", "pusch", "pucch", "srs"})


def is_measure(name: str) -> bool:
    """Whether it names something that is measured, and so no device."""
    return bool(meaning(name) or quantities_in(name) or _MEASURES & set(words(name)))


def meaning(name: str) -> str | None:
    """What a column called ``name`` holds, such as ``device`` for ``UE_id``. None if unknown."""
    if quantity(name):
        return "value"
    whole = stem(re.split(r"[\\/]", name)[0])
    short = "".join(word for word in words(name) if word not in _SUFFIXES and not word[0].isdigit())
    bare = re.sub(r"(id|index|idx|no|number|name|ms|sec|hz|s)$", "", whole)
    return _WORDS.get(whole) or _WORDS.get(short) or _WORDS.get(bare)


def quantity(name: str) -> str | None:
    """``gain``, ``snr``, ``cqi`` and so on, if that is all that the name says: ``dl_cqi``."""
    named = words(re.sub(r"(?<=[a-z]{3})db$", " db", re.sub(r"[(\[].*?[)\]]", "", name)))
    found = [_QUANTITIES[word] for word in named if word in _QUANTITIES]
    is_plain = all(word in _QUANTITIES or word in _QUALIFIERS for word in named)
    return min(found, key=lambda one: one == "value") if found and is_plain else None


def quantities_in(name: str) -> set[str]:
    """Those that the name mentions at all."""
    return {_QUANTITIES[word] for word in words(name) if word in _QUANTITIES}


def key_meaning(name: str) -> str | None:
    """`meaning`, for a name that heads labels or keys: ``device`` does, and ``ue1`` does not."""
    if not name or stem(name) == "unnamed" or name == "#":
        return "label"
    return None if re.search(r"\d", name) else meaning(name)


def is_name(name: str) -> bool:
    """Whether a channel table's column could well be called this."""
    is_numbered = re.search(r"\d", name) and any(map(meaning, words(name)))
    return bool(is_numbered) or meaning(name) not in (None, "summary")
