"""Compile the solver in a second process, while a command imports and reads its files."""

from __future__ import annotations

import atexit
import os
import subprocess
import sys
from functools import cache
from pathlib import Path

import numpy as np

from ..jit.compiling import comes_from, is_uncompiled
from ..jit.lanes import LANES, empty
from ..model.system import Entries
from .pattern import ColumnSums, Pattern, Start
from .solver import LIMITS
from .supply import Scratch
from .sweeps import Output, sweep


@cache
def start() -> None:
    """Only on the first run after installing. If it fails, the run compiles as usual."""
    if (os.cpu_count() or 1) < 2 or not sys.executable or not is_uncompiled(sweep):
        return
    # From there it finds this copy of the package, and not a folder of the user's with that name.
    root, environment = Path(__file__).parents[3], dict(os.environ)
    if folder := environment.get("NUMBA_CACHE_DIR"):
        environment["NUMBA_CACHE_DIR"] = str(Path(folder).resolve())
    command, quiet = [sys.executable, "-m", __name__], subprocess.DEVNULL
    try:
        process = subprocess.Popen(
            command, cwd=root, env=environment, stdin=quiet, stdout=quiet, stderr=quiet
        )
    except OSError:
        return
    atexit.register(process.kill)
    comes_from(sweep, process)


def _solve_nothing() -> None:
    """With arguments of the types that a small model has."""
    none, indices = np.zeros(0), np.zeros(0, np.uint32)
    sums, one = (ColumnSums.of(Entries.of([], []), count) for count in (0, 1))
    pattern = Pattern(
        sums, sums, sums, sums, sums, sums, none, one, indices, indices, 0, 0.0, False
    )
    values, begin = empty(1, LANES, float), Start._make([*[none] * 9, True])
    out, work = Output.of(pattern, values, False), Scratch.of(pattern, float)
    sweep(pattern, values[:, :0].copy(), begin, LIMITS[8], out, work)


if __name__ == "__main__":
    _solve_nothing()
