import base64
import shutil
from dataclasses import replace

import pandas as pd
import pytest

import gpu_roof
from tests.report.browser import Browser

HOSTILE = "</script><img src=x onerror=boom()>"
CELLS = "[...document.querySelectorAll('#list tbody tr')].map((row) => row.cells[{}].textContent)"


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    if not shutil.which("chromium"):
        pytest.skip("chromium is not on PATH")
    browser = Browser(tmp_path_factory.mktemp("profile"))
    yield browser
    browser.close()


@pytest.fixture(scope="module")
def result(town):
    footprints = town.buildings.assign(
        name=[HOSTILE, *(f"b{n}" for n in range(1, 40))], **{HOSTILE: 1, HOSTILE.upper(): 2}
    )
    footprints.loc[5, "geometry"] = None
    return gpu_roof.assess(town.cloud, footprints, id_field="name", crs=town.buildings.crs)


@pytest.fixture
def page(browser, result, tmp_path):
    result.write(tmp_path / "report.html")
    browser.open(tmp_path / "report.html")
    yield browser
    assert browser.errors() == [] and all(url.startswith(("file:", "data:")) for url in browser.requests())


def on_screen(page, table, row):
    """Where the map shows a building."""
    x, y = table.geometry[row].representative_point().coords[0] - table.total_bounds[:2]
    return page.js(
        f"(({{x, y}}) => [x + view.frame.x_scale.compute({x}), y + view.frame.y_scale.compute({y})])"
        "(view.canvas_view.el.getBoundingClientRect())"
    )


def test_a_click_on_the_map_shows_the_evidence(page, result):
    for row in (0, int(result.table.score.idxmax())):
        page.click(*on_screen(page, result.table, row))
        building = result.table.iloc[row]
        page.wait(lambda name=building.id: name in page.js("byId('evidence').textContent"))
        text = page.js("byId('evidence').textContent")
        assert all(
            part in text for part in (building.grade, building.reason, f"{building.score:.3f}", "Roughness")
        )
    assert page.js("document.querySelectorAll('img').length") == 0


def test_the_map_pans_and_zooms(page):
    def view():
        return page.js("[plot.x_range.start, plot.x_range.end - plot.x_range.start]")

    start, width = view()
    page.mouse("Pressed", 500, 400, button="left", clickCount=1)
    for x in (520, 560, 600):
        page.mouse("Moved", x, 400, button="left", buttons=1)
    page.mouse("Released", 600, 400, button="left", clickCount=1)
    page.wait(lambda: view()[0] < start - 5)
    page.mouse("Wheel", 500, 400, deltaX=0, deltaY=-300)
    page.wait(lambda: view()[1] < 0.9 * width)


def test_the_list_is_worst_first_and_sorts(page, result):
    grades = page.js(CELLS.format(1))
    assert grades[0] == "Destroyed" and grades.index("Not Analysed") < grades.index("No visible damage")
    assert [int(n) for n in page.js("[...document.querySelectorAll('#totals b')].map((b) => b.textContent)")][
        -1
    ] == 1
    page.js("document.querySelectorAll('th')[4].click()")
    assert [float(h) for h in page.js(CELLS.format(4))[:-1]] == sorted(result.table.height.dropna())


def test_it_prints_the_map_and_the_buildings_to_visit(page, result):
    page.js("dispatchEvent(new Event('beforeprint'))")
    assert len(page.js(CELLS.format(0))) == (result.table.grade != "No visible damage").sum()
    assert b"/Subtype /Image" in base64.b64decode(page.send("Page.printToPDF")["data"])


def test_50_000_buildings(browser, result, tmp_path):
    tiles = [
        result.table.assign(geometry=result.table.translate(140 * (n % 36), 140 * (n // 36)))
        for n in range(1250)
    ]
    table = pd.concat(tiles, ignore_index=True).assign(id=range(50_000))
    replace(result, table=table).write(tmp_path / "city.html")
    browser.open(tmp_path / "city.html")
    browser.js("byId('search').value = '49999'; refresh(); document.querySelector('#list tbody tr').click()")
    browser.settle()
    browser.click(*on_screen(browser, table, 49_998))
    browser.wait(lambda: "49998" in browser.js("byId('evidence').textContent"))
    assert browser.errors() == [] and (tmp_path / "city.html").stat().st_size < 20e6
