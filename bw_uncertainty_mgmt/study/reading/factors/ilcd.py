"""What an ILCD+EPD dataset means, whether it came as JSON or as XML."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, field, replace

from ....errors import InputError
from ....files.grid import label
from ....files.numerals import readings
from ....files.units import conversion, is_unit, split_per
from ..modules import module_of
from ..values import Value
from .columns import carbon_unit
from .row import MASSES, FactorRow, kind_named, with_properties, with_results

# The whole climate impact: of EN 15804+A2 with EF 3.1 and with EF 3.0, and of +A1.
_GWP = (
    "a7ea142a-9749-11ed-a8fc-0242ac120002",
    "6a37f984-a4b3-458a-a20a-64418c145fa2",
    "77e416eb-a363-4258-a04e-171d843a6460",
)
_GWP_NAME = re.compile(
    r"\(gwp([- ]?tot\w*)?\)|^gwp([- ]?tot\w*)?$"
    r"|^(global warming potential|climate change)\W*(total)?$"
)
# ILCD's own flow properties, which an archive often leaves out.
UNITS = {
    "93a60a56-a3c8-11da-a746-0800200b9a66": "kg",
    "93a60a56-a3c8-19da-a746-0800200c9a66": "m2",
    "93a60a56-a3c8-22da-a746-0800200c9a66": "m3",
    "838aaa23-0117-11db-92e3-0800200c9a66": "m",
    "01846770-4cfe-4a25-8ad9-919d8d378345": "nr",
}
_PROPERTIES = {
    "bulk density": "density",
    "gross density": "density",  # later, so that it holds where both are given
    "grammage": "area mass",
    "linear density": "length mass",
    "layer thickness": "thickness",
}


@dataclass
class IlcdIndicator:
    uuid: str
    names: list[str]
    unit: str
    amounts: list[tuple[str, str, object]]  # a module, a scenario and a value


@dataclass
class FlowProperty:
    amount: object
    unit: str
    is_reference: bool


@dataclass
class Dataset:
    """`names` are by language, and `properties` have an amount and a unit."""

    uuid: str
    version: str
    names: dict[str, str]
    location: str
    subtype: str
    classes: list[tuple[str, ...]]
    defaults: list[str]  # scenarios
    amount: object  # of the reference flow
    indicators: list[IlcdIndicator]
    flow: list[FlowProperty] = field(default_factory=list)
    properties: dict[str, tuple[object, str]] = field(default_factory=dict)
    life: object = None


def number(value: object) -> float:
    """NaN for what is none, such as "ND" or "> 500"."""
    found = readings(str(value).strip())
    own = found.get(".", found.get(",", math.nan))
    return own if math.isfinite(own) else math.nan


def ilcd_row(dataset: Dataset, where: str) -> FactorRow:
    names = [text for _, text in sorted(dataset.names.items(), key=lambda own: own[0] != "en")]
    name, *others = [" ".join(text.split()) for text in names if text.strip()] or [dataset.uuid]
    row = FactorRow(
        where,
        dataset.uuid or name,
        name,
        "",
        dataset.location,
        aliases=tuple(others),
        categories=tuple(dataset.classes),
        kind=kind_named(dataset.subtype),
    )
    try:
        return _measured(row, dataset)
    except InputError as error:
        return replace(row, fault=f"{where}: {error}.")


def _measured(row: FactorRow, dataset: Dataset) -> FactorRow:
    reference = next((own for own in dataset.flow if own.is_reference), None)
    if reference is None or not reference.unit:
        raise InputError(
            "the declared unit is in the product's flow, which is missing. Use the whole ILCD "
            "archive, or the extended JSON"
        )
    size = number(reference.amount)
    per = size * (1.0 if dataset.amount is None else number(dataset.amount))
    if not per > 0:
        raise InputError("the declared amount is not a positive number")
    indicator = _climate(dataset.indicators)
    unit = carbon_unit(indicator.unit.replace("_(2)", "2")) if indicator.unit else (1.0, "")
    if unit is None:
        raise InputError(f"the unit of its GWP, {indicator.unit!r}, is not understood")
    amounts = sorted(indicator.amounts, key=lambda own: own[1] not in dataset.defaults)
    declared = [
        (module_of(module) or module, scenario, {"amount": number(value) * unit[0] / per})
        for module, scenario, value in amounts
        if not math.isnan(number(value))
    ]
    # Other masses among the flow's properties are those of its carbon.
    masses = [own for own in dataset.flow if own.unit == "kg" and not own.is_reference]
    is_mass = conversion(reference.unit, "kg") is not None
    mass = number(masses[0].amount) / size if masses and not is_mass else math.nan
    row = replace(row, unit=reference.unit, mass=mass if mass > 0 else math.nan)
    return with_properties(with_results(row, declared), _properties(dataset))


def _climate(indicators: list[IlcdIndicator]) -> IlcdIndicator:
    filled = [own for own in indicators if any(not math.isnan(number(x[2])) for x in own.amounts)]
    known = [own for uuid in _GWP for own in filled if own.uuid == uuid]
    named = [own for own in filled if any(_GWP_NAME.search(label(name)) for name in own.names)]
    if not known + named:
        raise InputError("it declares no total GWP")
    return (known + named)[0]


def _properties(dataset: Dataset) -> dict[str, Value]:
    given, found = {label(name): own for name, own in dataset.properties.items()}, {}
    for theirs, name in _PROPERTIES.items():
        amount, unit = given.get(theirs, (None, ""))
        usual = MASSES[name][1] if name in MASSES else "m"
        if number(amount) > 0 and conversion(unit or usual, usual):
            found[name] = Value(number(amount), unit or usual)
    if number(dataset.life) > 0:
        found["life"] = Value(number(dataset.life), "year")
    return found


def flow_unit(uuid: str, stated: str, names: list[str]) -> str:
    """The unit of a flow property. That of a mass of carbon is kept from passing for a mass."""
    if any(re.search(r"carbon|kohlenstoff|karbon|kulstof", label(name)) for name in names):
        return ""
    unit = stated if is_unit(split_per(stated)[0]) or uuid not in UNITS else UNITS[uuid]
    return "kg" if conversion(unit, "kg") == 1 else unit
