import base64
import shutil

import geopandas as gpd
import numpy as np
import pytest
import shapely

import gpu_roof
from gpu_roof.grades import GRADES
from gpu_roof.report import parts
from tests.report.browser import Browser
from tests.scenes import flat, gable, placed, scan

HOSTILE = "</script><img src=x onerror=boom()>"
NOTE = '=1+1, "très" <b>sûr</b>;'
CELLS = "[...document.querySelectorAll('#list tbody tr')].map((row) => row.cells[{}].textContent)"
DESKTOP, PHONE = (1400, 900), (375, 700)
REDDISH = """[...byId('pictures').querySelectorAll('canvas')].map((canvas) => {
  const pixels = canvas.getContext('2d').getImageData(0, 0, canvas.width, canvas.height).data;
  let red = 0;
  for (let start = 0; start < pixels.length; start += 4) red += pixels[start] > 1.4 * pixels[start + 1];
  return (4 * red) / pixels.length;
})"""


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    if not shutil.which("chromium"):
        pytest.skip("chromium is not on PATH")
    browser = Browser(tmp_path_factory.mktemp("profile"))
    yield browser
    browser.close()


@pytest.fixture(scope="module")
def assess(town):
    footprints = town.buildings.assign(
        code=[HOSTILE, "=cmd", *(f"{n:03}" for n in range(2, 40))], name=HOSTILE, address="1 Rue de l'Église"
    )
    footprints.loc[5, "geometry"] = None
    west, south, east, north = town.buildings.total_bounds
    shapes = [
        shapely.box(west, south, east, (south + north) / 2),
        shapely.LineString([(west, south), (east, north)]),
    ]
    areas, roads = (
        gpd.GeoDataFrame({"name": [HOSTILE]}, geometry=[one], crs=footprints.crs) for one in shapes
    )
    options = {"id_field": "code", "crs": footprints.crs, "areas": areas, "roads": roads}
    return lambda **more: gpu_roof.assess(town.cloud, footprints, **options, **more)


@pytest.fixture(scope="module")
def result(assess):
    return assess()


@pytest.fixture(scope="module")
def report(result, tmp_path_factory):
    path = tmp_path_factory.mktemp("report") / "report.html"
    result.write(path)
    return path


@pytest.fixture
def page(browser, report, request):
    browser.resize(*getattr(request, "param", DESKTOP))
    browser.open(report)
    yield browser
    assert browser.js("document.querySelectorAll('img').length") == 0
    browser.js("localStorage.clear()")
    assert browser.errors() == [] and all(
        url.startswith(("file:", "data:", "blob:")) for url in browser.requests()
    )


def on_screen(page, row):
    """Where the map shows a building."""
    return page.js(
        f"(({{x, y}}, [left, top]) => [x + left, y + top])"
        f"(map.canvas.getBoundingClientRect(), map.toScreen(...map.middleOf({row})))"
    )


@pytest.mark.parametrize("page", [DESKTOP, PHONE], indirect=True)
def test_ten_buildings_are_reviewed_by_keyboard_reloaded_saved_and_fed_back(
    page, report, result, assess, tmp_path
):
    queue, expected = result.review_queue().index, {}
    for key in ["n", *NOTE, "Enter"]:
        page.press(key)
    for row, key in zip(queue, ["Enter", "4", "1", "2", "3", "s", "c", "4", "1", "4"], strict=False):
        assert page.js("desk.row") == row
        page.press(key)
        expected[row] = GRADES[int(key) - 1] if key.isdigit() else result.table.grade[row]
    page.open(report)
    assert page.js("desk.row") == queue[10] and "10 not saved" in page.js("byId('saved').textContent")
    page.download("#save", tmp_path / "labels.csv")
    assert "all saved" in page.js("byId('saved').textContent")
    assert "'=1+1" in (tmp_path / "labels.csv").read_text(encoding="utf-8-sig")

    checked = assess(labels=tmp_path / "labels.csv")
    table = checked.table
    assert table.grade[list(expected)].to_dict() == expected and table.label_note[queue[0]] == NOTE
    assert set(table.index[table.checked == 1]) == set(expected) - {queue[5]}
    assert table.model_said.tolist() == result.table.grade.tolist()

    # The next report holds those labels itself, so its file is the only one needed.
    page.js("localStorage.clear()")
    checked.write(tmp_path / "next.html")
    page.open(tmp_path / "next.html")
    assert page.js("desk.row") not in expected and len(page.js("labels.csv()").splitlines()) == 11


def test_a_slip_is_mended_and_a_clicked_button_does_not_take_enter(page, result):
    first, second, third = result.review_queue().index[:3]
    page.tap("#choices button:nth-child(5)")
    page.press("Enter")
    assert [page.js(f"labels.of({row}).label") for row in (first, second)] == [
        GRADES[3],
        result.table.grade[second],
    ]
    for key in ("ArrowLeft", "ArrowLeft", "2"):
        page.press(key)
    assert page.js(f"labels.of({first}).label") == "Damaged" and page.js("desk.row") == third


