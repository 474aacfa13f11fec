import bw_uncertainty_mgmt as bwu
from bw_uncertainty_mgmt.study.building.building import StudyBuilder
from bw_uncertainty_mgmt.study.reading.settings import read_settings
from tests.helpers import save_table

HEADER = ["Description", "Quantity", "Unit"]
FACTORS = [["Name", "Unit", "Value"], ["Steel", "kg", 2], ["Concrete", "m3", 300]]
ECONOMY = """
[economy]
table = "io.csv"
emissions = "air.csv"
emissions_unit = "kg"
money_unit = 1
sector = "building"
correction = { keep = ["energy"] }
"""
# For one unit of money: energy emits 2. Building emits 0.1 itself, and buys 0.2 of energy and 0.1
# of steel, which emits 3.
TABLES = {
    "io": [
        ["", "energy", "steel", "building", "Final demand", "Total output"],
        ["energy", 0, 0, 20, 80, 100],
        ["steel", 0, 0, 10, 90, 100],
        ["building", 0, 0, 0, 100, 100],
    ],
    "air": [["sector", "CO2"], ["energy", 200], ["steel", 300], ["building", 10]],
}


def build(path):
    """Write a study into the current project. Returns its first bill and its method."""
    builder = StudyBuilder(read_settings(path))
    builder.write(overwrite=False)
    return builder.options[0].key, builder.method


def write_study(folder, bill, factors=FACTORS, text="", rounding=False, **tables):
    for name, rows in {"bill": bill, "factors": factors, **tables}.items():
        save_table(folder / f"{name}.csv", rows)
    named = "".join(f'{n} = "{n}.csv"\n' for n in ("rules", "taxonomy", "register") if n in tables)
    start = f'{named}[[bill]]\nfile = "bill.csv"\nrounding = {str(rounding).lower()}\n'
    text = text if "[brightway]" in text else f'[factors]\nfile = "factors.csv"\n{text}'
    (folder / "study.toml").write_text(start + text, "utf-8")
    return folder / "study.toml"


def run(folder, *arguments, iterations=10_000, **more):
    return bwu.run_study(write_study(folder, *arguments, **more), iterations=iterations, seed=1)


def run_texts(folder, bill, factors, rules="Match,Material\n*,Product", keys="", text="", out=None):
    """Each table is CSV text or a path. `keys` go in [[bill]], and `text` after [factors]."""
    paths = {}
    for name, given in {"bill": bill, "factors": factors, "rules": rules}.items():
        paths[name] = folder / f"{name}.csv" if isinstance(given, str) else given
        if isinstance(given, str):
            paths[name].write_text(given, "utf-8")
    file = {name: f"file = '{path.as_posix()}'" for name, path in paths.items()}
    (folder / "study.toml").write_text(
        f"[[bill]]\n{file['bill']}\nrounding = false\n{keys}\n[rules]\n{file['rules']}\n"
        f"[factors]\n{file['factors']}\n{text}",
        "utf-8",
    )
    return bwu.run_study(folder, out, iterations=4000, seed=1)
