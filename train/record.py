"""``run.json``, the ``eadra-run/3`` record: settings, scenario, versions, progress and metrics."""

import platform
import sys
from dataclasses import dataclass, field
from importlib.metadata import version
from pathlib import Path
from typing import Any

from eadra_env import InputError, __version__
from eadra_env.core.errors import damaged, located
from eadra_env.core.problem import Problem
from eadra_env.interface.problems import PROBLEMS, AnyScenario
from eadra_env.io.files import by_format, read_json, write_json
from eadra_env.online.power import standard_powers
from eadra_env.online.scenario import received_mhz
from eadra_env.scenario.sources import without_paths
from train.methods import began_elsewhere, stored_settings
from train.settings import Settings

FORMAT = "eadra-run/3"
_IS_OLDER = {"eadra-run/1": True, "eadra-run/2": True, FORMAT: False}
RECORD_FILE = "run.json"
_LIBRARIES = (
    *("numpy", "numba", "gymnasium", "torch"),
    *("stable-baselines3", "sb3-contrib", "pytorch-optimizer"),
)


def _versions() -> dict[str, str]:
    versions = {"eadra": __version__, "python": platform.python_version()}
    return versions | {name: version(name) for name in _LIBRARIES}


@dataclass
class Record:
    """What a run is, and how far it has come.

    Attributes:
        began_from: Empty, unless the online learner of 0.2.0 began it: ``index`` or ``nothing``.
        penalty_factor: What ``max_late_share`` has made of the price of a late frame.
    """

    settings: Settings
    scenario: dict[str, Any]
    versions: dict[str, str] = field(default_factory=_versions)
    steps: int = 0
    seconds: float = 0.0
    profile_s: dict[str, float] = field(default_factory=dict)
    metrics: list[dict[str, Any]] = field(default_factory=list)
    began_from: str = ""
    penalty_factor: float = 1.0

    def save(self, folder: Path) -> None:
        """Write the record atomically."""
        fields = {**vars(self), "settings": self.settings.model_dump(mode="json")}
        write_json(folder / RECORD_FILE, {"format": FORMAT, **fields})

    @classmethod
    def load(cls, folder: Path) -> "Record":
        """Read a run's record."""
        if not (path := folder / RECORD_FILE).exists():
            raise InputError(f"{folder}: is not a training run: it has no {RECORD_FILE}")
        with located(path), damaged():
            fields = read_json(path)
            is_older = by_format(fields.pop("format", None), _IS_OLDER)
            stored, problem = fields["settings"], _problem_of(fields["scenario"]).name
            if began_elsewhere(stored, problem):
                fields["began_from"] = stored["start_from"]
            if is_older and problem == "sleep":
                _follow_band(fields["scenario"])
            fields["settings"] = stored_settings(stored, problem)
            return cls(**fields)

    @property
    def problem(self) -> Problem:
        """The one whose scenarios have the recorded fields."""
        return _problem_of(self.scenario)

    def rebuild_scenario(self) -> AnyScenario:
        """The run's scenario, with its files read again."""
        scenario_type = self.problem.scenario_type
        assert issubclass(scenario_type, AnyScenario)
        fields = dict(self.scenario)
        for name in fields.keys() & scenario_type.table_readers:
            table = {key: value for key, value in fields[name].items() if key != "sha256"}
            files = [] if "generator" in table else table["files"]
            if not files or not all(Path(file).exists() for file in files):
                raise InputError(f"the run's {name} cannot be found. Give its scenario again")
            fields[name] = scenario_type.table_readers[name](table, Path())
        return scenario_type.restored(fields)

    def check_scenario(self, scenario: AnyScenario) -> None:
        """Refuse to go on with another scenario. Its files may move, but not change."""
        now, before = _comparable(scenario.describe()), _comparable(self.scenario)
        if "generator" in now["channels"] and "generator" in before["channels"]:
            name = now["channels"]["generator"]
            if "digest" not in before["channels"]:  # earlier versions hashed it in another way
                print(f"Only the numbers and texts of {name} are compared.", file=sys.stderr)
                del now["channels"]["digest"]
                before["channels"].pop("fingerprint", None)
            elif now["channels"]["digest"] is None:
                raise InputError(
                    f"cannot tell whether {name} has the settings that the run was trained with, "
                    "so the run cannot be resumed. Start a new one"
                )
        for key in [*now, *before]:
            if (was := before.get(key)) != (value := now.get(key)):
                raise InputError(f"the run was trained with {key} = {was}, not {value}")


def _follow_band(scenario: dict[str, Any]) -> None:
    """The default ``tail_power`` was a third on every band, and a record has it as a number."""
    if scenario["tail_power"] == 1 / 3:
        band_mhz = received_mhz(scenario)
        scenario["tail_power"] = standard_powers(scenario["slot_duration_s"], band_mhz)[0]


def _problem_of(scenario: dict[str, Any]) -> Problem:
    for problem in reversed(PROBLEMS):
        is_marked = all(scenario.get(name) == mark for name, mark in problem.marks.items())
        if is_marked and set(scenario) <= set(problem.scenario_type.accepted_names()):
            return problem
    raise InputError("the run's scenario has fields that this release does not know")


def _comparable(scenario: dict[str, Any]) -> dict[str, Any]:
    return {"channels": {}, **without_paths(scenario), "name": None}
