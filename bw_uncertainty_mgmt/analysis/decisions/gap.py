"""Why the mean is not the deterministic score."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ...core.nodes import Kind
from ...engine.running.record import Record
from ...engine.sampling.design import MIDPOINTS, Design
from ...engine.sampling.sampler import stream_keys
from ..variance.first_order import FirstOrder

INTERACTION = "interaction"


def explain_gap(record: Record, local: FirstOrder, *, rerun: bool = True) -> pd.DataFrame:
    """An input's part is the mean score with only it varying, less the deterministic score."""
    simulation, catalogue, inputs = record.simulation, local.catalogue, local.catalogue.inputs
    part, method = local.shift.copy(), np.full(len(catalogue), "gradient", object)
    if record.affords(max(4096, len(record))):
        most, draws = 30, 4096  # inputs that are simulated alone, and the draws of each
    else:
        most, draws = 4 if rerun else 0, 256
    notable = local.structure.rough | (local.variance > 1e-3 * local.variance.sum())
    written = np.array([slot for slots in simulation.dependent.values() for slot in slots], int)
    written = catalogue.unit[
        written[written < catalogue.model.first_input + len(catalogue)]
        - catalogue.model.first_input
    ]
    bends = [
        head
        for head in local.leading(2 * most).tolist()
        if notable[head]
        and catalogue.varying[head]
        and (head in catalogue.joint or local.structure.can_bend(head))
    ]
    alone, runs = list(dict.fromkeys([*written.tolist(), *bends[:most]])), []
    for head in alone:
        own = catalogue.model.inputs.kind[head] == Kind.PRESAMPLED or head in written
        count, members = len(record) if own else draws, catalogue.members(head)
        keys = stream_keys(inputs[members])
        design = None if own else Design.of("sobol" if len(keys) > 1 else MIDPOINTS, count, keys)
        runs.append((simulation.variant(design=design, keep=(catalogue.unit == head) * 1.0), count))
    for head, found in zip(alone, Record.run_all(runs, "Explaining the gap"), strict=True):
        part[head], method[head] = found.scores.mean() - record.deterministic, "alone"
    part[np.abs(part) <= record.resolution * 1e-3] = 0
    heads = catalogue.heads[part[catalogue.heads] != 0]
    table = catalogue.frame(
        {"part": part, "method": method}, heads[np.argsort(-np.abs(part[heads]), kind="stable")]
    )
    rest = record.scores.mean() - record.deterministic - part.sum()
    last = dict.fromkeys(table.columns) | {"kind": INTERACTION, "part": rest, "id": np.uint64(0)}
    last["name"] = last["label"] = "Interaction and sampling error"
    last_row = pd.DataFrame(
        {name: pd.Series([last[name]], dtype=table[name].dtype) for name in table}
    )
    return pd.concat([table, last_row], ignore_index=True)
