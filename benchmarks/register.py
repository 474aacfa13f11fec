"""Bulk edits and the audit, on a database of ecoinvent's size.

Run `python -m benchmarks.register` from the repository, with nothing else running.
"""

from __future__ import annotations

import sys
import time

import bw_uncertainty_mgmt as bwu

from . import generate
from .common import open_project, report, run_parts, timed


def measure() -> bool:
    open_project(f"register {time.time()}")  # its edits would spoil a project that is kept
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
        met &= report(f"{step}, s", timed(call)[0], under=target)
    return met


if __name__ == "__main__":
    sys.exit(run_parts(__doc__, measure))
