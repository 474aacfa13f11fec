"""Names for the rows of a table."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

import numpy as np

from .arrays import Array
from .nodes import Nodes

PROCESS, INPUT_OUTPUT, MIXED = "process", "input-output", "mixed"
SCENARIO = "Which scenario comes true"  # the name of that input, and of its source
# How the name starts of what a process is linked to with the value of its output.
PURCHASES = "Purchases of "


def distinct(options: Sequence[Sequence[str]]) -> list[str]:
    """A label for each row: its first option that no other row shares, or else a numbered one."""
    labels = [row[0] for row in options]
    for level in range(1, max(map(len, options), default=0)):
        counts = Counter(labels)
        labels = [
            row[min(level, len(row) - 1)] if counts[label] > 1 else label
            for label, row in zip(labels, options, strict=True)
        ]
    counts = Counter(labels)
    return [label if counts[label] == 1 else f"{label} #{i + 1}" for i, label in enumerate(labels)]


def node_options(nodes: Nodes, node: int) -> list[str]:
    name, place = nodes.name[node], nodes.place[node]
    where, product = f" ({place})" if place else "", nodes.product[node]
    making = f"{name} | {product}" if product and product != name else name
    return [name, name + where, making + where, f"{name}{where} [{', '.join(nodes.key[node])}]"]


def node_labels(nodes: Nodes, which: Array) -> list[str]:
    return distinct([node_options(nodes, node) for node in which])


def labels_by_node(nodes: Nodes, *among: Array) -> Array:
    """Labels that tell these nodes apart, to be indexed by node. Other nodes and -1 give None."""
    which, labels = np.unique(np.concatenate(among)), np.empty(len(nodes) + 1, object)
    labels[which[which >= 0]] = node_labels(nodes, which[which >= 0])
    return labels


def product_names(nodes: Nodes, which: Array) -> Array:
    """The reference product of each, or else its name."""
    return np.where(nodes.product[which] != "", nodes.product[which], nodes.name[which])
