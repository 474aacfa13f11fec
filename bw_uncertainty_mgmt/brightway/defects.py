"""Collect the faults in a supply chain's uncertainty fields, and report each kind once."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ..distributions.families import Array
from ..distributions.fields import Fault
from ..engine.model import Kind, Nodes
from ..errors import DataError, counted, listing, warn

_COLUMNS = [
    "severity",
    "problem",
    "advice",
    "kind",
    "activity_name",
    "input_name",
    "activity",
    "input",
]


@dataclass(frozen=True)
class _Finding:
    fault: Fault
    kind: Array
    activity: Array  # -1 for a characterization factor
    input: Array
    scored: bool
    method: tuple[str, ...]


@dataclass
class Defects:
    nodes: Nodes
    _findings: list[_Finding] = field(default_factory=list)

    def add(
        self,
        fault: Fault,
        kind: Array,
        activity: Array,
        input: Array,
        scored: Array,
        method: tuple[str, ...] = (),
    ) -> None:
        """`scored` says which of the rows bear on the score. Only those can stop a run."""
        if fault.severity != "error" or fault is Fault.AMOUNT:
            scored = np.ones(len(kind), bool)
        for flag in (True, False):
            if (rows := scored == flag).any():
                self._findings.append(
                    _Finding(fault, kind[rows], activity[rows], input[rows], flag, method)
                )

    def report(self, *, tolerate: bool) -> None:
        """Raise one error for all that is invalid, or else warn once for each kind of fault."""
        fatal = [
            found
            for found in self._findings
            if found.fault is Fault.AMOUNT
            or (found.fault.severity == "error" and found.scored and not tolerate)
        ]
        if fatal:
            lines = [f"- {self._sentence(found, 10)}. Fix: {found.fault.fix}." for found in fatal]
            if any(found.fault is not Fault.AMOUNT for found in fatal):
                lines.append(
                    'To run with invalid distributions as constants, pass on_invalid="constant"; '
                    "`result.defects` then lists them all."
                )
            raise DataError("\n".join(["The supply chain has invalid uncertainty fields:", *lines]))
        for found in self._findings:
            if found.fault.severity != "note":
                done = "read as constant" if found.fault.severity == "error" else found.fault.fix
                aside = "" if found.scored else " (the method does not characterise the flow)"
                warn(f"{self._sentence(found, 3)}. Now {done}{aside}. See `result.defects`.")

    def _sentence(self, found: _Finding, limit: int) -> str:
        describe, count = self.nodes.describe, len(found.kind)
        names = (
            f"{describe(input)} in " + (describe(node) if node >= 0 else f"method {found.method!r}")
            for node, input in zip(found.activity[:limit], found.input[:limit], strict=True)
        )
        what = counted(count, "exchange" if found.activity[0] >= 0 else "characterization factor")
        return f"{what} with {found.fault.problem}: {listing(names, limit, total=count)}"

    def to_frame(self) -> pd.DataFrame:
        names, keys = self.nodes.columns()
        rows = [
            (
                *found.fault,
                Kind(kind).name.lower(),
                names[node] or ", ".join(found.method),
                names[input],
                keys[node],
                keys[input],
            )
            for found in self._findings
            for kind, node, input in zip(found.kind, found.activity, found.input, strict=True)
        ]
        return pd.DataFrame(rows, columns=_COLUMNS)
