"""Rules for which of a sector's purchases stay when process data covers the rest."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable
from dataclasses import dataclass

from ..errors import InputError, suggestion


@dataclass(frozen=True, init=False)
class SectorRule(ABC):
    """A correction that is given by a list of supplying sectors."""

    sectors: tuple[str, ...]

    def __init__(self, sectors: Iterable[str]) -> None:
        if isinstance(sectors, str) or not isinstance(sectors, Iterable):
            name = type(self).__name__
            raise InputError(f"{name} takes a list of sector codes, as in {name}([{sectors!r}]).")
        object.__setattr__(self, "sectors", tuple(sorted({str(code) for code in sectors})))

    @abstractmethod
    def keeps(self, supplier: str) -> bool:
        """Whether purchases from this sector stay."""

    @abstractmethod
    def describe(self) -> str:
        """Words to follow the sector's name."""

    def check(self, known: Collection[str], table: str) -> None:
        for code in self.sectors:
            if code not in known:
                raise InputError(
                    f"{type(self).__name__} lists {code!r}, which is not a sector of {table!r}."
                    + (suggestion(code, known) or " Use the codes of the table's sectors.")
                )


class Keep(SectorRule):
    """Keep the sector's direct emissions, and only its purchases from the listed sectors."""

    def keeps(self, supplier: str) -> bool:
        return supplier in self.sectors

    def describe(self) -> str:
        return f"buying only from {'; '.join(self.sectors)}" if self.sectors else "direct only"


class Drop(SectorRule):
    """Keep the sector's direct emissions, and all purchases but those from the listed sectors."""

    def keeps(self, supplier: str) -> bool:
        return supplier not in self.sectors

    def describe(self) -> str:
        return f"not buying from {'; '.join(self.sectors)}" if self.sectors else "in full"
