"""The folder of results. A run replaces what the last one wrote, and nothing else."""

from __future__ import annotations

import hashlib
import json
import tempfile
from collections.abc import Collection
from itertools import chain, count
from pathlib import Path
from typing import Any

import pandas as pd

from ..errors import FormatError, InputError
from ..files.atomic import replacing
from ..report import tables
from .multi_result import MultiResult
from .result import Result
from .storing import as_json_data

_LISTING = ".bwu-files.json"  # what the last run wrote, with a digest of each file
_FIXED = ("report.html", "tables.xlsx", "result.bwu", "summary.json")
_README = "README.txt"


def prepare_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise InputError(
            f"Cannot write to {str(folder)!r} ({error.strerror}). Choose another folder."
        ) from None


def summary_of(result: Result | MultiResult) -> dict[str, Any]:
    """What `summary.json` and `--json` hold. With several options, the first is at the top too."""
    content = result.content(complete=False)
    options = [tables.figures_of(option) for option in content.options]
    found = {"version": 1, **options[0], "warnings": content.options[0].warnings}
    if content.comparison:
        pairs = next(iter(content.comparison.tables.values())).to_dict("records")
        found |= {"options": options, "comparison": pairs}
    if content.has_more:
        found |= {"method": content.options[0].method, "scenario": content.scenario}
        found["results"] = [
            {**tables.figures_of(c.option), "method": c.option.method, "scenario": c.scenario}
            for c in content.cases
        ]
    return as_json_data(found)


def _digest(path: Path) -> str | None:
    return hashlib.sha256(path.read_bytes()).hexdigest() if path.is_file() else None


def _last_run(listing: Path) -> dict[str, str | None]:
    """The files of the last run, each with its digest, or None if that run was cut off."""
    try:
        found = json.loads(listing.read_bytes()) if listing.exists() else {}
    except ValueError:
        found = None
    if not isinstance(found, dict):
        raise FormatError(
            f"{str(listing)!r} is damaged, so the last run's files cannot be told from yours. "
            "Choose another folder."
        )
    return found


def _readme(suggestions: str | None, project: str) -> str:
    files = {
        "tables.xlsx": "Every table of the report, for a spreadsheet.",
        "*.csv": "The same tables, one in each file. scores.csv has the draws.",
        "summary.json": "The main figures and the warnings, for a program.",
        "result.bwu": "The result, which bwu.load opens in Python.",
    }
    if suggestions:
        files[suggestions] = "Lines with no rule. Fill it in, and add it to your rules."
    if project:
        files["brightway/"] = "The study's Brightway project; see below."
    width = max(map(len, files))
    parts = [
        "Open report.html in a browser. It has the answer, the caveats and what to\n"
        "improve. It needs no network, and no other file.",
        "\n".join(f"{name:<{width}}  {text}" for name, text in files.items()),
        "The next run into this folder replaces these results.",
        project,
    ]
    return "\n\n".join(filter(None, parts)) + "\n"


class _Folder:
    """`inputs` are files that must stay."""

    def __init__(self, path: Path, inputs: Collection[Path]) -> None:
        prepare_folder(path)
        self.path, self.before = path, _last_run(path / _LISTING)
        kept = {own.resolve() for own in inputs}
        self.ours = {name for name in self.before if (path / name).resolve() not in kept}
        self.untouched = {name for name in self.ours if _digest(path / name) == self.before[name]}

    def is_free(self, name: str, replaceable: set[str]) -> bool:
        return name in replaceable or not (self.path / name).exists()

    def name_for_rules(self) -> str:
        """Users fill the suggested rules in, so edited ones stay."""
        names = chain(["suggested_rules.csv"], (f"suggested_rules_{n}.csv" for n in count(2)))
        return next(name for name in names if self.is_free(name, self.untouched))

    def write(self, name: str, text: str) -> None:
        with replacing(self.path / name) as file:
            file.write(text.encode("utf-8", "replace"))


def write_suggestions(suggestions: pd.DataFrame, path: Path, inputs: Collection[Path]) -> Path:
    """For a run that has no result. What an earlier run wrote stays."""
    folder = _Folder(path, inputs)
    tables.write_csv(suggestions, file := path / folder.name_for_rules())
    folder.write(_LISTING, json.dumps(folder.before | {file.name: _digest(file)}))
    return file


def write_results(
    result: Result | MultiResult,
    path: Path,
    suggestions: pd.DataFrame | None = None,
    inputs: Collection[Path] = (),
    project: str = "",
) -> None:
    """`inputs` are files that must stay. `project` says how to open a project in the folder."""
    folder, found = _Folder(path, inputs), tables.all_tables(result.content())
    files = {f"{tables.file_name(name)}.csv": table for name, table in found.items()}
    rules = None
    if suggestions is not None and len(suggestions):
        files[rules := folder.name_for_rules()] = suggestions
    written = [*_FIXED, *files]
    for name in written:
        if not folder.is_free(name, folder.ours):
            raise InputError(
                f"The results would replace your {str(path / name)!r}. Choose another folder."
            )
    # Many folders have a README of their own. That one stays, and does not stop the run.
    unfinished = {name for name in folder.ours if folder.before[name] is None}
    if folder.is_free(_README, folder.untouched | unfinished):
        written.append(_README)
    # Listed first, so that a run that is cut off does not take these files for the user's.
    folder.write(_LISTING, json.dumps(folder.before | dict.fromkeys(written)))
    result.to_html(path / "report.html")
    result.to_excel(path / "tables.xlsx")
    result.save(path / "result.bwu")
    folder.write("summary.json", f"{json.dumps(summary_of(result), indent=2)}\n")
    if _README in written:
        folder.write(_README, _readme(rules, project))
    for name, table in files.items():
        tables.write_csv(table, path / name)
    for stale in folder.untouched.difference(written):
        (path / Path(stale).name).unlink(missing_ok=True)
    folder.write(_LISTING, json.dumps({name: _digest(path / name) for name in written}))
