"""The outcome of an evaluation, and its JSON and CSV files."""

import json
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, TextIO

from baselines.evaluation import drawing, latex, marks, ranking
from baselines.evaluation.columns import Columns, Run
from baselines.evaluation.metrics import Metric, by_service, keys_of, metric
from baselines.evaluation.spec import Entry, EvaluationSpec, Figure, evaluation_of
from baselines.evaluation.statistics import ratio, summarise
from baselines.evaluation.table import Tables, tabulate, title
from eadra_env.core.errors import InputError, refuse_unknown, unknown
from eadra_env.core.problem import Problem
from eadra_env.interface.problems import PROBLEMS, AnyInstance
from eadra_env.io.files import PathLike, atomic_path, write_csv
from eadra_env.online.kinds import ALL

if TYPE_CHECKING:
    from matplotlib.figure import Figure as Drawing
    from pandas import DataFrame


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

    @property
    def format(self) -> str:
        """Of its files."""
        is_mixed = any(runs["services"].astype(bool).any() for runs in self.columns.values())
        return self.spec.mixed_format if is_mixed else self.spec.results_format

    @property
    def reference(self) -> str:
        """The policy that ``ratio_to_reference`` is to, if there is one."""
        return str(self.setup.get("reference", ""))

    @cached_property
    def summary(self) -> list[Entry]:
        """For each policy: feasibility, mean metrics, ratios with intervals, and time."""
        return list(map(self._entry, self.policies))

    def _entry(self, name: str) -> Entry:
        runs, spec = self.columns[name], self.spec
        found = spec.summarise(runs, self.columns)
        if reference := self.reference and self.columns[self.reference]:
            found["ratio_to_reference"] = ratio(runs, reference, spec.objective)
        return summarise(name, runs, found)

    @cached_property
    def _everyones(self) -> list[Entry]:
        return self.summary + [self._entry(n) for n in self.columns if n not in self.policies]

    def against(self, reference: str | None) -> "Results":
        """The same, with each policy's paired ``ratio_to_reference``: the policy of that name."""
        if reference is None:
            return self
        refuse_unknown("reference", [reference], self.columns, UnknownPolicyError)
        return replace(self, setup=self.setup | {"reference": reference})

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

    def winner(self) -> str:
        """A sentence that says who won. The references count, even if they were not asked for."""
        return ranking.sentence(self.columns, self._everyones, self.spec.objective)

    def notes(self) -> list[str]:
        """The marks, caveats and errors that must go wherever its figures go."""
        return marks.notes(self.summary, self.setup) + self.errors()

    def metrics(self, keys: Sequence[str] | None = None) -> list[Metric]:
        """Those numbers of `summary` that ``keys`` names, or else the problem's main ones."""
        names = dict.fromkeys(
            getattr(self.first_instance, "service", None) or by_service(self.summary)
        )
        each = [f"{name}.{key}" for name in names for key in self.spec.service_metrics]
        known = dict.fromkeys(
            [*keys_of(self.summary), *(self.spec.service_metrics if each else ())]
        )
        refuse_unknown("metric", keys or (), [*known, *each])
        usual = (key for key in (*self.spec.headline, "ratio_to_reference") if key in known)
        return [metric(key, self.reference) for key in keys or usual]

    def rows(self) -> list[tuple[dict[str, Any], Entry]]:
        """Each entry of `summary`. In a mixed cell it says its ``service``, and theirs follow."""
        if not (each := by_service(self.summary)):
            return [({}, entry) for entry in self.summary]
        parts = {ALL: self.summary} | each
        return [({"service": name}, entry) for name, entries in parts.items() for entry in entries]

    def to_latex(self, metrics: Sequence[str] | None = None, reference: str | None = None) -> str:
        """A booktabs table with 95% intervals, and with the caveats beneath it.

        Args:
            metrics: Its columns, as names from `summary`. The default is the main ones.
            reference: A policy to which each gets a paired ratio.
        """
        shown = self.against(reference)
        notes = [f"{title(self.spec, self.setup)}.", *self.notes()]
        return latex.table(shown.rows(), shown.metrics(metrics), notes)

    def figures(self) -> dict[str, Figure]:
        """The report's pictures, by the names that `plot` takes."""
        draw = partial(ranking.draw, objective=self.spec.objective)
        caption = "Paired ratios to the best, with 95% intervals. Grey ones cannot win."
        best = Figure("Who won", caption, lambda everyone, _: draw(everyone, self._everyones))
        return {"ranking": best, **self.spec.figures}

    def plot(self, name: str = "ranking", path: PathLike | None = None) -> "Drawing":
        """One of the report's pictures, for a journal's column, with the caveats beneath it.

        Args:
            name: ``ranking``; for a window ``gaps``; or else ``delay``, ``energy``, ``lateness``
                or ``penalty``, and in a mixed cell ``service_late``, ``service_delay``,
                ``service_satisfied``, ``service_throughput`` or ``service_energy``.
            path: A PDF, PNG or SVG file to write it to.
        """
        refuse_unknown("picture", [name], self.figures())
        if (figure := self.figures()[name].draw(self.columns, self.summary)) is None:
            raise InputError(f"these results have nothing to draw as {name}")
        played = [entry for entry in self.summary if entry["kind"] != "bound"]
        shown = self._everyones if name == "ranking" else played
        notes = marks.notes(shown, self.setup) + self.errors()
        return drawing.saved(marks.annotated(figure, notes), path)

    def frames(self) -> "DataFrame":
        """The checker's row for each frame of each run. It needs ``allocations`` or ``details``.

        The columns are ``policy``, ``instance``, ``feasible``, ``device``, ``service``,
        ``arrival_s``, ``bits``, ``delay_s``, which is missing if it never came, and ``late``.
        """
        if "by_frame" not in self.spec.run_fields:
            raise InputError("one window has demands, and no frames. Ask for its devices")
        return self._details("by_frame")

    def devices(self) -> "DataFrame":
        """Likewise for each device, with its ``energy_j`` and whether it is ``satisfied``.

        In a window it has its ``demand_bps`` and ``rate_bps``. Otherwise it has its energy by
        state, its ``frames``, its ``late_share`` and its ``timely_bit_share``.
        """
        return self._details("by_device")

    def _details(self, field: str) -> "DataFrame":
        import pandas as pd

        parts = [
            pd.DataFrame({"policy": name, "instance": instance, "feasible": feasible, **found})
            for name in self.policies
            for instance, feasible, found in zip(
                self.instance_names,
                self.columns[name].solved,
                self.columns[name][field],
                strict=True,
            )
            if found is not None
        ]
        if not parts:
            raise InputError(
                "these results have no run's frames and devices. Evaluate again with "
                "allocations=True or details=True, or with --allocations"
            )
        return pd.concat([part for part in parts if len(part)] or parts, ignore_index=True)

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
        with atomic_path(path) as scratch, scratch.open("w", encoding="utf-8") as file:
            self.dump(file)

    def dump(self, file: TextIO) -> None:
        """`write_json`, to an open ``file``."""
        head = {"format": self.format, **self.setup, "summary": self.summary}
        unlisted = [name for name in self.columns if name not in self.policies]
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
            "format": self.format,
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
        each = (run for runs in self.columns.values() for run in filter(None, runs["services"]))
        if keys := dict.fromkeys(
            (n, k) for run in each for n in run for k in run[n] if k != "delays"
        ):
            rows = (row | _of_services(row["services"] or {}, keys) for row in rows)
        nested = {*self.spec.log_fields, *self.spec.nested_fields}
        write_csv(path, ({k: v for k, v in row.items() if k not in nested} for row in rows))

    def _seed_of(self, run: Run) -> int | None:
        return None if self.setup["seed"] is None else int(run["instance"].split("/")[-2])


def _of_services(services: dict[str, Run], keys: Iterable[tuple[str, str]]) -> Run:
    return {f"{name}.{key}": services.get(name, {}).get(key) for name, key in keys}


def _listed(value: Any) -> object:
    return value.tolist() if hasattr(value, "tolist") else vars(value)
