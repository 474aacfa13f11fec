"""Add inputs or a stage to a model that is finished. It must be arranged again afterwards."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...core.arrays import Array
from .derived import Derived, Stage
from .model import Inputs, Model


def with_inputs(model: Model, inputs: Inputs) -> tuple[Model, Array]:
    """Also returns their slots."""
    joined = replace(model, inputs=Inputs.join([model.inputs, inputs]))
    return joined, model.slots + np.arange(len(inputs))


def with_stage(model: Model, stage: Stage) -> tuple[Model, Array]:
    """Also returns its slots. Those of the inputs move up, to make room."""
    rows = model.first_input + np.arange(len(stage))
    if not len(stage):
        return model, rows
    slots = np.arange(model.slots, dtype=np.int32)
    slots[model.first_input :] += len(stage)
    derived = Derived((*model.derived.stages, stage)).moved(slots)
    return replace(model, system=model.system.reading(slots), derived=derived), rows
