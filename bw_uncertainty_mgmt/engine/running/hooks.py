"""How to take part in a run, a batch of draws at a time."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...core.arrays import Array
from ...core.keys import text_key
from ...errors import InputError
from ..sampling import streams
from .draws import Draws

READS = ("supply", "inventory")


@dataclass(frozen=True)
class RunInfo:
    """What a hook is told at the start of a run.

    Attributes
    ----------
    iterations, seed : int
        The number of draws that were asked for, and their seed.
    deterministic : float
        The score at the stored amounts.
    activities, flows : list of tuple
        The keys of the rows of `Batch.supply` and of `Batch.inventory`.

    Examples
    --------
    >>> example = bwu.open_example()
    >>> class Mine(bwu.Hook):
    ...     def start(self, run):
    ...         print(run.iterations, sorted(run.flows))
    >>> result = bwu.monte_carlo({example.steel: 1}, example.method, 100, hooks=[Mine()])
    100 [('biosphere', 'ch4'), ('biosphere', 'co2')]
    """

    iterations: int
    seed: int
    deterministic: float
    activities: list[tuple[str, str]]
    flows: list[tuple[str, str]]


class Batch:
    """Some consecutive draws, as a hook sees them. The last axis of every array is the draw.

    `batch[exchange]` gives a copy of the amounts of an exchange in the hook's `writes`, and
    `batch[exchange] = ...` overwrites them. `len(batch)` is the number of draws.

    Examples
    --------
    >>> example = bwu.open_example()
    >>> class Mine(bwu.Hook):
    ...     writes = list(example.steel.technosphere())
    ...     def after_sampling(self, batch):
    ...         batch[self.writes[0]] *= 1 + 0.1 * batch.uniform("losses")
    >>> result = bwu.monte_carlo({example.steel: 1}, example.method, 100, hooks=[Mine()])
    """

    def __init__(self, draws: Draws, hook: Hook, slots: Sequence[int], number: int = -1) -> None:
        self._draws, self._hook, self._slots, self._number = draws, hook, slots, number
        self._lent: list[tuple[int, Array]] = []  # copies that the hook has read and not stored

    def __len__(self) -> int:
        return self._draws.count

    @property
    def draws(self) -> Array:
        """The numbers of the draws, counted from 0."""
        return self._draws.numbers[: len(self)].copy()

    def uniform(self, name: str) -> Array:
        """Give a random number for each draw, which is the same whenever the draw is replayed.

        Parameters
        ----------
        name : str
            With the seed and the draw, it fixes the number. Another name gives independent numbers.

        Returns
        -------
        ndarray
            Uniform numbers between 0 and 1.

        Examples
        --------
        >>> example = bwu.open_example()
        >>> class Mine(bwu.Hook):
        ...     writes = list(example.steel.technosphere())
        ...     def after_sampling(self, batch):
        ...         batch[self.writes[0]] *= 1 + 0.1 * batch.uniform("losses")
        >>> result = bwu.monte_carlo({example.steel: 1}, example.method, 100, hooks=[Mine()])
        """
        key = np.array([text_key("hook", name)], np.uint64)
        self._draws.dependent.setdefault(name, set()).update(self._slots)
        state = streams.states(key, self._draws.seed)
        return streams.uniforms(state, streams.counters(self.draws))[0]

    def __getitem__(self, exchange: Any) -> Array:
        slot = self._slot(exchange)
        self._lent.append((slot, self._draws.values[slot, : len(self)].astype(float)))
        return self._lent[-1][1]

    def __setitem__(self, exchange: Any, amounts: ArrayLike) -> None:
        slot, amounts = self._slot(exchange), np.asarray(amounts, float)
        if self._draws.sealed:
            raise InputError(f"{self._who} writes after solving. Write in `after_sampling`.")
        if amounts.shape not in ((), (len(self),)) or not np.isfinite(amounts).all():
            raise InputError(
                f"{self._who} must write one finite number, or one for each of the batch's "
                f"{len(self)} draws. It wrote shape {amounts.shape}, with "
                f"{(~np.isfinite(amounts)).sum()} not finite."
            )
        self._draws.values[slot, : len(self)] = amounts
        self._lent = [pair for pair in self._lent if pair[0] != slot and pair[1] is not amounts]
        self._draws.dependent.setdefault(self._number, set(self._slots))

    def _check_nothing_lost(self) -> None:
        if any(
            not np.array_equal(copy, self._draws.values[slot, : len(self)])
            for slot, copy in self._lent
        ):
            raise InputError(
                f"{self._who} changed the array from `batch[exchange]`, which is a copy. Store it "
                "with `batch[exchange] = ...`, or work on a `.copy()` of it."
            )

    @property
    def scores(self) -> Array:
        """The score of each draw. It can be read in `after_solving`."""
        return self._solved("scores").solution.scores.copy()

    @property
    def supply(self) -> Array:
        """How often each activity runs, in the order of `RunInfo.activities`."""
        return self._solved("supply").supply

    @property
    def inventory(self) -> Array:
        """The total of each flow, characterised or not, in the order of `RunInfo.flows`."""
        return self._solved("inventory").inventory

    @property
    def _who(self) -> str:
        return f"Hook {type(self._hook).__name__}"

    def _slot(self, exchange: Any) -> int:
        writes = self._hook.writes
        if len(writes) != len(self._slots):
            raise InputError(
                f"{self._who} changed its `writes` during the run. Set them in `__init__`."
            )
        # Identity first, since duplicates have equal fields. Legacy exchanges fail on `==`.
        fields = {**exchange} if isinstance(exchange, Mapping) else None
        found = [i for i, other in enumerate(writes) if other is exchange]
        found = found or [i for i, other in enumerate(writes) if {**other} == fields]
        if len({self._slots[i] for i in found}) != 1:
            raise InputError(f"{self._who} uses {exchange}. Use an object from its `writes`.")
        return self._slots[found[0]]

    def _solved(self, what: str) -> Draws:
        if not self._draws.sealed:
            raise InputError(f"{self._who} reads {what} too early. Read it in `after_solving`.")
        if what in READS and what not in self._hook.reads:
            raise InputError(f"{self._who} reads the {what}. Declare that: reads = [{what!r}].")
        return self._draws


class Hook:
    """Your own code as part of a run. Subclass this, and override the steps that you need.

    `after_sampling` and `after_solving` run on the workers, in any order, so they must not change
    the hook. The other steps run in the calling thread.

    Attributes
    ----------
    writes : list of exchanges
        The exchanges whose amounts `after_sampling` reads or overwrites.
    reads : list of str
        Which of "supply" and "inventory" `after_solving` needs. The scores are always there.

    Examples
    --------
    >>> example = bwu.open_example()
    >>> class Mine(bwu.Hook):
    ...     writes = list(example.steel.technosphere())
    ...     def after_sampling(self, batch):
    ...         batch[self.writes[0]] *= 1 + 0.1 * batch.uniform("losses")
    >>> result = bwu.monte_carlo({example.steel: 1}, example.method, 100, hooks=[Mine()])
    """

    writes: Sequence[Any] = ()
    reads: Collection[str] = ()

    def start(self, run: RunInfo) -> None:
        """Called once, before the first draw.

        Parameters
        ----------
        run : RunInfo
            The size and the seed of the run, and the keys of its activities and flows.

        Examples
        --------
        >>> example = bwu.open_example()
        >>> class Mine(bwu.Hook):
        ...     def start(self, run):
        ...         print(run.iterations)
        >>> result = bwu.monte_carlo({example.steel: 1}, example.method, 100, hooks=[Mine()])
        100
        """

    def after_sampling(self, batch: Batch) -> None:
        """Called with each batch before it is solved, to overwrite amounts.

        Rankings replay the draws and call this again, so take randomness only from
        `batch.uniform`.

        Parameters
        ----------
        batch : Batch
            Some consecutive draws.

        Examples
        --------
        >>> example = bwu.open_example()
        >>> class Mine(bwu.Hook):
        ...     writes = list(example.steel.technosphere())
        ...     def after_sampling(self, batch):
        ...         batch[self.writes[0]] *= 1 + 0.1 * batch.uniform("losses")
        >>> result = bwu.monte_carlo({example.steel: 1}, example.method, 100, hooks=[Mine()])
        """

    def after_solving(self, batch: Batch) -> Any:
        """Called with each batch once it is solved, to read its scores, supply or inventory.

        Parameters
        ----------
        batch : Batch
            Some consecutive draws.

        Returns
        -------
        object
            Whatever you want to keep of this batch. It is passed to `merge`.

        Examples
        --------
        >>> example = bwu.open_example()
        >>> class Mine(bwu.Hook):
        ...     counts = []
        ...     def after_solving(self, batch):
        ...         return len(batch.scores)
        ...     def merge(self, part):
        ...         self.counts.append(part)
        >>> result = bwu.monte_carlo({example.steel: 1}, example.method, 100, hooks=[Mine()])
        >>> sum(Mine.counts)
        100
        """

    def merge(self, part: Any) -> None:
        """Called with what each batch gave, in the order of the draws.

        Parameters
        ----------
        part : object
            What `after_solving` returned.

        Examples
        --------
        >>> example = bwu.open_example()
        >>> class Mine(bwu.Hook):
        ...     counts = []
        ...     def after_solving(self, batch):
        ...         return len(batch.scores)
        ...     def merge(self, part):
        ...         self.counts.append(part)
        >>> result = bwu.monte_carlo({example.steel: 1}, example.method, 100, hooks=[Mine()])
        >>> sum(Mine.counts)
        100
        """

    def should_stop(self) -> bool:
        """Called after each `merge`, to end the run early.

        Returns
        -------
        bool
            If any hook returns True, the run ends with the draws that are merged so far.

        Examples
        --------
        >>> example = bwu.open_example()
        >>> class Mine(bwu.Hook):
        ...     def should_stop(self):
        ...         return True
        >>> result = bwu.monte_carlo({example.steel: 1}, example.method, 5000, hooks=[Mine()])
        >>> len(result.scores) < 5000
        True
        """
        return False

    def finish(self, scores: Array) -> None:
        """Called once, after the last draw.

        Parameters
        ----------
        scores : ndarray
            The scores of the whole run.

        Examples
        --------
        >>> example = bwu.open_example()
        >>> class Mine(bwu.Hook):
        ...     def finish(self, scores):
        ...         print(len(scores))
        >>> result = bwu.monte_carlo({example.steel: 1}, example.method, 100, hooks=[Mine()])
        100
        """


def let_write(hook: Hook, draws: Draws, slots: Sequence[int], number: int) -> None:
    """Give a hook its turn to overwrite the amounts in `slots`."""
    batch = Batch(draws, hook, slots, number)
    hook.after_sampling(batch)
    batch._check_nothing_lost()


class Collector(Hook, ABC):
    """A hook of our own, which reads the engine's arrays without copying them."""

    def after_solving(self, batch: Batch) -> Any:
        return self.collect(batch._draws)

    @abstractmethod
    def collect(self, draws: Draws) -> Any:
        """Return what to keep of these draws."""

    def gather(self, parts: list[Any], draws: Draws) -> None:
        """Add these draws to what a worker has kept of its task. Each part is merged later."""
        parts.append(self.collect(draws))
