"""Settle how a line is counted: by which rule, in which of its measures, and as what."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace

from ...errors import InputError
from ...files.unit_names import meanings
from ...files.units import conversion, parse_unit, split_per
from ..reading.bills.line import BillLine, Measure
from ..reading.rules import LineRule, Rules
from ..reading.specification import (
    CONVERSIONS,
    HYBRID,
    IGNORED,
    INPUT_OUTPUT,
    LEFT_OUT,
    PROCESS,
    Specification,
)
from ..reading.values import Value
from .converting import Conversion, convert
from .lookup import Lookup
from .needs import Needs, Planner, without_year


@dataclass(frozen=True)
class Addition:
    """A further material. `conversion` is from the line's unit to what `share` is for."""

    where: str
    needs: Needs
    conversion: Conversion
    share: Value


@dataclass
class Placed:
    """The first measure of `line` is the one in use, and `unit` is what its unit means."""

    line: BillLine
    kind: str
    given: Specification
    rule: str | None
    unit: str
    needs: Needs | None = None
    additions: list[Addition] = field(default_factory=list)
    fault: str = ""

    @property
    def is_counted(self) -> bool:
        return self.kind not in (IGNORED, LEFT_OUT) and not self.line.is_nothing


class Placer:
    def __init__(
        self, rules: Rules, lookup: Lookup, planner: Planner, *, has_economy: bool
    ) -> None:
        self._rules, self._lookup, self._planner = rules, lookup, planner
        self._has_economy = has_economy

    def place(self, line: BillLine) -> Placed:
        rule, additions = self._rules.of(line)
        given = {**rule.specification, **line.own} if rule else dict(line.own)
        if not given.keys() & {"material", "kind"} and self._lookup.has(line.made_of):
            given["material"] = line.made_of
        placed = Placed(
            line, self._kind(line, given), given, rule.where if rule else None, line.unit
        )
        try:
            if not line.is_nothing:
                self._check_cells(placed, rule)
            if placed.is_counted and placed.kind in (PROCESS, HYBRID):
                return self._as_material(placed, rule, additions)
            if placed.is_counted:
                _check_by_cost(placed, additions)
        except InputError as error:
            placed.fault = str(error)
        return placed

    def _kind(self, line: BillLine, given: Specification) -> str:
        priced = self._has_economy and not (math.isnan(line.cost) and "cost" not in line.unread)
        if "kind" in given:
            return given["kind"]
        if "material" in given:
            return HYBRID if "sector" in given and priced else PROCESS
        return IGNORED if line.is_nothing else INPUT_OUTPUT if priced else LEFT_OUT

    def _check_cells(self, placed: Placed, rule: LineRule | None) -> None:
        """A cell that cannot be read stops only a line that it would bear on."""
        for name, fault in placed.line.unread.items():
            if name == "cost":
                is_needed = placed.is_counted and placed.kind != PROCESS
            elif name in CONVERSIONS:
                is_needed = placed.is_counted and rule is not None and name in rule.specification
            else:
                is_needed = placed.is_counted or (name == "kind" and placed.kind != IGNORED)
            if is_needed:
                raise InputError(fault + (_how_to_pass(name) if name != "cost" else ""))

    def _as_material(
        self, placed: Placed, rule: LineRule | None, additions: list[LineRule]
    ) -> Placed:
        line, given, several = placed.line, placed.given, len(placed.line.measures) > 1
        if "material" not in given:
            raise InputError(f"a line of the kind {placed.kind!r} needs a material")
        measures = [
            m for m in line.measures if not rule or rule.accepts(m.unit, among_several=several)
        ]
        if not (line.counted or given.keys() & CONVERSIONS or measures[0].fault):
            raise InputError(
                "a lump sum does not say how much material it is. Give it a quantity, or the kind "
                "'input-output'"
            )
        if len(measures) > 1 and (mass := given.get("unit mass")) and "/" not in mass.unit:
            raise InputError(
                "the line has several measures, so the unit mass needs its whole unit, as in "
                f"'{mass.amount:g} {mass.unit}/nr' or '{mass.amount:g} {mass.unit}/m2'"
            )
        found, errors = [], []
        for measure in measures:
            try:
                found.append(self._measured(placed, measure, additions))
            except InputError as error:
                errors.append(str(error))
        # A schedule prints 0 for what a model does not measure.
        if not (found := [own for own in found if own.line.quantity]):
            raise InputError(_explained(errors, placed))
        return min(found, key=_preference)

    def _measured(self, placed: Placed, measure: Measure, additions: list[LineRule]) -> Placed:
        if measure.fault:
            raise InputError(measure.fault)
        unit = self._meaning(measure.unit, placed.given)
        needs = self._planner.of(unit, placed.given)
        others = tuple(own for own in placed.line.measures if own is not measure)
        line = replace(placed.line, measures=(measure, *others))
        added = [self._addition(unit, needs, rule) for rule in additions]
        return replace(placed, line=line, unit=unit, needs=needs, additions=added)

    def _meaning(self, word: str, given: Specification) -> str:
        """A word with two meanings has the one that the rule's dimensions can convert."""
        if not (options := meanings(word)):
            return word
        keys, _ = self._lookup.candidates(given["material"])
        units = [row.unit for key in keys if (row := self._lookup.rows.get(key))]
        if units and all(parse_unit(own) is None and conversion(word, own) for own in units):
            return word  # the dataset is in the same word, whatever it means
        fitting: dict[str, Needs] = {}
        for unit in options:
            try:
                fitting[unit] = self._planner.of(unit, given)
            except InputError:
                continue
        if needs := fitting.get("millilitre"):
            # Nothing is built in millilitres, unless its dataset is in litres.
            is_liquid = conversion(needs.representative.product.unit, "l") in (0.001, 1)
            if "m" in fitting or not is_liquid:
                del fitting["millilitre"]
        if len(fitting) == 1:
            return next(iter(fitting))
        raise InputError(
            f"the unit {word!r} has two meanings, {' and '.join(options)}, and the rule does not "
            f'settle which. Give it in [[bill]], as in units = {{ "{word}" = "{options[0]}" }}'
        )

    def _addition(self, unit: str, needs: Needs, rule: LineRule) -> Addition:
        main, share = needs.representative, rule.specification["adds"]
        added, per = split_per(share.unit)
        # What is added to a material is replaced with it.
        given = {k: x for k, x in main.given.items() if k == "life"} | rule.specification
        try:
            way = convert(without_year(unit)[0], per or "", main.product, main.given)
            own = self._planner.of(f"{added}/year" if needs.is_yearly else added, given)
        except InputError as error:
            raise InputError(f"for what {rule.where} adds, {error}") from None
        return Addition(rule.where, own, way, share)


