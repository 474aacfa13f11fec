"""An ILCD+EPD dataset in JSON, as soda4LCA serves it in its extended view."""

from __future__ import annotations

from typing import Any

from .ilcd import Dataset, FlowProperty, IlcdIndicator, flow_unit


def at(value: Any, *keys: str) -> Any:
    """What stands below some keys, or None."""
    for key in keys:
        value = value.get(key) if isinstance(value, dict) else None
    return value


def text_at(value: Any, *keys: str) -> str:
    found = at(value, *keys)
    return str(found).strip() if isinstance(found, str | int | float) else ""


def _each(value: Any, *keys: str) -> list[dict[str, Any]]:
    found = at(value, *keys)
    return [own for own in (found if isinstance(found, list) else [found]) if isinstance(own, dict)]


def _texts(value: Any, *keys: str) -> list[str]:
    return [text_at(own, "value") for own in _each(value, *keys)]


def json_dataset(document: dict[str, Any]) -> Dataset:
    process = document["processInformation"]
    about = at(process, "dataSetInformation")
    wanted = at(process, "quantitativeReference", "referenceToReferenceFlow")
    wanted = list(map(str, wanted if isinstance(wanted, list) else [wanted]))
    exchanges = _each(document, "exchanges", "exchange")
    flows = [own for own in exchanges if text_at(own, "dataSetInternalID") in wanted]
    flow = (flows or [own for own in exchanges if own.get("referenceFlow")] or [{}])[0]
    method = _each(document, "modellingAndValidation", "LCIMethodAndAllocation", "other", "anies")
    extras = _each(about, "other", "anies")
    return Dataset(
        text_at(about, "UUID"),
        text_at(document, "administrativeInformation", "publicationAndOwnership", "dataSetVersion"),
        {text_at(own, "lang"): text_at(own, "value") for own in _each(about, "name", "baseName")},
        text_at(process, "geography", "locationOfOperationSupplyOrProduction", "location"),
        next((text_at(own, "value") for own in method if own.get("name") == "subType"), ""),
        [
            tuple(_texts(own, "class"))
            for own in _each(about, "classificationInformation", "classification")
        ],
        [
            text_at(s, "name")
            for own in extras
            for s in _each(own, "scenario")
            if s.get("default") in (True, "true")
        ],
        flow.get("meanAmount"),
        list(map(_indicator, _each(document, "LCIAResults", "LCIAResult"))),
        [
            FlowProperty(
                own.get("meanValue"),
                flow_unit(text_at(own, "uuid"), text_at(own, "referenceUnit"), _texts(own, "name")),
                bool(own.get("referenceFlowProperty")),
            )
            for own in _each(flow, "flowProperties")
        ],
        {
            text_at(own, "name"): (own.get("value"), text_at(own, "unit"))
            for own in _each(flow, "materialProperties")
        },
    )


def _indicator(result: dict[str, Any]) -> IlcdIndicator:
    method, values = at(result, "referenceToLCIAMethodDataSet"), _each(result, "other", "anies")
    units = [unit for own in values for unit in _texts(own, "value", "shortDescription")]
    return IlcdIndicator(
        text_at(method, "refObjectId"),
        _texts(method, "shortDescription"),
        next(iter(units), ""),
        [
            (text_at(own, "module"), text_at(own, "scenario"), own.get("value"))
            for own in values
            if "module" in own
        ],
    )
