"""Each line from its cell to its score, and how much of the score was taken as exact."""

from __future__ import annotations

import math
from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse.csgraph import breadth_first_order

from ...brightway.project import Key
from ...engine.model.system import ONE, graph
from ...files.units import conversion
from ...results.result import Result
from ..building.building import BY_COST, Alternative, Ingredient
from ..building.placing import Placed
from ..reading.modules import BEYOND, END_OF_LIFE, ENERGY, UPFRONT

SCORED = (*UPFRONT, BY_COST, "B4", ENERGY, *END_OF_LIFE)
_TRACED = ("cell", "conversion", "amount", "dataset_unit", "dataset", "source", "factor")


class Trace:
    """Its figures are those of the deterministic score, so a choice shows its representative."""

    def __init__(self, result: Result, option: Alternative) -> None:
        simulation = result.analyses.record.simulation
        system, self._option = simulation.whole.system, option
        keys = simulation.model.nodes.key[system.activities]
        scores = simulation.whole.deterministic.unit_scores.tolist()
        self._scores: dict[Key, float] = dict(zip(keys, scores, strict=True))
        # A dataset varies if any amount in its supply chain does. The last node feeds those.
        links, last = system.technosphere, len(system)
        own = np.concatenate([e.column[e.slot != ONE] for e in (links, system.biosphere)])
        uses = graph(np.r_[links.row, np.full(len(own), last)], np.r_[links.column, own], last + 1)
        self._varying = set(keys[breadth_first_order(uses, last, return_predecessors=False)[1:]])

    def _terms(self, placed: Placed, part: Ingredient) -> list[tuple[str, Key, float]]:
        size = placed.line.quantity * part.amount
        return [
            (module, key, size * amount.value * self._scores.get(key, 0.0))
            for module, uses in part.uses.items()
            if module != BEYOND
            for key, amount in uses
        ]

    def lines(self) -> pd.DataFrame:
        """A material that a rule adds has a row of its own, with no quantity and no cost."""
        option, rows = self._option, []
        plain = option.lines.drop(columns="key")
        for row, placed, built in zip(
            plain.to_dict("records"), option.placed, option.built, strict=True
        ):
            own = [part for part in built.parts if not part.rule]
            rows.append(row | self._traced(placed, own) | _area(placed))
            for part in built.parts:
                if part.rule and part.needs:
                    blank = {"quantity": math.nan, "cost": math.nan, "sector": None}
                    added = {"material": part.needs.material.name, "rule": part.rule}
                    rows.append(row | blank | added | self._traced(placed, [part]))
        table = pd.DataFrame(rows)
        last = [name for name in ("area", *SCORED) if name in table]
        table = table.reindex(columns=[*plain, *_TRACED, *last, "score"])
        return table.astype({name: plain[name].dtype for name in ("material", "sector", "rule")})

    def _traced(self, placed: Placed, parts: list[Ingredient]) -> dict[str, Any]:
        scores: dict[str, float] = defaultdict(float)
        for module, _, score in (term for part in parts for term in self._terms(placed, part)):
            scores[module] += score
        found: dict[str, Any] = {"cell": placed.line.measures[0].cell, **scores}
        if not parts:
            return found
        part, found["score"] = parts[0], sum(scores.values())
        first = next((uses[0][0] for module, uses in part.uses.items() if module != BEYOND), None)
        found["factor"] = self._scores.get(first, 0.0) if first else 0.0
        if part.needs is None:
            return found | {"amount": placed.line.cost, "dataset_unit": "money"}
        need = part.needs.representative
        product, meant = need.product, placed.unit != placed.line.unit and not part.rule
        row = product.rows[product.representative] if product.rows else None
        steps = [f"read as {placed.unit}" if meant else "", part.how, str(need.conversion)]
        return found | {
            "conversion": ", ".join(filter(None, steps)),
            "amount": placed.line.quantity * part.amount * need.conversion.value * product.sign,
            "dataset_unit": product.unit + (" for each year" if part.needs.is_yearly else ""),
            "dataset": row.title if row else product.name,
            "source": row.where if row else ", ".join(product.keys[0]),
        }

    def exactness(self) -> dict[str, Any]:
        """The shares of the score, with every part as positive, that have no spread of a kind."""
        whole = quantities = assumed = 0.0
        exact: dict[str, float] = defaultdict(float)
        for placed, built in zip(self._option.placed, self._option.built, strict=True):
            for part in built.parts:
                is_choice = part.needs is not None and len(part.needs.candidates) > 1
                name = part.needs.material.name if part.needs else f"sector {built.sector}"
                rows = part.needs.representative.product.rows if part.needs else ()
                is_assumed = any(row.assumed and not row.has_spread for row in rows)
                for _, key, score in self._terms(placed, part):
                    whole += abs(score)
                    assumed += abs(score) * is_assumed
                    quantities += 0.0 if built.has_spread else abs(score)
                    if score and not (is_choice or key in self._varying):
                        exact[name] += abs(score)
        return {
            "factors": min(sum(exact.values()) / (whole or 1), 1.0),
            "quantities": quantities / (whole or 1),
            "assumed": assumed / (whole or 1),
            "materials": sorted(exact, key=lambda name: -exact[name]),
        }


def _area(placed: Placed) -> dict[str, float]:
    """In m2, for a line of a schedule or a model."""
    for measure in placed.line.measures if len(placed.line.measures) > 1 else ():
        if size := conversion(measure.unit, "m2"):
            return {"area": measure.quantity * size}
    return {}
