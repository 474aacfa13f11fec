"""An IFC model as a bill, with a line for each type of element and each material."""

from __future__ import annotations

import io
import math
import re
import tempfile
import zipfile
import zlib
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from .... import limits
from ....errors import DataError, InputError, counted, listing, warn
from ....files.archive import check_size
from ....files.formats import check_nesting
from ....files.sheets import ZIP
from .ifc_quantities import Quantities, Sizes
from .line import MEASURES, BillLine, Measure

NO_MATERIAL, SEVERAL = "no material", "several materials"
_NOT_BUILT = ("IfcFeatureElementSubtraction", "IfcOpeningElement", "IfcVirtualElement")
_QUOTED = re.compile(rb"'[^']*'|/\*.*?(?:\*/|\Z)", re.S)


@dataclass
class _Group:
    """The elements of one type, and what they hold of one material."""

    elements: set[int] = field(default_factory=set)
    sums: dict[str, float] = field(default_factory=lambda: defaultdict(float))
    sources: dict[str, dict[str, None]] = field(default_factory=lambda: defaultdict(dict))
    lacking: Counter[str] = field(default_factory=Counter)


def read_model(data: bytes, name: str) -> list[BillLine]:
    model = _opened(_unpacked(data, name), name)
    elements = [e for e in model.by_type("IfcElement") if not any(map(e.is_a, _NOT_BUILT))]
    quantities = Quantities(model, elements, name)
    groups: dict[tuple[str, str, str, bool], _Group] = defaultdict(_Group)
    unmeasured, unnamed = Counter[str](), Counter[str]()
    for element in _counted_once(elements, quantities):
        sizes, kind = quantities.of(element), _kind(element)
        shares, listed, thickness = _materials(element, quantities)
        section = " ".join(filter(None, (_type_name(element), listed)))
        unmeasured[kind] += not sizes
        unnamed[kind] += any(material == NO_MATERIAL for material, _ in shares)
        for material, share in shares:
            own = _share_of(sizes, share, thickness, is_whole=len(shares) == 1)
            group = groups[kind, material, section, "volume" in own]
            group.elements.add(element.id())
            for measure in list(MEASURES)[:-1]:
                amount, source = own.get(measure, (0.0, ""))
                group.sums[measure] += amount
                group.lacking[measure] += not source
                group.sources[measure] |= {source: None} if source else {}
    if not groups:
        raise DataError(f"{name!r} has no building elements. Export the model with them.")
    for lack, kinds in (("quantity but their number", +unmeasured), ("material", +unnamed)):
        if kinds:
            found = listing((f"{count} of {kind!r}" for kind, count in kinds.most_common()), 8)
            warn(f"In {name!r}, {counted(kinds.total(), 'element')} with no {lack}: {found}.")
    ordered = enumerate(sorted(groups.items(), key=lambda own: own[0]), 1)
    return [_line(name, row, *key[:3], group) for row, (key, group) in ordered]


def _line(file: str, row: int, kind: str, material: str, section: str, group: _Group) -> BillLine:
    where, count, measures = f"{file!r}, line {row}", len(group.elements), []
    for name, sources in group.sources.items():
        if sources:
            lacking = group.lacking[name]
            fault = f"{where}: {lacking} of its elements have no {name}." if lacking else ""
            cell = f"{' and '.join(sources)} of {counted(count, 'element')}"
            amount = math.nan if lacking else group.sums[name]
            measures.append(Measure(amount, MEASURES[name], cell, fault=fault))
    measures.sort(key=lambda measure: bool(measure.fault))
    measures.append(Measure(float(count), "nr", counted(count, "element")))
    made_of = "" if material in (NO_MATERIAL, SEVERAL) else material
    return BillLine(where, row, section, f"{kind}: {material}", tuple(measures), made_of=made_of)


def _unpacked(data: bytes, name: str) -> bytes:
    if data.startswith(ZIP):
        archive = zipfile.ZipFile(io.BytesIO(data))
        models = [own for own in archive.infolist() if own.filename.lower().endswith(".ifc")]
        if len(models := [own for own in models if "__MACOSX" not in own.filename]) != 1:
            raise DataError(f"{name!r} holds {len(models)} models. Unpack it, and name one.")
        check_size(name, models[0].file_size, limits.MODEL_BYTES)
        try:
            data = archive.read(models[0])
        except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
            raise DataError(f"{name!r} cannot be unpacked ({error}). Export it again.") from None
    check_size(name, len(data), limits.MODEL_BYTES)
    if b"END-ISO-10303-21" not in data[-4096:]:
        raise DataError(f"{name!r} is cut off, so elements may be missing. Export it again.")
    check_nesting(_QUOTED.sub(b"", data), name)
    return data


def _opened(data: bytes, name: str) -> Any:
    try:
        import ifcopenshell
    except ImportError:
        raise InputError(
            f'{name!r} is an IFC model, which needs `pip install "bw_uncertainty_mgmt[ifc]"`.'
        ) from None
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        (path := Path(folder) / "model.ifc").write_bytes(data.removeprefix(b"\xef\xbb\xbf"))
        try:
            return ifcopenshell.open(path)
        except (ifcopenshell.Error, OSError, RuntimeError) as error:
            raise DataError(
                f"{name!r} cannot be read ({error}). Export it as IFC2x3 or IFC4."
            ) from None


