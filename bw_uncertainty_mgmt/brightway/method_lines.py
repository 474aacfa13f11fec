"""The lines of a method, in one form whatever wrote them."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from typing import Any

from ..errors import DataError
from .project import bd, is_key, node_keys_by_id


def _load(stored: Any, kind: str) -> Any:
    from bw2data.errors import MissingIntermediateData, UnknownObject

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ResourceWarning)  # legacy Brightway leaves it open
            return stored.load()
    except (MissingIntermediateData, UnknownObject):
        raise DataError(
            f"{kind} {stored.name!r} has no factors. Write them with `{kind}.write`."
        ) from None


def _flow(flow: Any) -> Any:
    return tuple(name) if is_key(name := getattr(flow, "key", flow)) else name


def _fields(factor: Any) -> dict[str, Any]:
    return dict(factor) if isinstance(factor, Mapping) else {"amount": factor}


def method_lines(method: tuple[str, ...]) -> list[tuple[Any, ...]]:
    """Each line as its flow's key or id, its factor as a dict, and its location if it has one."""
    lines = _load(bd().Method(method), "Method")
    return [(_flow(flow), _fields(factor), *location) for flow, factor, *location in lines]


def is_weighting(value: Any) -> bool:
    return isinstance(value, bd().Weighting)


def is_normalization(value: Any) -> bool:
    return isinstance(value, bd().Normalization)


def weight_of(value: Any) -> dict[str, Any] | None:
    """The fields of a `Weighting`, and None for anything else."""
    return _fields(_load(value, "Weighting")[0]) if is_weighting(value) else None


def normalization_lines(normalization: Any) -> dict[Any, dict[str, Any]]:
    """The fields of each flow's factor, by the flow's key."""
    lines, keys = _load(normalization, "Normalization"), node_keys_by_id()
    return {keys.get(name := _flow(flow), name): _fields(factor) for flow, factor in lines}
