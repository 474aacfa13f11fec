"""Bulk edits and the audit, on a database of ecoinvent's size.

Run `python -m benchmarks.register` from the repository, with nothing else running.
"""

from __future__ import annotations

import os
import sys
import tempfile
import warnings

import bw_uncertainty_mgmt as bwu

from . import generate
from .common import open_project, timed


def measure() -> bool:
    open_project()
    name, demand = generate.NAME, generate.write(generate.generate())
    source = bwu.UncertaintySource(
        "Bulk", location="parameter", nature="epistemic", level="statistical"
    )
    every_type = ["production", "technosphere", "biosphere"]

    def pedigree() -> object:
        some = bwu.select(name, name=[f"activity {i}" for i in range(400)])
        return bwu.quantify(some, bwu.Pedigree([2, 3, 1, 1, 2]))

    met = True
    for step, target, call in (
        ("audit the database, with no cache", 60, lambda: bwu.audit(name)),
        ("propose classes", 60, lambda: bwu.propose(name)),
        (
            "select and annotate every exchange",
            60,
            lambda: bwu.annotate(bwu.select(name, exchange_type=every_type), source),
        ),
        ("audit it again, annotated", 60, lambda: bwu.audit(name)),
        ("audit a demand, with coverage", 60, lambda: bwu.audit(demand, generate.METHOD)),
        ("select and set a pedigree", 5, pedigree),
    ):
        seconds, result = timed(call)
        met &= seconds < target
        print(f"{step:38}{seconds:5.1f} s (target: under {target})  {result}", flush=True)
    return met


if __name__ == "__main__":
    warnings.simplefilter("ignore", bwu.DataWarning)
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["BRIGHTWAY2_DIR"] = scratch
        sys.exit(0 if measure() else 1)
