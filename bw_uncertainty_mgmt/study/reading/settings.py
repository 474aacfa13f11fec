"""The study file. `docs/reference/study-files.md` lists its keys."""

from __future__ import annotations

import math
import sys
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...errors import DataError, FormatError, InputError, listed_faults, suggestion
from ...files.text import find_encoding
from ...files.units import is_unit
from .stages import STAGES

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

VERSION = 1
_NUMBER, _VALUE = (int, float), (int, float, str)
_DIALECT = {"sheet": str, "encoding": str, "separator": str, "decimal": str}
_PER = ("building", "m2", "m2 and year")
_TABLE = {"file": Path, "columns": dict, **_DIALECT}
# A tuple lists the types allowed, and a list holds the keys of tables that can repeat.
_KEYS: dict[str, Any] = {
    "version": int,
    "title": str,
    "name": str,
    "bill": [
        {
            "name": str,
            "part_of": str,
            "area": _NUMBER,
            "rounding": bool,
            "tolerance": _VALUE,
            "stage": tuple(STAGES),
            "unit": str,
            "units": dict,
            "skip": list,
            **_TABLE,
            "sheet": (str, list),
        }
    ],
    "factors": [
        {
            "distribution": str,
            "sigma": _VALUE,
            "kind": ("generic", "average", "specific"),
            "units": dict,
            **_TABLE,
        }
    ],
    "rules": [_TABLE],
    "taxonomy": {"file": Path, **_DIALECT},
    "register": _TABLE,
    "brightway": {"project": str, "method": list, "databases": list},
    "transport": {"dataset": str, "distance": _VALUE},
    "building": {
        "life": _VALUE,
        "shortest_life": _NUMBER,
        "replacements": ("whole", "ratio"),
        "area": _NUMBER,
        "limit": _NUMBER,
        "limit_per": _PER,
        "carbon_price": _NUMBER,
        "stage": tuple(STAGES),
    },
    "limit": [{"name": str, "value": _NUMBER, "per": _PER, "modules": (list, str)}],
    "economy": {
        "table": Path,
        "database": str,
        "aggregate": Path,
        "emissions": Path,
        "emissions_unit": str,
        "emission_groups": Path,
        "stressors": dict,
        "currency": str,
        "year": int,
        "money_unit": _NUMBER,
        "emissions_sheet": str,
        "kind": str,
        "cells": str,
        "codes": str,
        "output": str,
        "select": dict,
        **_DIALECT,
        "sector": str,
        "correction": (str, dict),
        "sigma": _NUMBER,
    },
    "money": {
        "year": int,
        "currency": str,
        "price_index": dict,
        "exchange_rate": _NUMBER,
        "tax": _NUMBER,
        "margin": _NUMBER,
        "sigma": dict,
    },
    "run": {
        "iterations": int,
        "seed": int,
        "sampler": str,
        "precision": _NUMBER,
        "statistic": _VALUE,
        "sample": (list, dict, str),
        "on_invalid": str,
        "stale_loc": str,
        "workers": int,
        "target_cv": _NUMBER,
    },
}
_WORDS = {
    str: "text in quotes",
    Path: "a path in quotes",
    int: "a whole number",
    float: "a number",
    bool: "true or false",
    list: "a list",
    dict: "a table",
}


class StudyFileError(InputError, OSError):
    """The system refuses to read or write a study's file."""


@dataclass(frozen=True)
class Settings:
    """`settings[name]` is a table, or a list of them, and empty if the file does not have it."""

    path: Path
    content: Mapping[str, Any]

    def __getitem__(self, name: str) -> Any:
        return self.content.get(name, [] if isinstance(_KEYS[name], list) else {})

    @property
    def name(self) -> str:
        """The name of the databases, and of the project if the study has its own."""
        return self.content.get("name", "study")

    def files(self) -> list[Path]:
        """Every file that the study file names."""
        groups = (own if isinstance(own, list) else [own] for own in self.content.values())
        tables = (table for group in groups for table in group if isinstance(table, dict))
        return [value for table in tables for value in table.values() if isinstance(value, Path)]

    def fault(self, problem: str) -> InputError:
        return InputError(f"In {self.path.name!r}, {problem}.")


def dialect(table: Mapping[str, Any]) -> dict[str, Any]:
    return {name: table[name] for name in _DIALECT if name in table}


