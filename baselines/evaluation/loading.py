"""Reading the files of results and of sweeps."""

from typing import Any

from baselines.evaluation.columns import Columns, Run
from baselines.evaluation.results import Results
from baselines.evaluation.spec import ADMISSION, evaluation_of
from baselines.evaluation.sweep import FORMAT, Point, Sweep
from eadra_env.core.errors import InputError, damaged, located
from eadra_env.interface.problems import PROBLEMS
from eadra_env.io.files import PathLike, by_format, check_format, read_json


def load_results(path: PathLike) -> Results:
    """Read the file at ``path``, which `Results.write_json` or ``eadra eval --json`` wrote."""
    with located(path), damaged():
        document = read_json(path)
        if "points" in document:
            raise InputError("holds a sweep. Read it with baselines.load_sweep")
        return _from_document(document)


def load_sweep(path: PathLike) -> Sweep:
    """Read the file at ``path``, which `Sweep.write_json` or ``eadra eval --over`` wrote."""
    with located(path), damaged():
        document = read_json(path)
        check_format(document.get("format"), FORMAT)
        points = [Point(dict(p["at"]), _from_document(p["results"])) for p in document["points"]]
        if not points:
            raise InputError("has no points")
        return Sweep(document["title"], points, list(document["remarks"]))


def _from_document(document: dict[str, Any]) -> Results:
    """What `Results.dump` wrote."""
    formats = {
        name: (problem, why)
        for problem, spec in ((one, evaluation_of(one)) for one in (*PROBLEMS, ADMISSION))
        for name, why in {**spec.withdrawn, spec.results_format: "", spec.mixed_format: ""}.items()
        if name
    }
    problem, why_withdrawn = by_format(document.pop("format", None), formats)
    if why_withdrawn:
        document["caveats"] = [why_withdrawn, *document.get("caveats", ())]
    policies = [entry["policy"] for entry in document.pop("summary")]
    runs: dict[str, list[Run]] = {}
    for run in document.pop("runs") + document.pop("reference_runs"):
        runs.setdefault(run["policy"], []).append(run)
    spec = evaluation_of(problem)
    columns = {name: Columns(listed[0]["kind"], len(listed)) for name, listed in runs.items()}
    for name, listed in runs.items():
        columns[name].store(0, [{k: run.get(k) for k in spec.run_fields} for run in listed])
    names, first = [run["instance"] for run in runs[policies[0]]], None
    if example := document.pop("example", None):
        first = problem.instance_type(**example["instance"])
        for name, answer in example["answers"].items():
            columns[name].store(0, [{"example": answer}])
    return Results(document, names, policies, columns, first, problem)
