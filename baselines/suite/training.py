"""What went into a policy: its training steps and CPU time."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from pydantic import NonNegativeFloat, NonNegativeInt

from agents.versions import VERSIONS
from baselines.evaluation.spec import evaluation_of
from baselines.policy import Policy
from eadra_env import InputError
from eadra_env.core.errors import damaged, located, unknown
from eadra_env.core.validation import Model
from eadra_env.interface.problems import PROBLEMS
from eadra_env.io.files import read_json

CLASS_STEPS = 10_000_000
_SEARCH_CPU_MINUTES = {"online": 22, "sleep": 55}  # eadra tune, for all of a problem's rules


class Training(Model):
    """Of one seed, over all the weights that it plays.

    Attributes:
        steps: Those of the environments.
        searched: Whether it also rests on a search of ``eadra tune``, whose steps are not
            counted. The time includes that.
    """

    steps: NonNegativeInt
    cpu_minutes: NonNegativeFloat
    searched: bool = False

    @property
    def is_in_class(self) -> bool:
        """Whether it is known to have had no more than `CLASS_STEPS`."""
        return self.steps <= CLASS_STEPS and not self.searched


def largest(seeds: Sequence[Training | None]) -> Training | None:
    """What a method's seeds had at most, if that is known of them all."""
    if len(known := [seed for seed in seeds if seed]) < len(seeds):
        return None
    return Training(
        **{key: max(getattr(seed, key) for seed in known) for key in Training.model_fields}
    )


def stated(statements: Iterable[Sequence[str]], names: Iterable[str]) -> dict[str, Training]:
    """From each ``--training NAME STEPS CPU_MINUTES``."""
    found, names = {}, list(names)
    for name, steps, cpu_minutes in statements:
        with located(f"--training {name}"):
            if name not in names:
                raise unknown("method", name, names)
            if name in found:
                raise InputError("is given twice. State the most that any one seed had")
            found[name] = Training(steps=_number(steps), cpu_minutes=cpu_minutes)
    return found


def recorded(name: str, problem: str, by_cell: Sequence[Policy]) -> Training | None:
    """What eadra knows of a policy's training, given the policy as it plays in each cell."""
    if versions := {policy.version for policy in by_cell} - {""}:
        shipped = [VERSIONS[version] for version in versions]
        steps, minutes = sum(v.steps for v in shipped), sum(v.cpu_minutes for v in shipped)
        return _after_search(problem, steps, minutes, any(v.from_index for v in shipped))
    if agent := re.fullmatch(r"agent(?:-best-of-\d+)?:(.+)", name, re.IGNORECASE | re.DOTALL):
        path = Path(agent[1])
        record = (path.parent if path.is_file() else path) / "run.json"
        return _of_run(record, problem) if record.exists() else None
    [spec] = (evaluation_of(known) for known in PROBLEMS if known.name == problem)
    if name.lower() not in spec.policies(None, None):
        return None
    return _after_search(problem, 0, 0, by_cell[0].identity.startswith("tuned on"))


def _of_run(path: Path, problem: str) -> Training:
    """The whole run counts, even if its best weights are earlier ones."""
    with located(path), damaged():
        record = read_json(path)
        settings = record["settings"]
        from_index = record.get("began_from") == "index" or (
            (problem, settings["network"]) == ("online", "shared")
            and settings.get("learner") != "maskable-ppo"
            and settings.get("start_from") == "index"
        )
        minutes = round(record["seconds"] * settings["threads"] / 60, 2)
        return _after_search(problem, record["steps"], minutes, from_index)


def _after_search(problem: str, steps: int, cpu_minutes: float, searched: bool) -> Training:
    search_minutes = _SEARCH_CPU_MINUTES[problem] if searched else 0
    return Training(steps=steps, cpu_minutes=cpu_minutes + search_minutes, searched=searched)


def _number(text: str) -> object:
    """Steps may be written as 5e6 or 5,000,000. The model refuses what is no number."""
    try:
        return float(text.replace(",", "") if re.fullmatch(r"\d{1,3}(,\d{3})+", text) else text)
    except ValueError:
        return text
