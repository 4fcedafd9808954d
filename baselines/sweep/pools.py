"""Three places to run a task, behind one small interface."""

import logging
import os
import pickle
import signal
import socket
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent import futures
from contextlib import ExitStack, contextmanager
from typing import Any, Protocol, TypeVar
from urllib.parse import urlsplit

from eadra_env.core.errors import InputError

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "MKL_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
Work = Callable[[Any], object]
Handle = TypeVar("Handle")


class WorkerDiedError(Exception):
    """The process that had a task ended before the task did."""


class Pool(Protocol[Handle]):
    """Runs one function on tasks."""

    def capacity(self) -> int:
        """How many tasks to keep in flight."""

    def submit(self, task: object) -> Handle:
        """Start a task, and return its handle."""

    def wait(self, handles: list[Handle]) -> Handle:
        """Return a handle whose task has ended."""

    def result(self, handle: Handle) -> object:
        """Return what the function returned, raise what it raised, or raise `WorkerDiedError`."""

    def close(self) -> None:
        """Stop the workers."""


class _Parcel:
    """A function on its way to a worker, with the folders in which users' modules are found."""

    def __init__(self, function: Work) -> None:
        import cloudpickle

        self._path = [os.path.abspath(folder) for folder in sys.path]
        try:
            self._pickled = cloudpickle.dumps(function)
        except (pickle.PicklingError, TypeError) as error:
            raise InputError(
                f"a policy or generator cannot be sent to other processes: {error}. "
                "Put it in a file and name it as module:name, or use one process"
            ) from None

    def open(self) -> Work:
        sys.path += [folder for folder in self._path if folder not in sys.path]
        function: Work = pickle.loads(self._pickled)
        return function


class SerialPool:
    """This process."""

    def __init__(self, function: Work) -> None:
        self._function = function

    def capacity(self) -> int:
        return 1

    def submit(self, task: object) -> object:
        return task

    def wait(self, handles: list[object]) -> object:
        return handles[0]

    def result(self, handle: object) -> object:
        return self._function(handle)

    def close(self) -> None:
        pass


class LocalPool:
    """Fresh local processes. loky, unlike `multiprocessing`, sends lambdas and needs no guard."""

    def __init__(self, function: Work, jobs: int) -> None:
        self._parcel, self._jobs = _Parcel(function), jobs
        self._executor = self._start()

    def capacity(self) -> int:
        return 2 * self._jobs

    def submit(self, task: object) -> futures.Future[object]:
        try:
            return self._executor.submit(_call_installed, task)
        except futures.BrokenExecutor:
            self.close()
            self._executor = self._start()
            return self._executor.submit(_call_installed, task)

    def wait(self, handles: list[futures.Future[object]]) -> futures.Future[object]:
        return futures.wait(handles, return_when=futures.FIRST_COMPLETED).done.pop()

    def result(self, handle: futures.Future[object]) -> object:
        try:
            return handle.result()
        except futures.BrokenExecutor:
            raise WorkerDiedError from None

    def close(self) -> None:
        self._executor.shutdown(kill_workers=True)

    def _start(self) -> Any:
        from loky import ProcessPoolExecutor

        arguments = (self._parcel, os.getpid())
        return ProcessPoolExecutor(
            self._jobs, initializer=_install, initargs=arguments, env=_ONE_THREAD
        )


_installed: list[Work] = []


def _install(parcel: _Parcel, parent: int) -> None:
    def exit_with_parent() -> None:  # a killed parent cannot stop its workers itself
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=exit_with_parent, daemon=True).start()
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to report
    _installed.append(parcel.open())


def _call_installed(task: object) -> object:
    return _installed[0](task)


@contextmanager
def ray_connection(address: str) -> Iterator[Any]:
    """Connect to a cluster, unless the caller already has. ``local`` starts one on this machine.

    Such a cluster has no dashboard, and sends no usage reports unless the user has asked for them.
    """
    os.environ.setdefault("RAY_USAGE_STATS_ENABLED", "0")
    import ray

    if ray.is_initialized():
        yield ray
        return
    local: dict[str, Any] = {"include_dashboard": False} if address == "local" else {}
    try:
        if address not in ("local", "auto"):  # Ray itself would keep trying for many minutes
            place = urlsplit(address if "://" in address else f"//{address}")
            socket.create_connection((place.hostname, place.port or 0), timeout=10).close()
        ray.init(address, logging_level=logging.ERROR, **local)
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(f"--ray {address}: cannot reach a cluster: {error}") from None
    try:
        yield ray
    finally:
        ray.shutdown()


class RayPool:
    """A Ray cluster."""

    def __init__(self, function: Work, address: str) -> None:
        self._connection = ExitStack()
        self._ray = self._connection.enter_context(ray_connection(address))
        self._parcel = self._ray.put(_Parcel(function))
        self._call = self._ray.remote(max_retries=0)(lambda parcel, task: parcel.open()(task))

    def capacity(self) -> int:
        return 2 * max(1, int(self._ray.cluster_resources().get("CPU", 1)))

    def submit(self, task: object) -> object:
        return self._call.remote(self._parcel, task)

    def wait(self, handles: list[object]) -> object:
        return self._ray.wait(handles)[0][0]

    def result(self, handle: object) -> object:
        try:
            return self._ray.get(handle)
        except self._ray.exceptions.RayTaskError as error:
            raise error.cause from None
        except self._ray.exceptions.RayError:
            raise WorkerDiedError from None

    def close(self) -> None:
        self._connection.close()
