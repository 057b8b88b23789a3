"""From an empty folder to a report, in the page alone. The online services are on loopback."""

import json
import subprocess
import sys
from pathlib import Path

import pytest
from browsing import add_file, drag, drop, enter, figure, given, on_screen, opened, settle
from playwright.sync_api import expect
from support import ROOT, needs_chromium

import covmap

pytestmark = [needs_chromium, pytest.mark.filterwarnings("ignore::UserWarning")]

SAMPLES = ROOT / "sample_dem"
TILE = "Copernicus_DSM_COG_10_N36_00_W085_00_DEM"
FOUND = {"display_name": "LaFollette, Tennessee", "lat": "36.35", "lon": "-84.15"}


@pytest.fixture
def services(server):
    server.files[f"/{TILE}/{TILE}.tif"] = (SAMPLES / "jacksboro.tif").read_bytes()
    box = {"boundingbox": ["36.29", "36.41", "-84.24", "-84.07"]}
    server.files["/search"] = json.dumps([FOUND | box]).encode()
    server.settings = {
        "dem.url": server.url,
        "output.geocoder_url": f"{server.url}/search",
        "output.tile_url": server.url + "/{z}/{x}/{y}.png",
    }
    return server


def run_task(page, title):
    page.click(f"#kinds button:text-is('{title}')")
    page.click("#run")
    page.wait_for_selector("#outcome p")


def start(page, services):
    page.fill("#place", "LaFollette")
    assert services.asked == []
    page.keyboard.press("Enter")
    expect(page.locator("#places")).to_have_text(FOUND["display_name"])
    assert services.asked[0].startswith("/search?q=LaFollette")
    page.click("#draw")
    drag(page, on_screen(page, 36.4, -84.22), on_screen(page, 36.3, -84.085))
    page.select_option("#data [name='model.environment']", "quasi_open")
    settle(page)
    add_file(page, "#data [name='population.path']", SAMPLES / "people.geojson")
    page.click("[data-panel=settings]")
    enter(page, "#settings [name='grid.resolution_m']", "80")
    enter(page, "#settings [name='coverage.min_rsrp_dbm']", "-115")


def import_cells(page):
    drop(page, SAMPLES / "cells.csv")
    expect(page.get_by_label("Meaning of Electrical Tilt")).to_have_value("electrical_tilt_deg")
    page.click("#usual summary")
    enter(page, "#usual [name='defaults.radius_km']", "6")
    page.click("#take")
    page.wait_for_selector("body[data-drawn]")
    page.click("[data-panel=settings]")
    enter(page, "#settings [name='traffic.mbps_per_person']", "0.02")


def calibrate(page):
    uncalibrated_km2 = figure(page, "covered_km2")
    page.click("[data-panel=jobs]")
    add_file(page, "#options [name=measurements]", SAMPLES / "scanner_log.csv")
    run_task(page, "Calibrate")
    assert int(page.get_attribute("body", "data-readings")) > 500
    page.click("#use-calibration")
    settle(page)
    assert figure(page, "covered_km2") != uncalibrated_km2
    page.click("[data-panel=settings]")
    enter(page, "#settings [name=name]", "Valley")
    assert page.title() == "Valley"
    page.click("[data-panel=jobs]")


def accept_tilts(page):
    before = given(page, "electrical_tilt_deg")
    sinr_db = figure(page, "mean_sinr_db")

    def changed():
        settle(page)
        return sum(before[name] != now for name, now in given(page, "electrical_tilt_deg").items())

    page.click("#kinds button:text-is('Plan tilts')")
    page.fill("#options [name=max_changes]", "4")
    run_task(page, "Plan tilts")
    page.click("#outcome li button:text-is('Accept')")
    assert changed() == 1
    page.click("#accept-all:text-is('Accept all 3')")
    assert changed() == 4
    page.click("#undo")
    assert changed() == 1
    page.click("#accept-all:text-is('Accept all 3')")
    assert changed() == 4
    assert figure(page, "mean_sinr_db") > sinr_db


def test_the_whole_job_and_then_a_run_gives_the_pages_figures(services):
    with covmap.edit(overrides=services.settings) as editor, opened(editor.url) as page:
        start(page, services)
        import_cells(page)
        calibrate(page)
        accept_tilts(page)
        run_task(page, "Report")
        with page.context.expect_page() as report:
            page.click("#outcome a")
        expect(report.value.locator("body")).to_contain_text(f"{figure(page, 'covered_km2'):.1f}")
        page.click("#save")
        page.keyboard.press("Enter")
        expect(page.locator("#unsaved")).to_have_text("No unsaved changes")
        shown = page.evaluate("covmap.store.state.views[0].figures")
    subprocess.run([sys.executable, "-m", "covmap", "run", "covmap.yaml"], check=True)
    assert covmap.open_result("out").statistics == shown
    assert covmap.open_result("covmap_report").statistics == shown
    with covmap.edit() as editor, opened(editor.url) as page:
        assert page.evaluate("covmap.store.state.views[0].figures") == shown


def test_a_first_site_comes_from_a_template_on_terrain_from_a_file(services):
    with covmap.edit(overrides=services.settings) as editor, opened(editor.url) as page:
        add_file(page, "#data [name='dem.path']", SAMPLES / "jacksboro.tif")
        enter(page, "#place", "36.35, -84.15")
        page.wait_for_selector("#places button")
        page.click("#first-site")
        page.select_option("#template", "Meshtastic node, US")
        page.mouse.click(*on_screen(page, 36.35, -84.15))
        page.wait_for_selector("body[data-drawn]")
        expect(page.locator("#inspector [name=frequency_mhz]")).to_have_attribute(
            "placeholder", "906.875"
        )
        page.click("#undo")
        page.wait_for_selector("body.empty")
    assert not any("search" in path or TILE in path for path in services.asked)
    assert Path("data/jacksboro.tif").is_file()
