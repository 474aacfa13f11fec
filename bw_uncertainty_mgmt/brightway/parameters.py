"""Brightway's parameters, and which of them a formula sees."""

from __future__ import annotations

from collections import defaultdict
from typing import Any, NamedTuple

from .project import Key, bd

Handle = tuple[
    str, str, str
]  # "project", "database" or "activity"; its database or group; its name


def _tables() -> dict[str, Any]:
    from bw2data.parameters import ActivityParameter, DatabaseParameter, ProjectParameter

    return {
        "project": ProjectParameter,
        "database": DatabaseParameter,
        "activity": ActivityParameter,
    }


def handle_of(parameter: Any) -> Handle | None:
    """None if it is not a parameter."""
    for level, table in _tables().items():
        if isinstance(parameter, table):
            within = getattr(parameter, "group", None) or getattr(parameter, "database", "")
            return level, within, parameter.name
    return None


def stored_parameters() -> dict[Handle, Any]:
    found = (one for table in _tables().values() for one in table.select())
    return {handle: one for one in found if (handle := handle_of(one))}


def store_data(handle: Handle, data: dict[str, Any]) -> None:
    """Past `save`, which would mark all that depends on it for recalculation."""
    row, table = stored_parameters()[handle], _tables()[handle[0]]
    table.update(data=data).where(table.id == row.id).execute()


def replace_database_parameters(database: str, parameters: list[dict[str, Any]]) -> None:
    table = _tables()["database"]
    table.delete().where(table.database == database).execute()
    if parameters:
        bd().parameters.new_database_parameters(parameters, database)


def describe(handle: Handle) -> str:
    level, within, name = handle
    return f"{level} parameter {name!r}" + (f" of {within!r}" if within else "")


class Context(NamedTuple):
    """Where a formula stands."""

    database: str = ""
    group: str = ""


class Parameters:
    def __init__(self) -> None:
        from bw2data.parameters import Group, ParameterizedExchange

        self.rows = stored_parameters()
        self.group_of: dict[Key, str] = {}
        for (level, group, _), row in self.rows.items():
            if level == "activity":
                self.group_of[row.database, row.code] = group
        self._order: dict[str, list[str]] = defaultdict(list)
        self.active: dict[int, str] = {}  # the group of each exchange that Brightway recalculates
        if self.rows:
            self._order.update({group.name: list(group.order) for group in Group.select()})
            self.active = {row.exchange: row.group for row in ParameterizedExchange.select()}

    def context_of(self, handle: Handle) -> Context:
        level, within, _ = handle
        return (
            Context(self.rows[handle].database, within) if level == "activity" else Context(within)
        )

    def _scopes(self, context: Context) -> list[tuple[str, str]]:
        groups = [context.group, *self._order[context.group]] if context.group else []
        return [*(("activity", g) for g in groups), ("database", context.database), ("project", "")]

    def find(self, name: str, context: Context) -> Handle | None:
        """The nearest: the group's own, those that it names in order, the database's, the
        project's.
        """
        return next((h for s in self._scopes(context) if (h := (*s, name)) in self.rows), None)

    def visible(self, context: Context) -> list[str]:
        scopes = self._scopes(context)
        return [name for *scope, name in self.rows if tuple(scope) in scopes]
