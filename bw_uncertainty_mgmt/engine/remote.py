"""Run batches on a `concurrent.futures.Executor` or a Dask client.

The model is sent to each worker once, and kept there. A task is only some draw numbers.
"""

from __future__ import annotations

import io
import pickle
import threading
import time
import uuid
from collections import deque
from collections.abc import Generator, Iterable, Mapping
from concurrent.futures import BrokenExecutor, CancelledError, Executor
from itertools import chain, islice
from typing import Any

import cloudpickle

from ..errors import InputError, warn
from .runner import Done, Work, on_threads

_TASK_SECONDS = 0.4  # long enough to bury the round trip, and short enough for Ctrl-C
_held: dict[str, Work] = {}  # on a worker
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


def _pack(work: Work) -> bytes:
    try:
        _Pickler(file := io.BytesIO()).dump(work)
    except (pickle.PicklingError, TypeError) as error:
        raise InputError(
            f"A hook cannot be sent to the workers ({error}). Keep files, locks and connections "
            "out of it."
        ) from None
    return file.getvalue()


def _task(
    token: str, batches: list[range], packed: bytes | None
) -> tuple[list[Done], float] | None:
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

    def __init__(self, executor: Any, work: Work) -> None:
        self._executor, self._packed, self._token = executor, _pack(work), uuid.uuid4().hex

    def width(self) -> int:
        return getattr(self._executor, "_max_workers", None) or 8

    def submit(self, batches: list[range], *, with_model: bool) -> Any:
        packed = self._packed if with_model else None
        return self._executor.submit(_task, self._token, batches, packed)


class _Cluster(_Pool):
    """Dask keeps the model on its workers, and moves the tasks of one that dies to another."""

    def __init__(self, client: Any, work: Work) -> None:
        from distributed import KilledWorker

        super().__init__(client, work)
        self.lost = (*self.lost, KilledWorker)
        self._shared = client.scatter(self._packed, broadcast=True, hash=False)

    def width(self) -> int:
        return max(sum(self._executor.nthreads().values()), 1)

    def submit(self, batches: list[range], *, with_model: bool) -> Any:
        return self._executor.submit(_task, self._token, batches, self._shared, pure=False)


def on_executor(work: Work, batches: Iterable[range], executor: Any) -> Generator[Done, None, None]:
    pool = (_Cluster if hasattr(executor, "scatter") else _Pool)(executor, work)
    waiting, width, size = iter(batches), pool.width(), 1
    pending: deque[list[Any]] = deque()  # of a task's batches, and its future
    bringing = width  # the first task of each worker brings the model
    try:
        while True:
            while len(pending) < 2 * width and (some := list(islice(waiting, size))):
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
