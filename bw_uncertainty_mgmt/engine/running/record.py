"""What a run leaves behind: its scores, and the means to replay any draw."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from ...core.arrays import Array
from ...errors import DataError, InputError, counted, listing, warn
from ..solving.solver import Route
from .hooks import Collector, RunInfo
from .replays import replay, rerun
from .simulation import Sampling, Simulation
from .work import Outcome


@dataclass(frozen=True)
class Matrices:
    """One draw of the supply chain in Brightway's signs, as `Result.matrices` returns it.

    Attributes
    ----------
    technosphere, biosphere, characterization : scipy.sparse.csr_matrix
        Products by activities, flows by activities, and the factors on a diagonal.
    demand : ndarray
        The demand for each product.
    products, activities, flows : list of tuple
        The keys of the rows and columns.

    Examples
    --------
    >>> from scipy.sparse.linalg import spsolve
    >>> example = bwu.open_example()
    >>> result = bwu.monte_carlo({example.house: 1}, example.method, 1000, seed=1)
    >>> m = result.matrices(0)
    >>> score = (m.characterization @ m.biosphere @ spsolve(m.technosphere, m.demand)).sum()
    >>> round(score) == round(result.scores[0])
    True
    """

    technosphere: sparse.csr_matrix  # products by activities
    biosphere: sparse.csr_matrix  # flows by activities
    characterization: sparse.csr_matrix  # flows by flows, diagonal
    demand: Array
    products: list[tuple[str, str]]
    activities: list[tuple[str, str]]
    flows: list[tuple[str, str]]


class Record:
    """`simulate` makes the simulation, which a result among many may never need.

    For a ranking, a record can be of one demand under several methods. Its scores then have a row
    for each method, and it has a deterministic score and a resolution for each.
    """

    def __init__(
        self,
        outcome: Outcome,
        simulate: Callable[[], Any],
        deterministic: Any,
        resolution: Any,
    ) -> None:
        self.outcome, self._simulate = outcome, simulate
        self.deterministic, self.resolution = deterministic, resolution

    @classmethod
    def of(cls, simulation: Simulation, outcome: Outcome) -> Record:
        return cls(outcome, lambda: simulation, simulation.deterministic, simulation.resolution)

    @classmethod
    def run(cls, simulation: Simulation, iterations: int, label: str) -> Record:
        return cls.run_all([(simulation, iterations)], label)[0]

    @classmethod
    def run_all(cls, runs: Sequence[tuple[Simulation, int]], label: str) -> list[Record]:
        """Variants of one simulation, each with its number of draws."""
        outcomes = zip(runs, rerun(runs, label), strict=True)
        return [cls.of(simulation, outcome) for (simulation, _), outcome in outcomes]

    def __len__(self) -> int:
        return self.outcome.size

    @cached_property
    def simulation(self) -> Any:
        return self._simulate()

    @cached_property
    def solved(self) -> Array:
        """Which draws have a score."""
        return self.outcome.route != Route.SINGULAR

    @property
    def scores(self) -> Array:
        """Those of the solved draws."""
        return self.outcome.scores if self.solved.all() else self.outcome.scores[..., self.solved]

    @property
    def rows(self) -> Array:
        """The scores of all draws, [method, draw]."""
        return self.outcome.scores.reshape(-1, len(self))

    @property
    def varies(self) -> bool:
        return bool(np.ptp(self.scores) > self.resolution)

    @property
    def cheap(self) -> bool:
        """Whether a rerun takes no more than about a second."""
        return self.affords(len(self))

    def affords(self, draws: int) -> bool:
        model, system = self.simulation.model, self.simulation.solvers[0].system
        return draws * (model.slots + len(system.technosphere)) < 2e8

    def first(self, draws: int) -> Record:
        outcome = Outcome._make(column[..., :draws] for column in self.outcome)
        return Record(outcome, lambda: self.simulation, self.deterministic, self.resolution)

    def replay(self, collectors: Sequence[Collector], label: str) -> None:
        """Show every draw to each of the collectors, in one pass."""
        simulation, scores = self.simulation, self.outcome.scores
        for collector in collectors:
            collector.start(RunInfo(len(self), simulation.seed, self.deterministic, [], []))
        for span, again in replay(simulation, len(self), collectors, label):
            if again is not None:
                self._check(again.reshape(scores[..., span].shape), scores[..., span])
        for collector in collectors:
            collector.finish(scores)

    def matrices(self, draw: int) -> Matrices:
        draws = self.simulation.draw(np.array([draw]), every_flow=True)
        if self.simulation.writers:
            self._check(draws.solution.scores, self.outcome.scores[draw : draw + 1])
        system, keys = self.simulation.model.system, self.simulation.model.nodes.key
        values, size, flows = draws.values[:, 0].astype(float), len(system), len(system.flows)
        return Matrices(
            system.technosphere.matrix(values, (size, size)),
            system.biosphere.matrix(values, (flows, size)),
            system.characterization.matrix(values, (flows, flows)),
            system.demand.copy(),
            *(list(keys[nodes]) for nodes in (system.products, system.activities, system.flows)),
        )

    def _check(self, replayed: Array, scores: Array) -> None:
        if not np.allclose(replayed.T, scores.T, 2e-5, self.resolution, equal_nan=True):
            hooks = listing(type(hook).__name__ for hook, _ in self.simulation.writers)
            raise InputError(
                f"Replaying the draws gave other scores, so what a hook writes ({hooks}) depends "
                "on more than the seed and the draw. Take randomness from `batch.uniform`, leave "
                "the hook unchanged after the run, and run again."
            )


def report_flags(simulation: Sampling, outcome: Outcome, where: str = "") -> None:
    """`where` starts each message."""
    route, nodes = outcome.route, simulation.model.nodes
    if (node := simulation.whole.runaway_at_rest()) is not None:
        warn(
            f"{where}At the stored amounts, {nodes.describe(node)} uses more than it makes, by "
            "itself or through a loop. The scores are exact, but mean nothing physically. Check "
            "the amounts and units there."
        )
    for flag, what, handling in (
        (
            Route.SINGULAR,
            "a singular technosphere",
            "Their scores are NaN, and tables leave them out",
        ),
        (
            Route.RUNAWAY,
            "a loop that uses more than it makes, or a production amount of the wrong sign",
            "Their scores are exact and are kept, but mean nothing physically",
        ),
    ):
        culprits, counts = np.unique(outcome.culprit[route == flag], return_counts=True)
        if len(culprits):
            at = listing(map(nodes.describe, culprits[np.argsort(-counts, kind="stable")]), 3)
            found = f"{where}{counts.sum():,} of {counted(len(route), 'draw')} had {what}, at {at}."
            fix = "Narrow or bound the distributions there."
            if (route == Route.SINGULAR).all():
                raise DataError(f"{found} {fix}")
            warn(f"{found} {handling}; see `result.flagged`. {fix}")
