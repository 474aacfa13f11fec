"""The random inputs of a run that a user points at."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..analysis.inputs import Catalogue, in_words
from ..brightway.parameters import handle_of
from ..brightway.project import is_key
from ..distributions import fields
from ..distributions.families import Array
from ..engine.model import Kind
from ..engine.streams import text_key
from ..errors import InputError, suggestion
from ..sources.source import UncertaintySource


def _is_one(what: Any) -> bool:
    whole = isinstance(what, str | Mapping | pd.DataFrame | pd.Series) or (
        isinstance(what, tuple) and is_key(what)
    )
    return whole or not isinstance(what, Iterable)


def select(catalogue: Catalogue, what: Any) -> Array:
    """In whole units."""
    if not _is_one(what):
        found = [select(catalogue, one) for one in what]
        return np.unique(np.concatenate([np.zeros(0, int), *found]))
    if not (chosen := _matches(catalogue, what)).any():
        known = {*catalogue.source_names.values(), *filter(None, catalogue.inputs.name)}
        hint = suggestion(what, sorted(known)) if isinstance(what, str) else ""
        raise InputError(
            f"No random input of this run belongs to {getattr(what, 'name', what)!r}.{hint}"
        )
    return catalogue.whole_units(np.flatnonzero(chosen))


def named_groups(
    catalogue: Catalogue, among: Any, costs: Mapping[Any, float]
) -> tuple[dict[str, Array], dict[Any, float]]:
    """The inputs of each thing, and the costs, under names that differ."""
    if isinstance(among, pd.DataFrame) and "id" in among:
        things, names = [among.iloc[[i]] for i in range(len(among))], in_words(among)
    else:
        things = [among] if _is_one(among) else list(among)
        names = [str(getattr(one, "name", one)) for one in things]
    seen = Counter[str]()
    for i, name in enumerate(names):
        seen[name] += 1
        names[i] += f" ({seen[name]})" * (seen[name] > 1)
    groups = {name: select(catalogue, one) for name, one in zip(names, things, strict=True)}

    def name_of(what: Any) -> Any:
        if isinstance(what, str):
            return what
        inputs = select(catalogue, what)
        return next((name for name in groups if np.array_equal(groups[name], inputs)), str(what))

    return groups, {name_of(what): cost for what, cost in costs.items()}


def _matches(catalogue: Catalogue, what: Any) -> Array:
    inputs, owners = catalogue.inputs, catalogue.model.owners
    if isinstance(what, pd.DataFrame | pd.Series) and "id" in what:
        return np.isin(inputs.key, np.array(what["id"], np.uint64))
    if hasattr(what, "key") or is_key(what):
        return _is_node(catalogue, inputs.activity, getattr(what, "key", what))
    if isinstance(what, Mapping) and {"input", "output"} <= what.keys():
        return _of_exchange(catalogue, what)
    if isinstance(what, str | UncertaintySource):
        text = what if isinstance(what, str) else what.id
        owned = [
            text == catalogue.owner_label(tie, "source") or any(text in (s.id, s.name) for s in tie)
            for tie in owners
        ]
        grouped = np.array([getattr(group, "name", None) for group in inputs.group], object)
        return np.array(owned, bool)[inputs.owner] | (inputs.name == text) | (grouped == text)
    if handle := handle_of(what):
        return inputs.key == np.uint64(text_key("parameter", *handle))
    raise InputError(
        f"{what!r} does not name inputs. Give a source, the name of a source, a choice, a "
        "factor, a parameter or a group, an activity, an exchange, or rows of a ranking by input."
    )


def _is_node(catalogue: Catalogue, column: Array, key: Any) -> Array:
    keys = catalogue.model.nodes.key
    return np.isin(column, [i for i, other in enumerate(keys) if other == tuple(key)])


def _of_exchange(catalogue: Catalogue, exchange: Mapping[str, Any]) -> Array:
    """Those with the same ends are told apart by their amounts."""
    inputs = catalogue.inputs
    found = _is_node(catalogue, inputs.activity, exchange["output"])
    found &= _is_node(catalogue, inputs.input, exchange["input"])
    found &= (inputs.kind == Kind.PRODUCTION) == (exchange.get("type") == "production")
    plain = found & (inputs.kind < Kind.CHOICE) & ~inputs.group.astype(bool)
    same = plain & (inputs.distribution.amount == fields.number(exchange.get("amount")))
    if not same.any() and fields.parse(exchange)[0]:  # it was edited after the run
        same = plain
    if same.sum() > 1:
        raise InputError(f"The run has several inputs like {exchange}. Give a row of its ranking.")
    return (found & ~plain) | same
