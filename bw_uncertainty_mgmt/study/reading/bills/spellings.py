"""The headers of bills and schedules. Of two spellings in one table, the earlier is read."""

from __future__ import annotations

from ....files.multiples import CODES
from ..headers import Form
from ..specification import COLUMNS, VALUES
from .line import MEASURES


def _words(text: str) -> tuple[str, ...]:
    return tuple(text.split(", "))


def _measure(text: str) -> tuple[str, ...]:
    """A total comes before a plain header, and a net measure before a gross one."""
    forms = _words(
        "total {}, ext {}, {} total, {} for all, net {}, {} net, {} (net), netto-{}, netto{}, "
        "net{}, gesamt{}, material: {}, material {}, {}, skin/component {}, component {}, "
        "skin {}, gross {}"
    )
    return tuple(form.format(word) for form in forms for word in _words(text))


def _each(text: str) -> tuple[str, ...]:
    forms = ("unit {}", "{} each", "{} for one", "{} per piece", "{}/pc", "{}/piece", "einzel{}")
    return tuple(form.format(word) for form in forms for word in _words(text))


_MONEY = CODES.lower().split()
_MEASURED = {
    "volume": "volume, vol, volumen, rumfang, inhoud, объем, 体积",
    "mass": "weight, mass, wt, gewicht, masse, poids, peso, vægt, vikt, масса, 重量",
    "area": "area, fläche, surface, área, superficie, areal, oppervlakte, площадь, 面积",
    "length": "length, cut length, länge, longueur, longitud, lunghezza, længde, длина, 长度",
}
EACH = {name: f"{name} each" for name in _MEASURED}
NAMING = ("description", "type", "made of", "material")
SPELLINGS = {
    "description": _words(
        "item description, description of work, desc, product, particulars, name, item, "
        "beskrivelse, description of works, description of item, description of items, "
        "work description, item of work, items, kurztext, bezeichnung, beschreibung, leistung, "
        "désignation, designation, désignation des ouvrages, libellé, descripción, descripcion, "
        "concepto, resumen, partida, descrição, descrizione, omschrijving, benämning, "
        "наименование, 名称, 项目名称"
    ),
    "quantity": _words(
        "qty, quant, quantities, mængde, menge, total quantity, total qty, qnty, estimated "
        "quantity, quantité, quantités, qté, qte, cantidad, cant, metrado, medición, quantidade, "
        "quantità, hoeveelheid, mängd, mengde, määrä, ilość, množství, miktar, "
        "количество, 数量, 工程量"
    ),
    "unit": _words(
        "units, uom, unit of measure, enhed, einheit, unit of measurement, me, einh, unité, "
        "unités, u, unidad, unid, und, ud, unidade, unità, um, u m, eenheid, enhet, ед изм, 单位"
    ),
    "rate": (
        *_words("unit rate, unit price, unit cost, price"),
        *(f"rate {code}" for code in _MONEY),
        *_words(
            "einheitspreis, ep, prix unitaire, pu, p u, pu ht, precio, precio unitario, preço "
            "unitário, prezzo, prezzo unitario, eenheidsprijs, enhedspris"
        ),
    ),
    "cost": (
        *_words("total, total cost, total price, amount, value, sum"),
        *(f"{word} {code}" for word in ("total", "cost", "amount") for code in _MONEY),
        *_words(
            "total amount, extended price, extension, gesamtpreis, gp, betrag, montant, "
            "montant ht, total ht, prix total, importe, parcial, preço total, importo, totaal, "
            "beløb"
        ),
    ),
    "section": _words("trade, group, element"),
    "half width": _words("±, plus minus, tolerance"),
    **{name: words for name, words in COLUMNS.items() if name != "tolerance"},
    "type": _words(
        "family and type, type name, family, element type, profile, composite, assembly, size, "
        "familie und typ, typ, bauteil, tipo, famille et type, category, 规格, 截面型材"
    ),
    "made of": _words(
        "material: name, material name, structural material, building material, building "
        "materials, materials, baustoff, matériau, materiale, materiaal, grade, материал, 材质"
    ),
    **{name: _measure(words) for name, words in _MEASURED.items()},
    **{EACH[name]: _each(words) for name, words in _MEASURED.items()},
    "count": _words("pieces, pcs, number of pieces, anzahl, stück, nombre de pièces, antal"),
}
_WITH_UNITS = ("quantity", *MEASURES, *EACH.values(), *VALUES)
_WITH_UNITS = tuple(name for name in _WITH_UNITS if name in SPELLINGS)
BILL = Form(SPELLINGS, ["description", ("quantity", "cost")], _WITH_UNITS)
SCHEDULE = Form(SPELLINGS, [NAMING, ("quantity", *MEASURES, *EACH.values())], _WITH_UNITS)
# The last resort: a table with a known column of amounts, whose description is found by its cells.
UNNAMED = Form(SPELLINGS, [("quantity", *MEASURES, *EACH.values())], _WITH_UNITS)
