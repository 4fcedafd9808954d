"""A suite's scores as tables, for the terminal and the leaderboard."""

from collections.abc import Callable, Iterator, Sequence
from itertools import count

import numpy as np

from baselines.evaluation import marks
from baselines.suite import aggregates
from baselines.suite.cells import TIMER_CELLS, TRACKS, track_of
from baselines.suite.entries import Entry
from baselines.suite.episodes import FIRST, SUITES, definition, last_like
from baselines.suite.training import CLASS_STEPS

Table = tuple[str, list[list[str]]]
"""A heading, and rows of which the first names the columns."""

_NONE = "-"


def tables(entries: Sequence[Entry], for_page: bool = False) -> Iterator[Table]:
    """For each suite and problem, the best first. Clairvoyant policies have tables of their own.

    A page leaves out the single cells, and compares seeds only with the best other policy.
    """
    kinds = [(last_like(e.suite, e.problem), e.problem, e.clairvoyant) for e in entries]
    suites = [suite for suite in reversed(SUITES) if any(kind[0] == suite for kind in kinds)]
    for kind in ((s, p, seer) for s in suites for p in definition(s) for seer in (False, True)):
        suite, problem, clairvoyant = kind
        alike = [entry for entry, own in zip(entries, kinds, strict=True) if own == kind]
        heading = f"The {problem} problem" + f" of {suite}" * (len(suites) > 1)
        heading += " (withdrawn)" * any(entry.is_withdrawn for entry in alike)
        heading += ": clairvoyant policies" * clairvoyant
        if whole := [entry for entry in alike if entry.covers() or not _is_timed(entry)]:
            cells = list(definition(whole[0].suite)[problem])
            yield from _of_one_kind(heading, whole, cells, for_page)
        if timed := list(filter(_is_timed, alike)):
            yield from _of_one_kind(f"{heading}: timer policies", timed, [*TIMER_CELLS], for_page)


def notes(entries: Sequence[Entry], escape: Callable[[str], str] = str) -> Iterator[str]:
    """What the tables' marks mean, where they are used. ``escape`` is for users' text."""
    if any(entry.is_withdrawn for entry in entries):
        yield (
            "The sleep scores of suite-2 are withdrawn, and are shown unchecked. Its phone was not "
            "the standard's, and flattered skip commands. Score those policies again."
        )
    if not all(entry.covers() or _is_timed(entry) for entry in entries):
        yield "A policy gets a headline score only if it has entered every cell."
    if not all(entry.is_standard for entry in entries):
        yield "! marks a policy whose DRX timers the standard does not have."
    if any(entry.training and entry.training.is_in_class for entry in entries):
        yield f"Small is the place among those with {_millions(CLASS_STEPS)} steps or fewer."
    for entry in entries:
        caveats = [f"{entry.name}: {caveat}" for caveat in entry.caveats]
        summary = {"policy": entry.name, "invalid_actions": entry.invalid_actions}
        yield from map(escape, marks.warnings([summary], {"caveats": caveats}))
    if any(entry.training and entry.training.searched for entry in entries):
        yield (
            '"A search" means that eadra tune chose the settings of a rule. Its steps are not '
            "counted, and its minutes cover all of the problem's rules."
        )


def _is_timed(entry: Entry) -> bool:
    return entry.sets_timers and entry.covers(TIMER_CELLS)


def _of_one_kind(
    heading: str, entries: list[Entry], cells: list[str], for_page: bool
) -> Iterator[Table]:
    scored = [(e, aggregates.headline(e, cells)) for e in entries if e.covers(cells)]
    scored.sort(key=lambda pair: -pair[1].value)
    complete = [entry for entry, _ in scored]
    ranked = complete + [entry for entry in entries if not entry.covers(cells)]
    scores = [f"{score:.1f}" for _, score in scored] + [_NONE] * (len(ranked) - len(scored))
    if ranked[0].suite == FIRST:
        rows = zip(["score [95%]", *scores], _by_cell(ranked, cells), strict=True)
        yield heading, [[name, score, *rest] for score, (name, *rest) in rows]
    else:
        yield heading, _overall(ranked, scores, cells)
        for track in () if for_page else TRACKS:
            own = [cell for cell in cells if track_of(cell) == track]
            if entered := [entry for entry in ranked if set(own) & set(entry.cells)]:
                yield f"{heading}, by cell: {track}", _by_cell(entered, own)
    if any(entry.runs[1:] for entry in complete):
        yield f"{heading}, over training seeds", _seeds(complete, cells, 1 if for_page else None)


def _overall(entries: list[Entry], scores: list[str], cells: list[str]) -> list[list[str]]:
    rows = [["policy", "score [95%]", *TRACKS, "training steps", "CPU minutes", "small"]]
    places = count(1)
    for entry, score in zip(entries, scores, strict=True):
        tracks = (_mean(entry, [cell for cell in cells if track_of(cell) == t]) for t in TRACKS)
        is_small = entry.covers(cells) and entry.training and entry.training.is_in_class
        place = str(next(places)) if is_small else _NONE
        rows.append([_label(entry), score, *tracks, *_training(entry), place])
    return rows


def _by_cell(entries: list[Entry], cells: list[str]) -> list[list[str]]:
    rows = [["policy", *(cell.removeprefix(f"{entries[0].problem}-") for cell in cells)]]
    return rows + [[_label(entry), *(_mean(entry, [cell]) for cell in cells)] for entry in entries]


def _seeds(entries: list[Entry], cells: list[str], rivals: int | None) -> list[list[str]]:
    rows = [["policy", "seeds", "IQM [95%]", "against", "P(improvement) [95%]"]]
    for entry in (entry for entry in entries if entry.runs[1:]):
        ours = aggregates.seeds_by_presets(entry, cells)
        head = [_label(entry), str(len(ours)), f"{aggregates.interquartile_mean(ours):.1f}"]
        compared = [
            [
                _label(o),
                f"{aggregates.improvement(ours, aggregates.seeds_by_presets(o, cells)):.2f}",
            ]
            for o in entries
            if o is not entry
        ]
        for index, pair in enumerate(compared[:rivals] or [[_NONE, _NONE]]):
            rows.append([*(head if index == 0 else [""] * 3), *pair])
    return rows


def _label(entry: Entry) -> str:
    return entry.name + "!" * (not entry.is_standard)


def _mean(entry: Entry, cells: list[str]) -> str:
    if not entry.covers(cells):
        return _NONE
    return f"{np.mean(aggregates.seeds_by_presets(entry, cells)):.1f}"


def _training(entry: Entry) -> list[str]:
    if (training := entry.training) is None:
        return ["not stated", _NONE]
    parts = [_millions(training.steps)] * bool(training.steps) + ["a search"] * training.searched
    minutes = training.cpu_minutes
    return [" + ".join(parts) or "0", f"{minutes:.2g}" if minutes < 10 else f"{minutes:,.0f}"]


def _millions(steps: int) -> str:
    """Rounded up, so that no entry outside the class looks as if it were in it."""
    return f"{-(-steps // 10_000) / 100:,g} million" if steps >= 1_000_000 else f"{steps:,}"
