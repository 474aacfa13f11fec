"""Rewrite the manual's outputs and pictures: `python -m docs.tools.refresh [PAGE ...]`.

It needs the `test` extra, and Chromium on PATH or in CHROMIUM. Read the differences afterwards,
since the sentences around an output often repeat its numbers.
"""

from __future__ import annotations

import io
import os
import shutil
import sys
import tempfile
import warnings
from pathlib import Path

import matplotlib
from PIL import Image
from playwright.sync_api import sync_playwright

from bw_uncertainty_mgmt import DataWarning

from . import command_line, pages

_QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]


def refresh(page: Path) -> None:
    outputs = []
    for step in pages.run(page):
        if isinstance(step, pages.Output):
            outputs.append(step)
        elif isinstance(step.source, str):
            _save(_screenshot(step.source), step.path)
        else:
            step.source.savefig(png := io.BytesIO(), dpi=100, bbox_inches="tight")
            _save(png.getvalue(), step.path)
    text = page.read_text("utf-8")
    for output in reversed(outputs):
        if not output.agrees():  # an output that still holds keeps its `...`
            text = text[: output.start] + output.printed + text[output.end :]
    page.write_text(text, "utf-8")


def _screenshot(part: str, *, from_top: bool = False) -> bytes:
    """Of a report's section, as far as its first figure. `from_top` adds all above the section."""
    file, section = part.split("#")
    chromium = os.environ.get("CHROMIUM") or shutil.which("chromium")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=_QUIET)
        tab = browser.new_page(viewport={"width": 760, "height": 600})
        tab.goto(Path(file).resolve().as_uri())
        whole, figures = tab.locator(f"#{section}"), tab.locator(f"#{section} figure")
        top = 0 if from_top else whole.bounding_box()["y"] - 12
        last = (figures.first if figures.count() else whole).bounding_box()
        clip = {"x": 0, "y": top, "width": 760, "height": last["y"] + last["height"] + 12 - top}
        return tab.screenshot(clip=clip, full_page=True)


def _save(png: bytes, path: Path) -> None:
    """A palette makes the file about a third of the size."""
    image = Image.open(io.BytesIO(png)).convert("RGB")
    image.quantize(256, Image.Quantize.MAXCOVERAGE).save(path, optimize=True)


def main(names: list[str]) -> None:
    chosen = [Path(name).resolve() for name in names] or pages.PAGES
    matplotlib.use("agg")
    warnings.simplefilter("error", DataWarning)
    command_line.PAGE.write_text(command_line.page_text(), "utf-8")
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        os.environ["BRIGHTWAY2_DIR"] = scratch  # so that no real project is opened
        import bw2data  # noqa: F401  # what it prints on import must not land on a page

        for page in filter(pages.has_steps, chosen):
            print(page.relative_to(pages.ROOT))
            os.chdir(tempfile.mkdtemp(dir=scratch))
            refresh(page)
        if pages.ROOT / "README.md" in chosen:
            pages.run_command("bwu demo")
            top = _screenshot("bwu-demo/report.html#answer", from_top=True)
            _save(top, pages.ROOT / "docs/report.png")
        os.chdir(pages.ROOT)


if __name__ == "__main__":
    main(sys.argv[1:])
