"""The closed list of units. A word that is not here is no unit, whatever physics makes of it."""

from __future__ import annotations

import re
import unicodedata

# Each unit in pint's terms, with its spellings. Case, spaces, dots and accents do not count.
_SPELLINGS = {
    "micrometer": "\u03bcm, um, micron, micrometre",
    "mm": "mm, millimetre",
    "cm": "cm, centimetre",
    "dm": "dm, decimetre",
    "m": "m, m1, metre, mtr, mtrs, metro, metros, metri, lm, lin m, linear m, linear metre, "
    "lineal metre, running metre, rm, rmt, rmtr, r/m, lbm, lfm, lfdm, lpm, jm, mb, m', m lin, "
    "metre lineaire, metro lineal, metro lineare, strekkende metre, м, пм, мп, 米",
    "km": "km, kilometre",
    "inch": 'in, inch, inches, "',
    "ft": "ft, foot, feet, ', lf, lft, lin ft, linear foot, linear feet, rft, running feet, "
    "running foot, running ft",
    "yd": "yd, yds, yard, ly, lin yd",
    "mile": "mi, mile",
    "mm**2": "mm2, sq mm, square millimetre",
    "cm**2": "cm2, sq cm, qcm, square centimetre",
    "dm**2": "dm2",
    "m**2": "m2, sq m, sq mt, sq mtr, sq metre, square metre, sm, qm, mq, kvm, quadratmetre, "
    "metre carre, metro cuadrado, metro quadrato, м2, кв м, 平方米",
    "km**2": "km2, sq km, qkm, square kilometre",
    "hectare": "ha, hectare",
    "acre": "acre",
    "inch**2": "in2, sq in, square inch, square inches",
    "ft**2": "ft2, sq ft, sf, sft, sfca, square foot, square feet",
    "yd**2": "yd2, sq yd, sq yds, sy, syd, square yard",
    "mm**3": "mm3",
    "cm**3": "cm3, cc, ccm, cubic centimetre",
    "m**3": "m3, cu m, cu mt, cu mtr, cu metre, cbm, kbm, mc, cubic metre, kubikmetre, "
    "cmt, metre cube, metro cubico, metro cubo, м3, куб м, 立方米",
    "inch**3": "in3, cu in, cubic inch, cubic inches",
    "ft**3": "ft3, cu ft, cf, cft, cubic foot, cubic feet",
    "yd**3": "yd3, cu yd, cu yds, cy, cyd, bcy, cubic yard",
    "board_foot": "bf, bd ft, fbm, board foot, board feet",
    "kiloboard_foot": "mbf",
    "milliliter": "millilitre",
    "centiliter": "cl, centilitre",
    "deciliter": "dl, decilitre",
    "liter": "l, lt, lts, ltr, ltrs, lit, litre, litro, litros, litri, dm3, л",
    "hectoliter": "hl, hectolitre",
    "kiloliter": "kl, kilolitre",
    "gallon": "gal, gals, gallon, us gal, us gallon",
    "imperial_gallon": "imp gal, imperial gallon",
    "quart": "qt, quart",
    "pint": "pint",
    "mg": "milligram",
    "g": "g, gr, gm, gms, gram, gramm, gramme",
    "kg": "kg, kgs, kilo, kilogram, kilogramm, kilogramme, кг, 千克",
    "quintal": "qtl, qtls, quintal, quintale, quintali",
    "tonne": "t, te, tn, to, tonne, tonnen, tonelada, tonnellata, tonnellate, metric ton, "
    "metric tonne, megagram, т, 吨",
    "Gg": "kt, gg, gigagram, kilotonne",
    "Tg": "tg, teragram, megatonne",
    "Pg": "gt, gigatonne",
    "ounce": "oz, ounce",
    "pound": "lb, lbs, pound",
    "kilopound": "kip",
    "stone": "stone",
    "short_ton": "short ton, us ton",
    "long_ton": "long ton, imperial ton",
    "tonne*km": "tkm, t*km, t-km, ton kilometre, tonne km, tonne-km, tonne kilometre, "
    "tonne-kilometre, metric ton*km",
    "kg*km": "kgkm, kg*km",
    "second": "s, sec, second",
    "minute": "min, minute",
    "hour": "h, hr, hrs, hour, std, stunde, stunden, heure, hora, uur",
    "day": "d, day, tag, tage, jour, dia, dag",
    "week": "wk, wks, week, woche, wochen",
    "month": "month, mth, mths, monat, monate, mois",
    "year": "a, y, yr, yrs, year, annum, jahr, jahre, an, ans, ano, anos, anni, ar, jaar",
    "J": "j, joule",
    "kJ": "kj, kilojoule",
    "MJ": "mj, megajoule",
    "GJ": "gj, gigajoule",
    "TJ": "tj, terajoule",
    "PJ": "pj, petajoule",
    "Wh": "wh, watt hour",
    "kWh": "kwh, kilowatt hour",
    "MWh": "mwh, megawatt hour",
    "GWh": "gwh, gigawatt hour",
    "TWh": "twh, terawatt hour",
    "cal": "cal, calorie",
    "kcal": "kcal, kilocalorie",
    "Btu": "btu",
    "kBtu": "kbtu",
    "megaBtu": "mmbtu",
    "therm": "therm",
    "toe": "toe",
    "W": "w, watt, wp",
    "kW": "kw, kilowatt, kwp",
    "MW": "mw, megawatt, mwp",
    "hp": "hp, horsepower",
    "kVA": "kva",
    "N": "newton",
    "kN": "kn, kilonewton",
    "Bq": "bq, becquerel",
    "kBq": "kbq, kilobecquerel",
    "mol": "mol, mole",
    "piece": "nr, #, no, nos, n°, n, number, item, ea, each, pc, pcs, pce, piece, piece(s), "
    "item(s), unit, count, p, st, stk, stck, stuck, stueck, stuk, stuks, styk, u, un, und, unid, "
    "ud, uds, unite, unidad, unidade, pz, pza, pezzi, cad, cadauno, szt, ks, db, adet, шт, 个",
    # What a pack holds is for a rule to say, so each is a dimension of its own.
    # pint's own "bag" is a mass, and would stay one if it were defined again.
    "sack": "bag, sack, sac, saco",
    "roll": "roll, rolle, rouleau, rollo",
    "sheet": "sheet, sht, shts",
    "set": "set, satz",
    "pair": "pair, pr, paar, paire",
    "box": "box, boxes",
}
COUNTED = ("piece", "sack", "roll", "sheet", "set", "pair", "box")
CASED = {"Mt": "Tg", "Mg": "Mg", "mg": "mg"}
# Each with the words that say one of its meanings and no other.
TWO_MEANINGS = {
    "ml": ("m", "millilitre"),
    "mt": ("t", "m"),
    "mts": ("t", "m"),
    "mg": ("t", "milligram"),
    "ton": ("t", "short ton"),
    "tons": ("t", "short ton"),
    "cwt": ("100 lb", "112 lb"),
    "brass": ("100 ft2", "100 ft3"),
}
# US bills have CM beside SM and LM, and GT for the gross ton.
_IN_CAPITALS = {"CM": ("m3", "cm"), "GT": ("long ton", "gigatonne")}


