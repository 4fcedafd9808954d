"""A method's results on a suite, and the ``eadra-suite`` file that lets anyone check them."""

from collections.abc import Collection, Sequence

from pydantic import Field, NonNegativeInt
from tqdm import tqdm

from baselines.evaluation.spec import evaluation_of
from baselines.evaluation.verdicts import TOLERANCE, impossible
from baselines.suite.episodes import FIRST, NEWEST, SECOND, WITHDRAWN, Episode, definition, episodes
from baselines.suite.packing import unpack_log, unpack_rows
from baselines.suite.training import Training
from eadra_env import InputError, __version__
from eadra_env.core.errors import located, refuse_unknown, unknown
from eadra_env.core.validation import Model
from eadra_env.interface.problems import problem_of
from eadra_env.io.files import PathLike, by_format, read_json, write_json
from eadra_env.online.log import as_log

FORMAT = "eadra-suite/3"
_SUITE_OF = {"eadra-suite/1": FIRST, "eadra-suite/2": SECOND, FORMAT: NEWEST}
_LEFT_OUT = {FIRST: {"training", "is_standard"}}
_IF_ANY = ("sets_timers", "invalid_actions", "caveats")


class Run(Model):
    """One policy, or one training seed. For each cell, an entry for each episode."""

    policy: str
    identity: str
    scores: dict[str, list[float]]
    allocations: dict[str, list[str | None]] = Field(repr=False)


class Entry(Model):
    """One method on one problem.

    Attributes:
        training: The most that any of its seeds had, if that is stated.
        is_standard: Whether 3GPP's standard has every DRX timer that it used.
        sets_timers: Whether it only sets timers, over a built-in scheduler.
        invalid_actions, caveats: As a comparison reports them. A file has them only if any.
    """

    name: str
    problem: str
    clairvoyant: bool
    suite: str = NEWEST
    training: Training | None = None
    is_standard: bool = True
    sets_timers: bool = False
    invalid_actions: NonNegativeInt = 0
    caveats: tuple[str, ...] = ()
    runs: list[Run] = Field(min_length=1)

    @property
    def cells(self) -> list[str]:
        """Those that it has entered, in the suite's order."""
        return [c for c in definition(self.suite)[self.problem] if c in self.runs[0].scores]

    @property
    def is_withdrawn(self) -> bool:
        """Whether its scores are of a model that has since been corrected."""
        return (self.suite, self.problem) in WITHDRAWN

    def covers(self, cells: Collection[str] = ()) -> bool:
        """Whether it has entered all these cells, or else all of its problem's."""
        return set(cells or definition(self.suite)[self.problem]) <= set(self.cells)


def points(bound_j: float, cost_j: float) -> float:
    """The score of a feasible run: 100 x the bound over the cost."""
    if cost_j < bound_j * (1 - TOLERANCE):
        raise InputError(impossible(cost_j, bound_j, "the suite's bound"))
    return round(100 * bound_j / float(cost_j), 6)


def save_entries(entries: Sequence[Entry], path: PathLike) -> None:
    """Write the file. The entries are of the newest suite."""
    listed = [
        entry.model_dump(exclude={"suite", *(k for k in _IF_ANY if not getattr(entry, k))})
        for entry in entries
    ]
    head = {"format": FORMAT, "suite": NEWEST, "version": __version__}
    write_json(path, {**head, "entries": listed})


def load_entries(path: PathLike) -> list[Entry]:
    """Read a file, and score again each run that is not withdrawn. A wrong score is an error."""
    with located(path):
        document = read_json(path)
        suite = by_format(document.get("format"), _SUITE_OF)
        if document.get("suite") != suite:
            raise InputError(
                f"is for the suite {document.get('suite')!r}, but its format is {suite}'s"
            )
        listed, entries = document.get("entries"), []
        if not (listed and isinstance(listed, list) and all(isinstance(e, dict) for e in listed)):
            raise InputError("entries must be a list of at least one entry")
        left_out = {"suite", *_LEFT_OUT.get(suite, ())}
        for index, fields in enumerate(listed):
            with located(f"entries[{index}]"):
                refuse_unknown("field", fields, Entry.model_fields.keys() - left_out)
                entries.append(Entry(**fields, suite=suite))
                _check_cells(entries[-1])
        standing = [entry for entry in entries if not entry.is_withdrawn]
        cells = list(dict.fromkeys((e.problem, cell) for e in standing for cell in e.cells))
        for problem, cell in tqdm(cells, "checking", leave=False, disable=None):
            entered = [e for e in entries if e.problem == problem and cell in e.cells]
            for index, episode in enumerate(episodes(problem, cell, suite)):
                for entry in entered:
                    _check_scores(entry, cell, index, episode)
    return entries


def _judged(episode: Episode, packed: str | None, entry: Entry) -> tuple[float, bool]:
    """The score, and whether the run keeps to the standard."""
    if packed is None:
        return 0.0, True
    problem = problem_of(episode.instance)
    log = (unpack_rows if entry.suite == FIRST else unpack_log)(episode.instance, packed)
    if (
        entry.sets_timers
        and (commands := as_log(log).commands) is not None
        and commands[:, 2].any()
    ):
        raise InputError("the file says sets_timers, but the log has skips")
    verdict = problem.check(episode.instance, log)
    cost_j = getattr(verdict, evaluation_of(problem).objective)
    found = 0.0 if verdict.violations else points(episode.bound_j, cost_j)
    return found, getattr(verdict, "is_standard", True)


def _check_cells(entry: Entry) -> None:
    if entry.problem not in (problems := definition(entry.suite)):
        raise unknown("problem", entry.problem, problems)
    cells = problems[entry.problem]
    entered = (entry.suite != FIRST and entry.cells) or cells  # the first had no partial entries
    counts = {cell: len(cells[cell]) for cell in entered}
    for run in entry.runs:
        for part in (run.scores, run.allocations):
            if {cell: len(listed) for cell, listed in part.items()} != counts:
                raise InputError(f"{run.policy} must have exactly these episodes: {counts}")


def _check_scores(entry: Entry, cell: str, index: int, episode: Episode) -> None:
    for run in entry.runs:
        with located(f"{run.policy}, episode {index} of {cell}"):
            found, is_standard = _judged(episode, run.allocations[cell][index], entry)
            if not abs((claimed := run.scores[cell][index]) - found) < 1e-5:
                raise InputError(f"the file has the score {claimed}, but the checker finds {found}")
            if entry.is_standard and not is_standard:
                raise InputError("the file says is_standard, but the standard has no such timers")
