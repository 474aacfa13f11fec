"""Monte Carlo on a database of ecoinvent's shape, beside `bw2calc.IterativeLCA` with pypardiso.

Run `python -m benchmarks.speed` from the repository, with nothing else running. Each side runs in
a process of its own, so that its peak memory is its own.
"""

from __future__ import annotations

import argparse
import multiprocessing
import os
import resource
import statistics
import sys
import tempfile
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

from . import generate
from .common import open_project, timed

TARGET_RATIO, TARGET_GB = 40, 2


def build(data: generate.Generated) -> None:
    if generate.METHOD not in open_project().methods:
        generate.write(data)


def stock(key: tuple[str, str], draws: int) -> dict[str, float]:
    bd = open_project()
    import bw2calc as bc

    if not bc.PYPARDISO:
        raise SystemExit(
            "Install pypardiso: the comparison is with stock Brightway at its fastest."
        )
    demand = {bd.get_activity(key): 1}
    static = bc.LCA(demand, generate.METHOD)
    lca = bc.IterativeLCA(demand, generate.METHOD, use_distributions=True)
    for each in (static, lca):
        each.lci()
        each.lcia()
    next(lca)  # setting up is not counted against it
    seconds, scores = timed(lambda: [lca.score for _ in zip(range(draws), lca, strict=False)])
    error = statistics.stdev(scores) / draws**0.5
    return {
        "draw": seconds / draws,
        "deterministic": static.score,
        "mean": statistics.mean(scores),
        "se": error,
    }


def ours(key: tuple[str, str], draws: int) -> dict[str, Any]:
    open_project()
    import bw_uncertainty_mgmt as bwu
    from bw_uncertainty_mgmt.engine import direct

    warnings.simplefilter("ignore", bwu.DataWarning)  # runaway draws are counted below

    def run(iterations: int, **options: Any) -> tuple[float, Any]:
        return timed(
            lambda: bwu.monte_carlo(
                {key: 1}, generate.METHOD, iterations, seed=1, progress=False, **options
            )
        )

    first = run(16)[0]
    times = [run(draws)[0] for _ in range(2)]
    seconds, result = run(draws)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        1e9 if sys.platform == "darwin" else 1e6
    )
    errors = []
    for draw in range(5):
        m = result.matrices(draw)
        own = np.asarray((m.characterization @ m.biosphere).sum(axis=0)).ravel()
        parts = own * direct.solve(m.technosphere, m.demand, own)[0]
        errors.append(abs(result.scores[draw] - parts.sum()) / np.abs(parts).sum())
    return {
        "call": statistics.median([*times, seconds]),
        "first": first,
        "start": run(16)[0],
        "one thread": run(draws, workers=1)[0],
        "ranking": timed(result.ranking)[0],
        "peak": peak,
        "error": max(errors),
        "summary": result.summary().to_dict(),
        "routes": result.solver_counts.to_dict(),
    }


def _apart(function: Callable[..., Any], *arguments: Any) -> Any:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=10_000)
    parser.add_argument("--stock-draws", type=int, default=200)
    parser.add_argument("--keep", metavar="DIR", help="build the project here, and reuse it")
    options = parser.parse_args()
    data = generate.generate()
    key = (generate.NAME, f"a{data.demanded}")
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["BRIGHTWAY2_DIR"] = options.keep or scratch
        Path(os.environ["BRIGHTWAY2_DIR"]).mkdir(parents=True, exist_ok=True)
        _apart(build, data)
        theirs, mine = _apart(stock, key, options.stock_draws), _apart(ours, key, options.draws)
    draw, summary = mine["call"] / options.draws, mine["summary"]
    ratio = theirs["draw"] / draw
    rows = {
        **generate.shape(data),
        "IterativeLCA with pypardiso": f"{theirs['draw'] * 1e3:.1f} ms a draw",
        f"monte_carlo, {options.draws:,} draws": f"{draw * 1e3:.3f} ms a draw",
        "the whole call": f"{mine['call']:.2f} s",
        "ratio": f"{ratio:.0f} (target: at least {TARGET_RATIO})",
        "peak memory": f"{mine['peak']:.2f} GB (target: under {TARGET_GB})",
        "on one thread": f"{mine['one thread']:.2f} s",
        "16 draws: first call, later call": f"{mine['first']:.2f} s, {mine['start']:.2f} s",
        "ranking every input": f"{mine['ranking']:.2f} s more",
        "how draws were solved": mine["routes"],
        "largest error of 5 draws": f"{mine['error']:.1e}",
        "deterministic": f"{summary['deterministic']:.7g}, stock {theirs['deterministic']:.7g}",
        "mean": f"{summary['mean']:.4g} ± {summary['mean_se']:.2g}",
        "stock mean": f"{theirs['mean']:.4g} ± {theirs['se']:.2g}",
    }
    for name, value in rows.items():
        print(f"{name:36}{value}")
    return 0 if ratio >= TARGET_RATIO and mine["peak"] < TARGET_GB else 1


if __name__ == "__main__":
    sys.exit(main())
