"""Monte Carlo beside stock Brightway: at ecoinvent's size, on other wirings, and as runs grow.

Run `python -m benchmarks.speed` from the repository, with nothing else running.
"""

from __future__ import annotations

import statistics
import sys
from typing import Any

import numpy as np

import bw_uncertainty_mgmt as bwu

from . import generate
from .common import apart, open_project, peak_gb, report, run_parts, timed
from .generate import METHOD, Wiring
from .starting import commands, edits, small_systems

DRAWS = 10_000
WIRINGS = {
    "as ecoinvent": Wiring(),
    "long chains": Wiring(hubs=0.02, chained=True),
    "hubs": Wiring(hubs=0.95),
    "strong loops": Wiring(hubs=0.1, cluster=12),
    "radius 0.95, narrow": Wiring(radius=0.95, credits=0, widest=0.05),
    "radius 0.95": Wiring(radius=0.95),
}


def stock(project: str, key: tuple[str, str], iterative: int, direct: int) -> list[float]:
    """Seconds for a draw of `IterativeLCA` and of `LCA`. Setting up is not counted."""
    demand = {open_project(project).get_activity(key): 1}
    import bw2calc as bc

    if not bc.PYPARDISO:
        raise SystemExit("Install pypardiso: the comparison is with Brightway at its fastest.")

    def pace(kind: Any, draws: int) -> float:
        lca = kind(demand, METHOD, use_distributions=True)
        lca.lci()
        lca.lcia()
        next(lca)
        return timed(lambda: [next(lca) for _ in range(draws)])[0] / draws

    return [pace(kind, n) for kind, n in ((bc.IterativeLCA, iterative), (bc.LCA, direct)) if n]


def run(key: tuple[str, str], draws: int = DRAWS, **options: Any) -> tuple[float, Any]:
    return timed(
        lambda: bwu.monte_carlo({key: 1}, METHOD, draws, seed=1, progress=False, **options)
    )


def prepared(project: str, data: generate.Generated) -> tuple[str, str]:
    apart(generate.write_once, data, project)
    open_project(project)
    run(data.key, 256)
    return data.key


def error_of(result: Any, draws: int) -> float:
    from bw_uncertainty_mgmt.engine.solving import direct

    errors = []
    for draw in range(draws):
        m = result.matrices(draw)
        own = np.asarray((m.characterization @ m.biosphere).sum(axis=0)).ravel()
        parts = own * direct.solve(m.technosphere, m.demand, own)[0]
        errors.append(abs(result.scores[draw] - parts.sum()) / np.abs(parts).sum())
    return max(errors)


def ratio() -> bool:
    data = generate.generate()
    print(*(f"{name}: {value}" for name, value in generate.shape(data).items()), sep="\n")
    key = prepared("benchmark", data)
    iterative, direct = apart(stock, "benchmark", key, 200, 20)
    times = [run(key)[0] for _ in range(2)]
    seconds, result = run(key)
    draw = statistics.median([*times, seconds]) / DRAWS
    for name, value in (("IterativeLCA", iterative), ("LCA", direct), ("monte_carlo", draw)):
        report(f"{name}, ms a draw", value * 1e3)
    report("ratio to LCA", direct / draw)
    met = [
        report("ratio to IterativeLCA", iterative / draw, over=160),
        report("peak GB", peak_gb(), under=1.5),
        report("largest error of 5 draws", error_of(result, 5), under=1e-5),
    ]
    print(result.solver_counts.to_dict())
    _profile(result.analyses.record.simulation)
    return all(met)


def _profile(simulation: Any, batches: int = 100) -> None:
    """On one thread. What a batch with a fallback takes beyond the others is the fallback's."""
    from bw_uncertainty_mgmt.engine.solving.solver import Route

    rows = []
    for batch in np.arange(16 * batches).reshape(-1, 16):
        sampling, draws = timed(lambda batch=batch: simulation.draw(batch))
        solving, solution = timed(lambda draws=draws: draws.solution)
        rows.append((sampling, solving, (solution.route == Route.ITERATIVE).all()))
    sampling, solving, plain = np.array(rows).T * 1e3 / 16
    sweeps = solving[plain > 0].mean()
    report("one thread, ms a draw: sampling", sampling.mean())
    report("one thread, ms a draw: sweeps and their check", sweeps)
    report("one thread, ms a draw: refinement and fallback", solving.mean() - sweeps)


def wirings() -> bool:
    met = []
    for name, wiring in WIRINGS.items():
        key = prepared(name, generate.generate(6_000, wiring=wiring))
        (iterative,), (seconds, result) = apart(stock, name, key, 40, 0), run(key, 5000)
        report(f"6,000 activities, {name}: ratio to IterativeLCA", iterative * 5000 / seconds)
        report("  share of draws not settled by sweeps", 1 - result.solver_counts.iloc[0] / 5000)
        report("  share that run away", result.solver_counts["runaway"] / 5000)
        met.append(report("  largest error of 3 draws", error_of(result, 3), under=1e-5))
    return all(met)


def growth() -> bool:
    key = prepared("tenth", generate.generate(2_350))
    small, before = run(key)[0], peak_gb()
    longer, after = run(key, 10 * DRAWS)[0], peak_gb()
    large = run(prepared("benchmark", generate.generate()))[0]
    report("ten times the draws: more bytes for each", (after - before) * 1e9 / (9 * DRAWS))
    return report("ten times the draws: time", longer / small, under=10) & report(
        "ten times the database: time", large / small, under=12
    )


if __name__ == "__main__":
    sys.exit(run_parts(__doc__, ratio, wirings, growth, edits, small_systems, commands))
