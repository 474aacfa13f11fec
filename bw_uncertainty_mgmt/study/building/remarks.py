"""What a user should know of how the lines were counted: warnings, and gaps for the report."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence

import pandas as pd

from ...errors import counted, listing, warn
from ...files.units import conversion
from ..reading.factors.row import LIGHTEST, in_unit
from ..reading.modules import PRODUCT
from ..reading.specification import LEFT_OUT
from .needs import Need, Needs
from .placing import Placed

_KEEPS = (
    f"These materials take up carbon in {PRODUCT}, and have no C3 or C4 in which to give it back, "
    "so the total flatters them: {}."
)
_MEANING = "These units have two meanings, and only one fits their rules: {}."
_EXAMPLE = (
    "These lines are counted with their dataset's own mass for each m2 or m, whatever their size: "
    "{}. If they are thicker or thinner, give their rules a thickness."
)
_LAYERS = (
    "These lines are counted by their volume, as a multiple of their dataset's thickness: {}. To "
    "count their area once, give their rules the unit m2."
)
_LIGHT = "These densities are less than any building material's. If they are in t/m3, say so: {}."
_DOUBTS = "These datasets have a doubtful figure: {}."
_DROPPED = "These datasets are left out of their category: {}."


def needs_of(placed: Placed) -> list[Needs]:
    return [placed.needs, *(own.needs for own in placed.additions)] if placed.needs else []


def warn_of_counting(lines: Iterable[Placed]) -> None:
    said: dict[str, dict[str, None]] = defaultdict(dict)
    plans: dict[object, Needs] = {}
    for placed in (own for own in lines if own.needs):
        line = placed.line
        plans |= {needs.identity: needs for needs in needs_of(placed)}
        if doubt := line.measures[0].doubt:
            said["{}"][doubt] = None
        if placed.unit != line.unit and line.unit.lower() != "ml":
            said[_MEANING][f"{line.unit!r} is read as {placed.unit} for {line.description!r}"] = (
                None
            )
        need = needs_of(placed)[0].representative
        if _is_example(need):
            said[_EXAMPLE][repr(line.description)] = None
        for name, value, _ in need.conversion.steps:
            if name == "density" and value.unit == "kg/m3" and value.amount < LIGHTEST:
                said[_LIGHT][f"{value.amount:g} kg/m3 for {line.description!r}"] = None
        if layers := _layers(placed, need):
            said[_LAYERS][f"{line.description!r}, {layers:.3g} times"] = None
    for needs in plans.values():
        for name, reason in needs.left_out.items():
            said[_DROPPED][f"{name!r} of {needs.material.name!r}, as {reason.split('. ')[0]}"] = (
                None
            )
        for need in needs.candidates:
            for row in need.product.rows:
                if row.keeps_carbon and not {"C3", "C4"} & need.services.keys():
                    said[_KEEPS][repr(row.title)] = None
                if row.doubt:
                    said[_DOUBTS][f"for {row.title!r}, {row.doubt}"] = None
    for message, places in said.items():
        warn(message.format(listing(places, 3)))


def _is_example(need: Need) -> bool:
    return any(
        f"declared {name} mass" in need.conversion.names and not conversion(need.product.unit, unit)
        for name, unit in (("area", "m2"), ("length", "m"))
    )


def _layers(placed: Placed, need: Need) -> float | None:
    """How many of its dataset's thickness a line is, if the line has an area and that is not 1."""
    size = conversion(placed.unit, "m3")
    if not size or "declared thickness" not in need.conversion.names:
        return None
    for own in placed.line.measures:
        if own.quantity > 0 and (area := conversion(own.unit, "m2")):
            thickness = placed.line.quantity * size / (own.quantity * area)
            layers = thickness / in_unit(need.product.properties["thickness"], "m")
            return None if math.isclose(layers, 1, rel_tol=0.1) else layers
    return None


def warn_of_left_out(name: str, lines: pd.DataFrame) -> None:
    if len(lost := lines[lines["kind"] == LEFT_OUT]):
        cost = f", costing {lost['cost'].sum():,.0f}," if lost["cost"].any() else ""
        rows = listing((f"row {r.row}, {r.description!r}" for r in lost.itertuples()), 3)
        warn(
            f"{counted(len(lost), 'line')} of {name!r}{cost} left out: {rows}. A line counts only "
            "if it has a material, or a cost and an [economy]. Give each line a rule with a "
            "material, or with the kind 'ignore'."
        )


def gaps_of(lines: pd.DataFrame, placed: Sequence[Placed]) -> list[str]:
    """Sentences on what the result of a bill does not cover, the gravest first."""
    found = []
    if len(lost := lines[lines["kind"] == LEFT_OUT]):
        share = lost["cost"].sum() / (lines["cost"].sum() or math.inf)
        whole = "cost" if lines["cost"].notna().all() else "stated cost"
        cost = f", with {share:.0%} of its {whole}," if share >= 0.005 else ""
        found.append(f"{counted(len(lost), 'line')} of the bill{cost} could not be counted.")
    plans = {needs.identity: needs for own in placed for needs in needs_of(own)}.values()
    rows = [row for needs in plans for need in needs.candidates for row in need.product.rows]
    if modules := sorted({module for row in rows for module in row.uncounted}):
        names = listing(dict.fromkeys(row.title for row in rows if row.uncounted), 2)
        found.append(
            f"These modules of the datasets are not counted: {', '.join(modules)} ({names})."
        )
    return found
