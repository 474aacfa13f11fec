"""Brightway's normalizations and weightings, with their uncertainty, as a part of a model."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..brightway import stored
from ..brightway.method_lines import normalization_lines, weight_of
from ..core.arrays import Array
from ..core.keys import text_key
from ..core.nodes import Kind
from ..distributions import fields
from ..engine.model.extending import with_inputs, with_stage
from ..engine.model.model import Inputs, Model
from ..engine.model.sums import Sums
from ..engine.model.system import ONE, Entries
from ..errors import DataError, counted, listing, warn
from .graph import objects

Line = tuple[
    Array, str, int, Mapping[str, Any]
]  # the factors that it multiplies; name; key; fields


def weighted(model: Model, weights: Mapping[int, Any], normalizations: Mapping[int, Any]) -> Model:
    """A model of one method: the sum of some, by their numbers, normalized and weighted.

    Each weight and normalization is a number to multiply by, or an object of Brightway's.
    """
    factors = model.system.characterization
    model = _with_factors(model, factors[np.isin(factors.id, list(weights))])
    for given in (normalizations, weights):
        lines = [line for pair in given.items() for line in _lines(model, *pair)]
        model = _multiplied(model, lines) if lines else model
    factors = model.system.characterization
    return _with_factors(model, replace(factors, id=factors.id * 0)[factors.coefficient != 0])


def _with_factors(model: Model, factors: Entries) -> Model:
    return replace(model, system=replace(model.system, characterization=factors))


def _lines(model: Model, method: int, given: Any) -> list[Line]:
    factors, nodes = model.system.characterization, model.nodes
    own = np.flatnonzero(factors.id == method)
    if isinstance(given, float):
        return [(own, "", 0, {"amount": given})]
    title = ", ".join(map(str, given.name))
    if (weight := weight_of(given)) is not None:
        return [(own, f"Weighting {title}", text_key("weighting", title), weight)]
    known, lines, missing = normalization_lines(given), list[Line](), []
    flows = model.system.flows[factors.row[own]]
    for flow in np.unique(flows).tolist():
        name, key = nodes.name[flow], nodes.key[flow]
        if key not in known:
            missing.append(repr(name))
        name, stream = f"Normalization {title} of {name}", text_key("normalization", title, *key)
        lines.append((own[flows == flow], name, stream, known.get(key, {"amount": 0.0})))
    if missing:
        warn(
            f"The normalization {title!r} lacks {counted(len(missing), 'flow')} that its method "
            f"counts: {listing(missing)}. Each counts as 0, as it does in Brightway."
        )
    return lines


def _multiplied(model: Model, lines: Sequence[Line]) -> Model:
    targets, names, keys, numbers = zip(*lines, strict=True)
    reading = fields.read(stored.table_of_numbers(list(numbers), set().union(*numbers)))
    for fault, rows in reading.faults.items():
        if fault.severity == "error":
            raise DataError(f"{names[rows[0]]} has {fault.problem}: {fault.fix}.")
    table, streams = reading.distributions, np.array(keys, np.uint64)
    random = np.flatnonzero(table.family != 0)
    # What serves several methods is drawn once.
    _, first, alike = np.unique(streams[random], return_index=True, return_inverse=True)
    drawn, model = random[first], replace(model, owners=[*model.owners, ()])
    inputs = Inputs.of(
        table[drawn],
        key=streams[drawn],
        kind=Kind.FACTOR,
        owner=len(model.owners) - 1,
        name=objects([names[i] for i in drawn]),
    )
    model, slots = with_inputs(model, inputs)
    amount, slot = table.amount.copy(), np.full(len(lines), ONE)
    amount[random], slot[random] = 1, slots[alike]
    entry, line = np.concatenate(targets), np.repeat(np.arange(len(lines)), list(map(len, targets)))
    varying, own = slot[line] != ONE, model.system.characterization.slot[entry]
    model, rows = with_stage(model, Sums.products(own[varying], slot[line][varying]))
    factors = model.system.characterization[np.arange(len(model.system.characterization))]
    factors.coefficient[entry] *= amount[line]
    factors.slot[entry[varying]] = rows
    return _with_factors(model, factors)
