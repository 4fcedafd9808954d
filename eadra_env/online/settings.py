"""The fields that choose an instance's link and its sleep, and what each choice can honour."""

from collections.abc import Collection, Mapping
from typing import Literal, get_args

from eadra_env.core import limits, values
from eadra_env.core.errors import InputError, described, unknown
from eadra_env.radio import lte
from eadra_env.radio.mcs_tables import CQI_EFFICIENCY, CQI_SNR_DB

LinkName = Literal["ideal", "lte"]
SleepControl = Literal["foreseen", "commanded"]
MOST_SKIPS = 3
SLEEP_ACTIONS = 1 + MOST_SKIPS  # of each device, with commanded sleep: a grant, and the skips
_MOST_HARQ_SLOTS, _MOST_HARQ_TRIES = 64, 32


def cqi_table(symbols: float) -> list[tuple[float, int]]:
    """The MCSs of ``lte-cqi``, for an RB of so many symbols."""
    pairs = zip(CQI_SNR_DB, CQI_EFFICIENCY, strict=True)
    return [(snr_db, round(efficiency * symbols)) for snr_db, efficiency in pairs]


def tidied(given: dict[str, object]) -> dict[str, object]:
    """Each of these fields in its one form, if it is sound on its own."""
    for name in ("drop_late", "standard_only"):
        if not isinstance(given[name], bool):
            raise InputError(f"{name} must be true or false, not {described(given[name])}")
    pattern = str(given["tdd_pattern"]).strip().upper()
    if not set(pattern) <= set("DSU") or not pattern.strip("U") or len(pattern) > 320:
        raise InputError(
            f"tdd_pattern is {given['tdd_pattern']!r}, but must be up to 320 of the letters D, S "
            "and U, such as DDDSU, and not U alone"
        )
    return {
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
