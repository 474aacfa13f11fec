"""The stored form of results. `docs/reference/stored-formats.md` describes it."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from ..core.arrays import Array
from .data import About, ResultData

Arrays = dict[str, Array]


def as_json_data(value: Any) -> Any:
    """As JSON can hold it. A tuple becomes a list, and what is not a number None."""
    value = getattr(value, "key", value)  # an activity can be the name of a demand
    if isinstance(value, Mapping):
        return {str(key): as_json_data(one) for key, one in value.items()}
    if isinstance(value, tuple | list):
        return [as_json_data(one) for one in value]
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if isinstance(value, str | int | None) else None if value is pd.NA else str(value)


def _tupled(value: Any) -> Any:
    return tuple(map(_tupled, value)) if isinstance(value, list) else value


def _pack_column(column: pd.Series | pd.Index, arrays: Arrays) -> dict[str, Any]:
    """Numbers are an array. Anything else is an array of positions in a list of values."""
    name, packed = f"a{len(arrays)}", {"name": column.name, "dtype": str(column.dtype)}
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "biuf":
        arrays[name] = column.to_numpy()
        return {**packed, "array": name}
    codes, values = pd.factorize(column.to_numpy(object))
    arrays[name] = codes.astype(np.int32)
    return {**packed, "array": name, "values": as_json_data(values.tolist())}


def _unpack_column(packed: Mapping[str, Any], arrays: Arrays) -> pd.Series:
    data = arrays[packed["array"]]
    if "values" not in packed:
        return pd.Series(data, name=packed["name"])
    values = np.fromiter((*map(_tupled, packed["values"]), None), object)[data]
    texts = packed["dtype"] != "object" and all(isinstance(one, str) for one in packed["values"])
    return pd.Series(values, name=packed["name"], dtype=None if texts else object)


def _pack_table(table: pd.DataFrame | pd.Series, arrays: Arrays) -> dict[str, Any]:
    series = isinstance(table, pd.Series)
    columns = [table] if series else [table[name] for name in table]
    index = None if isinstance(table.index, pd.RangeIndex) else _pack_column(table.index, arrays)
    return {"series": series, "index": index, "columns": [_pack_column(c, arrays) for c in columns]}


def _unpack_table(packed: Mapping[str, Any], arrays: Arrays) -> pd.DataFrame | pd.Series:
    columns = [_unpack_column(column, arrays) for column in packed["columns"]]
    table = columns[0] if packed["series"] else pd.concat(columns, axis=1)
    if packed["index"]:
        labels = _unpack_column(packed["index"], arrays)
        table.index = pd.Index(labels, dtype=labels.dtype, tupleize_cols=False)
    return table


def _pack(result: ResultData, arrays: Arrays) -> dict[str, Any]:
    arrays[scores := f"a{len(arrays)}"] = result.scores
    return {
        "about": as_json_data(
            {**asdict(result.about), "demand": list(result.about.demand.items())}
        ),
        "scores": scores,
        "deterministic": result.deterministic,
        "resolution": result.resolution,
        "tables": {name: _pack_table(table, arrays) for name, table in result.tables.items()},
    }


def unpack(packed: Mapping[str, Any], arrays: Arrays) -> ResultData:
    about = packed["about"]
    keys = {"demand": dict(_tupled(about["demand"])), "method": tuple(about["method"])}
    tables = {name: _unpack_table(table, arrays) for name, table in packed["tables"].items()}
    figures = float(packed["deterministic"]), float(packed["resolution"])
    return ResultData(About(**{**about, **keys}), arrays[packed["scores"]], *figures, tables)


def pack_result(result: ResultData) -> tuple[dict[str, Any], Arrays]:
    arrays: Arrays = {}
    return {"result": _pack(result, arrays)}, arrays


def pack_many(
    results: Mapping[Any, ResultData], differences: Mapping[Any, ResultData], arrays: Arrays
) -> dict[str, Any]:
    parts = {"results": results, "differences": differences}
    return {
        name: [[as_json_data(key), _pack(result, arrays)] for key, result in part.items()]
        for name, part in parts.items()
    }


def unpack_all(pairs: list[Any], arrays: Arrays) -> dict[Any, ResultData]:
    return {_tupled(key): unpack(packed, arrays) for key, packed in pairs}
