"""Every agent that has been shipped. A version's name keeps its weights for good."""

from pathlib import Path
from typing import NamedTuple

from eadra_env import OnlineScenario
from eadra_env.core.errors import InputError

SHIPPED = Path(__file__).parent / "shipped"
IDEAL_ONLY = ("ideal",)
_XR_MOST_S = 0.022  # a longer deadline is nearer to those that the other sleep agents know


class Version(NamedTuple):
    """Where its files are, its `Agent.digest`, and what its training run took."""

    folder: Path
    digest: str
    steps: int
    cpu_minutes: float
    links: tuple[str, ...] = ("ideal", "lte")  # on which it needs no caveat
    from_index: bool = False
    is_outdated: bool = False  # whether it learnt on a model that has since been corrected


VERSIONS = {
    "window-v1": Version(SHIPPED / "window-v1", "sha256:2a7d10a5f2b3de81", 4_000_000, 20),
    "window-v2": Version(SHIPPED, "sha256:1801e93a01078060", 20_000_000, 30),
    "online-v1": Version(
        SHIPPED / "online-v1", "sha256:dd13951def4966ff", 36_000_000, 16, IDEAL_ONLY, True
    ),
    "online-v2": Version(SHIPPED / "online", "sha256:78c38c0f10e7ccd5", 75_000_000, 30),
    "sleep-v1": Version(
        SHIPPED / "sleep-v1", "sha256:e1bf35838fcb2cf7", 100_000_000, 30, is_outdated=True
    ),
    "sleep-v2": Version(SHIPPED / "sleep", "sha256:71ba9001194244ac", 100_000_000, 33),
    "sleep-xr-v1": Version(
        SHIPPED / "sleep-xr-v1", "sha256:4ba33b40b75b199f", 36_000_000, 10, is_outdated=True
    ),
    "sleep-xr-v2": Version(
        SHIPPED / "sleep-xr", "sha256:10fc222fda1c8da9", 36_000_000, 13, ("nr",)
    ),
}
"""Each line's are in order, and the last is its ``agent``."""


def newest(problem: str, source: object = None) -> Version:
    """The problem's ``agent``, for the presets that are most like a scenario if one is given."""
    line = "sleep-xr" if problem == "sleep" and _is_xr(source) else problem
    for name in reversed(VERSIONS):
        if name.startswith(f"{line}-v"):
            return VERSIONS[name]
    raise InputError(
        f"no agent is shipped for the {problem} problem. Train one with eadra train, "
        "and give its folder, as in agent:runs/mine"
    )


def version_of(digest: str) -> str:
    """The name under which these weights were shipped, or nothing."""
    return next((name for name, version in VERSIONS.items() if version.digest == digest), "")


def _is_xr(source: object) -> bool:
    if not isinstance(source, OnlineScenario):
        return False
    return source.radio_link.is_wideband and source.deadline_s <= _XR_MOST_S
