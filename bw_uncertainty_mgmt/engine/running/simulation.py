"""A model with all that fixes its draws, and the solvers for them."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ...core.arrays import Array
from ...errors import SingularError
from ..jit.lanes import LANES
from ..model.model import Model, singular_at
from ..model.system import System
from ..sampling.design import Design
from ..sampling.narrowing import Narrowing
from ..sampling.sampler import Sampler
from ..solving.direct import Singular
from ..solving.folding import fold
from ..solving.solver import Solver
from .draws import Draws
from .hooks import Hook, let_write

S = TypeVar("S", bound="Sampling")
Writers = Sequence[tuple[Hook, Sequence[int]]]

# Single precision halves the memory traffic, which only pays on a large model.
SINGLE_FROM = 20_000  # inputs
_BATCH_NUMBERS = 200_000  # values in a batch: enough to bury Python's overhead, yet within cache
_MOST_LANE_SETS = 63


class Pace(NamedTuple):
    """How to run. None of it changes a score."""

    workers: int = 1
    progress: bool | None = False  # None shows a bar when a run takes long
    executor: Any = None  # takes the place of the threads, for as long as it is open


class Sampling:
    """An arranged model, a seed, a design and the hooks that write: all that fixes the draws.

    `writers` are the user's hooks, each with the slot of each exchange in its `writes`.
    """

    deterministic: Any
    solver: Any
    solvers: list[Solver]  # of the folded system, for each method
    whole: Solver
    dtype: Any

    def __init__(
        self, model: Model, seed: int, writers: Writers = (), pace: Pace | None = None
    ) -> None:
        self.model, self.seed, self.writers, self.pace = model, seed, writers, pace or Pace()
        self.design = Design()
        self.narrowing: Narrowing | None = None
        self.dependent: dict[int | str, set[int]] = {}
        self.rest = model.at_rest()
        self._samplers: dict[int, Sampler] = {}

    def __getstate__(self) -> dict[str, Any]:
        """A worker makes its own samplers."""
        return {**vars(self), "_samplers": {}, "pace": self.pace._replace(executor=None)}

    def __copy__(self: S) -> S:
        other = object.__new__(type(self))
        vars(other).update(vars(self), _samplers={})
        return other

    def new_solvers(self, systems: Sequence[System]) -> list[Solver]:
        """For systems that differ only in their method."""
        try:
            return Solver.together(systems, self.rest[: self.model.first_input + self.model.scored])
        except Singular as error:
            node = systems[0].activities[error.position]
            raise SingularError(singular_at(self.model.nodes, node)) from None

    def choose_precision(self, wholes: Sequence[Solver]) -> None:
        solved = [whole.deterministic for whole in wholes]
        scales = np.array([one.size for one in solved])
        parts = [self.rest, *(part for one in solved for part in (one.supply, one.unit_scores))]
        fits = max(np.abs(part).max() for part in parts) < 1e20
        single = self.model.scored >= SINGLE_FROM and fits and (scales[scales > 0] > 1e-20).all()
        self.dtype = np.float32 if single else np.float64

    def size_batches(self, activities: int) -> None:
        numbers = self.model.first_input + self.model.scored + 4 * activities
        # An odd number keeps the rows of a batch from sharing cache sets.
        self._fitting = _BATCH_NUMBERS // (numbers * LANES)
        self.batch_size = LANES * (min(self._fitting, _MOST_LANE_SETS) | 1)

    def batch_for(self, iterations: int) -> int:
        return max(self.batch_size, LANES * (min(self._fitting, iterations // (100 * LANES)) | 1))

    def variant(
        self: S, *, seed: int | None = None, design: Design | None = None, keep: Array | None = None
    ) -> S:
        """With other draws, or with inputs narrowed further, on the same solvers."""
        other: Any = copy.copy(self)
        other.seed, other.design = self.seed if seed is None else seed, design or self.design
        if seed is None and design is None:
            other._samplers = self._samplers
        if keep is not None or self.narrowing:
            other.narrowing = Narrowing(
                self.model, self.keep * (1 if keep is None else keep), other.seed
            )
        return other

    @property
    def keep(self) -> Array:
        """How much of each scored input's spread is left."""
        return np.ones(self.model.scored) if self.narrowing is None else self.narrowing.keep

    def sampler(self, *, every_flow: bool = False) -> Sampler:
        model = self.model
        written = max((slot for _, slots in self.writers for slot in slots), default=0)
        count = (
            len(model.inputs)
            if every_flow or written >= model.first_input + model.scored
            else model.scored
        )
        if count not in self._samplers:
            self._samplers[count] = Sampler(
                model.inputs[:count], model.first_input, self.seed, self.design, self.dtype
            )
        return self._samplers[count]

    def _batch(self, numbers: Array, count: int, values: Array, with_supply: bool) -> Draws:
        system = self.model.system
        return Draws(
            self.seed, system, self.solver, self.whole, numbers, count, values, with_supply
        )

    def draw(
        self,
        numbers: Array,
        *,
        every_flow: bool = False,
        with_supply: bool = False,
        packing: Any = None,
    ) -> Draws:
        """Sample these draws, let the hooks write, and derive the rest.

        With a `Packing`, only the scores and the items can be read from them.
        """
        count = len(numbers)
        numbers = np.pad(numbers, (0, -count % LANES), "edge") if count % LANES else numbers
        if packing and len(numbers) == LANES:
            values, packed = packing(numbers)
        else:
            values, packed = self.sampler(every_flow=every_flow)(numbers), None
        draws = self._batch(numbers, count, values, with_supply)
        draws.packed = packed
        for number, (hook, slots) in enumerate(self.writers):
            let_write(hook, draws, slots, number)
        draws.sealed = True
        if self.narrowing:
            self.narrowing.apply(values, numbers)
        self.model.derived.fill(values)
        return draws


class Simulation(Sampling):
    """Of one demand under one method."""

    solver: Solver
    deterministic: float

    def __init__(
        self, model: Model, seed: int, writers: Writers = (), pace: Pace | None = None
    ) -> None:
        super().__init__(model, seed, writers, pace)
        (self.whole,) = self.new_solvers([model.system.characterised()])
        self.solver = fold(self.whole)
        self.solvers = [self.solver]
        self.deterministic = float(self.solver.deterministic.scores)
        self.choose_precision([self.whole])
        self.size_batches(len(self.solver.system))

    @cached_property
    def resolution(self) -> float:
        """Scores closer than this are the same number, but for rounding."""
        return resolution_of(self.whole.deterministic.size, self.dtype)

    def at(self, values: Array, *, supply: bool = False) -> Draws:
        """Cases of one's own: the value of each scored input, [input, case]."""
        first, count = self.model.first_input, values.shape[1]
        columns = np.minimum(np.arange(count + -count % LANES), count - 1)
        table = np.empty((first + len(values), len(columns)))
        table[:first], table[first:, :count], table[first:, count:] = 1, values, values[:, -1:]
        self.model.derived.fill(table)
        draws = self._batch(columns, count, table, supply)
        draws.sealed = True
        return draws


def resolution_of(size: Any, dtype: Any) -> Any:
    return size * (1e-6 if dtype == np.float32 else 1e-11)
