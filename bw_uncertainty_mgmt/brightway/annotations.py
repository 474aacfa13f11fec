"""Record sources of uncertainty on the objects that they belong to."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from ..errors import InputError
from ..sources.source import Sources, UncertaintySource, with_source
from .project import (
    backend,
    bd,
    describe,
    find_exchange,
    find_node,
    is_key,
    require_database,
    require_method,
    transaction,
)
from .stored import SOURCES


@dataclass(frozen=True)
class _Target:
    data: dict[str, Any]  # as it is stored now
    where: str
    row: Any = None  # the ORM row of an exchange or an activity
    held: Any = None  # the caller's object, which must not undo the change when it is next saved
    registry: Any = None  # `databases` or `methods`
    parent: Any = None  # what it inherits from

    def sources(self) -> Sources:
        return SOURCES.get(self.data, self.where) or ()


def _one(target: Any) -> _Target | None:
    """None if `target` is not a single thing."""
    if isinstance(target, backend().Exchange) or hasattr(target, "amount"):
        row = find_exchange(target)
        output = (row.output_database, row.output_code)
        where = f"the exchange of {(row.input_database, row.input_code)!r} in {output!r}"
        return _Target(row.data, where, row, target, parent=output)
    if isinstance(target, bd().Method) or _names_a_method(target):
        name = require_method(target)
        return _Target(bd().methods[name], f"method {name!r}", registry=bd().methods)
    if hasattr(target, "key") or is_key(target):
        node = find_node(target)
        held = target if hasattr(target, "_data") else None
        return _Target(
            node._document.data, describe(node), node._document, held, parent=node.key[0]
        )
    if hasattr(target, "backend") or isinstance(target, str):
        database = require_database(getattr(target, "name", target))
        return _Target(bd().databases[database], f"database {database!r}", registry=bd().databases)
    return None


def _names_a_method(target: Any) -> bool:
    texts = isinstance(target, tuple) and target and all(isinstance(part, str) for part in target)
    return bool(texts) and (target in bd().methods or not is_key(target))


def _all(targets: Any) -> Iterator[_Target]:
    if one := _one(targets):
        yield one
    elif isinstance(targets, Iterable) and not isinstance(targets, dict | bytes):
        for target in targets:
            yield from _all(target)
    else:
        raise InputError(
            f"{targets!r} cannot be annotated. Give an exchange, an activity, a Database, a "
            "Method, or an iterable of them."
        )


def require_source(source: Any) -> UncertaintySource:
    if not isinstance(source, UncertaintySource):
        raise InputError(f"{source!r} is not a source. Make one with `UncertaintySource(...)`.")
    return source


def annotate(target: Any, source: UncertaintySource) -> None:
    """Record `source` on an exchange, an activity, a Database, a Method, or an iterable of them.

    It takes the place of a source with the same id or name on the same target. No score changes,
    and if any target is wrong, nothing is stored.
    """
    require_source(source)
    changes = [(one, SOURCES.encode(with_source(one.sources(), source))) for one in _all(target)]
    if not changes:
        raise InputError(f"There is nothing to annotate with {source.name!r}: the target is empty.")
    # The rows are saved directly: `Activity.save` would also store the caller's unsaved edits,
    # and have Brightway process the whole database again.
    with transaction():
        for one, text in changes:
            if one.row is not None and one.data.get(SOURCES.name) != text:
                one.data[SOURCES.name] = text
                one.row.save()
    for one, text in changes:
        if one.held is not None:
            one.held._data[SOURCES.name] = text
        elif one.registry is not None:
            one.data[SOURCES.name] = text
    for registry in {id(one.registry): one.registry for one, _ in changes if one.registry}.values():
        registry.flush()


def get_annotations(target: Any) -> list[UncertaintySource]:
    """The sources that apply to a target: its own, then its activity's, then its database's."""
    found: list[UncertaintySource] = []
    for one in _all(target):
        found += one.sources()
        if one.parent is not None:
            found += get_annotations(one.parent)
    return list(dict.fromkeys(found))
