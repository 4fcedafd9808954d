"""The one loop behind evaluation, the reproduction and parallel training."""

import sys
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, nullcontext
from dataclasses import dataclass
from numbers import Integral
from typing import Any, TypeVar

from tqdm import tqdm

from baselines.sweep.journal import Journal
from baselines.sweep.pools import (
    Handle,
    LocalPool,
    Pool,
    RayPool,
    SerialPool,
    Work,
    WorkerDiedError,
)
from eadra_env.core.errors import InputError, require_extra
from eadra_env.io.files import PathLike, claimed

MAX_JOBS = 1024
Task = TypeVar("Task")
Outcome = TypeVar("Outcome")


@dataclass(frozen=True)
class Workers:
    """Where tasks run: in this process, in ``jobs`` processes, or on the Ray cluster at ``ray``."""

    jobs: int = 1
    ray: str | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.jobs, Integral) or not 1 <= self.jobs <= MAX_JOBS:
            raise InputError(f"jobs is {self.jobs!r}; it must be from 1 to {MAX_JOBS}")
        if self.ray is not None:
            require_extra("ray", "--ray")
            if self.jobs > 1:
                raise InputError("give --jobs or --ray, not both")

    def pool(self, function: Work) -> Pool[Any]:
        """Start the workers, and send each of them ``function`` once."""
        if self.ray is not None:
            return RayPool(function, self.ray)
        return LocalPool(function, self.jobs) if self.jobs > 1 else SerialPool(function)


@dataclass(frozen=True)
class Failure:
    """A task that did not finish. It is not recorded as done, so resuming tries it again."""

    message: str
    partial_result: Any = None


def run_tasks(
    function: Callable[[Task], Outcome],
    tasks: Sequence[Task],
    workers: Workers,
    kept_in: tuple[PathLike, dict[str, object]] | None = None,
    progress: bool = False,
    earlier: int = 0,
) -> Iterator[tuple[Task, Outcome | Failure]]:
    """Yield ``(task, function(task))`` for every task, in the order in which they finish.

    ``kept_in`` is a journal's file and a description of the sweep. Results, which must be plain
    data, are added to it as they arrive, and those already in it are not computed again. A sweep in
    rounds calls this again with the same journal, and says how many ``earlier`` tasks it had.
    """
    with (
        claimed(kept_in[0]) if kept_in else nullcontext(),
        closing(Journal(*kept_in)) if kept_in else nullcontext() as journal,
        tqdm(total=len(tasks), unit="task", leave=False, disable=not progress) as bar,
    ):
        to_do = dict.fromkeys(range(len(tasks)), True)
        for index, result in journal.saved() if journal else ():
            if to_do.pop(index - earlier, False):
                bar.update()
                yield tasks[index - earlier], result
        with closing(workers.pool(function)) as pool:
            for index, result in _survive_deaths(pool, tasks, deque(to_do)):
                if journal and not isinstance(result, Failure):
                    journal.add(earlier + index, result)
                bar.update()
                yield tasks[index], result


def _survive_deaths(
    pool: Pool[Handle], tasks: Sequence[object], queue: deque[int]
) -> Iterator[tuple[int, Any]]:
    """A death may take other tasks with it, so each suspect gets one more try, alone."""
    running: dict[Handle, int] = {}
    suspects = []
    while queue or running:
        while queue and len(running) < pool.capacity():
            index = queue.popleft()
            running[pool.submit(tasks[index])] = index
        finished = pool.wait(list(running))
        index = running.pop(finished)
        try:
            yield index, pool.result(finished)
        except WorkerDiedError:
            tqdm.write(f"A worker died; task {tasks[index]} will run again.", file=sys.stderr)
            suspects.append(index)
    for index in suspects:
        try:
            yield index, pool.result(pool.submit(tasks[index]))
        except WorkerDiedError:
            yield index, Failure("its worker died twice (killed, out of memory, or a crash)")
