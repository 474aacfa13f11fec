"""What the benchmarks share."""

from __future__ import annotations

import contextlib
import io
import time
from collections.abc import Callable
from typing import Any


def open_project() -> Any:
    with contextlib.redirect_stdout(io.StringIO()):
        import bw2data as bd
    bd.config.is_test = True  # no progress bars
    bd.projects.set_current("benchmark")
    return bd


def timed(call: Callable[[], Any]) -> tuple[float, Any]:
    start = time.perf_counter()
    result = call()
    return time.perf_counter() - start, result
