"""The report in real Chromium."""

import os
import shutil

import pytest
from playwright.sync_api import sync_playwright

from tests.helpers import HOSTILE

CHROMIUM = os.environ.get("CHROMIUM") or shutil.which("chromium") or shutil.which("google-chrome")
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
pytestmark = pytest.mark.skipif(not CHROMIUM, reason="needs Chromium on PATH, or in CHROMIUM")


@pytest.fixture
def show(tmp_path):
    """Opens a result's report on a phone, and checks that it fetches nothing and has no fault."""
    events, path = [], tmp_path / "report.html"
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=QUIET)
        page = browser.new_page(viewport={"width": 380, "height": 700})
        page.on("request", lambda one: one.url.startswith("data:") or events.append(one.url))
        for name in ("console", "pageerror", "dialog"):
            page.on(name, lambda one: events.append(repr(one)))

        def show(result):
            result.to_html(path)
            page.goto(path.as_uri())
            assert page.evaluate("document.documentElement.scrollWidth") <= 380
            assert page.evaluate("[...document.images].every(one => one.naturalWidth > 0)")
            assert page.locator("script").count() == 1
            return page

        yield show
    assert events == [path.as_uri()]


def test_sorting_filtering_and_drilling_down(show, result):
    page = show(result)
    assert page.locator("h1").inner_text() == HOSTILE[0]
    box = page.locator("#contributions .table").first
    names, items = box.locator("tr:visible td:first-child"), list(result.contributions().index)
    assert names.all_inner_texts() == items[:10]
    box.get_by_role("button", name="Show all 14").click()
    for _ in range(2):
        box.get_by_role("button", name="Mean").click()
    assert names.all_inner_texts() == items[::-1]
    box.get_by_role("searchbox").fill("=1")
    assert names.all_inner_texts() == ["=1+1"]

    item = page.locator("details").first
    line, name = item.locator("p", has_text="Its quantity"), item.locator("summary span")
    assert not line.is_visible()
    name.click()
    assert line.is_visible()
    expected = result.drill_down().loc[name.inner_text(), "quantity"]
    assert float(line.locator("b").inner_text()) == pytest.approx(expected, abs=0.005)


def test_alternatives(show, many):
    page = show(many)
    chance = (many[HOSTILE[0]].scores < many[HOSTILE[3]].scores).mean()
    assert f"“{HOSTILE[0]}” has the lowest mean" in page.locator("#answer").inner_text()
    assert ("100%" if chance == 1 else f"{chance:.0%}") in page.locator("#answer").inner_text()
    assert page.evaluate("[...document.querySelectorAll('section')].map(one => one.id)") == [
        *("answer", "distribution", "contributions", "ranking", "classes", "alternatives"),
        *("plan", "register", "quality", "reproduce"),
    ]
