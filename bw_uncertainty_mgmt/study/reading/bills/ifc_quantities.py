"""The size of each element of an IFC model: as the model states it, or from its geometry."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from ....errors import warn

Sizes = dict[str, tuple[float, str]]  # each measure in SI units, with where it is from
GEOMETRY = "geometry"
# The names of each measure, the best first, without case or punctuation.
_NAMES = {
    "volume": ("netvolume", "nettovolumen", "volumenet", "volume", "volumen"),
    "area": ("netsidearea", "netarea", "area", "nettofläche", "fläche"),
    "length": ("length", "netlength", "länge"),
    "mass": ("netweight", "weightnet", "weight"),
}
_QUANTITIES = {
    "IfcQuantityVolume": "volume",
    "IfcQuantityArea": "area",
    "IfcQuantityLength": "length",
    "IfcQuantityWeight": "mass",
}
_PROPERTIES = {
    "IfcVolumeMeasure": "volume",
    "IfcAreaMeasure": "area",
    "IfcLengthMeasure": "length",
    "IfcPositiveLengthMeasure": "length",
    "IfcMassMeasure": "mass",
}
_POWERS = {"SQUARE_METRE": 2, "CUBIC_METRE": 3}
_SAMPLE, _CLOSE, _FAR = 8, 1.1, 20


def _in_si(unit: Any) -> float:
    from ifcopenshell.util.unit import get_prefix_multiplier

    scale = 1.0
    for _ in range(10):  # a unit can be defined by another, and wrongly by itself
        if not unit.is_a("IfcConversionBasedUnit"):
            break
        scale *= unit.ConversionFactor.ValueComponent.wrappedValue
        unit = unit.ConversionFactor.UnitComponent
    if not unit.is_a("IfcSIUnit"):
        return scale
    prefix = get_prefix_multiplier(unit.Prefix) ** _POWERS.get(unit.Name, 1)
    return scale * prefix / (1000 if unit.Name == "GRAM" else 1)


class Quantities:
    """Base quantities come first, then the exporter's own, then the geometry."""

    def __init__(self, model: Any, elements: list[Any], file: str) -> None:
        units = [own.UnitsInContext for own in model.by_type("IfcProject") if own.UnitsInContext]
        named = {getattr(unit, "UnitType", ""): unit for own in units for unit in own.Units}
        self._scales = {
            kind: _in_si(unit) if (unit := named.get(f"{kind.upper()}UNIT")) else 1.0
            for kind in _NAMES
        }
        self.metres = self._scales["length"]
        self._stated = {element.id(): self._read(element) for element in elements}
        self._volumes: dict[int, float | None] = {}
        self._check(elements, file)

    def of(self, element: Any) -> Sizes:
        sizes = dict(self._stated[element.id()])
        if "volume" not in sizes and (volume := self._volume(element)):
            sizes["volume"] = volume, GEOMETRY
        sides = [getattr(element, name, None) for name in ("OverallWidth", "OverallHeight")]
        if sides[0] and sides[1]:
            whole, (area, source) = sides[0] * sides[1] * self.metres**2, sizes.get("area", (0, ""))
            # A round window is less than its rectangle. Revit's area, half its surface, is more.
            if not source.startswith("base") or area > _CLOSE * whole:
                sizes["area"] = whole, "width times height"
        return sizes

    def layer_widths(self, element: Any) -> list[tuple[str, float]]:
        """The name and the width in m of each layer that has quantities of its own."""
        return [
            (layer.Name or "", own[3] * (_in_si(own.Unit) if own.Unit else self.metres))
            for group in _definitions(element)
            for layer in getattr(group, "Quantities", None) or ()
            if layer.is_a("IfcPhysicalComplexQuantity")
            for own in layer.HasQuantities
            if own.is_a("IfcQuantityLength") and own.Name == "Width"
        ]

    def _read(self, element: Any) -> Sizes:
        found = defaultdict(list)
        for group, name, kind, value, unit in _stated(element):
            plain = re.sub(r"[\W_]", "", name.lower())
            if plain in _NAMES[kind] and isinstance(value, int | float) and value > 0:
                is_base = group == "BaseQuantities" or group.startswith("Qto_")
                amount = value * (_in_si(unit) if unit else self._scales[kind])
                source = f"base {name}" if is_base else f"{group} {name}"
                found[kind].append((not is_base, _NAMES[kind].index(plain), amount, source))
        # One exporter writes a volume twice, once in mm3. The lesser is then the right one.
        return {kind: min(own)[2:] for kind, own in found.items()}

    def _check(self, elements: list[Any], file: str) -> None:
        """Hold some of the volumes of each source against the geometry."""
        by_source = defaultdict(list)
        for element in elements:
            stated = self._stated[element.id()].get("volume")
            # For a door or a window, exporters differ on what the volume is of.
            if stated and not (element.is_a("IfcDoor") or element.is_a("IfcWindow")):
                by_source[stated[1], element.is_a()].append(element)
        for (source, kind), own in by_source.items():
            sample = own[:: max(1, len(own) // _SAMPLE)]
            ratios = [
                self._stated[e.id()]["volume"][0] / v for e in sample if (v := self._volume(e))
            ]
            ratio = float(np.median(ratios)) if ratios else 1.0
            if 1 / _CLOSE <= ratio <= _CLOSE:
                continue
            is_far = not 1 / _FAR < ratio < _FAR  # as far as another unit is
            warn(
                f"In {file!r}, the {source} of {kind} is about {ratio:.3g} times the volume of its "
                f"geometry. {'The geometry is used.' if is_far else 'It is used as stated.'} Check "
                "the export."
            )
            for element in own if is_far else ():
                del self._stated[element.id()]["volume"]

    def _volume(self, element: Any) -> float | None:
        if element.id() not in self._volumes:
            self._volumes[element.id()] = _enclosed(element) if element.Representation else None
        return self._volumes[element.id()]


def _definitions(element: Any) -> list[Any]:
    return [getattr(own, "RelatingPropertyDefinition", None) for own in element.IsDefinedBy]


def _stated(element: Any) -> Iterator[tuple[str, str, str, Any, Any]]:
    """The set, the name, the measure, the value and the unit of each of its quantities."""
    for group in _definitions(element):
        title = str(getattr(group, "Name", None) or "")
        for own in getattr(group, "Quantities", None) or ():
            if kind := _QUANTITIES.get(own.is_a()):
                yield title, own.Name or "", kind, own[3], own.Unit
        for own in getattr(group, "HasProperties", None) or ():
            value = getattr(own, "NominalValue", None)
            if value is not None and (kind := _PROPERTIES.get(value.is_a())):
                yield title, own.Name or "", kind, value.wrappedValue, own.Unit


def _enclosed(element: Any) -> float | None:
    """In m3, with the openings cut out. None if the surface is not closed."""
    import ifcopenshell.geom

    try:
        shape: Any = ifcopenshell.geom.create_shape(ifcopenshell.geom.settings(), element)
    except RuntimeError:
        return None
    points = np.array(shape.geometry.verts).reshape(-1, 3)
    if not len(faces := np.array(shape.geometry.faces, int).reshape(-1, 3)):
        return None
    # Only a closed surface gives the same volume from every point.
    span = np.ptp(points, axis=0)
    origins = points.mean(axis=0), points.min(axis=0) - span * (0.7, 1.3, 1.9)
    first, second = (np.linalg.det((points - origin)[faces]).sum() / 6 for origin in origins)
    return abs(float(first)) if abs(first - second) < 0.01 * abs(first) else None
