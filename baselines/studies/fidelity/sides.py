"""Playing the same episodes on the twin and in ns-3, whose side is kept on disk."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from baselines.evaluation import marks
from baselines.evaluation.columns import Columns
from baselines.evaluation.comparison import prepare
from baselines.evaluation.loading import load_results
from baselines.evaluation.results import Results
from baselines.evaluation.work import Comparison
from baselines.sweep.tasks import Workers
from eadra_env import InputError, OnlineScenario, load_scenario
from eadra_env.core.streams import Stream

_PROBE = {"link": "lte", "devices": 4, "duration_s": 0.25, "deadline_s": 0.04, "doppler_hz": 30}


class Pair(NamedTuple):
    """One policy's runs in one cell."""

    cell: str
    policy: str
    twin: Columns
    ns3: Columns


@dataclass(frozen=True)
class Sides:
    """Which episodes are played, where, and in which ``folder`` ns-3's are kept."""

    folder: Path
    episodes: int
    seed: int
    stream: Stream
    workers: Workers
    progress: bool = False
    notes: list[str] = field(default_factory=list)  # the marks and caveats so far
    _probes: dict[tuple[str, str], str] = field(default_factory=dict)

    def pairs(self, label: str, cell: OnlineScenario, policies: Sequence[str]) -> list[Pair]:
        """Each policy's, in order."""
        in_ns3 = [self._prepared([name], cell, "ns3") for name in policies]
        twin = self._run(self._prepared(policies, cell, "eadra"))
        self.notes.extend(f"On {label}: {note}" for note in marks.notes(twin.summary, twin.setup))
        return [
            Pair(label, n + marks.signs(twin[n]), twin.columns[n], self._kept(one, cell).columns[n])
            for one in in_ns3
            for n in one.listed
        ]

    def _prepared(self, names: Sequence[str], cell: OnlineScenario, simulator: str) -> Comparison:
        return prepare(
            names,
            cell,
            episodes=self.episodes,
            seed=self.seed,
            stream=self.stream,
            references=False,
            simulator=simulator,
        )

    def _run(self, comparison: Comparison) -> Results:
        results = comparison.run(self.workers, None, self.progress)
        if errors := results.errors():
            raise InputError(errors[0])
        return results

    def _kept(self, comparison: Comparison, cell: OnlineScenario) -> Results:
        """The file is named after all that decides it, so a stale one is never read."""
        [name], identity = comparison.listed, comparison.identity()
        identity.pop("caveats", None)
        if None in identity["policies"].values():
            return self._run(comparison)  # there is no telling whether this policy has changed
        decisive = (identity, comparison.instances.samples[0].seed, self._probe(name, cell))
        path = self.folder / f"{hashlib.sha256(repr(decisive).encode()).hexdigest()[:20]}.json"
        if not path.exists():
            self._run(comparison).write_json(path)
        return load_results(path)

    def _probe(self, name: str, cell: OnlineScenario) -> str:
        """One short episode in ns-3. It changes with the code that both sides share."""
        if (key := (name, cell.sleep_control)) not in self._probes:
            probe = load_scenario("online-live", **_PROBE, sleep_control=cell.sleep_control)
            probe = probe.replace(devices=cell.devices) if name.startswith("agent:") else probe
            results = prepare([name], probe, episodes=1, references=False, simulator="ns3").run(
                Workers(), None, False
            )
            [run] = results.runs()
            self._probes[key] = repr([run[k] for k in ("cost_j", "blocks", "wakeups")])
        return self._probes[key]
