"""Turn a study's bills into databases of the current project."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from ...brightway import metadata, stored
from ...brightway.bulk import write_databases
from ...brightway.generated import check_replaceable, seal
from ...brightway.parameters import replace_database_parameters
from ...brightway.project import Key, bd, find_node, quietly, require_method
from ...brightway.whole_writes import delete_database, write_method
from ...distributions.spreads import uniform_amount
from ...errors import DataError, InputError, listed_faults, listing, warn
from ...files.multiples import same_currency
from ...report.names import shortened
from ..reading.bills.line import BillLine
from ..reading.bills.reading import read_bill
from ..reading.modules import BEYOND, PRODUCT
from ..reading.rules import Rules
from ..reading.settings import Settings
from ..reading.specification import HYBRID, PROCESS, SITE_WORK
from .converting import Conversion
from .drafts import ONE, ZERO, Amount, Database
from .life_cycle import LifeCycles, Uses, setting
from .lookup import Lookup
from .materials import Materials
from .needs import Needs, Planner
from .placing import Placed, Placer
from .remarks import gaps_of, warn_of_counting, warn_of_left_out
from .sources import Sources
from .spending import Spending
from .suggesting import suggest_rules
from .tolerance import tolerance_of, with_tolerance

UNIT, BY_COST = "kg CO2-eq", "A1-A5, from cost"


@dataclass(frozen=True)
class Ingredient:
    """A material of a line, or its spending. One unit of the line has `amount` of it."""

    needs: Needs | None
    uses: Mapping[str, Uses]  # by module
    amount: float = 1.0
    how: str = ""  # for a material that a rule adds
    rule: str | None = None
    key: Key | None = None


@dataclass(frozen=True)
class Built:
    """A line's activity, and the exchange that buys it. A line that is not counted has neither."""

    key: Key | None = None
    supplier: Key | None = None
    fields: Mapping[str, Any] = field(default_factory=dict)
    parts: tuple[Ingredient, ...] = ()
    sector: str | None = None
    has_spread: bool = False  # in its quantity, beyond the rounding


@dataclass
class Alternative:
    """One bill as an activity. `lines` has a row for each of its lines, with that line's key."""

    name: str
    area: float | None
    key: Key = ("", "")
    lines: pd.DataFrame = field(default_factory=pd.DataFrame)
    placed: list[Placed] = field(default_factory=list)
    built: list[Built] = field(default_factory=list)


