"""The tables and figures that a study adds to the result of each bill."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ...files.units import conversion, without_substance
from ...propagation.simulate import monte_carlo
from ...results.result import Result
from ..building.building import BY_COST, Alternative, StudyBuilder
from ..reading.modules import BEYOND, UPFRONT
from ..reading.settings import Settings
from ..reading.specification import IGNORED, KINDS, LEFT_OUT
from .limits import YEARLY, Limit, central_life, held_against, size_of, upfront
from .trace import SCORED, Trace


def add_findings(
    result: Result,
    option: Alternative,
    builder: StudyBuilder,
    limits: list[Limit],
    settings: Settings,
    options: Mapping[str, Any],
) -> None:
    """`options` are those of the run."""
    tables, facts, trace = result.data.tables, result.data.about.facts, Trace(result, option)
    facts.update(title=settings.content.get("title"), gaps=builder.gaps(option))
    facts["exact"] = trace.exactness()
    tables.update(lines=trace.lines(), cost=_cost_by_kind(option.lines))
    labels = _labels(option)
    tallies = result.analyses.tallies_by_tags({**labels, "module": builder.modules}, "module")
    tables.update({f"contributions_by_{by}": tallies[by].table().drop("untagged") for by in labels})
    table, draws = tallies["module"].table(), tallies["module"].draws()
    modules = {"modules": table.loc[[module for module in SCORED if module in table.index]]}
    if BEYOND in table.index:
        modules["module_d"] = _beyond(result, option, builder, options)
    for name, table in modules.items():
        table = table.rename_axis("module")[["deterministic", "mean", "sd", "p2_5", "p97_5"]]
        tables[name] = (
            table.join((table / option.area).add_suffix("_per_m2")) if option.area else table
        )
    facts["building"] = {"area": option.area, "upfront": upfront(draws)}
    if limits:
        tables["limits"] = held_against(limits, result, draws, option.area, builder.cycles)
        facts["building"] |= _of_limits(result, limits, option, builder)
        if BY_COST in draws and any(0 < len({*own.modules} & {*UPFRONT}) < 3 for own in limits):
            facts["gaps"].append("For the limits, lines that are counted by cost go with A1-A3.")
    facts["building"] |= _carbon_cost(result, settings)


def _labels(option: Alternative) -> dict[str, dict[Any, Any]]:
    """The material and the section of each line, where those are worth a table."""
    counted, found = option.lines[option.lines["key"].notna()], {}
    materials = counted["material"].astype(object)
    labels = {
        "material": materials.where(materials.notna(), "No material, by cost"),
        "section": counted["section"].replace("", "No section"),
    }
    parts = (part for built in option.built for part in built.parts)
    added = {part.key: part.needs.material.name for part in parts if part.key and part.needs}
    for name, own in labels.items():
        more = added if name == "material" else {}
        if more or 1 < own.nunique() < len(own) * 0.9:
            found[name] = dict(zip(counted["key"], own, strict=True)) | more
    return found


def _beyond(
    result: Result, option: Alternative, builder: StudyBuilder, options: Mapping[str, Any]
) -> pd.DataFrame:
    """Module D has a run of its own.

    A second method in the first run would move the scores of "lhs" and "sobol", change what hooks
    see, and make older checkpoints foreign.
    """
    if options["hooks"] or options["datapackages"]:
        result.data.about.notes.append("Module D was calculated without hooks and datapackages.")
    same = {name: options[name] for name in ("sample", "workers", "progress") if name in options}
    method = (*builder.method, "module D")
    beyond = monte_carlo({option.key: 1}, method, len(result.scores), seed=result.seed, **same)
    return beyond.contributions(builder.modules).loc[[BEYOND]]


def _cost_by_kind(lines: pd.DataFrame) -> pd.DataFrame:
    """A cost that the bill does not state is unknown, and not 0."""
    costs = lines.groupby("kind")["cost"]
    table = pd.DataFrame({"lines": costs.size(), "cost": costs.sum(min_count=1)})
    table["share"] = table["cost"] / (table["cost"].sum() or np.nan)
    table["lines_with_cost"] = costs.count()
    return table.loc[[kind for kind in (*KINDS, IGNORED, LEFT_OUT) if kind in table.index]]


def _of_limits(
    result: Result, limits: list[Limit], option: Alternative, builder: StudyBuilder
) -> dict[str, Any]:
    rows, life = result.data.tables["limits"].reset_index().to_dict("records"), builder.cycles.life
    for row, limit in zip(rows, limits, strict=True):
        row["text"] = limit.text(result.unit or "")
        row["is_on_score"] = not (limit.modules or (limit.per == YEARLY and life and life.varies))
    return {
        "limit": limits[0].value * size_of(limits[0], option.area, central_life(builder.cycles)),
        "limit_text": rows[0]["text"],
        "p_meets_limit": rows[0]["p_meets_limit"],
        "limits": rows,
    }


def _carbon_cost(result: Result, settings: Settings) -> dict[str, Any]:
    if (price := settings["building"].get("carbon_price")) is None:
        return {}
    if (tonnes := conversion(without_substance(result.unit or ""), "t")) is None:
        raise settings.fault(
            f"a `carbon_price` is for a tonne, and the method's unit is {result.unit!r}"
        )
    summary = result.summary()
    costs = [price * tonnes * summary[name] for name in ("p2_5", "mean", "p97_5")]
    return {"carbon_price": price, "carbon_cost": costs}
