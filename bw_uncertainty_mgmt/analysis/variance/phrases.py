"""A random input in words, such as "Carbon dioxide emitted by steel production (PL)"."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ...core.arguments import Key
from ...core.arrays import Array
from ...core.labels import INPUT_OUTPUT, PURCHASES, SCENARIO, distinct, labels_by_node
from ...core.nodes import Kind
from ...engine.model.model import Inputs, Model

_WORDING = {
    "choice": "{name}: which dataset applies",
    "biosphere": "{name} emitted by {activity}",
    "resource": "{name} extracted by {activity}",
    "technosphere": "{name} used by {activity}",
    "substitution": "{name} replaced by {activity}",
    "production": "Output of {activity}",
    "other output": "Output of {name} from {activity}",
    "characterization": "Characterization of {name}",
}


def _phrase(kind: str, name: str, activity: str | None) -> str:
    if kind == "parameter":
        return name.replace("_", " ")
    if name == SCENARIO:
        return name
    return _WORDING.get(kind, "{name}").format(name=name, activity=activity)


def distinct_phrases(model: Model, inputs: Inputs, rows: Mapping[str, Array]) -> Array:
    """`rows` has the `kind`, the `name` and the nodes `activity` and `input` of each of `inputs`.

    A node is told from its namesakes in the whole supply chain, whether those vary or not.
    """
    nodes, system, node = model.nodes, model.system, rows["input"]
    activities = labels_by_node(nodes, system.activities, rows["activity"])[rows["activity"]]
    supplied = labels_by_node(nodes, system.products, system.flows, node)[node]
    named = (inputs.kind >= Kind.CHOICE) | (node < 0)
    names, kinds = np.where(named, rows["name"], supplied), rows["kind"].copy()
    kinds[(kinds == "biosphere") & nodes.resource[node]] = "resource"
    product = np.full(len(nodes) + 1, -1)  # by process; none for one that was allocated
    product[system.activities] = system.products
    made = product[rows["activity"]]
    kinds[(kinds == "production") & (made != node)] = "other output"
    # The name of a corrected link already says which process it is for.
    for i in np.flatnonzero((kinds == "technosphere") & nodes.input_output[node]).tolist():
        if f" for {nodes.name[rows['activity'][i]]}" in names[i]:
            kinds[i] = "link"
    phrases = np.array(list(map(_phrase, kinds, names, activities)), object)

    def options(i: int) -> list[str]:
        longer = phrases[i]
        if kinds[i] == "production":
            longer = f"Output of {names[i]} from {activities[i]}"
        elif (named[i] or kinds[i] == "link") and activities[i]:
            longer = f"{longer}, in {activities[i]}"
        if named[i]:
            return [phrases[i], longer, f"{longer} ({kinds[i]})"]
        return [phrases[i], longer, f"{longer}, amount {inputs.distribution.amount[i]:g}"]

    alike = np.flatnonzero(pd.Series(phrases, dtype=object).duplicated(keep=False))
    phrases[alike] = distinct([options(i) for i in alike.tolist()])
    return phrases


def _are_own_purchases(name: str, input: Key, activity: Key) -> bool:
    """A sector can have such a name too, but is never in the database of a process."""
    return name.startswith(PURCHASES) and input[0] == activity[0]


def is_price(row: pd.Series) -> bool:
    """Whether a row of a table of inputs is the link that holds the value of a process's output."""
    is_link = row["kind"] == "technosphere" and row["system"] == INPUT_OUTPUT
    return is_link and _are_own_purchases(row["name"], row["input"], row["activity"])


def with_prices(model: Model, rows: Mapping[str, Array], phrases: Array) -> Array:
    """`phrases`, with such links called prices, since a price is what the user entered."""
    nodes, node, activity = model.nodes, rows["input"], rows["activity"]
    is_link = nodes.input_output[node] & ~nodes.input_output[activity]
    links = np.flatnonzero(is_link & (rows["kind"] == "technosphere")).tolist()
    names, keys = nodes.name, nodes.key
    prices = [i for i in links if _are_own_purchases(names[node[i]], *keys[[node[i], activity[i]]])]
    if not prices:
        return phrases
    processes = labels_by_node(nodes, model.system.activities, activity)[activity]
    options = [[phrase] for phrase in phrases]
    for i in prices:
        options[i] = [f"Price of {processes[i]}", f"Price of {processes[i]}: {phrases[i]}"]
    return np.array(distinct(options), object)


def short_phrases(inputs: pd.DataFrame) -> list[str]:
    """For each row of a table of inputs, from its names alone."""
    return list(map(_phrase, inputs["kind"], inputs["name"], inputs["activity_name"]))


def in_words(inputs: pd.DataFrame) -> list[str]:
    """A phrase for each row of a table of inputs."""
    if "label" in inputs:
        return list(inputs["label"])
    # The first release saved no labels, so only the keys can tell its rows apart.
    options = []
    for phrase, *keys in zip(
        short_phrases(inputs), inputs["input"], inputs["activity"], strict=True
    ):
        codes = ", ".join(key[1] for key in keys if isinstance(key, tuple))
        options.append([phrase, f"{phrase} [{codes}]" if codes else phrase])
    return distinct(options)
