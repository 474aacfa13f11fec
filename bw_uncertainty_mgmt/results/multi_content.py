"""What the report of several demands and methods shows."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ..report.content import Comparison, Content

if TYPE_CHECKING:
    from .multi_result import MultiResult

_MOST_IN_DETAIL = 4  # options in a report


def content_of(many: MultiResult, *, complete: bool) -> Content:
    method = many.methods[0]  # which is shown in detail, and the others in brief
    ranked = sorted(many.names, key=lambda name: np.nanmean(many[name, method].data.scores))
    detailed = ranked[:_MOST_IN_DETAIL] if complete else []
    options = [
        many[name, method].content(complete=name in detailed).options[0] for name in many.names
    ]
    if len(many.names) < 2:
        return Content(options, many.summary())
    a, b = ranked[:2]
    differs = many[a, method].demand != many[b, method].demand
    difference = None
    if (a, b, method) in many._differences or (complete and many._shared and differs):
        difference = many.difference(a, b, method).content(complete=complete).options[0]
    tables = {", ".join(one): many.compare(one) for one in many.methods}
    return Content(options, many.summary(), Comparison(a, b, tables, difference))
