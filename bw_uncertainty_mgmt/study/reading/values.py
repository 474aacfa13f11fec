"""Uncertain values as people type them in a cell: "150 ± 10 mm", "40 to 60", "25 sd 5"."""

from __future__ import annotations

import re
import unicodedata
from dataclasses import dataclass
from typing import Any

from ...distributions.families import Family
from ...distributions.spreads import uniform_amount
from ...errors import InputError
from ...files.numerals import readings
from ...files.units import parse_unit

_WIDE = re.compile("[\uff01-\uff5e]")  # as East Asian keyboards type digits and marks
_JOINT = re.compile(r"\s*(±|\+/-|\+-|\bsd\b|\bto\b|(?<=\d)\s*[-\u2013](?=\s*\d))\s*", re.I)
_PART = re.compile(r"([\d.,'\s]*\d(?:e[+-]?\d+)?)\s*(.*)", re.I)
_PRIMES = str.maketrans("\u2032\u2019\u2033\u201d", "''\"\"")
_IMPERIAL = re.compile(
    r"""(?:(\d+(?:\.\d+)?)\s*')?\s*(?:(?<!^)-)?\s*(?:(\d+(?:\.\d+)?(?![\d/]))?[\s-]*(?:(\d+)/([1-9]\d*))?\s*")?"""
)


@dataclass(frozen=True)
class Value:
    """An amount of 0 or more. It is uniform within `half_width`, or normal with `sd`."""

    amount: float
    unit: str
    half_width: float = 0.0
    sd: float = 0.0

    @property
    def varies(self) -> bool:
        return bool(self.half_width or self.sd)

    def fields(self, least: float = 0.0) -> dict[str, Any]:
        if self.sd:
            spread = {"loc": self.amount, "scale": self.sd, "minimum": min(least, self.amount)}
            return {"amount": self.amount, "uncertainty type": int(Family.NORMAL), **spread}
        fields = uniform_amount(self.amount, self.half_width)
        if "minimum" in fields and least <= self.amount:
            fields["minimum"] = max(fields["minimum"], least)
        return fields


def in_feet(text: str) -> float | None:
    """A length in feet and inches, such as `71' - 10 1/32"`."""
    text = text.translate(_PRIMES).replace("''", '"')
    found = _IMPERIAL.fullmatch(text)
    if not found or not any(found.groups()):
        return None
    feet, inches, above, below = (float(part or 0) for part in found.groups())
    return feet + (inches + (above / below if below else 0)) / 12


def _part(text: str, mark: str | None) -> tuple[float, str]:
    match = _PART.fullmatch(text.strip())
    found = readings(match[1].strip()) if match else {}
    if not match or not found:
        raise InputError(
            "is not a value such as '150 mm', '150 ± 10 mm', '140 to 160 mm' or '150 sd 10 mm'"
        )
    if len(set(found.values())) > 1 and (mark is None or (mark == "." and "," in match[1])):
        raise InputError(
            f"could be {found['.']:g} or {found[',']:g}. Write it without a thousands separator"
        )
    return found.get(mark or "", next(iter(found.values()))), match[2].strip()


def parse_value(cell: Any, usual_unit: str | None, mark: str | None = ".") -> Value:
    """A cell with no unit gets `usual_unit`; if that is None, the cell must have a unit.

    An error's message is the end of a sentence, which the caller starts with the cell's name.
    """
    cell = unicodedata.normalize("NFKC", cell) if _WIDE.search(str(cell)) else cell
    if isinstance(cell, str) and usual_unit is None and (feet := in_feet(cell)) is not None:
        return Value(feet, "ft")
    first, *rest = _JOINT.split(cell if isinstance(cell, str) else repr(float(cell)), maxsplit=1)
    amount, unit = _part(first, mark if isinstance(cell, str) else ".")
    joint, (other, other_unit) = (
        (rest[0].lower(), _part(rest[1], mark)) if rest else ("±", (0.0, ""))
    )
    relative = other_unit.startswith("%") and unit != "%" and usual_unit != ""
    other_unit = other_unit[1:].strip() if relative else other_unit
    if unit and other_unit and unit != other_unit:
        raise InputError("has two units. Give both numbers in one")
    unit, other = unit or other_unit, other * (amount / 100 if relative else 1)
    if unit == "%":
        amount, other, unit = amount / 100, other / 100, ""
    if not unit and usual_unit is None:
        raise InputError("needs a unit")
    unit = unit or usual_unit or ""
    own, usual = parse_unit(unit), parse_unit(usual_unit or "")
    if unit and (
        own is None
        or (usual_unit is not None and (usual is None or not own.is_compatible_with(usual)))
    ):
        raise InputError(
            f"has the unit {unit!r}, where one such as {usual_unit or 'kg/m2'!r} is needed"
            if usual_unit != ""
            else "must be a share, such as 5%"
        )
    if joint not in ("±", "+/-", "+-", "sd"):
        amount, other = (amount + other) / 2, (other - amount) / 2
    if other < 0 or (joint != "sd" and other > amount):
        raise InputError("has a range that is backwards, or reaches below 0")
    if joint == "sd":
        return Value(amount, unit, sd=other)
    return Value(amount, unit, half_width=other)
