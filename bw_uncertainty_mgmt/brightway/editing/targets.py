"""What a user can point at: exchanges, activities, databases, methods and selections."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any

from ...engine.model import Kind
from ...errors import InputError
from ..parameters import handle_of
from ..project import (
    backend,
    bd,
    exchange_kinds,
    find_exchange,
    find_node,
    is_key,
    require_database,
    require_method,
)
from .rows import Place, Row, database_rows, exchanges_of, is_term, named_row
from .selection import Selection, require_stored_exchanges


def rows_of(target: Any) -> Iterator[Row]:
    if isinstance(target, Selection):
        yield from target._rows()
    elif handle := handle_of(target):
        yield named_row("parameter", handle)._replace(held=target)
    elif isinstance(target, backend().Exchange) or hasattr(target, "amount"):
        row = find_exchange(target)
        ends = (row.output_database, row.output_code), (row.input_database, row.input_code)
        yield Row(Place("exchange", row.id, *ends, row.type), row.data, target)
    elif isinstance(target, bd().Method) or _names_a_method(target):
        yield named_row("method", require_method(target))
    elif hasattr(target, "key") or is_key(target):
        node = find_node(target)
        data = type(node._document).get_by_id(node._document.id).data  # the proxy adds to its own
        yield Row(
            Place("activity", node._document.id, node.key),
            data,
            target if hasattr(target, "_data") else None,
        )
    elif hasattr(target, "backend") or isinstance(target, str):
        yield named_row("database", require_database(getattr(target, "name", target)))
    elif isinstance(target, Iterable) and not isinstance(target, dict | bytes):
        for one in target:
            yield from rows_of(one)
    else:
        raise InputError(
            f"{target!r} cannot be annotated or changed. Give an exchange, an activity, a "
            "Database, "
            "a Method, a selection, or an iterable of them."
        )


def _names_a_method(target: Any) -> bool:
    texts = isinstance(target, tuple) and target and all(isinstance(part, str) for part in target)
    return bool(texts) and (target in bd().methods or not is_key(target))


def exchange_rows_of(target: Any, *, production: bool = False) -> Iterator[Row]:
    """An activity or a database stands for its exchanges, by default without production."""
    return exchanges_among(rows_of(target), production=production)


def exchanges_among(rows: Iterable[Row], *, production: bool) -> Iterator[Row]:
    types = {
        name for name, kind in exchange_kinds().items() if production or kind != Kind.PRODUCTION
    }
    for row in rows:
        place = row.place
        if place.what == "method":
            raise InputError(f"{place} has factors, not exchanges. See `add_ar5_uncertainty`.")
        if place.what == "parameter":
            raise InputError(f"Give {place} Brightway's uncertainty fields in its `data` instead.")
        if place.what == "exchange":
            yield row
            continue
        require_stored_exchanges(place.database)
        found = (
            exchanges_of([place.activity])
            if place.activity
            else database_rows("exchange", place.handle)
        )
        yield from (one for one in found if one.place.type in types and not is_term(one))


def not_empty(rows: Iterable[Row]) -> Iterator[Row]:
    empty = True
    for row in rows:
        empty = False
        yield row
    if empty:
        raise InputError("The target is empty, so there is nothing to annotate or change.")
