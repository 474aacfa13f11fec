"""Units as bills and statistical tables spell them."""

from __future__ import annotations

import re
from functools import cache, lru_cache
from typing import Any

from .grid import label

# pint would read "kt" as knots, "nr" and "ha" as other things, and "ton" as the short ton.
_SPELLINGS = {
    "m": "m, lm, lin m, linear m, linear metre, rm, metre, metres, meter, meters, lbm",
    "m**2": "m2, m^2, sq m, sqm, square metre, square metres, square meter, square meters",
    "m**3": "m3, m^3, cu m, cum, cbm, cubic metre, cubic metres, cubic meter, cubic meters",
    "ft": "ft, lf, lin ft",
    "ft**2": "ft2, sq ft, sqft, sf",
    "ft**3": "ft3, cu ft, cf",
    "yd**3": "yd3, cu yd, cy",
    "liter": "l, ltr, litre, litres, liter, liters",
    "g": "g, gram, grams",
    "kg": "kg, kgs, kilo, kilogram, kilograms",
    "tonne": "t, te, tn, tonne, tonnes, metric ton, metric tons",
    "Gg": "kt, gg, ths t, 1000 t, thousand tonnes, kilotonne, kilotonnes",
    "Tg": "tg, mio t, million tonnes, megatonne, megatonnes",
    "tonne*km": "tkm, t km, t*km, ton kilometer, tonne km, tonne-km, tonne kilometre",
    "year": "a, y, yr, yrs, year, years",
    "kWh": "kwh, kilowatt hour",
    "piece": "nr, #, no, number, item, items, ea, each, pc, pcs, piece, pieces, unit, units, "
    "stk, p",
}
_KNOWN = {word: unit for unit, words in _SPELLINGS.items() for word in words.split(", ")}
_CASED = {"Mt": "Tg", "Mg": "Mg", "mg": "mg"}
_UNSAFE = {"mt", "mg", "ton", "tons"}  # each has two meanings
_SCALES = (
    (1e9, r"billions?|bn|mrd"),
    (1e6, r"millions?|mill|mio|mn|m"),
    (1e3, r"thousands?|ths|1,?000s?|'?000s?|k|t(?= nac)"),
)
_CURRENCIES = {"€": "EUR", "euro": "EUR", "euros": "EUR", "£": "GBP", "$": "$", "nac": "NAC"}
_CODES = "AUD BRL CAD CHF CNY CZK DKK EUR GBP HRK HUF INR JPY KRW MXN NOK NZD PLN RON SEK USD ZAR"


@cache
def registry() -> Any:
    import pint

    units: Any = pint.UnitRegistry()
    units.define("piece = [piece]")
    return units


def parse_unit(text: str) -> Any:
    """One of the unit, as a pint quantity. None if it is unknown or ambiguous."""
    word = label(text.replace(".", " "))
    if "/" in word:
        top, bottom = (parse_unit(part) for part in text.split("/", 1))
        return None if top is None or bottom is None else top / bottom
    if name := _CASED.get(text.strip()) or _KNOWN.get(word):
        return registry().Quantity(1.0, name)
    # Only a plain name goes to pint, which would otherwise calculate with it.
    if word in _UNSAFE or not re.fullmatch(r"[A-Za-z]{1,20}", text.strip()):
        return None
    return registry().Quantity(1.0, text.strip()) if text.strip() in registry() else None


@lru_cache(maxsize=10_000)
def conversion(source: str, target: str) -> float | None:
    """How many of `target` one of `source` is, if they measure the same thing."""
    if source == target:
        return 1.0
    a, b = parse_unit(source), parse_unit(target)
    if a is None or b is None:
        return 1.0 if a is b and label(source) == label(target) else None
    return float(f"{a.to(b.units).magnitude:.15g}") if a.is_compatible_with(b) else None


def without_substance(unit: str) -> str:
    """ "kt CO2-eq" is a mass."""
    return re.sub(r"(?i)[\s_]*(of\s+)?co[2₂][\s_-]*(e(q\w*)?\.?)?", "", unit).strip()


@lru_cache(maxsize=10_000)
def money_in(text: str) -> tuple[str | None, float | None]:
    """The currency that a title or a unit names, and its multiple if it states one."""
    known = {**{code.lower(): code for code in _CODES.split()}, **_CURRENCIES}
    words = re.sub(r"([€£$])", r" \1 ", label(text))
    words = " ".join(re.sub(r"\b([mk])(eur|usd|gbp)\b", r"\1 \2", words).replace(".", " ").split())
    found = [known[word] for word in re.findall(r"[€£$]|[a-z]+", words) if word in known]
    currency = min(found, key=lambda code: code == "$", default=None)
    scales = [
        scale
        for scale, forms in _SCALES
        for word in re.findall(rf"(?<![\w'])(?:{forms})(?!\w)", words)
        if currency or len(word) > 2  # a lone "m" is a metre
    ]
    return currency, scales[0] if len(set(scales)) == 1 else None
