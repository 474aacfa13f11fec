"""What the benchmarks share."""

from __future__ import annotations

import argparse
import contextlib
import io
import multiprocessing
import os
import resource
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

from bw_uncertainty_mgmt import DataWarning


def open_project(name: str = "benchmark") -> Any:
    with contextlib.redirect_stdout(io.StringIO()):
        import bw2data as bd
    bd.config.is_test = True  # no progress bars
    bd.projects.set_current(name)
    warnings.filterwarnings("ignore", category=DataWarning)  # of draws that run away
    return bd


def timed(call: Callable[[], Any]) -> tuple[float, Any]:
    start = time.perf_counter()
    result = call()
    return time.perf_counter() - start, result


def apart(function: Callable[..., Any], *arguments: Any) -> Any:
    """In a process of its own, so that its peak memory is its own."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def peak_gb() -> float:
    status = Path("/proc/self/status")
    if status.exists():  # on Linux, `ru_maxrss` starts at the parent's
        return int(status.read_text().split("VmHWM:")[1].split()[0]) / 1e6
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        1e9 if sys.platform == "darwin" else 1e6
    )


def report(
    name: str, value: float, *, under: float | None = None, over: float | None = None
) -> bool:
    """Print a figure with its target, and say whether it is met."""
    met = (under is None or value <= under) and (over is None or value >= over)
    target = f"at most {under:g}" if under is not None else f"at least {over:g}" if over else ""
    print(f"{name:66}{value:9.3g}  {target}{'' if met else '  MISSED'}", flush=True)
    return met


def run_parts(description: str | None, *parts: Callable[[], bool]) -> int:
    """Each in a process of its own. Returns the exit status, which is 1 if a target is missed."""
    named = {part.__name__: part for part in parts}
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--keep", metavar="DIR", help="build the projects here, and reuse them")
    parser.add_argument("--only", nargs="+", choices=list(named), default=list(named))
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(options.keep or scratch)
        folder.mkdir(parents=True, exist_ok=True)
        os.environ["BRIGHTWAY2_DIR"] = str(folder)
        met = [apart(named[name]) for name in options.only]
    return int(not all(met))
