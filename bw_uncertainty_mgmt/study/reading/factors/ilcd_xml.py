"""An ILCD+EPD dataset in XML. Its unit is three files away: flow, flow property, unit group."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from xml.etree.ElementTree import Element

from .documents import Document, parse_xml
from .ilcd import Dataset, FlowProperty, IlcdIndicator, flow_unit

FOLDERS = ("flows", "flowproperties", "unitgroups")


class Archive:
    """The files that processes refer to."""

    def __init__(self, documents: Iterable[Document]) -> None:
        self._files: dict[tuple[str, str], list[Document]] = defaultdict(list)
        self._parsed: dict[str, Element] = {}
        for document in documents:
            if document.path.parent.name in FOLDERS:
                self._files[document.path.parent.name, document.path.name[:36]].append(document)

    def follow(self, folder: str, reference: Element | None, near: Document) -> Element:
        """The version that is asked for, from the same export if it is there. Empty if missing."""
        uuid, version = (_attribute(reference, name).lower() for name in ("refObjectId", "version"))
        found = max(
            self._files.get((folder, uuid), ()),
            key=lambda own: (
                own.path.parent.parent == near.path.parent.parent,
                bool(version) and version in own.path.name,
                own.path.name,
            ),
            default=None,
        )
        if found is None:
            return Element("missing")
        if found.name not in self._parsed:
            self._parsed[found.name] = parse_xml(found.read(), found.name)
        return self._parsed[found.name]


def _attribute(element: Element | None, name: str) -> str:
    return "" if element is None else element.get(name, "").strip()


def _text(element: Element, path: str) -> str:
    return (element.findtext(path) or "").strip()


def _texts(element: Element, path: str) -> list[str]:
    return [(own.text or "").strip() for own in element.iterfind(path)]


def _numbered(parent: Element, path: str, number: str) -> Element:
    own = (one for one in parent.iterfind(path) if one.get("dataSetInternalID") == number)
    return next(own, Element("missing"))


def xml_dataset(document: Document, archive: Archive) -> Dataset:
    root, about = parse_xml(document.read(), document.name), "processInformation/dataSetInformation"
    exchange = _numbered(root, "exchanges/exchange", _text(root, ".//referenceToReferenceFlow"))
    flow = archive.follow("flows", exchange.find("referenceToFlowDataSet"), document)
    reference = _text(flow, ".//referenceToReferenceFlowProperty")
    details = {own.get("id"): own for own in flow.iterfind(".//PropertyDetails")}
    return Dataset(
        _text(root, f"{about}/UUID"),
        _text(root, ".//publicationAndOwnership/dataSetVersion"),
        {own.get("lang", ""): own.text or "" for own in root.iterfind(f"{about}/name/baseName")},
        _attribute(root.find(".//locationOfOperationSupplyOrProduction"), "location"),
        _text(root, ".//LCIMethodAndAllocation//subType"),
        [tuple(_texts(own, "class")) for own in root.iterfind(f"{about}//classification")],
        [own.get("name", "") for own in root.iterfind(".//scenario[@default='true']")],
        exchange.findtext("meanAmount"),
        list(map(_indicator, root.iterfind("LCIAResults/LCIAResult"))),
        [
            FlowProperty(
                own.findtext("meanValue"),
                _unit(own, archive, document),
                own.get("dataSetInternalID") == reference,
            )
            for own in flow.iterfind("flowProperties/flowProperty")
        ],
        {
            _text(about_it, "Name"): (
                own.findtext("Data"),
                _attribute(about_it.find("Units"), "name"),
            )
            for own in flow.iterfind(".//PropertyData")
            if (about_it := details.get(own.get("property"))) is not None
        },
        _attribute(root.find(f"{about}//referenceServiceLife"), "years"),
    )


def _unit(flow_property: Element, archive: Archive, near: Document) -> str:
    reference = flow_property.find("referenceToFlowPropertyDataSet")
    own = archive.follow("flowproperties", reference, near)
    group = archive.follow("unitgroups", own.find(".//referenceToReferenceUnitGroup"), near)
    unit = _numbered(group, "units/unit", _text(group, ".//referenceToReferenceUnit"))
    names = _texts(flow_property, "referenceToFlowPropertyDataSet/shortDescription")
    return flow_unit(_attribute(reference, "refObjectId"), _text(unit, "name"), names)


def _indicator(result: Element) -> IlcdIndicator:
    return IlcdIndicator(
        _attribute(result.find("referenceToLCIAMethodDataSet"), "refObjectId"),
        _texts(result, "referenceToLCIAMethodDataSet/shortDescription"),
        _text(result, ".//referenceToUnitGroupDataSet/shortDescription"),
        [
            (_attribute(own, "module"), _attribute(own, "scenario"), own.text)
            for own in result.iterfind(".//amount")
        ],
    )
