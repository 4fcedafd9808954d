"""The words that people use for a table's columns and an array's axes."""

import re

_MEANINGS = {
    "device": "device ue user phone rx terminal mobile station imsi rnti md",
    "subchannel": "subchannel subch sub rb prb resourceblock subband channel ch sc",
    "subcarrier": "subcarrier tone",
    "time": "time t timestamp slot tti frame subframe sample moment packet step snapshot date",
    "value": "value gain gaindb snr snrdb sinr sinrdb cqi fading fadingdb csi",
    "label": "index id name label unnamed no row",
    "summary": "total sum mean average avg median min max",
}
_WORDS = {word: meaning for meaning, words in _MEANINGS.items() for word in words.split()}


def stem(name: str) -> str:
    """The letters of a name, without a unit in brackets: ``RB 12 (dB)`` gives ``rb``."""
    return re.sub(r"[\W\d_]", "", re.sub(r"[(\[].*?[)\]]", "", name.lower()))


def meaning(name: str) -> str | None:
    """What a column called ``name`` holds, such as ``device`` for ``UE_id``. None if unknown."""
    word = stem(name)
    return _WORDS.get(word) or _WORDS.get(re.sub(r"(id|index|idx|no|number|name|ms|s)$", "", word))


def heads_labels(name: str) -> bool:
    """Whether ``name`` heads a column of labels, as ``device`` does and ``ue1`` does not."""
    if not name or stem(name) == "unnamed" or name == "#":
        return True
    known = meaning(re.split(r"[\\/]", name)[0])
    return known not in (None, "value", "summary") and not re.search(r"\d", name)