def test_a_click_on_the_map_shows_the_building(page, result):
    for row in (0, int(result.table.score.idxmax())):
        page.click(*on_screen(page, row))
        building, text = result.table.iloc[row], page.js("byId('desk').textContent")
        parts = building.id, building.grade, building.reason[1:], "Rue de l'Église", "Points/m²"
        assert [part for part in parts if part not in text] == []
    link = page.js("byId('facts').querySelector('a').href")
    place = gpd.GeoSeries([shapely.Point(*map(float, link.removeprefix("geo:").split(",")[::-1]))], crs=4326)
    assert place.to_crs(result.table.crs)[0].within(building.geometry)


def test_the_map_pans_zooms_filters_and_follows_the_list(page, result):
    x, scale = page.js("[map.x, map.scale]")
    page.mouse("Pressed", 300, 500, button="left", clickCount=1)
    page.mouse("Moved", 400, 500, button="left", buttons=1)
    page.mouse("Released", 400, 500, button="left", clickCount=1)
    assert page.js("map.x") == pytest.approx(x - 100 / scale)
    page.mouse("Wheel", 300, 500, deltaX=0, deltaY=-300)
    page.wait(lambda: page.js("map.scale") > 1.5 * scale)
    page.tap("#totals button:nth-child(4)")
    assert page.js("map.rows.length") == (result.table.grade != "No visible damage").sum()
    page.tap("#list tbody tr:nth-child(3) td")
    middle = result.table.set_index("id").envelope.centroid[result.worksites().id[2]]
    assert page.js("[map.x, map.y]") == pytest.approx(
        middle.coords[0] - result.table.total_bounds[:2], abs=0.3
    )


def test_the_list_is_the_worksites_then_the_unknown_and_sorts(page, result):
    ranked = result.worksites().id.tolist()
    assert page.js(CELLS.format(1))[: len(ranked)] == ranked
    assert page.js(CELLS.format(2))[len(ranked)] == "Not Analysed"
    page.tap("#list th:nth-child(6)")
    floors = [int(text.replace(",", "")) for text in page.js(CELLS.format(5))]
    assert floors == sorted(floors)
    assert HOSTILE in page.js("byId('areas').textContent") and HOSTILE in page.js(
        "byId('streets').textContent"
    )


@pytest.mark.parametrize("page", [PHONE], indirect=True)
def test_a_phone_needs_no_sideways_scrolling_and_breaks_no_number(page):
    assert page.js("document.documentElement.scrollWidth") == PHONE[0]
    heights = "[...document.querySelectorAll('#list td.number, #list a')].map((cell) => cell.offsetHeight)"
    assert max(page.js(heights)) < 25


def test_it_prints_the_list_or_cards(page, result):
    page.js("dispatchEvent(new Event('beforeprint'))")
    to_visit = (result.table.grade != "No visible damage").sum()
    assert len(page.js(CELLS.format(0))) == to_visit
    page.js("dispatchEvent(new Event('afterprint')); print = () => {}; byId('print-cards').onclick()")
    cards = page.js("[...byId('cards').children].map((card) => card.textContent)")
    assert len(cards) == to_visit and "Rank 1" in cards[0] and "Worksite id" in cards[0]
    assert b"/Subtype /Image" in base64.b64decode(page.send("Page.printToPDF", pageRanges="1")["data"])


def test_the_part_that_dropped_is_marked_after_and_not_before(browser, tmp_path):
    now, footprints = placed(scan(roof=lambda x, y: np.where(x < 5, flat(x, y) - 3, gable(x, y))))
    gpu_roof.assess(now, footprints, before=placed(scan())[0]).write(tmp_path / "report.html")
    browser.open(tmp_path / "report.html")
    before_above, before_oblique, above, oblique = browser.js(REDDISH)
    assert before_above == before_oblique == 0 and above > 0.05 and oblique > 0.005
    browser.press("m")
    browser.js("desk.drawn")
    assert browser.js(REDDISH) == [0, 0, 0, 0]


def test_a_large_report_splits_by_area(browser, result, tmp_path, monkeypatch):
    monkeypatch.setattr(parts, "MOST_BUILDINGS", 30)
    result.write(tmp_path / "report.html")
    pages, seen = sorted(tmp_path.glob("report.part-*.html")), []
    for path in pages:
        assert f'href="{path.name}"' in (tmp_path / "report.html").read_text(encoding="utf-8")
        browser.open(path)
        assert browser.js("new Set(columns.area).size") == 1
        seen += browser.js("columns.id")
    assert len(pages) == 2 and sorted(seen) == sorted(result.table.id)
    assert HOSTILE not in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_result_with_no_survey_still_gives_a_page(browser, result, tmp_path):
    gpu_roof.Assessment(result.table[result.table.damaged == 1], result.metadata).write(
        tmp_path / "bare.html"
    )
    browser.open(tmp_path / "bare.html")
    assert browser.errors() == [] and "No picture" in browser.js("byId('pictures').textContent")
