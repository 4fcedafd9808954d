"""The outcome of an evaluation, and its JSON and CSV files."""

import csv
import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from baselines.evaluation import marks
from baselines.evaluation.columns import Columns, Run
from baselines.evaluation.spec import Entry, EvaluationSpec, evaluation_of
from baselines.evaluation.statistics import summarise
from baselines.evaluation.table import Tables, tabulate
from eadra_env.core.errors import InputError, located, unknown
from eadra_env.core.problem import Problem
from eadra_env.interface.problems import PROBLEMS, AnyInstance
from eadra_env.io.files import PathLike, atomic_path, by_format, read_json


class UnknownPolicyError(InputError, KeyError):
    """A policy that the results do not have."""

    __str__ = InputError.__str__  # KeyError's own would put the message in quotes


@dataclass(frozen=True, repr=False)
class Results:
    """Every run, with the summary. Printing it gives the table.

    Attributes:
        setup: The version, seed, stream and scenario that produced it.
        instance_names: A path as given, or ``scenario/stream/seed/index``.
        policies: The names that were asked for, in order.
        columns: Their runs, and those of the references, which the ratios always need.
        first_instance: The one that the report draws. A results file keeps it with the logs.
        problem: The one that the instances are of.
    """

    setup: dict[str, Any]
    instance_names: list[str]
    policies: list[str]
    columns: dict[str, Columns]
    first_instance: AnyInstance | None = None
    problem: Problem = PROBLEMS[0]

    @property
    def spec(self) -> EvaluationSpec:
        """The metrics and tables of the problem."""
        return evaluation_of(self.problem)

    @cached_property
    def summary(self) -> list[Entry]:
        """For each policy: feasibility, mean metrics, ratios with intervals, and time."""
        listed = ((name, self.columns[name]) for name in self.policies)
        return [
            summarise(n, columns, self.spec.summarise(columns, self.columns))
            for n, columns in listed
        ]

    def __getitem__(self, policy: str) -> Entry:
        """One policy's entry of `summary`."""
        if policy not in self.policies:
            raise unknown("policy", policy, self.policies, UnknownPolicyError)
        return self.summary[self.policies.index(policy)]

    def __repr__(self) -> str:
        return str(self.tables())

    def tables(self) -> Tables:
        """The summary as text, with a note for each error."""
        tables = tabulate(self.spec, self.setup, self.summary, self.columns)
        return tables._replace(notes=tables.notes + self.errors())

    def runs(self, policies: list[str] | None = None) -> Iterator[Run]:
        """One record for each instance and each of ``policies``, which default to those listed."""
        spec = self.spec
        for index, instance in enumerate(self.instance_names):
            for name in self.policies if policies is None else policies:
                columns = self.columns[name]
                run = {"instance": instance, "policy": name, "kind": columns.kind}
                yield run | columns.run(index, spec.run_fields) | spec.complete(self.columns, index)

    def errors(self) -> list[str]:
        """A sentence for each policy that raised, or whose worker died."""
        sentences = []
        for name, columns in self.columns.items():
            if len(failed := columns["error"].astype(bool).nonzero()[0]):
                sentences.append(
                    f"{name} failed on {len(failed):,} instance(s), which count as unsolved. "
                    f"The first is {self.instance_names[failed[0]]}: {columns['error'][failed[0]]}"
                )
        return sentences

    def write_json(self, path: PathLike) -> None:
        """Write the setup, the summary and every run, one run to a line."""
        head = {"format": self.spec.results_format, **self.setup, "summary": self.summary}
        unlisted = [name for name in self.columns if name not in self.policies]
        with atomic_path(path) as scratch, scratch.open("w", encoding="utf-8") as file:
            file.write(json.dumps(head, indent=1, allow_nan=False).removesuffix("\n}"))
            for key, names in (("runs", self.policies), ("reference_runs", unlisted)):
                file.write(f',\n "{key}": [')
                for index, run in enumerate(self.runs(names)):
                    file.write(("," if index else "") + "\n  " + json.dumps(run, allow_nan=False))
                file.write("\n ]")
            if example := self._example():
                file.write(f',\n "example": {json.dumps(example, default=_listed)}')
            file.write("\n}\n")

    def _example(self) -> dict[str, object] | None:
        """What the report draws, if the runs have their logs."""
        shown = {n: self.columns[n].example for n in self.policies}
        has_logs = any(runs["allocation"][0] is not None for runs in self.columns.values())
        if not (has_logs and self.first_instance):
            return None
        answers = {n: getattr(answer, "__dict__", answer) for n, answer in shown.items()}
        return {"instance": self.first_instance.fields(), "answers": answers}

    def write_csv(self, path: PathLike) -> None:
        """Write a row for each run, without allocations. Text never becomes a formula."""
        scenario = self.setup["scenario"]
        shared = {
            "scenario": scenario and scenario["name"],
            "scenario_changes": self.setup["scenario_changes"],
            "version": self.setup["version"],
            "format": self.spec.results_format,
            **({"simulator": self.setup.get("simulator", "eadra")} if self.spec.simulators else {}),
        }
        rows = ({**run, "seed": self._seed_of(run), **shared} for run in self.runs())
        if versions := self.setup.get("agent_versions"):
            rows = ({**row, "agent_version": versions.get(row["policy"])} for row in rows)
        if "caveats" in self.setup:
            caveats = {
                name: marks.caveats_of(name, self.columns, self.setup) for name in self.policies
            }
            rows = ({**row, "caveats": caveats[row["policy"]]} for row in rows)
        write_csv(
            path, ({k: v for k, v in row.items() if k not in self.spec.log_fields} for row in rows)
        )

    def _seed_of(self, run: Run) -> int | None:
        return None if self.setup["seed"] is None else int(run["instance"].split("/")[-2])


