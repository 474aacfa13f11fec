"""The report in real Chromium."""

import os
import re
import shutil
from itertools import product

import numpy as np
import pytest
from playwright.sync_api import sync_playwright

import bw_uncertainty_mgmt as bwu
from tests.helpers import HOSTILE, METHOD, ROOT, lognormal, node, source, write, write_method

CHROMIUM = os.environ.get("CHROMIUM") or shutil.which("chromium") or shutil.which("google-chrome")
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
pytestmark = pytest.mark.skipif(not CHROMIUM, reason="needs Chromium on PATH, or in CHROMIUM")


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=QUIET)


@pytest.fixture
def show(browser, tmp_path):
    """Opens a result's report on a phone, and checks that it fetches nothing and has no fault."""
    events, path = [], tmp_path / "report.html"
    with browser.new_page(viewport={"width": 380, "height": 700}) as page:
        page.set_default_timeout(10_000)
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


def numbers(text):
    found = re.findall(r"(?<![\w.])-?\d[\d.]*", text.replace("\u2212", "-").replace(",", ""))
    return [float(one) for one in found]


def as_shown(values):
    """To three digits."""
    return pytest.approx(list(values), rel=0.005)


def likely(scores):
    return np.quantile(scores, [0.025, 0.975])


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
        *("answer", "explore", "distribution", "contributions", "ranking", "classes"),
        *("alternatives", "plan", "register", "quality", "reproduce"),
    ]
    links = page.locator("nav a").evaluate_all("all => all.map(one => one.hash)")
    assert [page.locator(f"{link} h2").inner_text() for link in links] == (
        page.locator("h2").all_inner_texts()
    )
    assert page.locator("[name=option] option").all_inner_texts() == many.names
    assert set(HOSTILE) < set(page.locator("#tree tbody th").all_text_contents())
    assert f"{HOSTILE[0]} data" in page.locator("#sources").inner_text()
    assert HOSTILE[0] in page.locator("#sankey").text_content()


def test_the_pickers_and_the_heat_map(show, study, browser):
    many = study()
    page = show(many)
    assert page.locator("section").first.get_attribute("id") == "overview"
    assert "in the scenario “today”" in page.locator("#ranking .scope").inner_text()
    assert page.locator("[name=scenario] option").all_inner_texts() == many.scenarios
    assert page.locator("[name=method] option").all_inner_texts() == ["climate", HOSTILE[0]]
    singles = {"a": [[14, 10.5], [150, 150]], "b": [[14, 9], [200, 200]]}  # by hand
    for (i, name), j, k in product(enumerate("ab"), range(2), range(2)):
        for picker, index in (("Option", i), ("Method", j), ("Scenario", k)):
            page.get_by_role("combobox", name=picker).select_option(index=index)
        own, other = (many[x, many.methods[j], many.scenarios[k]] for x in (name, "ba"[i]))
        expected = [*likely(own.scores), own.scores.mean(), singles[name][j][k]]
        assert numbers(page.locator("#picked dl").inner_text()) == as_shown(expected)
        root = page.locator("#tree tbody tr").first
        assert numbers(root.inner_text())[:3] == as_shown([expected[2], *expected[:2]])
        assert page.locator("#inputs td").first.inner_text() == own.ranking()["label"][0]
        cell = page.locator(".heat").nth(k).locator("tbody tr").nth(j).locator("td").nth(i)
        mean, lowest, *ends = numbers(cell.text_content())
        assert [*ends, mean] == as_shown(expected[:3])
        assert lowest == pytest.approx(100 * (own.scores < other.scores).mean(), abs=0.501)

    page.locator(".heat a").nth(2).press("Enter")
    assert page.locator("#picked-single").inner_text().startswith("150")
    page.get_by_role("combobox", name="Option").press("ArrowDown")
    assert page.locator("#picked-single").inner_text().startswith("200")
    page.emulate_media(media="print")
    assert page.locator("#chain .which").inner_text() == f"b; {HOSTILE[0]}; today"

    with browser.new_page(java_script_enabled=False) as bare:
        bare.goto(page.url)
        assert not bare.locator("#explorer").is_visible()
        for part in (".heat", "nav", "#answer table", "#ranking table", "#ranking img"):
            assert bare.locator(part).first.is_visible()