def plain_name(text: str) -> str:
    """A unit's name without what its spellings differ in: "Sq. Mtr" is "sqmtr"."""
    text = unicodedata.normalize("NFKD", text.replace("\u2033", '"')).casefold()
    text = re.sub(r"[\s._^\u0300-\u036f]|\*\*", "", text.replace("\u2032", "'"))
    return text.replace("meter", "metre").replace("liter", "litre")


_KNOWN = {
    plain_name(word): unit for unit, words in _SPELLINGS.items() for word in words.split(", ")
}


def unit_named(text: str) -> str | None:
    """The unit in pint's terms. A name of three letters or more can be in the plural."""
    name, singular = plain_name(text), re.sub(r"(?i)(?<=\w{3})s\b", "", text)
    found = _KNOWN.get(name) or (_KNOWN.get(name[:-1]) if name[3:].endswith("s") else None)
    return found or _KNOWN.get(plain_name(singular))  # as in "mètres cubes"


def meanings(text: str) -> tuple[str, ...]:
    """What a word with two meanings can stand for. Empty for any other."""
    word = re.sub(r"(?i)^(1\s*|one\s+|per\s+)", "", text.strip())
    if capitals := _IN_CAPITALS.get(word.replace(".", "")):
        return capitals
    return () if word in ("Mg", "mg") else TWO_MEANINGS.get(plain_name(word), ())
