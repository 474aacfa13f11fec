"""Rankings, comparisons, Taylor's variance and the report at ecoinvent's size, and the samplers.

Run `python -m benchmarks.decisions` from the repository, with nothing else running.
"""

from __future__ import annotations

import sys
import tempfile
from pathlib import Path

import numpy as np

import bw_uncertainty_mgmt as bwu

from . import generate
from .common import open_project, peak_gb, report, run_parts, timed
from .generate import METHOD, NAME
from .speed import DRAWS, prepared, run


def ranking() -> bool:
    key = prepared("benchmark", generate.generate())
    run(key, 256)[1].ranking()  # compiles
    draws, result = run(key)
    ranked, table = timed(result.ranking)
    met = report(f"draws and {len(table):,} inputs ranked, over draws", 1 + ranked / draws, under=3)
    taylor = min(timed(lambda: bwu.taylor({key: 1}, METHOD).shares)[0] for _ in range(2))
    return report("Taylor with shares, s", taylor, under=2) & met


def reporting() -> bool:
    key = prepared("benchmark", generate.generate())
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "report.html"
        run(key, 1000)[1].to_html(path)  # compiles
        draws, result = run(key)
        inputs, seconds = len(result.ranking()), timed(lambda: result.to_html(path))[0]
        report("draws, s", draws)
        met = [
            report(
                f"report once {inputs:,} inputs are ranked, over draws", seconds / draws, under=0.5
            ),
            report("  MB", path.stat().st_size / 1e6, under=5),
            report("  peak GB", peak_gb(), under=1.5),
        ]
    return all(met)


def tree() -> bool:
    key = prepared("benchmark", generate.generate())
    small = run(key, 16)[1]
    cutoff = next(c for c in np.geomspace(0.01, 1e-4, 40) if len(small.tree(6, c)) >= 200)
    draws, result = run(key)
    seconds, table = timed(lambda: result.tree(6, cutoff))
    return report(f"a tree of {len(table)} nodes, over draws", seconds / draws, under=1.5)


def many() -> bool:
    """Each method has as many flows as the first, and nine of them have other flows."""
    data = generate.generate()
    key, bd, size = prepared("benchmark", data), open_project(), len(data.factors)
    methods = [METHOD, *((NAME, f"method {i}") for i in range(1, 10))]
    for i, name in enumerate(methods):
        if name not in bd.methods:
            (method := bd.Method(name)).register()
            method.write([((generate.FLOWS, f"f{i * size + k}"), 1.0) for k in range(size)])
    demands = {i: {(NAME, f"a{data.demanded - i}"): 1} for i in range(10)}

    def together(draws: int) -> float:
        return timed(
            lambda: bwu.multi_monte_carlo(demands, methods, draws, seed=1, progress=False)
        )[0]

    together(64)
    run(key)  # compiles what only a few of the draws need
    before, seconds, after = run(key)[0], together(DRAWS), run(key)[0]
    report("one pair, before and after: s", before)
    report("  s", after)
    return report(
        "10 demands by 10 methods, over one pair", 2 * seconds / (before + after), under=10
    )


def samplers() -> bool:
    from bw_uncertainty_mgmt.study.running import DEMO

    open_project()
    errors = {}
    for sampler in ("random", "lhs", "sobol"):
        result = bwu.run_study(DEMO, iterations=4096, sampler=sampler).result
        errors[sampler] = np.std(result.convergence(200, sizes=[4096])["mean"], ddof=1)
    met = [
        report(
            f"error of the demo's mean, random over {name}", errors["random"] / errors[name], over=1
        )
        for name in ("lhs", "sobol")
    ]
    return all(met)


if __name__ == "__main__":
    sys.exit(run_parts(__doc__, ranking, reporting, tree, many, samplers))