def test_the_tree_folds_and_the_sankey_follows(show, study):
    result = study("a", scenarios=None)["a", METHOD]
    page = show(result)
    names, first = page.locator("#tree tbody tr:visible th"), ["a", "steel", "power", "scrap"]
    assert [name for name in names.all_text_contents() if name != "Own emissions"] == first
    before, steel = names.count(), page.locator("#tree").get_by_role("button", name="steel")
    steel.press("Enter")
    assert steel.get_attribute("aria-expanded") == "true"
    assert names.all_text_contents()[1:4] == ["steel", "Own emissions", "power"]
    assert page.locator("#sankey rect").count() == names.count() == before + 2

    # A band ends in a vertical line, which is as long as the band is wide.
    widths = {}
    for layer in ("least", "mean", "most"):
        path = page.locator(f"#sankey path.{layer}", has_text="steel").get_attribute("d")
        top, bottom = re.search(r",(\S+)\s+V(\S+)", path).groups()
        widths[layer] = float(bottom) - float(top)
    low, mean, high = result.contributions().loc["steel", ["p2_5", "mean", "p97_5"]]
    shown = [widths[layer] / widths["mean"] for layer in ("least", "most")]
    assert shown == as_shown([low / mean, high / mean])
    assert page.locator("#sankey path.credit.mean").text_content().startswith("scrap: \u2212")

    steel.press("Space")
    assert names.count() == before
    page.get_by_role("button", name="Unfold all").click()
    assert names.count() == len(result.tree())
    assert page.evaluate("document.documentElement.scrollWidth") <= 380


def test_ticks_against_reruns(show, bd):
    """Seven skewed sources, of which one multiplies all the others."""
    parts = [f"part {i}" for i in range(6)]
    emissions = {part: [("co2", lognormal(10 - i, 0.35))] for i, part in enumerate(parts)}
    write({"a": [("b", lognormal(1, 0.1))], "b": [(part, 1) for part in parts], **emissions})
    write_method({"co2": 2}, doubled := ("test", "doubled"))
    bwu.annotate(node("a").technosphere(), source("amount"))
    for part in parts:
        bwu.annotate(node(part).biosphere(), source(f"{part} data"))
    many = bwu.multi_monte_carlo({"a": {node("a"): 1}}, [METHOD, doubled], 4000, seed=1)
    page = show(many)
    boxes = page.locator("#sources input")
    names = page.locator("#sources span:not(.n)").all_inner_texts()
    assert names == list(many["a", METHOD].ranking("source").index)
    for index, method in enumerate(many.methods):  # the second has no table of the gap
        page.get_by_role("combobox", name="Method").select_option(index=index)
        result = many["a", method]
        for ticked, is_exact in (
            ({0}, True),
            ({1, 3}, True),
            (set(range(7)), True),
            ({0, 5}, False),
            ({0, 1, 2, 6}, False),
            ({1, 2, 3, 4, 5, 6}, False),
        ):
            boxes.evaluate_all(
                "(all, on) => on.forEach((x, i) => "
                "{ const box = all[i]; if (box.checked !== x) box.click(); })",
                [i in ticked for i in range(7)],
            )
            text = page.locator("#left").inner_text()
            assert text.startswith("Exact:" if is_exact else "Estimated:")
            shown = np.resize(numbers(text.split(" kg")[0]), 2)
            rerun = likely(result.reduce([names[i] for i in ticked]).scores)
            if is_exact:
                assert list(shown) == as_shown(rerun)
            else:  # as the manual states
                assert np.abs(shown - rerun).max() < 0.15 * np.ptp(rerun)
    boxes.first.press("Space")
    assert page.locator("#left").inner_text().startswith("Exact:")


def test_a_file_of_version_1_gives_a_report(show):
    result = bwu.load(ROOT / "tests/report/version_1.bwu")
    page = show(result)
    expected = [*likely(result.scores), result.scores.mean(), 6]
    assert numbers(page.locator("#answer dl").inner_text()) == as_shown(expected)
    assert page.locator("#ranking table").is_visible() and not page.locator("#explore").count()