class StudyBuilder:
    """Reads and checks everything first. Only `write` changes the project."""

    def __init__(self, settings: Settings) -> None:
        self._settings, name = settings, settings.name
        self._data, self._bill = Database(f"{name} data"), Database(f"{name} bill")
        self._sources, rules = Sources(settings["register"]), Rules(settings["rules"])
        self._flows = {
            PRODUCT: (f"{name} flows", "co2e"),
            BEYOND: (f"{name} flows", "co2e, module D"),
        }
        self.method = (
            require_method(settings["brightway"]["method"])
            if settings["brightway"]
            else (name, "climate change")
        )
        self._lookup = Lookup(settings, self._data.name)
        self._materials = Materials(self._lookup, self._data, self._sources, self._flows)
        self.cycles = LifeCycles(settings, self._bill, self._materials, self._sources)
        self.economy = (
            Spending(settings, self._data, self._bill, self._sources)
            if settings["economy"]
            else None
        )
        self.modules = self.cycles.modules
        distance = setting(settings, "transport", "distance", "km")
        planner = Planner(self._materials, {**settings["transport"], "distance": distance})
        placer = Placer(rules, self._lookup, planner, has_economy=self.economy is not None)
        self._faults: dict[str, list[str]] = {}
        self.options = self._options(placer)
        rules.warn_of_idle()
        if self._faults:
            faults = [
                f"{listing(places, 2)}: {problem}." for problem, places in self._faults.items()
            ]
            raise DataError(
                listed_faults([f.replace("?.", "?") for f in faults], "The study was not run")
            )

    def _options(self, placer: Placer) -> list[Alternative]:
        options, bills, area = [], [], self._settings["building"].get("area")
        for name, tables in _grouped(self._settings).items():
            options.append(option := Alternative(name, tables[0].get("area", area)))
            usual = []
            for table in tables:
                lines = _lines(table)
                option.placed += map(placer.place, lines)
                own = table if table.keys() & {"tolerance", "stage"} else tables[0]
                usual += [tolerance_of(own, self._settings)] * len(lines)
            bills.append(_identified(option.placed, usual))
        users, made = Counter(identity for bill in bills for identity in bill), dict[Any, Built]()
        for option, bill in zip(options, bills, strict=True):
            option.key = self._bill.add(option.name, option.name, "unit")
            names = Counter(own.line.description for own in option.placed)
            for placed, (identity, tolerance) in zip(option.placed, bill.items(), strict=True):
                line, name = placed.line, placed.line.description
                if names[name] > 1:
                    name += f" ({line.section + ', ' if line.section else ''}row {line.row})"
                if identity not in made:
                    is_shared = users[identity] > 1
                    made[identity] = self._line(identity, placed, name, tolerance, shared=is_shared)
                option.built.append(built := made[identity])
                if built.supplier:
                    self._bill.link(option.key, built.supplier, dict(built.fields))
            option.lines = pd.DataFrame(list(map(_row, option.placed, option.built)))
        return options

    def _line(
        self, identity: Any, placed: Placed, name: str, tolerance: float, *, shared: bool
    ) -> Built:
        line = placed.line
        try:
            if placed.fault:
                raise InputError(placed.fault)
            if not placed.is_counted:
                return Built()
            uses, parts = self._made_of(placed)
            sector = None
            if placed.kind != PROCESS:
                spends = self._spends(placed)
                uses += [use for own in spends.values() for use in own]
                parts.append(Ingredient(None, spends))
                sector = placed.given.get("sector") or (
                    self.economy.default if self.economy else None
                )
        except InputError as error:
            self._fault(placed, str(error).rstrip("."))
            return Built()
        key = self._bill.add(identity, name, placed.unit, section=line.section)
        for supplier, amount in uses:
            fields = with_tolerance(amount, tolerance, name, self._bill, self._sources)
            self._bill.link(key, supplier, fields)
        quantity = uniform_amount(line.quantity, line.half_width)
        quantity |= self._sources.on("quantities") if line.half_width else {}
        has_spread = bool(tolerance) or line.measures[0].has_spread
        built = Built(key, key, quantity, tuple(parts), sector, has_spread)
        if not shared:
            return built
        # A line that several bills have is one quantity, whose error cancels between them.
        common = self._bill.add((identity, "in all"), name, "unit")
        self._bill.link(common, key, quantity)
        return replace(built, supplier=common, fields={"amount": 1.0})

    def _fault(self, placed: Placed, problem: str) -> None:
        line = placed.line
        if problem.startswith(line.where) and ": " in problem:  # it names its own cell
            place, problem = problem.split(": ", 1)
        else:
            place = f"{line.where}, {shortened(line.description, 80)!r}"
            problem += f" (by the rule in {placed.rule})" if placed.rule else ""
        self._faults.setdefault(problem, []).append(place)

    def _made_of(self, placed: Placed) -> tuple[Uses, list[Ingredient]]:
        if placed.needs is None:
            return [], []
        cycle, name = self.cycles.of(placed.needs), placed.needs.material.name
        uses, parts = [(cycle.key, ONE)], [Ingredient(placed.needs, cycle.uses)]
        for own in placed.additions:
            share = Conversion(1.0, ((f"share of {own.needs.material.name}", own.share, 1),))
            amount = self.cycles.amount(own.conversion, name) * self.cycles.amount(share, name)
            cycle, how = (
                self.cycles.of(own.needs),
                ", ".join(filter(None, map(str, (own.conversion, share)))),
            )
            uses.append((cycle.key, amount))
            parts.append(Ingredient(own.needs, cycle.uses, amount.value, how, own.where, cycle.key))
        return uses, parts

    def _spends(self, placed: Placed) -> dict[str, Uses]:
        line, given, name = placed.line, placed.given, placed.line.description
        if self.economy is None or math.isnan(line.cost):
            raise InputError(
                f"a line of the kind {placed.kind!r} needs a cost, and the study file needs an "
                "[economy]"
            )
        if line.currency and not same_currency(line.currency, self.economy.currency):
            raise InputError(
                f"the cost is in {line.currency}, and not in {self.economy.currency}. Give "
                "`currency` and `exchange_rate` in [money]"
            )
        site_work = placed.kind in (SITE_WORK, HYBRID)
        key = self.economy.spend(
            given.get("sector"), site_work=site_work, covers=given.get("covers", "")
        )
        self.modules[key] = "A5" if site_work else BY_COST
        if placed.needs:
            name, given = placed.needs.material.name, placed.needs.representative.given
        cost = Amount(line.cost / (line.quantity or 1))
        found = {self.modules[key]: [(key, cost)]}
        if (more := cost * (self.cycles.installations(name, given) + Amount(-1.0))) != ZERO:
            self.modules[again := self.economy.again(key)] = "B4"
            found["B4"] = [(again, more)]
        return found

    def empty_bills(self) -> list[str]:
        """The names of the bills in which no line is counted."""
        return [option.name for option in self.options if option.lines["key"].isna().all()]

    def warn(self) -> None:
        for option in self.options:
            warn_of_left_out(option.name, option.lines)
        warn_of_counting(own for option in self.options for own in option.placed)
        if names := self.cycles.never_replaced:
            warn(
                "These materials are never replaced, because [building] has no `life` to set "
                f"against their service life: {listing(map(repr, names), 3)}."
            )

    def gaps(self, option: Alternative) -> list[str]:
        found = gaps_of(option.lines, option.placed)
        if len(areas := {other.area for other in self.options}) > 1 and None not in areas:
            found.append(f"Its area is {option.area:,g} m². Totals are compared, and areas differ.")
        return found

    def suggestions(self) -> pd.DataFrame:
        return suggest_rules(
            [own for option in self.options for own in option.placed], self._lookup
        )

    def write(self, *, overwrite: bool) -> None:
        settings, economy, own = self._settings, self.economy, bool(self._settings["factors"])
        databases, stressors = [self._data, self._bill], economy.stressors if economy else {}
        flows = {name: (f"{settings.name} flows", f"sector {name}") for name in stressors}
        if own:
            databases.insert(0, emitted := Database(f"{settings.name} flows"))
            titles = {self._flows[PRODUCT]: "CO2-eq", self._flows[BEYOND]: "CO2-eq, module D"}
            for (_, code), title in (titles | {key: name for name, key in flows.items()}).items():
                emitted.nodes[code] = {"name": title, "unit": "kilogram", "type": "emission"}
        else:
            flows = {name: find_node(flow).key for name, flow in stressors.items()}
        table = f"{settings.name} economy"
        # An earlier run's table is emptied with the databases that link to it, and then deleted.
        is_in_use = economy and economy.name == table and economy.table is None
        older = [Database(table)] if table in bd().databases and not is_in_use else []
        for database in (*databases, *older):
            check_replaceable(database.name, stored.STUDY, "a study", overwrite=overwrite)
        with quietly():
            write_databases([database.draft() for database in (*databases, *older)])
            for database in older:
                delete_database(database.name)
            if own:
                factors = {
                    self._flows[PRODUCT]: 1,
                    **{flows[name]: x for name, x in stressors.items()},
                }
                write_method(self.method, factors, UNIT)
                write_method((*self.method, "module D"), {self._flows[BEYOND]: 1}, UNIT)
            replace_database_parameters(self._bill.name, list(self._bill.parameters.values()))
            self._materials.add_choices()
            if economy:
                economy.write(flows)
            metadata.write(
                self._bill.name, {stored.SOURCES.name: None, **self._sources.of_the_study()}
            )
        for database in databases:
            seal(database.name, stored.STUDY, database.name)


