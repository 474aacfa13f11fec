"""Tables of what makes the score uncertain."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import pandas as pd

from ..distributions.families import Array
from ..engine.model import Kind, Model
from ..engine.record import Record
from ..sources.source import CLASSES, Sources
from .contributions import ItemTally
from .labels import INPUT_OUTPUT, MIXED, PROCESS, distinct, node_labels
from .sensitivity import Indices, Sensitivity

BY = ("input", "item", "activity", *CLASSES, "source", "system")
UNCLASSIFIED = "unclassified"
_METHOD = "characterization factors"


class Rankings:
    def __init__(self, record: Record, items: ItemTally) -> None:
        self._model, self._solver, self._items = (
            record.simulation.model,
            record.simulation.solver,
            items,
        )
        self._inputs = self._model.inputs[: self._model.scored]
        self.sensitivity = Sensitivity(record)
        self._unit = self.sensitivity.unit

    def table(self, by: str) -> pd.DataFrame:
        special: dict[str, Callable[[], pd.DataFrame]] = {
            "input": self._by_input,
            "item": self._by_item,
            "activity": self._by_activity,
        }
        table = special[by]() if by in special else self._by_label(by, self._labels(by))
        return table.sort_values(
            "total", ascending=False, kind="stable", ignore_index=by == "input"
        )

    def _labels(self, by: str) -> Array:
        """The class, source or system of each input."""
        model, inputs = self._model, self._inputs
        if by != "system":
            return self._by_unit(np.array(_owner_labels(model, by), object)[inputs.owner])
        table = np.r_[model.nodes.input_output, False]  # -1 is no node
        labels = np.where(
            table[inputs.activity] | table[inputs.input], INPUT_OUTPUT, PROCESS
        ).astype(object)
        labels[inputs.kind == Kind.CHARACTERIZATION] = _METHOD
        return self._by_unit(labels)

    def _by_unit(self, labels: Array) -> Array:
        """Inputs that are ranked as one get one label."""
        labels[self._unit[labels != labels[self._unit]]] = MIXED
        return labels[self._unit]

    def _by_input(self) -> pd.DataFrame:
        inputs, nodes = self._inputs, self._model.nodes
        names, keys = nodes.columns()
        named = inputs.kind >= Kind.CHOICE
        columns = {
            "kind": np.array([kind.name.lower() for kind in Kind], object)[inputs.kind],
            "name": np.where(named, inputs.name, names[inputs.input]),
            "activity_name": names[inputs.activity],
            **self.sensitivity.inputs._asdict(),
            **{by: self._labels(by) for by in (*CLASSES, "source", "system")},
            "activity": keys[inputs.activity],
            "input": keys[inputs.input],
        }
        heads = self._unit == np.arange(len(inputs))
        for head in np.unique(self._unit[~heads]):
            members = self._unit == head
            columns["name"][head] = " + ".join(dict.fromkeys(columns["name"][members]))
            columns["kind"][head], columns["input"][head] = "hook", None
            if len(set(inputs.activity[members])) > 1:
                columns["activity"][head] = columns["activity_name"][head] = None
        return pd.DataFrame({name: column[heads] for name, column in columns.items()})

    def _by_label(self, by: str, labels: Array, additive: set[str] | None = None) -> pd.DataFrame:
        codes, names = pd.factorize(labels, sort=True)
        sizes = np.bincount(codes, minlength=len(names))
        groups = np.split(np.argsort(codes, kind="stable"), np.cumsum(sizes))[:-1]
        indices = self.sensitivity.of_groups(
            groups, np.array([name in (additive or ()) for name in names], bool)
        )
        return _frame(indices, pd.Index(names, name=by), inputs=sizes)

    def _by_activity(self) -> pd.DataFrame:
        inputs, nodes = self._inputs, self._model.nodes
        activities = np.unique(inputs.activity[inputs.activity >= 0])
        names = np.full(len(nodes) + 1, _METHOD, object)
        names[activities] = node_labels(nodes, activities)
        labels = names[inputs.activity]
        for i in np.flatnonzero((inputs.activity < 0) & (inputs.kind >= Kind.CHOICE)):
            labels[i] = f"{inputs.name[i]} (shared {Kind(inputs.kind[i]).name.lower()})"
        additive = set(names[np.setdiff1d(activities, self._interacting())])
        table = self._by_label("activity", self._by_unit(labels), additive)
        keys = dict(zip(names[activities], nodes.key[activities], strict=True))
        return table.assign(
            key=pd.Series([keys.get(name) for name in table.index], table.index, object)
        )

    def _interacting(self) -> Array:
        """The activities whose own inputs multiply each other."""
        system, inputs = self._solver.system, self._inputs
        entries = system.technosphere
        # On the diagonal, an amount divides all the others.
        divides = entries.column[(entries.row == entries.column) & (entries.slot > 0)]
        looped = np.flatnonzero(self._solver.loops.number >= 0)
        # An input that serves two exchanges can meet another of its activity's on one path.
        reused = np.diff(self._model.uses[entries.slot].T.tocsr().indptr) > 1
        return np.r_[
            system.activities[np.r_[divides, looped]],
            inputs.activity[reused | (inputs.kind >= Kind.CHOICE)],
        ]

    def _by_item(self) -> pd.DataFrame:
        tally, count = self._items, len(self._inputs)
        reached = list(tally.items.reached_inputs())
        if (self._unit != np.arange(count)).any():
            reached = [np.flatnonzero(np.isin(self._unit, self._unit[found])) for found in reached]
        users = np.bincount(np.concatenate(reached), minlength=count)
        own = [found[users[found] == 1] for found in reached]
        sharing = [i for i, found in enumerate(reached) if len(found) > len(own[i])]
        first, total, method = self.sensitivity.of_groups(own + [reached[i] for i in sharing])
        size = len(own)
        total[sharing] = np.maximum(total[size:], first[sharing])
        method[sharing] = np.where(method[size:] == "sum of inputs", method[sharing], method[size:])
        table = _frame(
            Indices(first[:size], total[:size], method[:size]), tally.index, **tally.correlations()
        )
        return table.assign(key=pd.Series(tally.keys, tally.index, object))


def _frame(indices: Indices, index: pd.Index, **more: Array) -> pd.DataFrame:
    first, total, method = indices
    return pd.DataFrame(
        {"first_order": first, "total": total, **more, "method": method}, index=index
    )


def _owner_labels(model: Model, by: str) -> list[str]:
    sources = list({source.id: source for tie in model.owners for source in tie}.values())
    titles = [source.name + " (proposed)" * source.proposed for source in sources]
    options = [[title, f"{title} [{s.id}]"] for title, s in zip(titles, sources, strict=True)]
    names = dict(zip((source.id for source in sources), distinct(options), strict=True))

    def label(tie: Sources) -> str:
        if by == "source":
            return " + ".join(dict.fromkeys(names[source.id] for source in tie))
        classes = {getattr(source, by) for source in tie}
        return classes.pop() if len(classes) == 1 else MIXED

    return [label(tie) if tie else UNCLASSIFIED for tie in model.owners]
