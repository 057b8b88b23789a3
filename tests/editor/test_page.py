"""The editor in real Chromium, with every request to another host blocked."""

import shutil

import pytest
from playwright.sync_api import expect, sync_playwright
from support import HOSTILE_NAME, needs_chromium, place

import covmap

pytestmark = [needs_chromium, pytest.mark.filterwarnings("ignore::UserWarning")]


@pytest.fixture
def page(editor):
    origin, faults = editor.url.partition("/?")[0], []
    with sync_playwright() as playwright:
        quiet = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=quiet)
        page = browser.new_page(viewport={"width": 1400, "height": 900})
        page.on("pageerror", lambda error: faults.append(error))
        page.route(
            lambda url: not url.startswith(origin),
            lambda route: (faults.append(route.request.url), route.abort()),
        )
        page.goto(editor.url)
        page.wait_for_selector("body[data-drawn]")
        yield page
    assert faults == []


def settle(page):
    page.wait_for_selector("body:not(.busy)")


def on_screen(page, lat, lon):
    point = page.evaluate("place => covmap.map.latLngToContainerPoint(place)", [lat, lon])
    return point["x"], point["y"]


def drag(page, start, end):
    page.mouse.move(*start)
    page.mouse.down()
    page.mouse.move(*end, steps=4)
    page.mouse.up()
    settle(page)


def middle(locator):
    box = locator.bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def figure(page, name):
    return float(
        page.locator(f"[data-name={name}] b").evaluate("b => b.firstChild.data").replace(",", "")
    )


def field(page, name):
    return page.locator(f"#inspector input[name={name}]")


def test_drag_turn_undo_and_save_give_the_figures_of_a_run(page, project_config):
    first_km2 = figure(page, "covered_km2")
    drag(page, on_screen(page, *place(-1200, 0)), on_screen(page, *place(-1800, 1100)))
    assert figure(page, "covered_km2") != first_km2
    assert page.text_content("[data-name=covered_km2] small")[0] in "+-"
    x, y = middle(page.locator(".grip.chosen"))
    drag(page, middle(page.locator(".handle")), (x + 80, y))
    assert float(field(page, "azimuth_deg").input_value()) == pytest.approx(90, abs=2)
    turned_db = figure(page, "mean_sinr_db")
    drag(page, middle(page.locator(".handle")), (x, y + 80))
    assert figure(page, "mean_sinr_db") != turned_db
    page.click("#undo")
    settle(page)
    assert figure(page, "mean_sinr_db") == turned_db

    page.reload()
    page.wait_for_selector("body[data-drawn]")
    page.click("#save")
    page.fill("#name", "planned.csv")
    page.keyboard.press("Enter")
    expect(page.locator("#message")).to_contain_text("Saved planned.csv")
    result = covmap.run(project_config, overrides={"stations": "planned.csv"})
    for name, places in (("covered_km2", 1), ("people_covered", 0), ("mean_sinr_db", 2)):
        assert figure(page, name) == pytest.approx(
            result.statistics[name], abs=0.5001 * 10**-places
        )
    moved = result.stations[:3]
    assert moved[["lat", "lon"]].values.ravel() == pytest.approx(
        [*place(-1800, 1100)] * 3, abs=3e-4
    )
    assert moved.azimuth_deg.tolist() == pytest.approx([90, 120, 240], abs=2)
    assert set(result.stations[HOSTILE_NAME]) == {HOSTILE_NAME}


def test_sites_are_added_copied_switched_off_and_deleted(page):
    def count():
        return page.evaluate("covmap.store.state.stations.filter(({ isOff }) => !isOff).length")

    for button, spot in (("#add", place(0, 1500)), ("#copy", place(1500, -1200))):
        page.click(button)
        page.mouse.click(*on_screen(page, *spot))
        settle(page)
    expect(page.locator("#inspector h2")).to_have_text("New 2")
    assert count() == 15
    page.click("#switch")
    expect(page.locator("#switch")).to_have_text("Switch on")
    assert count() == 12
    page.mouse.click(*on_screen(page, *place(0, -1500)))
    assert page.title() == page.text_content("#inspector h2") == HOSTILE_NAME
    page.click("#delete")
    settle(page)
    assert count() == 9
    page.keyboard.press("Control+z")
    settle(page)
    page.click("#redo")
    settle(page)
    assert count() == 9


def test_the_form_and_the_table_edit_sort_and_show_faults_at_the_field(page):
    page.mouse.click(*on_screen(page, *place(1200, 300)))
    field(page, "height_m").fill("-3")
    page.keyboard.press("Enter")
    expect(page.locator("#inspector [name=height_m] + .fault")).to_contain_text("out of range")
    assert page.is_disabled("#undo")
    field(page, "height_m").fill("55")
    page.keyboard.press("Tab")
    settle(page)
    assert page.evaluate("document.activeElement.name") == "azimuth_deg"
    page.click("#list")
    for _ in range(2):
        page.click("#table th button:text-is('height_m')")
    first = page.locator("#table tbody tr").first
    assert first.locator("[name=id]").input_value() == "B-0"
    first.locator("[name=downtilt_deg]").fill("4,5")
    page.keyboard.press("Enter")
    expect(field(page, "downtilt_deg")).to_have_value("4.5")
    assert HOSTILE_NAME in page.locator("#table th").all_text_contents()


def test_a_click_lists_the_cells_and_draws_a_path_that_the_map_follows(page, project_config):
    page.mouse.click(*on_screen(page, *place(-1000, 1100)))
    page.wait_for_selector("#readout li")
    spot = tuple(map(float, page.text_content("#readout b").split(",")))
    strongest = (
        covmap.predict(project_config, [spot])
        .query("distance_km < 2.5")
        .sort_values("rsrp_dbm")
        .iloc[-1]
    )
    name, level = page.locator("#readout li").first.locator("span").all_text_contents()
    assert (name, float(level.split()[1])) == (
        strongest.station,
        pytest.approx(strongest.rsrp_dbm, abs=3),
    )
    page.click("#readout li")
    expect(page.locator("#profile b")).to_contain_text(f"{strongest.distance_km:.2f} km")
    box = page.locator("#profile svg").bounding_box()
    page.mouse.move(box["x"] + 5, box["y"] + 50)
    assert middle(page.locator("path.on-path")) == pytest.approx(
        on_screen(page, *place(-1200, 0)), abs=2
    )
