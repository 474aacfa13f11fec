"""Read a [[bill]] in the format that it turns out to have."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from .... import limits
from ....files import formats
from ....files.grid import contents
from ....files.text import find_encoding
from .fixed_width import is_ruled, ruled_grid
from .ifc import read_model
from .line import BillLine
from .table import read_table


def read_bill(table: Mapping[str, Any]) -> list[BillLine]:
    path = table["file"]
    data = contents(path, limits.MODEL_BYTES if ".ifc" in path.name.lower() else None)
    if (found := formats.format_of(data)) == formats.IFC:
        return read_model(data, path.name)
    if found:
        raise formats.OtherFormatError(
            f"{path.name!r} is {found}, and not a table. A bill is read from CSV, a workbook or an "
            "IFC model. Export it as one of those."
        )
    if is_ruled(data):
        text = data.decode(table.get("encoding") or find_encoding(data, path.name), "replace")
        return read_table(table, [ruled_grid(text, path.name, table.get("decimal"))])
    if not isinstance(sheets := table.get("sheet"), list):
        return read_table(table)
    return [
        replace(line, section=f"{sheet}: {line.section}" if line.section else str(sheet))
        for sheet in dict.fromkeys(sheets)
        for line in read_table({**table, "sheet": str(sheet)})
    ]
