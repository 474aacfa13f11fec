"""IFC models as bills."""

import gzip
from collections import Counter

import numpy as np
import pytest

import bw_uncertainty_mgmt as bwu
from bw_uncertainty_mgmt import limits
from bw_uncertainty_mgmt.study.reading.bills.reading import read_bill
from tests.helpers import SHARED, needs_shared
from tests.study.helpers import run_texts

api = pytest.importorskip("ifcopenshell.api")
DATA = SHARED / "data/building_formats/ifc"
HOUSE = DATA / "AC20-FZK-Haus.ifc.gz"


def volumes(lines):
    found = Counter()
    for line in (line for line in lines if line.unit == "m3"):
        found[line.made_of] += line.quantity
    return found


@needs_shared
def test_the_fzk_house():
    with pytest.warns(bwu.DataWarning, match="4 elements with no material: 2 of 'Door'"):
        lines = read_bill({"file": HOUSE})
    base = [line for line in lines if line.measures[0].cell.startswith("base NetVolume")]
    known = {"Leichtbeton 102890359": 54.4811, "Solid 397409098": 52.9916, "Stahlbeton 65690": 24}
    known["Radial Gradient Fill 1515460218"] = 0.1958
    assert volumes(base) == pytest.approx(known, abs=5e-5)
    for source, total in (("Netto-Volumen", 4.160), ("base Volume", 0.959)):
        own = [line.quantity for line in lines if source in line.measures[0].cell]
        assert sum(own) == pytest.approx(total, abs=5e-4)


@needs_shared
@pytest.mark.filterwarnings("ignore::bw_uncertainty_mgmt.DataWarning")
def test_layers_share_a_floor_by_their_thickness():
    lines = read_bill({"file": DATA / "ROOT-kanaalplaatvloer.ifczip"})
    known = {"02 Beton gewapend - prefab VLOER": 59.7223, "99 Isolatie - EPS": 39.9142}
    known |= {"02 Beton ongewapend": 9.4246, "02 Beton ongewapend C": 0.2453, "": 2.8968}
    slabs = [line for line in lines if line.description.startswith("Slab")]
    assert volumes(slabs) == pytest.approx(known, abs=1e-4)


@pytest.fixture
def wall(tmp_path):
    """5 m by 3 m, with a window of 2 m2, in two layers. It states no quantities."""
    model = api.run("project.create_file")

    def run(command, **given):
        return api.run(command, model, **given)

    run("root.create_entity", ifc_class="IfcProject")
    run("unit.assign_unit")
    body = run(
        "context.add_context",
        context_type="Model",
        context_identifier="Body",
        target_view="MODEL_VIEW",
        parent=run("context.add_context", context_type="Model"),
    )

    def box(kind, corner, **sizes):
        product, matrix = run("root.create_entity", ifc_class=kind), np.eye(4)
        matrix[:3, 3] = corner
        run("geometry.edit_object_placement", product=product, matrix=matrix)
        shape = run("geometry.add_wall_representation", context=body, **sizes)
        run("geometry.assign_representation", product=product, representation=shape)
        return product

    element = box("IfcWall", (0, 0, 0), length=5, height=3, thickness=0.3)
    hole = box("IfcOpeningElement", (1, -0.1, 1), length=2, height=1, thickness=0.5)
    run("feature.add_feature", feature=hole, element=element)
    layers = run("material.add_material_set", set_type="IfcMaterialLayerSet")
    for name, thickness in (("Brick", 100), ("Wool", 200)):
        material = run("material.add_material", name=name)
        run("material.add_layer", layer_set=layers, material=material).LayerThickness = thickness
    run("material.assign_material", products=[element], type=layers.is_a(), material=layers)
    run("root.create_entity", ifc_class="IfcFurniture")
    model.write(tmp_path / "wall.ifc")
    return tmp_path / "wall.ifc"


def test_geometry_gives_volumes_net_of_openings(wall):
    factors = "Name,Unit,A1-A3\nBrick,m3,100\nWool,m2,10"
    with pytest.warns(bwu.DataWarning) as said:
        study = run_texts(wall.parent, wall, factors, "Match,Kind\nfurniture,ignore")
    assert "1 element with no quantity but their number: 1 of 'Furniture'" in str(said[0].message)
    lines = study.lines().set_index("description").loc[["Wall: Brick", "Wall: Wool"]]
    assert list(lines["quantity"]) == pytest.approx([1.3, 13])
    assert list(lines["area"]) == pytest.approx([13, 13])
    assert study.result.deterministic == pytest.approx(260)


def test_a_model_that_is_cut_off_too_deep_or_too_large(wall, monkeypatch):
    data = wall.read_bytes()
    for message, changed in (
        ("cut off", data[: len(data) // 2]),
        ("100 levels", data.replace(b"DATA;", b"DATA;#999=A" + b"(" * 101 + b")" * 101 + b";")),
    ):
        wall.write_bytes(changed)
        with pytest.raises(bwu.DataError, match=message):
            read_bill({"file": wall})
    wall.write_bytes(gzip.compress(data))
    monkeypatch.setattr(limits, "MODEL_BYTES", len(data) - 1)
    with pytest.raises(bwu.DataError, match="the limit of"):
        read_bill({"file": wall})


@pytest.fixture
def revit(tmp_path):
    """A wall, a roof and a window as Revit exports them, in mm. They have no geometry."""
    model = api.run("project.create_file")

    def run(command, **given):
        return api.run(command, model, **given)

    def measured(kind, **quantities):
        product = run("root.create_entity", ifc_class=kind)
        base = run("pset.add_qto", product=product, name="BaseQuantities")
        run("pset.edit_qto", qto=base, properties=quantities)
        return product, base

    run("root.create_entity", ifc_class="IfcProject")
    run("unit.assign_unit")
    wall, base = measured("IfcWall", NetVolume=6.0)
    parts = run("material.add_material_set", set_type="IfcMaterialConstituentSet")
    layers = run("material.add_material_set", set_type="IfcMaterialLayerSet")
    for name, width in (("Brick", 100.0), ("Wool", 200.0)):
        material = run("material.add_material", name=name)
        run("material.add_layer", layer_set=layers, material=material).LayerThickness = width
        run("material.add_constituent", constituent_set=parts, material=material).Name = name
        size = model.createIfcQuantityLength("Width", None, None, width)
        base.Quantities += (model.createIfcPhysicalComplexQuantity(name, None, [size], "Layer"),)
    roof = run("root.create_entity", ifc_class="IfcRoof")
    slab, _ = measured("IfcSlab", NetVolume=30.0)
    run("aggregate.assign_object", products=[slab], relating_object=roof)
    window, _ = measured("IfcWindow", Area=3.5)
    window.OverallWidth, window.OverallHeight = 2000.0, 1000.0
    for product, own in ((wall, parts), (roof, layers), (window, material)):
        run("material.assign_material", products=[product], type=own.is_a(), material=own)
    model.write(tmp_path / "revit.ifc")
    return tmp_path / "revit.ifc"


def test_layers_and_windows_as_revit_exports_them(revit):
    found = {line.description: line.quantity for line in read_bill({"file": revit})}
    expected = {"Wall: Brick": 2, "Wall: Wool": 4, "Slab: Brick": 10, "Slab: Wool": 20}
    assert found == pytest.approx({**expected, "Window: Wool": 2})
