"""What must be said beside a policy's figures, in every table, file and picture."""

import textwrap
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from baselines.evaluation.spec import Entry

if TYPE_CHECKING:
    from matplotlib.figure import Figure

RELAXED = "* A relaxation, with continuous rate and power in place of an MCS."
CLAIRVOYANT = "+ Clairvoyant: it is given the whole instance, or says that it sees the future."
NONSTANDARD = "! It uses a timer or a skip length that the standard does not have."
NEVER = "A delay is never where too many frames did not come at all."
_CHARACTERS_PER_INCH = 16


def of_runs(runs: Iterable[Mapping[str, Any]]) -> Entry:
    """A policy's marks, as its entry in a summary has them."""
    listed = list(runs)
    return {
        "clairvoyant": any(run.get("clairvoyant") for run in listed),
        "nonstandard": any(not run.get("is_standard", True) for run in listed),
        "invalid_actions": sum(run.get("invalid_actions") or 0 for run in listed),
    }


def signs(entry: Entry) -> str:
    """They follow a policy's name."""
    relaxed = "*" * (entry.get("kind") == "relaxation")
    return relaxed + "+" * entry.get("clairvoyant", False) + "!" * entry.get("nonstandard", False)


def marked(entry: Entry) -> str:
    """A policy's name, with its `signs`."""
    return str(entry["policy"]) + signs(entry)


def fields(entry: Entry, everyone: Iterable[str], setup: Mapping[str, Any]) -> Entry:
    """For a policy's row of a sweep's CSV file."""
    name = entry["policy"]
    return {
        **{mark: entry.get(mark, False) for mark in ("clairvoyant", "nonstandard")},
        "policy_settings": setup["policy_settings"].get(name, ""),
        "agent_version": setup.get("agent_versions", {}).get(name, ""),
        "caveats": caveats_of(name, everyone, setup),
    }


def notes(summary: Iterable[Entry], setup: Mapping[str, Any]) -> list[str]:
    """What the `signs` mean, and the `warnings`."""
    summary = list(summary)
    shown = "".join(map(signs, summary))
    legend = [note for note in (RELAXED, CLAIRVOYANT, NONSTANDARD) if note[0] in shown]
    return legend + warnings(summary, setup)


def warnings(summary: Iterable[Entry], setup: Mapping[str, Any]) -> list[str]:
    """Which shipped agents played, where their names do not say; caveats; and illegal actions."""
    versions = [
        f"{name} is the shipped {version}."
        for name, version in setup.get("agent_versions", {}).items()
        if not name.endswith(version)
    ]
    timed = [
        f"{name} plays under tuned DRX timers."
        for name, settings in setup.get("tuned_settings", {}).items()
        if settings.get("drx") and not name.startswith("cdrx")
    ]
    illegal = [
        f"{entry['policy']} played {entry['invalid_actions']:,} illegal action(s). "
        "Choose only among the actions that the mask marks."
        for entry in summary
        if entry["invalid_actions"]
    ]
    return [*versions, *timed, *setup.get("caveats", ()), *illegal]


def caveats_of(name: str, everyone: Iterable[str], setup: Mapping[str, Any]) -> str:
    """For a policy's rows of a CSV file: those on it, and those on the cell."""
    others = set(everyone) - {name}
    heads = ((text, set(text.partition(": ")[0].split(", "))) for text in setup.get("caveats", ()))
    return " ".join(text for text, named in heads if not named <= others)


def annotated(figure: "Figure", lines: list[str]) -> "Figure":
    """With the notes beneath it, since a picture travels alone."""
    width = int(_CHARACTERS_PER_INCH * figure.get_figwidth())
    if text := "\n".join(textwrap.fill(line, width) for line in lines):
        figure.set_figheight(figure.get_figheight() + 0.14 * (1 + text.count("\n")))
        figure.supxlabel(text, x=0.01, ha="left", fontsize=8, parse_math=False)
    return figure
