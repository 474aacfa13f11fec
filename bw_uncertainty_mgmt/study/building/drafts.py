"""The activities and parameters of a study, before they are written."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ...brightway import stored
from ...brightway.bulk import Draft, Fields, production_of
from ...brightway.project import Key
from ...core.keys import text_key
from ..reading.values import Value


@dataclass(frozen=True)
class Amount:
    """A number, and its formula if it depends on a parameter."""

    value: float
    formula: str | None = None

    def __str__(self) -> str:
        return self.formula or repr(self.value)

    def of(self, value: float, formula: str, *others: Amount) -> Amount:
        """The result of an operation. It keeps `formula` only if an operand has a formula."""
        return Amount(value, formula if any(one.formula for one in (self, *others)) else None)

    def __mul__(self, other: Amount) -> Amount:
        if ONE in (self, other):
            return other if self == ONE else self
        if ZERO in (self, other):
            return ZERO
        return self.of(self.value * other.value, f"{self} * {other}", other)

    def __truediv__(self, other: Amount) -> Amount:
        return self.of(self.value / other.value, f"{self} / ({other})", other)

    def __add__(self, other: Amount) -> Amount:
        return self.of(self.value + other.value, f"({self} + {other})", other)

    def fields(self) -> Fields:
        return {"amount": self.value} | ({"formula": self.formula} if self.formula else {})


ZERO, ONE = Amount(0.0), Amount(1.0)


class Database:
    def __init__(self, name: str) -> None:
        self.name = name
        self.nodes: dict[str, Fields] = {}
        self.exchanges: list[Fields] = []
        self.parameters: dict[object, Fields] = {}

    def add(self, identity: Any, name: str, unit: str, **fields: Any) -> Key:
        """Add an activity. Its code follows from `identity`, so new rows do not move its draws."""
        code = identity if isinstance(identity, str) else f"{text_key(repr(identity)):016x}"
        if code not in self.nodes:
            self.exchanges.append(production_of((self.name, code)))
        self.nodes[code] = {
            "name": name,
            "unit": unit,
            "location": "GLO",
            "type": "process",
            **fields,
        }
        return self.name, code

    def link(
        self, consumer: Key, supplier: Key, fields: Fields, kind: str = "technosphere"
    ) -> None:
        self.exchanges.append({**fields, "input": supplier, "output": consumer, "type": kind})

    def parameter(
        self, name: str, value: Value | Fields, sources: Callable[[], Fields], least: float = 0.0
    ) -> Amount:
        """An amount that is a parameter if it varies. One name with one value is one parameter.

        `sources` is a function that returns the field with the parameter's sources.
        """
        fields = value.fields(least) if isinstance(value, Value) else value
        if "uncertainty type" not in fields:
            return Amount(fields["amount"])
        identity = name, repr(value)
        if identity not in self.parameters:
            plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
            word = re.sub(r"\W+", "_", plain).strip("_")[:80]
            taken = sum(other["name"].rstrip("_") == word for other in self.parameters.values())
            own = {"name": word + "_" * taken, **fields, **sources()}
            self.parameters[identity] = own
        return Amount(fields["amount"], self.parameters[identity]["name"])

    def draft(self) -> Draft:
        mark = {stored.STUDY.name: stored.STUDY.encode(stored.Copy(self.name))}
        return Draft(self.name, self.nodes, self.exchanges, mark)
