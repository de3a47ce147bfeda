"""The report in a real browser."""

import shutil

import pytest
from attrs import evolve

from cpsched import solve
from cpsched.plot.report import write_report
from cpsched.railway import Closure, Possession, Station
from tests.plot import samples
from tests.plot.samples import MARKUP, network, train

QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--no-first-run",
    "--disable-quic",
]
DIAGRAM = "document.querySelector('#diagram .chart')"


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api", reason="the playwright package is not installed")
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if chromium is None:
        pytest.skip("there is no chromium on PATH")
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=chromium, args=QUIET)
        yield browser
        browser.close()


@pytest.fixture
def visit(browser):
    """Opens a report. The test then fails on any console error, dialogue or request."""
    page, trouble = browser.new_page(viewport={"width": 1300, "height": 1000}, offline=True), []
    page.set_default_timeout(120_000)
    page.on("console", lambda message: message.type == "error" and trouble.append(message.text))
    page.on("pageerror", lambda error: trouble.append(error))
    page.on("dialog", lambda dialog: (trouble.append(dialog.message), dialog.dismiss()))

    def open_report(path):
        page.on("request", lambda request: request.url != path.as_uri() and trouble.append(request.url))
        page.goto(path.as_uri())
        page.wait_for_selector("#diagram .legend")
        return page

    yield open_report
    page.close()
    assert trouble == []


def styles(page):
    return set(page.evaluate(f"{DIAGRAM}.data.map(trace => trace.meta)"))


def shown_seconds(page):
    start, end = page.evaluate(f"{DIAGRAM}.layout.xaxis.range")
    return end - start


def plot_area(page):
    area = page.locator("#diagram .nsewdrag")
    area.scroll_into_view_if_needed()
    return area.bounding_box()


def point_at(page, time, y):
    """Move the pointer to a place on the diagram, and return the text that appears."""
    area, layout = plot_area(page), page.evaluate(f"{DIAGRAM}.layout")
    (start, end), (bottom, top) = layout["xaxis"]["range"], layout["yaxis"]["range"]
    across, down = (time - start) / (end - start), (y - top) / (bottom - top)
    page.mouse.move(area["x"] + across * area["width"], area["y"] + down * area["height"])
    return page.locator("#diagram .hovertext").text_content()


def test_the_caltrain_report_zooms_hovers_and_switches(data, cli, visit, tmp_path):
    instance, plan, report = (tmp_path / name for name in ("caltrain.json", "plan.json", "report.html"))
    works = ("--possessions", data / "gtfs" / "caltrain-works.csv")
    assert (
        cli("import", "gtfs", data / "gtfs" / "caltrain", "--date", "2026-02-04", "-o", instance).status == 0
    )
    assert cli("solve", instance, *works, "--workers", 1, "--work-limit", 1, "-o", plan).status == 0
    assert cli("report", instance, plan, *works, "-o", report).status == 0
    page = visit(report)
    assert "keeps every rule" in page.inner_text("#verdict")

    line = page.evaluate("data.groups.diagram[0].lines.find(line => line.style === 'wrong')")
    (enter, one, _), (leave, other, _) = line["points"][:2]
    assert line["name"] in point_at(page, (enter + leave) / 2, (one + other) / 2)

    whole, area = shown_seconds(page), plot_area(page)
    page.mouse.move(area["x"] + 0.2 * area["width"], area["y"] + 0.1 * area["height"])
    page.mouse.down()
    page.mouse.move(area["x"] + 0.4 * area["width"], area["y"] + 0.6 * area["height"], steps=3)
    page.mouse.up()
    page.wait_for_function(f"() => {DIAGRAM}.layout.yaxis.range[1] > 0")
    assert shown_seconds(page) == pytest.approx(0.2 * whole, rel=0.05)

    page.get_by_label("Timetabled", exact=True).check()
    assert styles(page) & {"timetabled", "changed", "wrong"} == {"timetabled"}
    page.get_by_label("New", exact=True).check()
    assert styles(page) & {"timetabled", "changed", "wrong"} == {"changed", "wrong"}
    assert shown_seconds(page) == pytest.approx(0.2 * whole, rel=0.05)
    area = plot_area(page)
    page.mouse.dblclick(area["x"] + 20, area["y"] + 20)
    page.wait_for_function(f"() => {DIAGRAM}.layout.yaxis.range[1] < 0")
    assert shown_seconds(page) == whole
    page.select_option("#diagram [name=period]", "Everything")
    assert shown_seconds(page) > 20 * 3600


def test_names_stay_text_on_a_network_with_a_sweep(visit, tmp_path):
    name = MARKUP[:36]
    trains = [train(MARKUP, "ABC", "06:00"), train("branch", "ABD", "08:00")]
    works = [Possession(MARKUP, [Closure("B", "C")], "06:00", "1h")]
    instance = network("AB", "BC", "BD", trains=trains, possessions=works, name=MARKUP)
    instance = evolve(instance, stations=[*instance.stations[:3], Station("D", name=name)])
    write_report(instance, solve(instance, workers=1), tmp_path / "report.html", sweep=samples.sweep_rows())
    page = visit(tmp_path / "report.html")

    assert page.inner_text("h1") == page.inner_text("#trains td") == MARKUP
    assert page.locator("img, b").count() == 0
    assert MARKUP in point_at(page, 6.6 * 3600, 1.5)
    page.select_option("#diagram [name=subject]", index=1)
    assert page.locator("#diagram .ytick text").all_text_contents() == ["A", "B", name]
    assert {"21", "≤90", "×"} <= set(page.locator("#sweep text").all_text_contents())

    page.set_viewport_size({"width": 40, "height": 600})
    page.wait_for_function(f"() => {DIAGRAM}.layout.width < 400")
    assert len(page.evaluate(f"{DIAGRAM}.layout.xaxis.tickvals")) < 5

    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert set(page.evaluate("[...document.querySelectorAll('.chart')].map(c => c.layout.width)")) == {950}
