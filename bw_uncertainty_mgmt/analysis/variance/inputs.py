"""The random inputs of a run: their names and classes, and which of them count as one."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse.csgraph import connected_components

from ...core.arrays import Array
from ...core.labels import INPUT_OUTPUT, MIXED, PROCESS, distinct
from ...core.nodes import Kind
from ...core.source import CLASSES, Sources
from ...engine.model.system import graph
from .phrases import distinct_phrases, with_prices

UNCLASSIFIED, METHOD = "unclassified", "characterization factors"


class Catalogue:
    """The inputs that bear on the score.

    Inputs that depend on each other are ranked together, and form a *unit*. The first input of a
    unit is its *head*, and holds the figures of the whole unit. `unit[i]` is the head of input i.

    `wider` has the same units and those of other methods, and lends them its phrases.
    """

    def __init__(self, simulation: Any, wider: Catalogue | None = None) -> None:
        self.simulation, self.model, self._wider = simulation, simulation.model, wider
        self._labels: dict[str, Array] = {}
        self.inputs = self.model.inputs[: self.model.scored]
        self.unit = self._units()
        self.heads = np.flatnonzero(self.unit == np.arange(len(self.unit)))
        self.joint = np.unique(np.delete(self.unit, self.heads))  # the heads that have followers

    def __len__(self) -> int:
        return len(self.unit)

    def _units(self) -> Array:
        model, inputs = self.model, self.inputs
        together = [
            np.array(list(s)) - model.first_input for s in self.simulation.dependent.values()
        ]
        # Arrays that are read column by column move in step.
        together.append(np.flatnonzero(inputs.kind == Kind.PRESAMPLED))
        groups: dict[object, list[int]] = {}
        for i in np.flatnonzero(inputs.group.astype(bool)).tolist():
            group = inputs.group[i]
            groups.setdefault(
                (group.identity, group.loadings != () or inputs.activity[i]), []
            ).append(i)
        pairs = [(members[0], i) for members in (*together, *groups.values()) for i in members]
        # A hybrid copy keeps the stream of its origin, even if its distribution is edited.
        if (np.diff(np.sort(inputs.key)) == 0).any():
            order = np.argsort(inputs.key)
            twins = np.flatnonzero(np.diff(inputs.key[order]) == 0)
            pairs += zip(order[twins], order[twins + 1], strict=True)
        if not pairs:
            return np.arange(len(inputs))
        tails, heads = np.array(pairs, int).T
        _, component = connected_components(graph(tails, heads, len(model.inputs)), directed=False)
        return np.unique(component, return_index=True)[1][component][: len(inputs)]

    def heads_of(self, narrower: Catalogue) -> Array:
        """Our head for each of its heads. One key is always one unit."""
        keys, theirs = self.inputs.key, narrower.inputs.key[narrower.heads]
        order = np.argsort(keys)
        return self.unit[order[np.searchsorted(keys[order], theirs)]]

    def members(self, head: int) -> Array:
        return np.flatnonzero(self.unit == head)

    def whole_units(self, inputs: Array) -> Array:
        return np.flatnonzero(np.isin(self.unit, self.unit[inputs])) if len(self.joint) else inputs

    def splits_a_unit(self, inputs: Array) -> bool:
        return len(self.whole_units(inputs)) > len(inputs)

    @cached_property
    def varying(self) -> Array:
        """Whether each head has a member that `reduce` has not fixed."""
        return np.bincount(self.unit, self.simulation.keep, len(self)) > 0

    def by_unit(self, labels: Array) -> Array:
        """Inputs that are ranked as one get one label."""
        if len(self.joint):
            labels[self.unit[labels != labels[self.unit]]] = MIXED
            return labels[self.unit]
        return labels

    @cached_property
    def source_names(self) -> dict[str, str]:
        """By id."""
        sources = self.model.register
        titles = [f"{s.name} (proposed)" if s.proposed else s.name for s in sources]
        options = [[title, f"{title} [{s.id}]"] for title, s in zip(titles, sources, strict=True)]
        return dict(zip((source.id for source in sources), distinct(options), strict=True))

    def owner_label(self, tie: Sources, by: str) -> str:
        if by == "source":
            return " + ".join(self.source_names[source.id] for source in tie) or UNCLASSIFIED
        classes = {getattr(source, by) for source in tie} or {UNCLASSIFIED}
        return classes.pop() if len(classes) == 1 else MIXED

    def labels(self, by: str) -> Array:
        """The class, source or system of each input."""
        if by not in self._labels:
            self._labels[by] = self._label(by)
        return self._labels[by]

    def _label(self, by: str) -> Array:
        model, inputs = self.model, self.inputs
        if by != "system":
            names = np.array([self.owner_label(tie, by) for tie in model.owners], object)
            return self.by_unit(names[inputs.owner])
        table = np.r_[model.nodes.input_output, False]  # -1 is no node
        system = np.where(
            inputs.kind == Kind.CHARACTERIZATION, 2, table[inputs.activity] | table[inputs.input]
        )
        return self.by_unit(np.array([PROCESS, INPUT_OUTPUT, METHOD], object)[system])

    @cached_property
    def _rows(self) -> dict[str, Array]:
        """What each input is, and each head for its whole unit. Its two ends are nodes."""
        inputs, names = self.inputs, self.model.nodes.columns()[0]
        kinds = np.array([kind.name.lower() for kind in Kind], object)[inputs.kind]
        name = np.where(inputs.kind >= Kind.CHOICE, inputs.name, names[inputs.input])
        activity, input = inputs.activity.copy(), inputs.input.copy()
        order = np.argsort(self.unit, kind="stable") if len(self.joint) else self.unit
        ends = (np.searchsorted(self.unit[order], self.joint, side) for side in ("left", "right"))
        for head, first, end in zip(self.joint, *ends, strict=True):
            members = order[first:end]
            groups = {(g.kind, g.name) if g else ("hook", None) for g in inputs.group[members]}
            kind, group = groups.pop() if len(groups) == 1 else ("hook", None)
            if not (inputs.kind[members] == Kind.PRESAMPLED).all():
                kinds[head] = kind
            name[head], input[head] = group or " + ".join(dict.fromkeys(name[members])), -1
            if len(set(inputs.activity[members])) > 1:
                activity[head] = -1
        return {"kind": kinds, "name": name, "activity": activity, "input": input}

    @cached_property
    def _head_rows(self) -> dict[str, Array]:
        return {name: column[self.heads] for name, column in self._rows.items()}

    @cached_property
    def _phrases_by_name(self) -> Array:
        if self._wider:
            wider = self._wider
            return wider._phrases_by_name[np.searchsorted(wider.heads, wider.heads_of(self))]
        return distinct_phrases(self.model, self.inputs[self.heads], self._head_rows)

    @cached_property
    def phrases(self) -> Array:
        """Of each head. They are the same in every table of a run."""
        phrases = np.empty(len(self), object)
        phrases[self.heads] = with_prices(self.model, self._head_rows, self._phrases_by_name)
        return phrases

    @cached_property
    def link_names(self) -> dict[str, str]:
        """By the phrase of each price, the name of its link, which indexes the steps of a plan."""
        pairs = zip(self.phrases[self.heads], self._phrases_by_name, strict=True)
        return {phrase: name for phrase, name in pairs if phrase != name}

    @cached_property
    def _columns(self) -> tuple[dict[str, Array], dict[str, Array]]:
        """What a table says of each input, before its figures and after them."""
        inputs, rows, nodes = self.inputs, self._rows, self.model.nodes
        (names, keys), places = nodes.columns(), np.r_[nodes.place, None]
        places[places == ""] = None
        flow = np.isin(inputs.kind, (Kind.BIOSPHERE, Kind.CHARACTERIZATION))
        before = {
            "kind": rows["kind"],
            "name": rows["name"],
            "activity_name": names[rows["activity"]],
        }
        return before, {
            **{by: self.labels(by) for by in (*CLASSES, "source", "system")},
            "activity": keys[rows["activity"]],
            "input": keys[rows["input"]],
            "id": inputs.key,
            "geography": places[np.where(inputs.kind < Kind.BIOSPHERE, rows["input"], -1)],
            "compartment": places[np.where(flow, rows["input"], -1)],
            "activity_geography": places[rows["activity"]],
            "label": self.phrases,
        }

    def frame(self, figures: Mapping[str, Any], heads: Array | None = None) -> pd.DataFrame:
        """A row for each unit, or each of `heads`, with `figures` that are by input."""
        heads, (before, after) = self.heads if heads is None else heads, self._columns
        columns = {
            name: pd.Series(column.take(heads), dtype=column.dtype, copy=False)
            for name, column in {**before, **figures, **after}.items()
        }
        return pd.DataFrame(columns, copy=False)
