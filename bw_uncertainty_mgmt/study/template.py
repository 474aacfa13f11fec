"""A study to start from: a small house, or the user's own files."""

from __future__ import annotations

import json
import os
from collections.abc import Mapping
from pathlib import Path
from string import Template

import pandas as pd

from ..core.arguments import PathLike
from ..core.source import OPTIONS
from ..errors import DataError, InputError, some_path, suggestion
from ..files.atomic import replacing
from ..files.formats import OtherFormatError
from ..files.grid import read_grids
from ..files.numerals import readings
from ..files.workbook import Column, Sheet, write_workbook
from ..report.tables import write_csv
from .building.building import StudyBuilder
from .reading.settings import StudyFileError, read_settings
from .reading.specification import KINDS

_FOLDER = Path(__file__).parent / "template"
RULES = "rules.csv"
_TO_FILL_IN = ("kind", "thickness", "density", "life", "waste", "adds")
_LISTS = {
    "Kind": (*KINDS, "ignore"),
    **{name.replace("_", " ").capitalize(): own for name, own in OPTIONS.items()},
}


def init_study(
    folder: PathLike, bill: PathLike | None = None, factors: PathLike | None = None
) -> Path:
    """Write a study to start from. The command `bwu init` calls this function.

    With no files of yours, it is a small house that runs as it is. `study.toml` holds the
    settings, with comments. `study.xlsx` holds the bill, the rules, the emission factors and the
    register. The figures are illustrative.

    With a `bill` or `factors`, `study.toml` refers to your files where they are, and `rules.csv`
    has a draft rule for each line, whose `material` you fill in. If you give only one of the two,
    the other is that of the small house.

    Either way, factors with no spread get a typical one, and quantities get the tolerance of
    technical design.

    Parameters
    ----------
    folder : path
        Where the files go. It is made if it does not exist.
    bill : path, optional
        A bill of quantities, a schedule or an IFC model.
    factors : path, optional
        A table of emission factors, an EPD, or a folder or an archive of EPDs.

    Returns
    -------
    pathlib.Path
        The study file, for `run_study`.

    Raises
    ------
    InputError
        If a file would be replaced, if one of yours is missing, or if the folder cannot be written.
    DataError
        If one of your files cannot be read. Unless it is in a format that no study reads, the
        study file is written all the same, so that you can give a `sheet` or `columns` there.

    Examples
    --------
    >>> path = bwu.init_study("my-house")
    >>> sorted(file.name for file in path.parent.iterdir())
    ['study.toml', 'study.xlsx']
    >>> from pathlib import Path
    >>> _ = Path("bill.csv").write_text("Description,Quantity,Unit\\nBrick wall,40,t")
    >>> path = bwu.init_study("my-shed", bill="bill.csv")
    >>> print((path.parent / "rules.csv").read_text())
    match,unit,cost,material,suggested,kind,thickness,density,life,waste,adds
    Brick wall,t,,,Brick...
    """
    folder = some_path("`folder`", folder)
    given = {"bill": bill, "factors": factors}
    own = {name: some_path(f"`{name}`", path) for name, path in given.items() if path is not None}
    for name, path in own.items():
        if not (path.is_file() or (name == "factors" and path.is_dir())):
            near = suggestion(path.name, [one.name for one in path.parent.glob("*")])
            raise InputError(f"There is no file {str(path)!r}.{near}")
    try:
        if own:
            _from_own(folder, own)
        else:
            _from_house(folder)
    except OSError as error:
        if isinstance(error, InputError):
            raise
        raise StudyFileError(
            f"Cannot write to {str(folder)!r} ({error.strerror}). Choose another folder."
        ) from None
    return folder / "study.toml"


def _check_free(*paths: Path) -> None:
    for path in paths:
        if path.exists():
            raise InputError(
                f"{str(path)!r} exists, and may hold your work. Choose another folder."
            )


def _write(path: Path, content: bytes) -> None:
    with replacing(path) as file:
        file.write(content)


def _from_house(folder: Path) -> None:
    _check_free(study := folder / "study.toml", workbook := folder / "study.xlsx")
    write_workbook(workbook, [_sheet(name) for name in ("Bill", "Rules", "Factors", "Register")])
    _write(study, (_FOLDER / study.name).read_bytes())


def _from_own(folder: Path, own: Mapping[str, Path]) -> None:
    lent = {name: folder / f"example_{name}.csv" for name in ("bill", "factors") if name not in own}
    written = [study := folder / "study.toml", rules := folder / RULES, *lent.values()]
    _check_free(*written)
    for name, path in lent.items():
        _write(path, (_FOLDER / f"{name}.csv").read_bytes())
    values = {name: _quoted(_seen_from(folder, path)) for name, path in {**own, **lent}.items()}
    text = Template((_FOLDER / "own.toml").read_text("utf-8"))
    _write(study, text.substitute(values, title=_quoted(folder.resolve().name)).encode())
    _write_rules(pd.DataFrame(columns=["match", "unit", "material"]), rules)
    try:
        _write_rules(StudyBuilder(read_settings(study)).suggestions(), rules)
    except DataError as error:
        if not isinstance(error, OtherFormatError):
            raise DataError(
                f"{error}\n{str(study)!r} is written all the same. Once this is mended, `bwu run` "
                "drafts the rules."
            ) from None
        for path in written:
            path.unlink()
        raise


def _write_rules(drafts: pd.DataFrame, path: Path) -> None:
    table = drafts.assign(**dict.fromkeys(_TO_FILL_IN))
    # Without the mark, Excel takes UTF-8 for another encoding.
    write_csv(table, path, "utf-8" if table.to_csv().isascii() else "utf-8-sig")


def _seen_from(folder: Path, path: Path) -> str:
    """A file that lies near the study is named so that the two can move together."""
    path, folder = path.parent.resolve() / path.name, folder.resolve()
    if any(path.is_relative_to(above) for above in [folder, *folder.parents[:-1]][:3]):
        path = Path(os.path.relpath(path, folder))
    return path.as_posix()


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")


def _sheet(name: str) -> Sheet:
    headers, *rows = read_grids(_FOLDER / f"{name.lower()}.csv")[0].rows
    widths = [
        max(len(str(row[i] or "")) for row in (headers, *rows)) + 3 for i in range(len(headers))
    ]
    columns = [
        Column(str(h), min(w, 50), options=_LISTS.get(str(h), ()))
        for h, w in zip(headers, widths, strict=True)
    ]
    return Sheet(
        name, columns, [[readings(str(cell)).get(".", cell) for cell in row] for row in rows]
    )