def _name(bill: Mapping[str, Any]) -> str:
    sheet, file = bill.get("sheet"), bill["file"]
    file = file.with_suffix("") if file.name.lower().endswith(".ifc.gz") else file
    return bill.get("name", sheet if isinstance(sheet, str) else file.stem)


def _grouped(settings: Settings) -> dict[str, list[Mapping[str, Any]]]:
    """The tables of each bill: its own, and those that are `part_of` it."""
    wholes = [table for table in settings["bill"] if "part_of" not in table]
    found = {_name(table): [table] for table in wholes}
    if len(found) < len(wholes):
        raise settings.fault("two bills have one name. Give each its own `name`")
    for table in (table for table in settings["bill"] if "part_of" in table):
        if table["part_of"] not in found:
            raise settings.fault(
                f"`part_of` must name another bill, and {table['part_of']!r} is none of {[*found]}"
            )
        found[table["part_of"]].append(table)
    return found


def _lines(table: Mapping[str, Any]) -> list[BillLine]:
    """The name of a part stands before the sections of its lines."""
    name = _name(table) if "part_of" in table else ""
    return [
        replace(line, section=": ".join(filter(None, (name, line.section))))
        for line in read_bill(table)
    ]


def _identified(lines: list[Placed], usual: list[float]) -> dict[Any, float]:
    """The tolerance of each line by its identity, which is the same in every bill that has it.

    An identity is all that bears on the score, and the line's rank among its duplicates.
    """
    seen, found = Counter[Any](), {}
    for placed, of_bill in zip(lines, usual, strict=True):
        line, tolerance = placed.line, placed.given.get("tolerance", of_bill)
        sizes = line.quantity, line.unit, placed.kind != PROCESS and line.cost, line.half_width
        more = filter(None, (tolerance, line.made_of, placed.unit != line.unit and placed.unit))
        seen[said := repr([line.section, line.description, *sizes, line.own, *more])] += 1
        found[said, seen[said]] = tolerance
    return found


def _row(placed: Placed, built: Built) -> dict[str, Any]:
    columns = ("row", "section", "description", "quantity", "unit", "cost")
    return {
        **{column: getattr(placed.line, column) for column in columns},
        "kind": placed.kind,
        "material": placed.needs and placed.needs.material.name,
        "sector": built.sector,
        "rule": placed.rule,
        "key": built.key,
    }