def _preference(placed: Placed) -> tuple[int, bool, int]:
    """First the measure that the rule's sizes are for, and then the one that needs no conversion.

    A layer of a board is measured by its volume, as it may be thicker than the dataset's.
    """
    names = placed.needs.representative.conversion.names if placed.needs else []
    sizes = sum(name in CONVERSIONS and name != "density" for name in names)
    return -sizes, "declared thickness" not in names, len(names)


def _check_by_cost(placed: Placed, additions: list[LineRule]) -> None:
    if placed.line.counted and (fault := placed.line.measures[0].fault):
        raise InputError(fault)
    if "module" in placed.given or additions:
        raise InputError("a `module`, or a rule that `adds`, is for a line with a material")


def _explained(errors: list[str], placed: Placed) -> str:
    """Why no measure of a line can be counted."""
    line = placed.line
    if not errors:
        return f"the rule's unit picks a measure of 0, and the line has {_others(line)}"
    for name, fault in line.unread.items():
        if name in CONVERSIONS and "cannot be converted" in errors[0]:
            return f"{errors[0]}. {fault}"
    faults = [measure.fault for measure in line.measures if measure.fault in errors]
    is_own = "material" in line.own and "there is no material" in errors[0]
    return (
        errors[0].rstrip(".") + "." + _how_to_pass("material") if is_own else (faults or errors)[0]
    )


def _others(line: BillLine) -> str:
    return ", ".join(f"{own.quantity:g} {own.unit}" for own in line.measures if own.quantity)


def _how_to_pass(name: str) -> str:
    return f' If the column means something else, give columns = {{ "{name}" = false }}.'
