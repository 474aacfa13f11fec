"""The Irish apartment block of Wolff (2020), built with the public functions."""

from __future__ import annotations

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from ..brightway.choices import add_choice
from ..brightway.editing.annotations import annotate
from ..brightway.editing.project_register import register
from ..brightway.io_database import add_io_database
from ..brightway.linking.link import link_sector
from ..hybrid.corrections import Keep
from ..hybrid.factor import Factor
from ..hybrid.table import IOTable
from ..sources.source import UncertaintySource

METHOD = ("Wolff 2020", "climate change", "GWP100")
BIOSPHERE, DATASETS, ECONOMY, BUILDING = "biosphere", "datasets", "Ireland 2005", "building"
CO2E, CONSTRUCTION = (BIOSPHERE, "co2e"), (ECONOMY, "45")
# Process data covers the materials, so work on site adds only what it buys from these sectors.
ENERGY = Keep(["10-14", "23,36-37", "40-41"])
_SITE_WORK, _SIGMA = "Direct Construction", 0.4


@dataclass(frozen=True)
class Case:
    building: Any
    table: IOTable
    site_work: list[Any]  # the corrected links


def figures(name: str) -> pd.DataFrame:
    codes = dict.fromkeys(["id", "nace", "sector_nace"], str)
    path = Path(__file__).parent / "wolff2020" / f"{name}.csv"
    return pd.read_csv(path, dtype=codes, keep_default_na=False)


def io_table() -> IOTable:
    """The 53 products, aggregated to the 19 sectors for which emissions are known."""
    cells, sectors = (
        figures("io_table").set_index("nace"),
        figures("sectors").set_index("sector_nace"),
    )
    groups = figures("products").set_index("nace")["sector_nace"]
    coarse = IOTable(cells.drop("output"), cells.loc["output"]).aggregate(groups)
    emissions = (sectors["emissions_kt_co2e"] * 1e6).to_frame("CO2e").T
    return IOTable(
        coarse.flows,
        coarse.output,
        emissions,
        currency="EUR",
        year=2005,
        money_unit=1e6,
        names=sectors["sector"],
    )


def build(bd: Any) -> Case:
    """Write the case to the current project of `bw2data`, in place of an earlier copy."""
    for name in (BUILDING, ECONOMY, DATASETS, BIOSPHERE):
        if name in bd.databases:
            del bd.databases[name]
    flow = {"name": "Greenhouse gases, as CO2-eq", "unit": "kilogram", "type": "emission"}
    bd.Database(BIOSPHERE).write({CO2E: flow})
    method = bd.Method(METHOD)
    method.register(unit="kg CO2-eq")
    method.write([(CO2E, 1.0)])
    datasets, table = figures("datasets"), io_table()
    bd.Database(DATASETS).write(dict(_dataset(row) for row in datasets.itertuples()))
    add_io_database(table, ECONOMY, flows={"CO2e": CO2E})
    key, data = _activity(BUILDING, "apartments", "Apartment block", "unit", "IE")
    bd.Database(BUILDING).write({key: data})
    building, site_work = bd.get_activity(key), []

    for row in figures("inventory").itertuples():
        low, high = row.quantity - row.half_width, row.quantity + row.half_width
        spread = {"uncertainty type": 4, "minimum": low, "maximum": high}
        if row.item == _SITE_WORK:
            factor = Factor("Intensity of site work", sigma=_SIGMA)
            site_work.append(
                link_sector(
                    building,
                    CONSTRUCTION,
                    row.quantity,
                    correction=ENERGY,
                    factor=factor,
                    uncertainty=spread,
                )
            )
        elif row.unit == "EUR":
            factor = Factor("Full intensity of construction", sigma=_SIGMA)
            link_sector(building, CONSTRUCTION, row.quantity, factor=factor, uncertainty=spread)
        else:
            found = datasets[datasets["item"] == row.item]
            add_choice(
                building,
                [(DATASETS, code) for code in found["id"]],
                row.quantity,
                representative=(DATASETS, found.loc[found["representative"], "id"].item()),
                name=row.item,
                uncertainty=spread,
            )
    _classify(building, bd.Database(DATASETS))
    return Case(building, table, site_work)


def _activity(
    database: str, code: str, name: str, unit: str, location: str
) -> tuple[Any, dict[str, Any]]:
    production = {"input": (database, code), "type": "production", "amount": 1.0}
    return (database, code), {
        "name": name,
        "unit": unit,
        "location": location,
        "exchanges": [production],
    }


def _dataset(row: Any) -> tuple[Any, dict[str, Any]]:
    """A dataset is a lognormal whose mean is its printed score."""
    key, data = _activity(DATASETS, row.id, row.name, row.unit, row.geography)
    variance = math.log1p((row.sd_kg_co2e / row.kg_co2e) ** 2)
    spread = {
        "uncertainty type": 2,
        "loc": math.log(row.kg_co2e) - variance / 2,
        "scale": variance**0.5,
    }
    data["exchanges"].append({"input": CO2E, "type": "biosphere", "amount": row.kg_co2e, **spread})
    return key, data


def _classify(building: Any, datasets: Any) -> None:
    for row in figures("register").to_dict("records"):
        owner = row.pop("included_in")
        treatment = f"Part of the spread that is booked to {owner}" if owner else ""
        source = UncertaintySource(
            **{**row, "key_issue": row["key_issue"] or None}, treatment=treatment
        )
        if source.quantifies == "nothing":
            register().add(source)
        else:
            annotate(datasets if source.id == "T22-3" else building, source)
