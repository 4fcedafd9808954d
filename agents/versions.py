"""Every agent that has been shipped. A version's name keeps its weights for good."""

from pathlib import Path
from typing import NamedTuple

SHIPPED = Path(__file__).parent / "shipped"
IDEAL_ONLY = ("ideal",)


class Version(NamedTuple):
    """Where its files are, its `Agent.digest`, and what its training run took."""

    folder: Path
    digest: str
    steps: int
    cpu_minutes: float
    links: tuple[str, ...] = ("ideal", "lte")  # on which it needs no caveat
    from_index: bool = False
    is_outdated: bool = False  # whether it learnt on a model that has since been corrected
    knows_services: bool = False


VERSIONS = {
    "window-v1": Version(SHIPPED / "window-v1", "sha256:2a7d10a5f2b3de81", 4_000_000, 20),
    "window-v2": Version(SHIPPED, "sha256:1801e93a01078060", 20_000_000, 30),
    "online-v1": Version(
        SHIPPED / "online-v1", "sha256:dd13951def4966ff", 36_000_000, 16, IDEAL_ONLY, True
    ),
    "online-v2": Version(SHIPPED / "online", "sha256:78c38c0f10e7ccd5", 75_000_000, 30),
    "online-lte-v1": Version(SHIPPED / "online-lte", "sha256:ef9855a55b9bb5a2", 70_000_000, 22),
    "sleep-v1": Version(
        SHIPPED / "sleep-v1", "sha256:e1bf35838fcb2cf7", 100_000_000, 30, is_outdated=True
    ),
    "sleep-xr-v1": Version(
        SHIPPED / "sleep-xr-v1", "sha256:4ba33b40b75b199f", 36_000_000, 10, is_outdated=True
    ),
    "sleep-v3": Version(
        SHIPPED / "sleep",
        "sha256:f4760936131e8801",
        108_000_000,
        39,
        ("ideal", "lte", "nr"),
        knows_services=True,
    ),
}
"""Each line's are in order, and the last is its ``agent``."""


def newest(problem: str, cell: object = None) -> str:
    """The name of the problem's ``agent``, on a scenario or an instance if one is given.

    The online observation does not show the link, so a link that loses blocks has its own agent.
    """
    is_lossy = problem == "online" and getattr(cell, "link", "ideal") != "ideal"
    line = "online-lte" if is_lossy else problem
    return next(name for name in reversed(VERSIONS) if name.startswith(f"{line}-v"))


def newest_folder(problem: str, cell: object = None) -> Path:
    """Where the files of `newest` are."""
    return VERSIONS[newest(problem, cell)].folder


def version_of(digest: str) -> str:
    """The name under which these weights were shipped, or nothing."""
    return next((name for name, version in VERSIONS.items() if version.digest == digest), "")
