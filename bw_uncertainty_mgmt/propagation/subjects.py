"""What a run of many is about: its demands, its methods, and the weights of its scenarios."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from ..brightway.project import (
    Demand,
    bd,
    demand_by_key,
    describe,
    find_node,
    own_fields,
    product_types,
    require_method,
)
from ..core.arguments import ActivityLike
from ..core.arrays import Array
from ..core.labels import distinct
from ..errors import InputError, finite_number, listing, some_list, suggestion
from ..modelling.scenarios.reading import ScenarioFile
from .read_model import Indicator


def subjects(
    demands: Any, methods: Any, flows: Iterable[ActivityLike]
) -> tuple[dict[Any, Demand], list[Indicator]]:
    if isinstance(demands, str):
        setup = read_setup(demands)
        demands, methods = setup["inv"], setup.get("ia", []) if methods is None else methods
    return named_demands(demands), _indicators([] if methods is None else methods, flows)


def read_setup(name: str) -> Mapping[str, Any]:
    setups = bd().calculation_setups
    if name not in setups:
        known = listing(map(repr, setups)) or "none"
        raise InputError(
            f"Project {bd().projects.current!r} has no calculation setup {name!r}."
            + (suggestion(name, setups) or f" It has: {known}.")
        )
    if not setups[name].get("inv"):
        raise InputError(f"The calculation setup {name!r} has no reference flow. Add one.")
    return setups[name]


def named_demands(demands: Any) -> dict[Any, Demand]:
    each = list(demands.values()) if isinstance(demands, Mapping) else demands
    if not (isinstance(each, Sequence) and each and all(isinstance(one, Mapping) for one in each)):
        raise InputError(
            '`demands` must name each demand, as in {"timber": {activity: 1}}, or be a list of '
            "demands, or the name of a calculation setup."
        )
    amounts = [demand_by_key(demand) for demand in each]
    names = demands if isinstance(demands, Mapping) else distinct(list(map(_names, amounts)))
    return dict(zip(names, amounts, strict=True))


def _names(demand: Demand) -> list[str]:
    """Ever longer ones, for where the shorter are alike."""
    options = []
    for key, amount in demand.items():
        fields = own_fields(find_node(key))
        name, product = fields.get("name") or key[1], fields.get("reference product")
        place = f" ({fields['location']})" if fields.get("location") else ""
        full = (f"{name} | {product}" if product and product != name else name) + place
        options.append([name, name + place, full, f"{amount:g} of {full}"])
        options[-1].append(f"{options[-1][-1]} [{key[0]}]")
    return [" + ".join(level) for level in zip(*options, strict=True)]


def are_methods(given: Any) -> bool:
    """Whether it is several methods, and not the name of one."""
    is_name = isinstance(given, tuple | list) and all(isinstance(part, str) for part in given)
    is_one = isinstance(given, str) or hasattr(given, "name") or (is_name and len(given) > 0)
    return isinstance(given, Iterable) and not is_one


def weights_of(given: Any, file: ScenarioFile | None) -> Array | None:
    """Those of the scenarios, which add up to 1."""
    if given is None:
        return None
    if file is None:
        raise InputError("`scenario_weights` needs `scenarios`. Give the file too.")
    if isinstance(given, Mapping):
        given = {str(name): weight for name, weight in given.items()}
        given = [given[name] for name in file.names] if set(given) == set(file.names) else []
    if len(given := some_list("`scenario_weights`", given)) != len(file.names):
        raise InputError(f"`scenario_weights` must have a weight for each of {file.names}.")
    weights = np.array([finite_number("The weight of a scenario", weight) for weight in given])
    if weights.min() < 0 or not weights.any():
        raise InputError("`scenario_weights` must be 0 or more, and not all 0.")
    return weights / weights.sum()


def _indicators(methods: Any, flows: Iterable[ActivityLike]) -> list[Indicator]:
    methods = methods if are_methods(methods) else [methods]
    found = [Indicator(require_method(method)) for method in methods]
    found += map(_flow, some_list("`flows`", flows))
    if not found:
        raise InputError("Give at least one method or flow.")
    return list(dict.fromkeys(found))


def _flow(flow: ActivityLike) -> Indicator:
    node = find_node(flow)
    if node.get("type") in product_types() - {None}:
        raise InputError(f"{describe(node)} is not an elementary flow.")
    return Indicator(node.key, is_flow=True)