def _parts(element: Any) -> list[Any]:
    relations = (own for own in element.IsDecomposedBy if own.is_a("IfcRelAggregates"))
    return [part for own in relations for part in own.RelatedObjects if part.is_a("IfcElement")]


def _counted_once(elements: list[Any], quantities: Quantities) -> list[Any]:
    """A roof or an assembly is counted by its parts, or whole if no part has a size."""
    parts = {element.id(): _parts(element) for element in elements}
    inner = {part.id() for own in parts.values() for part in own}
    seen: set[int] = set()

    def leaves(element: Any, depth: int) -> list[Any]:
        if element.id() in seen or element.id() not in parts:
            return []
        seen.add(element.id())
        below = parts[element.id()] if depth < limits.DOCUMENT_DEPTH else []
        own = [leaf for part in below for leaf in leaves(part, depth + 1)]
        is_whole = not own or (not any(map(quantities.of, own)) and quantities.of(element))
        return [element] if is_whole else own

    outermost_first = sorted(elements, key=lambda element: element.id() in inner)
    return [leaf for element in outermost_first for leaf in leaves(element, 0)]


def _kind(element: Any) -> str:
    """ "Slab, roof" for an IfcSlab of the predefined type ROOF."""
    name = re.sub(r"^Ifc|(Standard|Elemented)Case$", "", element.is_a())
    name = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).capitalize()
    own = str(getattr(element, "PredefinedType", None) or "").lower().replace("_", " ")
    return (
        name
        if own in ("", "notdefined", "userdefined", "standard", name.lower())
        else f"{name}, {own}"
    )


def _type_name(element: Any) -> str:
    from ifcopenshell.util.element import get_type

    return _name(get_type(element)) or " ".join((element.ObjectType or "").split())


def _name(entity: Any) -> str:
    return " ".join(str(getattr(entity, "Name", None) or "").split())


def _materials(element: Any, quantities: Quantities) -> tuple[list[tuple[str, float]], str, float]:
    """Each material with its share, those that have no shares, and the thickness of all layers."""
    from ifcopenshell.util.element import get_aggregate, get_material

    own = get_material(element, should_skip_usage=True)
    if own is None and (whole := get_aggregate(element)) and whole.is_a("IfcElement"):
        own = get_material(whole, should_skip_usage=True)
        # The slabs of a roof each have its layers, which its rafters or a wall's studs have not.
        is_plane = whole.is_a("IfcRoof") and element.is_a("IfcSlab")
        own = own if own is not None and (is_plane or own.is_a("IfcMaterial")) else None
    if own is None:
        return [(NO_MATERIAL, 1.0)], "", 0.0
    thickness = 0.0
    if own.is_a("IfcMaterialLayerSet"):
        parts = [(_name(one.Material), one.LayerThickness or 0) for one in own.MaterialLayers]
        thickness = sum(size for _, size in parts) * quantities.metres
    elif own.is_a("IfcMaterialConstituentSet"):
        layers, widths = own.MaterialConstituents or (), quantities.layer_widths(element)
        parts = [(_name(one.Material), one.Fraction) for one in layers]
        # IFC4's reference view has the layers as constituents, and their widths as quantities.
        if sorted(one.Name or "" for one in layers) == sorted(name for name, _ in widths):
            materials = {one.Name or "": _name(one.Material) for one in layers}
            parts = [(materials[name], width) for name, width in widths]
            thickness = sum(width for _, width in widths)
    elif own.is_a("IfcMaterialProfileSet"):
        parts = [(_name(one.Material), None) for one in own.MaterialProfiles]
    elif own.is_a("IfcMaterialList"):
        parts = [(_name(one), None) for one in own.Materials]
    else:
        parts = [(_name(getattr(own, "Material", own)), None)]
    names = list(dict.fromkeys(name or NO_MATERIAL for name, _ in parts)) or [NO_MATERIAL]
    if all(size is not None for _, size in parts) and (total := sum(size for _, size in parts)) > 0:
        return [(name or NO_MATERIAL, size / total) for name, size in parts], "", thickness
    if len(names) == 1:
        return [(names[0], 1.0)], "", 0.0
    return [(SEVERAL, 1.0)], f"({'; '.join(names)})", 0.0


def _share_of(sizes: Sizes, share: float, thickness: float, *, is_whole: bool) -> Sizes:
    """Each layer has its share of the volume, and all of the area."""
    found = {name: own for name, own in sizes.items() if is_whole or name == "area"}
    if "volume" in sizes:
        volume, source = sizes["volume"]
        found |= {"volume": (volume * share, source)} if share else {}
        # Exporters disagree on which face an area is of, and on whether it has its openings.
        if thickness and not math.isclose(
            sizes.get("area", (0, ""))[0], volume / thickness, rel_tol=0.05
        ):
            found["area"] = volume / thickness, "volume over thickness"
    return found
