"""Add the methods of a run up to one score."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ..brightway.method_lines import is_normalization, is_weighting
from ..brightway.project import bd
from ..core.arrays import Array
from ..errors import InputError, finite_number, positive_number, some_dict
from ..modelling.weighting import weighted
from .shared import Shared

Method = tuple[str, ...]
Factors = dict[Method, Any]  # a number to multiply by, or an object of Brightway's


def by_method(
    weights: Any, normalization: Any, methods: list[Method], find: Callable[[Any], Method]
) -> tuple[Factors, Factors]:
    """The weight and the normalization of each method that counts."""
    given = dict.fromkeys(methods, weights) if is_weighting(weights) else weights
    found: Factors = {}
    for method, weight in some_dict("`weights`", given).items():
        where = f"The weight of {find(method)!r}"
        found[find(method)] = (
            weight if is_weighting(weight) else float(finite_number(where, weight))
        )
    given = (
        dict.fromkeys(found, normalization) if is_normalization(normalization) else normalization
    )
    given = {} if given is None else some_dict("`normalization`", given)
    references, factors = {find(method): own for method, own in given.items()}, {}
    for method in found:
        own = references.get(method) if references else 1
        where = f"The normalization of {method!r}"
        factors[method] = own if is_normalization(own) else 1 / positive_number(where, own)
    if all(isinstance(weight, float) and weight == 0 for weight in found.values()):
        raise InputError("Give at least one method a weight other than 0.")
    return found, factors


def summed(
    run: Shared,
    methods: Mapping[Method, Array],
    weights: Factors,
    normalizations: Factors,
    project: str,
) -> tuple[Shared, Array]:
    """A run, and the weights that make the sum from its methods.

    `methods` has those weights for each method of `run`.
    """
    if all(isinstance(own, float) for own in (*weights.values(), *normalizations.values())):
        parts = [methods[method] * weights[method] * normalizations[method] for method in weights]
        return run, np.sum(parts, axis=0)
    if bd().projects.current != project:
        raise InputError(f"Weightings are read from the project. Switch back to {project!r} first.")
    if any(np.count_nonzero(own) > 1 or own.sum() != 1 for own in methods.values()):
        raise InputError("This is a single score already. Weigh the result that it was made from.")
    numbered = (
        {int(methods[method].argmax()): own for method, own in given.items()}
        for given in (weights, normalizations)
    )
    model = weighted(run.simulation.model, *numbered)
    return run.rerun(run.simulation.remodelled(model, 1), "Single score"), np.ones(1)
