"""The outcome of a sweep: an evaluation at each of some points, as tables, pictures and files."""

import json
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import TYPE_CHECKING, Any, NamedTuple

from baselines.evaluation import drawing, latex, marks, metrics
from baselines.evaluation.results import Results
from baselines.evaluation.spec import Entry
from baselines.evaluation.table import Tables
from eadra_env.io.files import PathLike, atomic_path, write_csv
from eadra_env.online.kinds import ALL

if TYPE_CHECKING:
    from matplotlib.figure import Figure as Drawing
    from pandas import DataFrame

FORMAT = "eadra-sweep/1"
_IN_A_BLOCK = 3  # metrics, in the terminal


class Point(NamedTuple):
    """The values that were varied, and the evaluation there."""

    at: dict[str, Any]
    results: Results


@dataclass(frozen=True, repr=False)
class Sweep:
    """What `evaluate_over` gives. Printing it gives the table.

    Attributes:
        title: What was evaluated.
        points: Each has ``at``, its values by name, and ``results``, its `Results`.
        remarks: How the points differ beyond those values.
    """

    title: str
    points: list[Point]
    remarks: Sequence[str] = ()

    def __repr__(self) -> str:
        return str(self.tables())

    def rows(self) -> list[tuple[dict[str, Any], Entry]]:
        """Each point's values, with each of its `Results.rows`."""
        every = [(at | own, entry) for at, results in self.points for own, entry in results.rows()]
        is_mixed = any("service" in at for at, _ in every)
        return [
            (at | {"service": at.get("service", ALL)} if is_mixed else at, e) for at, e in every
        ]

    def table(self) -> "DataFrame":
        """A row for each point and policy. A metric's 95% interval is in ``_low`` and ``_high``.

        In a mixed cell, those are the rows whose ``service`` is ``all``, and each service has more.
        """
        import pandas as pd

        return pd.DataFrame(self._records())

    def _records(self) -> Iterator[dict[str, object]]:
        keys = metrics.keys_of(entry for _, entry in self.rows())
        has_ends = [any(metrics.has_interval(e, key) for _, e in self.rows()) for key in keys]
        blank = self.rows()[0][0]  # it has every key
        for point in self.points:
            for at, entry in replace(self, points=[point]).rows():
                row = {**blank, **at, "policy": entry["policy"], "kind": entry["kind"]}
                for key, ends in zip(keys, has_ends, strict=True):
                    names = (key, f"{key}_low", f"{key}_high")[: 1 + 2 * ends]
                    row |= zip(names, metrics.estimate(entry, key), strict=False)
                yield row | marks.fields(entry, point.results.columns, point.results.setup)

    def tables(self) -> Tables:
        """The main metrics as text."""
        first, rows, blocks = self.points[0], self.rows(), []
        keys, reference = [m.key for m in first.results.metrics()], first.results.reference
        for start in range(0, len(keys), _IN_A_BLOCK):
            columns = metrics.columns(*keys[start : start + _IN_A_BLOCK], reference=reference)
            blocks.append([["policy", *rows[0][0], *columns]])
            for at, entry in rows:
                texts = (text(entry) for text in columns.values())
                blocks[-1].append([marks.marked(entry), *map(str, at.values()), *texts])
        has_never = any("never" in text for block in blocks for row in block for text in row[1:])
        return Tables(self.title, blocks, [*[marks.NEVER] * has_never, *self.notes()])

    def notes(self) -> list[str]:
        """The `remarks`, and the points' marks, caveats and errors."""
        return [*self.remarks, *self._said(Results.notes)]

    def errors(self) -> list[str]:
        """A sentence for each policy that raised."""
        return self._said(Results.errors)

    def _said(self, sentences: Callable[[Results], list[str]]) -> list[str]:
        """Each once, and after its points unless it holds at all."""
        places: dict[str, list[str]] = {}
        for at, results in self.points:
            for sentence in sentences(results):
                places.setdefault(sentence, []).append(in_words(at))
        return [
            text if len(where) == len(self.points) else f"At {'; '.join(where)}: {text}"
            for text, where in places.items()
        ]

    def to_latex(self, metrics: Sequence[str] | None = None, reference: str | None = None) -> str:
        """As `Results.to_latex`, with its ``metrics`` and ``reference``: a row for each point."""
        points = [Point(at, results.against(reference)) for at, results in self.points]
        columns, notes = points[0].results.metrics(metrics), [f"{self.title}.", *self.notes()]
        return latex.table(replace(self, points=points).rows(), columns, notes)

    def plot(
        self, metric: str | None = None, path: PathLike | None = None, against: str | None = None
    ) -> "Drawing":
        """A line for each policy, with 95% intervals, for a journal's column.

        Args:
            metric: A column of `table`, or one service's, such as ``voice.late_share``. The default
                is the cost, or in a window the energy.
            path: A PDF, PNG or SVG file to write it to.
            against: Another metric to have across, in place of the first thing that was varied.
        """
        figure, axes = drawing.column()
        lines = self.draw_on(axes, metric or self.points[0].results.spec.objective, against)
        figure.name_lines(list(lines.values()), lines)
        return drawing.saved(marks.annotated(figure, self.notes()), path)

    def draw_on(self, axes: Any, key: str, against: str | None = None) -> dict[str, Any]:
        """`plot` the metric ``key``, perhaps ``against`` another, on matplotlib's ``axes``."""
        results, (first, *others) = self.points[0].results, self.points[0].at
        up, *across = results.metrics([key, against] if against else [key])
        values = [at[first] for at, _ in self.points]
        is_number = all(isinstance(v, Real) and not isinstance(v, bool) for v in values)
        names, lines = list(dict.fromkeys(map(str, values))), {}
        order: list[Any] = sorted(set(values)) if is_number else list(range(len(names)))
        curves: dict[str, dict[float, Entry]] = {}
        is_whole = "." in key or any(key in entry for entry in results.summary)
        for at, entry in self.rows():
            if (at.get("service", ALL) == ALL) != is_whole:
                continue
            parts = [*(f"{k}={at[k]}" for k in others), *([] if is_whole else [at["service"]])]
            label = ", ".join([marks.marked(entry), *parts])
            place = at[first] if is_number else names.index(str(at[first]))
            if up.text(entry) != "-":
                curves.setdefault(label, {})[place] = entry
        for index, (label, curve) in enumerate(curves.items()):
            places = sorted(curve)
            x = [across[0].shown(curve[p]) if across else metrics.Estimate(p, p, p) for p in places]
            y = [up.shown(curve[place]) for place in places]
            lines[label] = drawing.curve(axes, x, y, index)
            if across:
                sizes = [25 + 90 * order.index(place) / len(order) for place in places]
                style = {name: drawing.style(index)[name] for name in ("color", "marker")}
                axes.scatter([one.value for one in x], [one.value for one in y], sizes, **style)
        if any("never" in up.text(entry) for _, entry in self.rows()):
            axes.set_title("At an arrow, too many frames never came", fontsize=9)
        if across:
            drawing.metric_axis(axes, across[0])
            ends = [order[0], order[-1]] if is_number else [names[0], names[-1]]
            title = "Marks grow with {}, from {} to {}".format(first, *ends)
            axes.set_title(title, fontsize=9, parse_math=False)
        else:
            drawing.value_axis(axes, first, order if is_number else names)
        axes.set_ylabel(up.heading, parse_math=False)
        return lines

    def frames(self) -> "DataFrame":
        """Every point's `Results.frames`, with its values."""
        return self._joined(Results.frames)

    def devices(self) -> "DataFrame":
        """Every point's `Results.devices`, with its values."""
        return self._joined(Results.devices)

    def _joined(self, table_of: Callable[[Results], "DataFrame"]) -> "DataFrame":
        import pandas as pd

        tables = ((pd.DataFrame([at]), table_of(results)) for at, results in self.points)
        parts = [at.merge(table, how="cross", suffixes=("_set", "")) for at, table in tables]
        return pd.concat(parts, ignore_index=True)

    def write_csv(self, path: PathLike) -> None:
        """Write `table` to ``path``. Text never becomes a formula."""
        shared = {"version": self.points[0].results.setup["version"], "format": FORMAT}
        write_csv(path, (row | shared for row in self._records()))

    def write_json(self, path: PathLike) -> None:
        """Write every point's results to ``path``."""
        head = {"format": FORMAT, "title": self.title, "remarks": self.remarks}
        with atomic_path(path) as scratch, scratch.open("w", encoding="utf-8") as file:
            file.write(json.dumps(head).removesuffix("}") + ', "points": [')
            for index, (at, results) in enumerate(self.points):
                file.write(f'{"," * bool(index)}\n{{"at": {json.dumps(at)}, "results": ')
                results.dump(file)
                file.write("}")
            file.write("]}\n")


def in_words(at: dict[str, Any]) -> str:
    """A point's values."""
    return ", ".join(f"{key}={value}" for key, value in at.items())
