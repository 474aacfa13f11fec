"""Units as bills and statistical tables spell them."""

from __future__ import annotations

import math
import re
from functools import cache, lru_cache
from typing import Any

from ..errors import DataError
from .grid import label
from .multiples import multiple, words_of
from .unit_names import CASED, COUNTED, unit_named

EQUIVALENTS = "kg CO2e"
SUBSTANCE = re.compile(
    r"(?i)[\s_]*(?:(?:of|de)\s+)?(?:[e\xe9]q\.?\s*)?"
    r"(?:co\s?[2₂\xb2]|co_\(2\)|carbon dioxide)[\s_.-]*"
    r"(?:(?:[e\xe9\xe4]q|aeq|[e\xe6\xe4]kv)\w*\.?|e(?![a-z])\.?)?"
)
_UNSAFE = re.compile(r"mt|mg|(k|m|kilo|mega|giga)?tons?")  # each has two meanings


@cache
def registry() -> Any:
    import pint

    units: Any = pint.UnitRegistry(on_redefinition="raise")
    units.define("quintal = 100 kg")
    for name in COUNTED:
        units.define(f"{name} = [{name}]")
    return units


def _named(text: str) -> tuple[float, str] | None:
    """The size and the name of a unit with no denominator, such as "kg" or "1000 pcs"."""
    if name := CASED.get(text.strip()) or unit_named(text):
        return 1.0, name
    if (one := re.fullmatch(r"(?i)\s*(?:1\s*|one\s+|(?:per|p\.)\s*)(\D.*)", text)) and unit_named(
        one[1]
    ):
        return _named(one[1])
    words = words_of(text)
    count = next((i for i, one in enumerate(words) if len(one) < 2 or not multiple(one)), 0)
    if count and (rest := unit_named(" ".join(words[count:]).removeprefix("of "))):
        size = math.prod(multiple(one) or 1 for one in words[:count])
        return None if math.isnan(size) else (size, rest)
    return None


def is_unit(text: str) -> bool:
    """Whether `parse_unit` knows it. This does not wait for pint to start."""
    return bool(_named(text)) or all(map(_named, _parts(text)))


def _parts(text: str) -> list[str]:
    """The numerator and the denominators of "kWh/m2/a", "kWh/(m2 a)" or "kg per m3"."""
    top, *below = re.split(r"/|\sper\s", text)
    if len(below) == 1 and not _named(below[0]):
        below = re.split(r"[\s*\xb7.]+|(?<=[2\xb2])(?=a$)", below[0].strip("() "))
    return [top, *below]


@lru_cache(maxsize=10_000)
def parse_unit(text: str) -> Any:
    """One of the unit, as a pint quantity. None if it is unknown or has two meanings."""
    found = None
    for part in [text] if _named(text) else _parts(text):
        if (named := _named(part)) is None:
            return None
        own = registry().Quantity(*named)
        found = own if found is None else found / own
    return found


@lru_cache(maxsize=10_000)
def conversion(source: str, target: str) -> float | None:
    """How many of `target` one of `source` is, if they measure the same thing."""
    if source == target:
        return 1.0
    a, b = parse_unit(source), parse_unit(target)
    if a is None or b is None:
        return 1.0 if a is b and label(source) == label(target) else None
    return count_of(b, a) if a.is_compatible_with(b) else None


def count_of(unit: Any, amount: Any) -> float:
    """How many of `unit` are in `amount`. A unit can have a size, as "100 kg" does."""
    return float(f"{amount.to(unit.units).magnitude / unit.magnitude:.15g}")


def split_per(unit: str) -> tuple[str, str | None]:
    """The two sides of "kg/EUR", "kg per EUR" or "kg_per_EUR". The second is None for "kg"."""
    first, *rest = re.split(r"/|[\s_]per[\s_]", unit, maxsplit=1)
    return first.strip(), rest[0].strip() if rest else None


def without_substance(unit: str) -> str:
    """The unit without the gas that it names: "kt" for "kt CO2-eq"."""
    return SUBSTANCE.sub("", unit).strip()


def in_kilograms(unit: str) -> tuple[float, str]:
    """The factor to kg for a mass, and else 1, with the unit that results."""
    amount = without_substance(unit)
    if kilograms := conversion(amount, "kg"):
        return kilograms, "kg"
    if hints_at_mass(amount):
        raise DataError(
            f"The mass {unit!r} is unclear or has two meanings. Give 't', 'kt' or 'Mt'."
        )
    return 1.0, amount


def as_kilograms(unit: str) -> tuple[float, str]:
    """As `in_kilograms`, but CO2 equivalents stay so, and an unclear unit stays as it is."""
    if kilograms := conversion(without_substance(unit), "kg"):
        return kilograms, EQUIVALENTS if is_equivalent(unit) else "kg"
    return 1.0, unit


def hints_at_mass(text: str) -> bool:
    """Whether its last word is a mass, so that what stands before it may be a multiple."""
    last = (words_of(text) or [""])[-1]
    return bool(_UNSAFE.fullmatch(last)) or _is_metric_mass(last)


def _is_metric_mass(word: str) -> bool:
    # In running text, such as a table's title, these are more often other words.
    is_clear = word not in ("to", "gr", "gm", "gt")
    return is_clear and unit_named(word) in ("g", "kg", "tonne", "Gg", "Tg")


def has_size(unit: str) -> bool:
    """Whether it starts with a number or a multiple, as "50 kg" and "thousand bricks" do."""
    first, second, *_ = *words_of(unit), "", ""
    if first.isdigit():
        return second != "%" and not re.fullmatch(r"1|(19|20)\d\d", first)
    return len(first) > 1 and bool(multiple(first))


def masses_in(text: str) -> set[float | str]:
    """The units of mass that a text mentions: each in kg, or as worded if it is unclear.

    A bare multiple, such as "in thousands", also counts as one.
    """
    text = re.sub(r"(?i)co[2₂]\w*|(?<=['\u2019.-])[tg]\b|(?<= )(?-i:[TG])\b", " ", text)
    text = re.sub(r"(?i)(metric )?tons?\b", "tonnes", re.sub(r"\bMt\b", "megatonnes", text))
    found: set[float | str] = set()
    phrase: list[str] = []
    for word in (*words_of(text), "|"):
        if hints_at_mass(word):
            found.add(conversion(mass := " ".join([*phrase, word]), "kg") or mass)
        elif phrase and phrase[-1].isalpha() and len(phrase[-1]) > 3 and word in "|),;":
            found.add(phrase[-1])
        phrase = [*phrase, word] if multiple(word) or (phrase and word == "of") else []
    return found


def is_equivalent(text: str) -> bool:
    """Whether it speaks of CO2 equivalents."""
    return bool(re.search(r"(?i)(co[2₂]|carbon dioxide)[\s_-]*e(q|(?![a-z]))", text))
