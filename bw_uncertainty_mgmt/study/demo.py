"""Build the bundled case in a project of its own, analyse it, and write the tables."""

from __future__ import annotations

import io
import json
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from ..api.sampling import monte_carlo
from ..brightway.editing.project_register import register
from ..brightway.project import open_project
from ..errors import InputError
from ..results.result import Result
from . import apartments

PROJECT = "bwu demo"
_RANKINGS = ("input", "item", "activity", "location", "nature", "level", "source", "system")


@dataclass(frozen=True)
class Demo:
    result: Result
    tables: dict[str, pd.DataFrame]
    project_directory: Path


def run_demo(out: Path, *, iterations: int, seed: int) -> Demo:
    directory = out.resolve() / "brightway"
    # Brightway narrates every write.
    with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()):
        try:
            bd = open_project(directory, PROJECT)
        except OSError as error:
            raise InputError(
                f"Cannot write to {str(out)!r} ({error.strerror}). Choose another folder."
            ) from None
        case = apartments.build(bd)
    result = monte_carlo({case.building: 1}, apartments.METHOD, iterations, seed=seed)
    tables = {
        "scores": pd.DataFrame({"score": result.scores}).rename_axis("draw"),
        "correction": _correction(case, result),
        **{f"contributions_by_{by}": result.contributions(by) for by in ("item", "system")},
        **{f"ranking_by_{by}": result.ranking(by) for by in _RANKINGS},
        "register": register().to_frame(),
    }
    for name, table in tables.items():
        table.to_csv(out / f"{name}.csv", index=table.index.name is not None)
    summary = {
        "unit": result.unit,
        "seed": result.seed,
        **result.summary().to_dict(),
        "draws": iterations,
    }
    (out / "summary.json").write_text(json.dumps(summary, indent=2) + "\n", encoding="utf-8")
    return Demo(result, tables, directory)


def _correction(case: apartments.Case, result: Result) -> pd.DataFrame:
    """What site work would score at the sector's full intensity, beside what it scores."""
    spend = sum(link["amount"] for link in case.site_work)
    sector = apartments.CONSTRUCTION[1]
    uncorrected = spend * case.table.intensities().loc["CO2e", sector]
    items = result.contributions("item")
    corrected = dict(zip(items["key"], items["deterministic"], strict=True))[
        case.site_work[0]["input"]
    ]
    row = {
        "spend": spend,
        "uncorrected": uncorrected,
        "corrected": corrected,
        "removed": uncorrected - corrected,
    }
    return pd.DataFrame(row, index=pd.Index([case.table.names[sector]], name="sector"))