def _listed(array: Any) -> object:
    return array.tolist()


def write_csv(path: PathLike, rows: Iterator[Mapping[str, object]]) -> None:
    """Write rows that share their keys. Text that a spreadsheet would run gets an apostrophe."""
    with (
        atomic_path(path) as scratch,
        scratch.open("w", encoding="utf-8", errors="backslashreplace", newline="") as file,
    ):
        writer = csv.writer(file)
        for index, row in enumerate(rows):
            if index == 0:
                writer.writerow(row)
            writer.writerow(
                f"'{text}" if isinstance(text, str) and text.startswith(tuple("=+-@\t\r")) else text
                for text in row.values()
            )


def load_results(path: PathLike) -> Results:
    """Read the file at ``path``, which `Results.write_json` or ``eadra eval --json`` wrote."""
    with located(path):
        document = read_json(path)
        formats = {
            name: (problem, why)
            for problem, spec in zip(PROBLEMS, map(evaluation_of, PROBLEMS), strict=True)
            for name, why in {**spec.withdrawn, spec.results_format: ""}.items()
        }
        problem, why_withdrawn = by_format(document.pop("format", None), formats)
        try:
            if why_withdrawn:
                document["caveats"] = [why_withdrawn, *document.get("caveats", ())]
            policies = [entry["policy"] for entry in document.pop("summary")]
            runs: dict[str, list[Run]] = {}
            for run in document.pop("runs") + document.pop("reference_runs"):
                runs.setdefault(run["policy"], []).append(run)
            spec = evaluation_of(problem)
            columns = {
                name: Columns(listed[0]["kind"], len(listed)) for name, listed in runs.items()
            }
            for name, listed in runs.items():
                columns[name].store(0, [{k: run.get(k) for k in spec.run_fields} for run in listed])
            names = [run["instance"] for run in runs[policies[0]]]
            first = None
            if example := document.pop("example", None):
                first = problem.instance_type(**example["instance"])
                for name, answer in example["answers"].items():
                    columns[name].store(0, [{"example": answer}])
            return Results(document, names, policies, columns, first, problem)
        except (KeyError, TypeError, ValueError) as error:
            raise InputError(f"a field is missing or damaged: {error}") from None
