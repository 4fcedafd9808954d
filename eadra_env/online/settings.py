"""The fields that choose an instance's link and its sleep, and what each choice can honour."""

import math
from collections.abc import Collection, Mapping
from typing import Any, Literal, get_args

from eadra_env.core import limits, values
from eadra_env.core.errors import InputError, described, unknown
from eadra_env.radio import lte, nr
from eadra_env.radio.mcs_tables import CQI_EFFICIENCY, CQI_SNR_DB

LinkName = Literal["ideal", "lte", "nr"]
SleepControl = Literal["foreseen", "commanded"]
MOST_SKIPS = 3
SLEEP_ACTIONS = 1 + MOST_SKIPS  # of each device, with commanded sleep: a grant, and the skips
NR_DEFAULTS = {"layers": 1, "backoff_db": nr.BACKOFF_DB}
"""The fields that only the nr link has."""
_MOST_HARQ_SLOTS, _MOST_HARQ_TRIES, _MOST_BACKOFF_DB = 64, 32, 30


def cqi_table(symbols: float) -> list[tuple[float, int]]:
    """The MCSs of ``lte-cqi``, for an RB of so many symbols."""
    pairs = zip(CQI_SNR_DB, CQI_EFFICIENCY, strict=True)
    return [(snr_db, round(efficiency * symbols)) for snr_db, efficiency in pairs]


def tidied(given: dict[str, object]) -> dict[str, object]:
    """Each of these fields in its one form, if it is sound on its own."""
    for name in ("drop_late", "standard_only", "clocks_hold"):
        if not isinstance(given[name], bool):
            raise InputError(f"{name} must be true or false, not {described(given[name])}")
    pattern = str(given["tdd_pattern"]).strip().upper()
    if not set(pattern) <= set("DSU") or not pattern.strip("U") or len(pattern) > 320:
        raise InputError(
            f"tdd_pattern is {given['tdd_pattern']!r}, but must be up to 320 of the letters D, S "
            "and U, such as DDDSU, and not U alone"
        )
    if abs(backoff_db := values.number("backoff_db", given["backoff_db"])) > _MOST_BACKOFF_DB:
        raise InputError(f"backoff_db is {backoff_db:g}; it must be within {_MOST_BACKOFF_DB} of 0")
    return {
        "layers": _between("layers", given["layers"], 1, nr.MOST_LAYERS),
        "backoff_db": backoff_db,
        "link": _choice("link", given["link"], get_args(LinkName)),
        "sleep_control": _choice("sleep_control", given["sleep_control"], get_args(SleepControl)),
        "harq_slots": _between(
            "harq_slots", given["harq_slots"], lte.AIR_SLOTS + 1, _MOST_HARQ_SLOTS
        ),
        "harq_tries": _between("harq_tries", given["harq_tries"], 1, _MOST_HARQ_TRIES),
        "error_seed": _between("error_seed", given["error_seed"], 0, 2**32 - 1),
        "tdd_pattern": pattern,
        "skip_slots": _skip_slots(given["skip_slots"]),
    }


def check_link(given: Mapping[str, Any], subchannels: int) -> None:
    """Refuse those of an instance's `tidied` fields that its link would ignore, or cannot have."""
    link, slot_s, pattern = given["link"], given["slot_duration_s"], given["tdd_pattern"]
    for name in (name for name, usual in NR_DEFAULTS.items() if given[name] != usual):
        if link != "nr":
            raise InputError(f'{name} is set, but only the nr link has it: set link = "nr"')
    if link == "ideal":
        for name, usual in (("harq_slots", lte.HARQ_SLOTS), ("harq_tries", lte.HARQ_TRIES)):
            if given[name] != usual:
                raise InputError(
                    f'{name} is set, but the ideal link loses nothing: set link = "lte"'
                )
        return
    least, most = (nr.LEAST_RBS, nr.MOST_RBS) if link == "nr" else (lte.LEAST_RBS, lte.MOST_RBS)
    slots_s = list(nr.RB_HZ) if link == "nr" else [lte.SLOT_S]
    is_slot = any(math.isclose(slot_s, one) for one in slots_s)
    is_standard = list(given["mcs"]) == cqi_table(lte.RB_HZ * lte.SLOT_S)
    has_slots = link == "nr" or "S" not in pattern
    needs = {
        "slot_duration_s": (slot_s, is_slot, " or ".join(map(str, slots_s))),
        "subchannels": (subchannels, least <= subchannels <= most, f"{least} to {most}"),
        "snr_model": (given["snr_model"], given["snr_model"] == "physical", "physical"),
        "mcs": ("a table of your own", is_standard, "lte-cqi: its blocks are the standard's"),
        "tdd_pattern": (pattern, has_slots, "one of D and U: it has no shorter slots"),
    }
    refuse_unhonoured(f"the {link} link", needs)


def check_rb_width(link: LinkName, subchannel_hz: float, slot_duration_s: float) -> None:
    """On a lossy link, the slot's duration fixes it."""
    known = nr.RB_HZ if link == "nr" else {lte.SLOT_S: lte.RB_HZ}
    for slot_s, rb_hz in known.items() if link != "ideal" else ():
        if math.isclose(slot_s, slot_duration_s):
            needed = f"{rb_hz:g}" + f" for slots of {slot_s:g} s" * (link == "nr")
            needs = {"subchannel_hz": (f"{subchannel_hz:g}", subchannel_hz == rb_hz, needed)}
            refuse_unhonoured(f"the {link} link", needs)


def refuse_unhonoured(who: str, needs: Mapping[str, tuple[object, bool, str]]) -> None:
    """``needs`` has, for each setting, its value, whether that will do, and what would."""
    for name, (value, fits, needed) in needs.items():
        if not fits:
            shown = str(value).lower() if isinstance(value, bool) else value
            raise InputError(f"{name} is {shown}, but {who} needs {needed}")


def _choice(name: str, value: object, known: Collection[str]) -> str:
    if (choice := str(value).strip().lower()) not in known:
        raise unknown(name, value, list(known))
    return choice


def _between(name: str, value: object, least: int, most: int) -> int:
    if (result := values.whole(name, value, least)) > most:
        raise InputError(f"{name} is {value}; it must be from {least} to {most:,}")
    return result


def _skip_slots(given: object) -> tuple[int, ...]:
    if not values.is_list(given):
        raise InputError(f"skip_slots must be a list of lengths, not {described(given)}")
    most = limits.MAX_ONLINE_SLOTS
    lengths = tuple(_between(f"skip_slots[{k}]", one, 1, most) for k, one in enumerate(given))
    if len(lengths) > MOST_SKIPS or len(set(lengths)) < len(lengths):
        raise InputError(f"skip_slots is {list(lengths)}; give at most three different lengths")
    return lengths
