"""A database with the shape of ecoinvent 3.10 to 3.12, which is not open.

Suppliers are a few hubs and the neighbours in a cluster. Wiring at random would make direct solvers
look several times slower than they are on the real database.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import eigs

from .common import open_project

Array = NDArray[Any]
NAME, FLOWS, METHOD = "generated", "generated flows", ("generated", "climate")


@dataclass
class Exchanges:
    input: Array
    output: Array
    amount: Array
    sigma: Array  # 0 for a constant


@dataclass
class Generated:
    size: int
    technosphere: Exchanges
    biosphere: Exchanges
    factors: dict[int, float]
    demanded: int
    unit: Array  # the size of each product's unit, which serves as its price
    potency: Array  # of each flow: the reciprocal of its usual amount

    @property
    def key(self) -> tuple[str, str]:
        return NAME, f"a{self.demanded}"


def _skewed(rng: np.random.Generator, count: int, median: float, p90: float) -> Array:
    return median * np.exp(rng.standard_normal(count) * np.log(p90 / median) / 1.2816)


@dataclass(frozen=True)
class Wiring:
    radius: float = 0.78
    hubs: float = 0.58  # the share of the inputs that come from them
    cluster: int = 150
    chained: bool = False  # whether the other inputs come from the next few activities
    credits: float = 0.02  # the share of the inputs that are
    widest: float = 1.0  # the sigma of any of them


ECOINVENT = Wiring()


def _wiring(rng: np.random.Generator, size: int, wiring: Wiring) -> tuple[Array, Array]:
    core, cluster = int(size * 0.64), wiring.cluster
    counts = np.clip(np.round(_skewed(rng, size, 4.9, 33)), 1, 330).astype(int)
    output = np.repeat(np.arange(size), counts)
    home = output * (output < core) + rng.integers(core, size=size)[output] * (output >= core)
    hubs = rng.permutation(core)[: max(core // 25, 5)]
    popularity = 1 / (np.arange(len(hubs)) + 8.0) ** 0.9
    hub = rng.choice(hubs, len(output), p=popularity / popularity.sum())
    near = (home // cluster * cluster + (cluster * rng.random(len(output)) ** 5).astype(int)) % core
    if wiring.chained:
        near = (home + rng.integers(1, 30, len(output))) % core
    input = np.where(rng.random(len(output)) < wiring.hubs, hub, near)
    # Every activity of the core has a consumer nearby, as a producer has its market.
    ring = np.arange(core)
    ring = np.lexsort((rng.random(core), ring // cluster))
    input, output = np.r_[input, ring], np.r_[output, np.roll(ring, 1)]
    return tuple(np.unique(np.c_[input, output][input != output], axis=0).T)


def spectral_radius(input: Array, output: Array, amount: Array, size: int) -> float:
    matrix = sparse.csr_matrix((amount, (input, output)), (size, size))
    return float(abs(eigs(matrix, 1, v0=np.ones(size), tol=1e-4, return_eigenvectors=False)[0]))


def generate(size: int = 23_500, *, wiring: Wiring = ECOINVENT, seed: int = 0) -> Generated:
    rng = np.random.default_rng(seed)
    input, output = _wiring(rng, size, wiring)
    share = np.exp(2 * rng.standard_normal(len(input)))
    share *= (rng.uniform(0.3, 1, size) / np.bincount(output, share, size))[output]
    # Most negative inputs are waste sent to treatment, where the sign is a convention.
    # A few are true credits.
    share[rng.random(len(share)) < wiring.credits] *= -1
    share *= wiring.radius / spectral_radius(input, output, share, size)
    unit = 10 ** rng.uniform(-3, 3, size) * np.where(rng.random(size) < 0.12, -1, 1)
    sigma = np.minimum(_skewed(rng, len(input), 0.10, 0.47), wiring.widest)
    sigma *= rng.random(len(input)) < 0.96
    # A wide spread on a short, tight loop would make it run away in many draws. Such exchanges are
    # market shares and losses in a real database, and known well.
    steps = sparse.csr_matrix((np.abs(share), (input, output)), (size, size))
    back = np.asarray((steps + steps @ steps)[output, input]).ravel()
    sigma = np.where(np.abs(share) * back > 0.02, np.minimum(sigma, 0.05), sigma)
    technosphere = Exchanges(input, output, share * unit[output] / unit[input], sigma)

    flows, climate = max(size // 10, 40), max(size // 250, 4)
    emitter = rng.choice(size, int(size * 16.2), p=(p := _skewed(rng, size, 1, 6)) / p.sum())
    counted = rng.random(len(emitter)) < 0.11
    flow = np.where(
        counted, climate * rng.random(len(emitter)) ** 2, rng.integers(climate, flows, len(emitter))
    )
    flow, emitter = np.unique(np.c_[flow.astype(int), emitter], axis=0).T
    factors = np.r_[1.0, 10 ** rng.uniform(0, 4, flows - 1)]
    amount = np.exp(1.5 * rng.standard_normal(len(flow))) * unit[emitter] / factors[flow]
    sigma = np.minimum(_skewed(rng, len(flow), 0.23, 0.81), 1.5) * (rng.random(len(flow)) < 0.55)
    inputs = np.bincount(output, minlength=size)
    demanded = int(np.flatnonzero((inputs >= 25) & (inputs <= 35) & (unit > 0))[-1])
    biosphere = Exchanges(flow, emitter, amount, sigma)
    return Generated(
        size, technosphere, biosphere, dict(enumerate(factors[:climate])), demanded, unit, factors
    )


def shape(data: Generated) -> dict[str, str]:
    """The figures by which to compare it with ecoinvent."""
    t, b, size = data.technosphere, data.biosphere, data.size
    graph = sparse.csr_matrix((np.ones(len(t.input)), (t.input, t.output)), (size, size))

    _, loops = connected_components(graph, connection="strong")

    def percentiles(values: Array, *at: int) -> str:
        return " / ".join(f"{value:.3g}" for value in np.percentile(values, at))

    return {
        "activities": f"{size:,}",
        "technosphere, biosphere exchanges": f"{len(t.input):,}, {len(b.input):,}",
        "characterised emissions": f"{np.isin(b.input, list(data.factors)).mean():.0%}",
        "largest loop": f"{np.bincount(loops).max():,}",
        "spectral radius": f"{spectral_radius(t.input, t.output, t.amount, size):.2f}",
        "inputs (median / 90th / 99th)": percentiles(
            np.bincount(t.output, minlength=size), 50, 90, 99
        ),
        "consumers": percentiles(np.bincount(t.input, minlength=size), 50, 90, 99),
        "negative inputs": f"{(t.amount < 0).mean():.0%}",
        "lognormal": f"{(t.sigma > 0).mean():.0%}, {(b.sigma > 0).mean():.0%}",
        "sigma (median / 90th)": ", ".join(
            percentiles(e.sigma[e.sigma > 0], 50, 90) for e in (t, b)
        ),
    }


def write_once(data: Generated, project: str = "benchmark") -> None:
    if METHOD not in open_project(project).methods:
        write(data)


def write(data: Generated) -> dict[tuple[str, str], float]:
    """Write it to the current project. Returns the demand."""
    import bw2data as bd

    flows = range(data.biosphere.input.max() + 1)
    bd.Database(FLOWS).write(
        {(FLOWS, f"f{i}"): {"name": f"flow {i}", "type": "emission"} for i in flows}
    )
    rows = [
        [{"input": (NAME, f"a{j}"), "type": "production", "amount": 1.0}] for j in range(data.size)
    ]
    for kind, database, prefix, e in (
        ("technosphere", NAME, "a", data.technosphere),
        ("biosphere", FLOWS, "f", data.biosphere),
    ):
        for i, j, amount, sigma in zip(
            e.input, e.output, e.amount.tolist(), e.sigma.tolist(), strict=True
        ):
            row = {"input": (database, f"{prefix}{i}"), "type": kind, "amount": amount}
            if sigma:
                row |= {"uncertainty type": 2, "loc": float(np.log(abs(amount))), "scale": sigma}
                row |= {"negative": amount < 0}
            rows[j].append(row)
    bd.Database(NAME).write(
        {
            (NAME, f"a{j}"): {"name": f"activity {j}", "location": "GLO", "exchanges": e}
            for j, e in enumerate(rows)
        }
    )
    method = bd.Method(METHOD)
    method.register(unit="kg CO2-eq")
    method.write([((FLOWS, f"f{i}"), float(factor)) for i, factor in data.factors.items()])
    return {data.key: 1.0}


def write_categories(data: Generated, seed: int = 0) -> list[tuple[str, ...]]:
    """Sixteen methods like those of EF 3.1, of which `METHOD` is the first.

    The three of toxicity have hundreds of flows, many of them in common. The rest have dozens.
    """
    import bw2data as bd

    rng, others = np.random.default_rng(seed), np.arange(len(data.factors), len(data.potency))
    toxic = rng.permutation(others)[: len(others) * 2 // 5]
    shares = [(toxic, share) for share in (0.8, 0.6, 0.3)]
    shares += [(others, share) for share in np.linspace(0.011, 0.04, 12)]
    names: list[tuple[str, ...]] = [METHOD]
    for number, (among, share) in enumerate(shares, 2 + seed * len(shares)):
        flows = rng.choice(among, max(int(share * len(among)), 2), replace=False)
        factors = data.potency[flows] * 10 ** rng.normal(rng.uniform(-9, 2), 1, len(flows))
        names.append(name := (NAME, f"category {number}"))
        if name not in bd.methods:
            (method := bd.Method(name)).register(unit="points")
            method.write(
                list(zip(((FLOWS, f"f{i}") for i in flows), factors.tolist(), strict=True))
            )
    return names
