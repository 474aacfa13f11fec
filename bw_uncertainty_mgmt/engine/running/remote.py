"""Run batches on a `concurrent.futures.Executor` or a Dask client.

The model is sent to each worker once, and kept there. A task is only some draw numbers.
"""

from __future__ import annotations

import io
import math
import pickle
import sys
import threading
import time
import uuid
from collections import deque
from collections.abc import Generator, Iterable, Mapping
from concurrent.futures import BrokenExecutor, CancelledError, Executor
from contextlib import suppress
from itertools import chain, islice
from typing import Any

import cloudpickle

from ...errors import InputError, warn
from .work import Job, on_threads

_TASK_SECONDS = 0.4  # long enough to bury the round trip, and short enough for Ctrl-C
_PATIENCE_SECONDS = 60.0  # with a cluster that has no worker, and none on order
_held: dict[str, Job] = {}  # on a worker
_lock = threading.Lock()


class _Row(dict[str, Any]):
    """An activity or an exchange, on a worker that has no project."""

    key: Any = None


class _Pickler(cloudpickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        if (
            isinstance(value, Mapping)
            and hasattr(type(value), "save")
            and hasattr(value, "_document")
        ):
            return _Row, (dict(value),), {"key": getattr(value, "key", None)}
        return super().reducer_override(value)


def _pack(work: Job) -> bytes:
    try:
        _Pickler(file := io.BytesIO()).dump(work)
    except (pickle.PicklingError, TypeError) as error:
        raise InputError(
            f"A hook cannot be sent to the workers ({error}). Keep files, locks and connections "
            "out of it."
        ) from None
    return file.getvalue()


def _task(token: str, batches: list[Any], packed: bytes | None) -> tuple[list[Any], float] | None:
    """None if this worker does not have the model yet."""
    with _lock:
        if token not in _held:
            if packed is None:
                return None
            for old in list(_held)[:-1]:  # two runs may share the workers
                del _held[old]
            _held[token] = pickle.loads(packed)
            _held[token].prepare()
        work = _held[token]
    start = time.perf_counter()
    return [work(batch) for batch in batches], time.perf_counter() - start


def check_executor(executor: Any) -> None:
    if not (executor is None or isinstance(executor, Executor) or hasattr(executor, "scatter")):
        raise InputError(
            f"`executor` must be a concurrent.futures.Executor or a Dask client, not {executor!r}."
        )


class _Pool:
    """An executor cannot broadcast, so a worker that lacks the model asks for it."""

    lost: tuple[type[BaseException], ...] = (BrokenExecutor, CancelledError)

    backlog = 2  # tasks for each thread

    def __init__(self, executor: Any, work: Job) -> None:
        self._executor, self._packed, self._token = executor, _pack(work), uuid.uuid4().hex

    def start(self) -> bool:
        """Whether there is a worker."""
        return True

    def width(self) -> int:
        return getattr(self._executor, "_max_workers", None) or 8

    def submit(self, batches: list[Any], *, with_model: bool) -> Any:
        packed = self._packed if with_model else None
        return self._executor.submit(_task, self._token, batches, packed)


class _Cluster(_Pool):
    """Dask keeps the model on its workers, and moves the tasks of one that dies to another."""

    backlog = 32  # an adaptive cluster grows only if more than five seconds of work are waiting

    def __init__(self, client: Any, work: Job) -> None:
        from distributed import KilledWorker

        super().__init__(client, work)
        self.lost = (*self.lost, KilledWorker)
        self._threads, self._counted_at = 1, -math.inf

    def start(self) -> bool:
        if not (self._executor.nthreads() or self._wake()):
            return False
        self._shared = self._executor.scatter(self._packed, broadcast=True, hash=False)
        return True

    def _wake(self) -> bool:
        """An adaptive cluster starts workers for a task, and `scatter` is not one."""
        client, began, announced = self._executor, time.monotonic(), False
        self._first = client.submit(int, pure=False)
        while not self._first.done():
            waited = time.monotonic() - began
            if waited > 2 and not announced:
                print("Waiting for the Dask cluster to start a worker.", file=sys.stderr)
                announced = True
            # A batch queue can take hours over the workers in the cluster's `plan`.
            if waited > _PATIENCE_SECONDS and not getattr(client.cluster, "plan", None):
                self._first.cancel()
                return False
            time.sleep(0.05)
        self._first.result()  # which raises if the scheduler is gone
        return True

    def width(self) -> int:
        """Workers come and go during a run."""
        if time.monotonic() - self._counted_at > 1:
            with suppress(OSError):  # a scheduler that is gone cancels the tasks, which is handled
                self._threads = max(sum(self._executor.nthreads().values()), 1)
            self._counted_at = time.monotonic()
        return self._threads

    def submit(self, batches: list[Any], *, with_model: bool) -> Any:
        return self._executor.submit(_task, self._token, batches, self._shared, pure=False)


def is_open(executor: Any) -> bool:
    """A result outlives the `with` block of its executor."""
    if hasattr(executor, "scatter"):
        return getattr(executor, "status", "running") == "running"
    try:
        executor.submit(int).cancel()
    except RuntimeError:  # it is shut down, or broken
        return False
    return True


def on_executor(work: Job, batches: Iterable[Any], executor: Any) -> Generator[Any, None, None]:
    pool = (_Cluster if hasattr(executor, "scatter") else _Pool)(executor, work)
    waiting, size = iter(batches), 1
    pending: deque[list[Any]] = deque()  # of a task's batches, and its future
    try:
        if not pool.start():
            warn(
                f"The Dask cluster had no worker after {_PATIENCE_SECONDS:g} seconds, so the run "
                "is on this machine. Start its workers first."
            )
            yield from on_threads(work, waiting)
            return
        bringing = pool.width()  # the first task of each worker brings the model
        while True:
            while len(pending) < pool.backlog * pool.width() and (
                some := list(islice(waiting, size))
            ):
                task: list[Any] = [some, None]
                pending.append(task)
                task[1], bringing = pool.submit(some, with_model=bringing > 0), bringing - 1
            if not pending:
                return
            task = pending[0]
            if (found := task[1].result()) is None:
                task[1] = pool.submit(task[0], with_model=True)
                continue
            pending.popleft()
            size = max(1, min(2 * size, int(len(task[0]) * _TASK_SECONDS / max(found[1], 1e-6))))
            yield from found[0]
    except pool.lost as error:
        warn(f"The executor was lost ({type(error).__name__}), so the run ends on this machine.")
    finally:
        for _, future in pending:
            if future is not None:
                future.cancel()
    yield from on_threads(work, chain(*(some for some, _ in pending), waiting))