def read_settings(path: Path) -> Settings:
    try:
        path = path / "study.toml" if path.is_dir() else path
        if not path.is_file():
            raise InputError(f"There is no study file {str(path)!r}. `bwu init` writes one.")
        data = path.read_bytes()
    except OSError as error:
        raise StudyFileError(
            f"Cannot read {str(path)!r} ({error.strerror}). Check the path and its permissions."
        ) from None
    try:
        content = tomllib.loads(data.decode(find_encoding(data, path.name)).replace("\r\n", "\n"))
    except (tomllib.TOMLDecodeError, UnicodeError, RecursionError) as error:
        raise DataError(
            f"{path.name!r} cannot be read: {error}. Text needs straight quotes, and paths "
            "forward slashes."
        ) from None
    if isinstance(version := content.get("version", VERSION), int) and version > VERSION:
        raise FormatError(
            f"{path.name!r} has format version {version}, and this release reads up to {VERSION}. "
            "Upgrade bw_uncertainty_mgmt."
        )
    faults: list[str] = []
    checked = _table(content, _KEYS, "", path.parent, faults)
    faults = faults or [*_missing(checked), *_wrong_values(checked)]
    if faults:
        raise InputError(listed_faults(faults, f"{path.name!r} was not run"))
    return Settings(path, checked)


def _table(
    given: Mapping[str, Any], keys: Mapping[str, Any], within: str, folder: Path, faults: list[str]
) -> dict[str, Any]:
    found = {}
    for name, value in given.items():
        where = f"`{name}`" + (f" in [{within}]" if within else "")
        if name not in keys:
            homes = [
                f"[{t}]"
                for t, own in _KEYS.items()
                if isinstance(own, list | dict)
                and name in (own[0] if isinstance(own, list) else own)
            ]
            hint = f" It belongs in {' or '.join(homes)}." if homes else suggestion(name, keys)
            faults.append(
                f"{where} is not a key.{hint or ' The keys are: ' + ', '.join(keys) + '.'}"
            )
        elif isinstance(keys[name], list | dict):
            found[name] = _tables(name, value, keys[name], folder, faults)
        elif problem := _problem(value, keys[name]):
            faults.append(f"{where} must be {problem}, not {value!r}.")
        else:
            found[name] = folder / value.replace("\\", "/") if keys[name] is Path else value
    return found


def _tables(name: str, value: Any, keys: Any, folder: Path, faults: list[str]) -> Any:
    """A path stands for a table with only its `file`."""
    repeats = isinstance(keys, list)
    own, found = keys[0] if repeats else keys, []
    for one in value if repeats and isinstance(value, list) else [value]:
        one = {"file": one} if isinstance(one, str) and "file" in own else one
        if not isinstance(one, dict):
            faults.append(f"`{name}` must be a table, written under [{name}].")
            continue
        found.append(_table(one, own, name, folder, faults))
        if "file" in own and "file" not in one:
            faults.append(f"[{name}] needs a `file`.")
    return found if repeats else next(iter(found), {})


def _problem(value: Any, allowed: Any) -> str | None:
    options = allowed if isinstance(allowed, tuple) else (allowed,)
    if isinstance(options[0], str):
        return None if value in options else " or ".join(map(repr, options))
    if isinstance(value, float) and not math.isfinite(value):
        return "a finite number"
    if type(value) in (str if option is Path else option for option in options):
        return None
    return " or ".join(
        _WORDS[option] for option in options if not (option is int and float in options)
    )


def _wrong_values(content: Mapping[str, Any]) -> Iterator[str]:
    for name in ("bill", "factors"):
        for table in content.get(name, []):
            for word, unit in table.get("units", {}).items():
                if not (isinstance(unit, str) and is_unit(unit)):
                    yield f"`units` in [{name}] gives {word!r} as {unit!r}, which is no clear unit."
            if isinstance(sigma := table.get("sigma"), str) and sigma != "typical":
                yield f'`sigma` in [factors] must be a number or "typical", not {sigma!r}.'
            if any(type(row) is not int for row in table.get("skip", [])):
                yield f"`skip` in [bill] must list the numbers of rows, not {table['skip']!r}."
            if table.get("sheet") == []:
                yield "`sheet` in [bill] must name at least one sheet."
            if "skip" in table and isinstance(table.get("sheet"), list):
                yield "`skip` in [bill] is for one sheet, and `sheet` is a list."
            if "part_of" in table and "area" in table:
                yield "a [[bill]] with `part_of` has no `area` of its own."
            if "stage" in table and "tolerance" in table:
                yield "[bill] has a `stage` and a `tolerance`. Give one of them."


def _missing(content: Mapping[str, Any]) -> list[str]:
    brightway, economy = content.get("brightway"), content.get("economy")
    needs = (
        (not content.get("bill"), "There is no [[bill]]. Give the `file` of at least one."),
        (
            bool(brightway) == bool(content.get("factors")),
            "Give either [factors] or a [brightway] project.",
        ),
        (
            brightway and not {"project", "method"} <= brightway.keys(),
            "[brightway] needs a `project` and a `method`.",
        ),
        (
            economy and ("table" in economy) == ("database" in economy),
            "[economy] needs either a `table` or a `database`.",
        ),
        (
            economy and "table" in economy and "emissions" not in economy,
            "[economy] needs its `emissions`.",
        ),
        (
            content.get("money") and not economy,
            "[money] converts costs for an [economy], and there is none.",
        ),
    )
    return [problem for wrong, problem in needs if wrong]
