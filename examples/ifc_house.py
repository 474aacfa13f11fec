"""From an IFC model and Ökobaudat's export to a report, and then against the Danish limits.

Run `python examples/ifc_house.py DATA [FOLDER]`, where DATA has, in `building_formats`,
`ifc/AC20-FZK-Haus.ifc.gz` (KIT) and `OBD_2020_II.csv.gz` (BBSR). The study and its report are kept
in FOLDER. It needs the extra `ifc`.

Neither file is edited: `ifc_house_rules.csv` is all that is written for them. The model has no
insulation, finishes or services, so the result is that of its shell.
"""

import os
import shutil
import sys
import tempfile
from pathlib import Path

import bw_uncertainty_mgmt as bwu

# BR18 from 2025, for a house, over 50 years. The energy is illustrative.
DANISH = """
[[bill]]
file = "energy.csv"
part_of = "AC20-FZK-Haus"

[[limit]]
name = "Whole life"
modules = ["A1-A3", "B4", "B6", "C3", "C4"]
value = 6.7
per = "m2 and year"

[[limit]]
name = "Construction"
modules = "A4-A5"
value = 1.5
per = "m2 and year"
"""
ENERGY = "Description,Quantity,Unit,Material\nPower from the grid,1500,kWh/a,6a1bba1e\n"


def main(data: Path, folder: Path) -> None:
    model, factors = data / "ifc/AC20-FZK-Haus.ifc.gz", data / "OBD_2020_II.csv.gz"
    path = bwu.init_study(folder, bill=model, factors=factors)
    shutil.copy(Path(__file__).with_name("ifc_house_rules.csv"), folder / "rules.csv")
    study = bwu.run_study(path, folder / "results")
    print(study.lines()[["description", "amount", "dataset_unit", "score"]].round(1))
    s = study.result.summary()
    print(f"Total: {s['deterministic']:.1f} kg, and {s['p2_5']:.0f} to {s['p97_5']:.0f} kg")

    (folder / "energy.csv").write_text(ENERGY)
    settings = path.read_text("utf-8").replace("# area = 120", "area = 220")
    (danish := folder / "danish.toml").write_text(settings + DANISH, "utf-8")
    for row in bwu.run_study(danish).limits().itertuples():
        print(f"{row.Index}: {row.mean:.2f} against {row.limit}, met in {row.p_meets_limit:.0%}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        os.environ["BRIGHTWAY2_DIR"] = scratch  # so that your own projects stay closed
        kept = Path(sys.argv[2]) if len(sys.argv) > 2 else Path(scratch) / "house"
        main(Path(sys.argv[1]) / "building_formats", kept)
