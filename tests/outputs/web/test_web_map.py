"""map.html in real Chromium, with every request but the page itself blocked."""

import base64
import io
import json
import re
import shutil
import threading
import urllib.error
import urllib.request
from contextlib import contextmanager
from pathlib import Path

import folium
import numpy as np
import pyproj
import pytest
from PIL import Image
from playwright.sync_api import sync_playwright
from support import (
    HOSTILE_NAME,
    config,
    needs_chromium,
    place,
    random_pixels,
    rough,
    station,
    value_at,
    write_dem,
    write_polygons,
)

import covmap
from covmap.outputs import pictures
from covmap.outputs.gis.qgis import read_style
from covmap.outputs.web import web_map
from covmap.outputs.web.server import open_server
from covmap.outputs.web.web_map import leaflet_sources

pytestmark = needs_chromium


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        quiet = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"), args=quiet)


@contextmanager
def opened(browser, url, blocked=None):
    """Fails on a script error, and on any request unless `blocked` is there to collect them."""
    page, errors, requests = browser.new_page(viewport={"width": 1200, "height": 900}), [], []
    page.on("pageerror", lambda error: errors.append(error))
    page.route(
        lambda other: other != url and not other.startswith(url.replace("map.html", "covmap-")),
        lambda route: (requests.append(route.request.url), route.abort()),
    )
    page.goto(url)
    yield page
    page.close()
    assert errors == []
    if blocked is None:
        assert requests == []
    else:
        blocked += requests


def centre_on(page, lat, lon, zoom):
    page.evaluate(
        "([lat, lon, zoom]) => { covmap.map.closePopup().setView([lat, lon], zoom, {animate: "
        "false}) }",
        [lat, lon, zoom],
    )


def readout_at(page, lat, lon):
    centre_on(page, lat, lon, 18)
    page.wait_for_selector("#readout", state="detached")
    page.mouse.click(600, 450)
    page.wait_for_selector("#readout")
    cells = page.locator("#readout td").all_text_contents()
    return dict(zip(cells[::2], cells[1::2], strict=True))


def test_layers_legend_and_controls_work_from_disk(browser, result):
    with opened(browser, (result.path / "map.html").as_uri()) as page:
        assert page.title() == page.text_content("h1") == HOSTILE_NAME
        assert page.locator(".leaflet-control-scale").is_visible()
        assert "dBm" in page.text_content("#legend")
        images, offered = (
            set(),
            page.eval_on_selector_all("#layer option", "all => all.map(o => o.value)"),
        )
        assert set(result.layers) - set(offered) == {"water_fraction"}  # which says nothing here
        for name in offered:
            page.select_option("#layer", name)
            images.add(page.get_attribute("img.theme", "src"))
            assert page.locator("#legend li").count() >= 2
        assert page.locator("img.theme").count() == 1
        assert len(images) == len(offered)
        page.locator("#opacity").fill("0.25")
        assert page.eval_on_selector("img.theme", "image => image.style.opacity") == "0.25"
        assert page.evaluate("[...document.images].every(image => image.decode().then(() => true))")


def test_a_sector_popup_shows_names_as_text(browser, result):
    with opened(browser, (result.path / "map.html").as_uri()) as page:
        centre_on(page, 46, 7.99, 14)
        page.mouse.click(615, 450)  # the wedge points east
        assert page.text_content(".facts b") == HOSTILE_NAME
        assert page.locator(".facts td").all_text_contents().count(HOSTILE_NAME) == 3
        assert HOSTILE_NAME in page.locator(".leaflet-tooltip.site").all_text_contents()


def test_the_click_readout_equals_the_rasters(browser, result):
    signals, points = random_pixels(result.layer("signal_dbm"), 12)
    with opened(browser, (result.path / "map.html").as_uri()) as page:
        for signal_dbm, point in zip(signals, points.tolist(), strict=True):
            facts = readout_at(page, *point)
            assert float(facts["Signal"].removesuffix(" dBm")) == pytest.approx(
                signal_dbm, abs=0.0501
            )
            assert float(facts["SINR"].removesuffix(" dB")) == pytest.approx(
                value_at(result.layer("sinr_db"), *point), abs=0.0501
            )
            assert (
                facts["Best server"]
                == result.summary["stations"][value_at(result.layer("best_server"), *point) - 1][
                    "id"
                ]
            )
        assert "Not computed here" in readout_at(page, 46.2, 8)


def test_a_map_too_large_to_embed_says_that_it_is_sampled(browser, run, flat_dem, monkeypatch):
    monkeypatch.setattr(pictures, "MOST_PIXELS", 2000)
    result = run(config(flat_dem, output={"formats": ["geotiff", "html"]}))
    with opened(browser, (result.path / "map.html").as_uri()) as page:
        facts = readout_at(page, *place(1500, -2000))
    assert "every 3 pixels" in facts["Sampled"]
    assert float(facts["Signal"].split()[0]) == pytest.approx(
        value_at(result.layer("signal_dbm"), *place(1500, -2000)), abs=0.7
    )


@pytest.mark.parametrize("centre", [(60, 11.9), (-17, 180)])
def test_one_pixel_of_a_200_km_map_lies_under_its_marker(browser, run, tmp_path, centre):
    dem = write_dem(tmp_path / "d.tif", centre=centre, half_km=110, cell_m=2000)
    corners = [station(f"C{n}", 99_000 * n, 99_000 * n, centre, radius_km=1) for n in (-1, 1)]
    keys = config(
        dem,
        corners,
        grid={"resolution_m": 250},
        output={"layers": ["signal_dbm"], "formats": ["geotiff", "html"]},
    )
    empty = run(keys).layer("signal_dbm")
    empty.values[:] = np.nan
    empty.values[len(empty.values) // 2, empty.values.shape[1] // 2 + 30] = 0
    lat, lon = random_pixels(empty, 1)[1][0].tolist()
    result = run(
        keys | {"stations": [*corners, {"id": "X", "lat": lat, "lon": lon, "radius_km": 0.1}]}
    )
    with opened(browser, (result.path / "map.html").as_uri()) as page:
        page.locator("#opacity").fill("1")
        turns = round((page.evaluate("covmap.map.getCenter().lng") - lon) / 360)
        centre_on(page, lat, lon + 360 * turns, 13)
        marker = page.locator("path.mast").bounding_box()
        page.add_style_tag(content="svg, .leaflet-tooltip { display: none }")
        screen = np.array(Image.open(io.BytesIO(page.screenshot())).convert("RGB"), int)[:, 320:]
    rows, columns = np.nonzero(np.abs(screen - (0xFD, 0xE7, 0x25)).sum(2) < 10)
    pixel = 250 / (156_543 * np.cos(np.radians(lat)) / 2**13)  # on the screen
    assert 0.3 * pixel**2 < rows.size < 3 * pixel**2
    off = np.hypot(
        columns.mean() + 320 - marker["x"] - marker["width"] / 2,
        rows.mean() - marker["y"] - marker["height"] / 2,
    )
    assert off < pixel


def test_view_serves_on_loopback_with_street_tiles_on(browser, result):
    server, url = open_server(result.path, 0)
    threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
    with server:
        try:
            with opened(browser, url, blocked := []) as page:
                assert page.input_value("#base") == "streets"
            direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
            with pytest.raises(urllib.error.HTTPError, match="403"):
                direct.open(urllib.request.Request(url, headers={"Host": "elsewhere.example"}))
        finally:
            server.shutdown()
    assert url.startswith("http://127.0.0.1:")
    assert blocked
    assert all(request.startswith("http://127.0.0.1:1/") for request in blocked)


@pytest.mark.parametrize("stations_bytes", [150, 0], ids=["bare stations", "none"])
def test_a_page_keeps_to_its_size_and_view_has_every_pixel(
    browser, run, tmp_path, monkeypatch, stations_bytes
):
    monkeypatch.setattr(web_map, "_MOST_BYTES", 700_000)
    monkeypatch.setattr(web_map, "_MOST_STATION_BYTES", stations_bytes + 100 * bool(stations_bytes))
    dem = write_dem(tmp_path / "d.tif", rough)
    result = run(config(dem, grid={"resolution_m": 8}, output={"formats": ["geotiff", "html"]}))
    assert (result.path / "map.html").stat().st_size < 730_000  # with the script
    signals, points = random_pixels(result.layer("signal_dbm"), 6)
    palette = read_style(result.path / "signal_dbm.qml")
    with opened(browser, (result.path / "map.html").as_uri()) as page:
        assert "covmap view" in page.text_content("#overview")
        assert readout_at(page, *place(200, 200))["Best server"] == (
            "A" if stations_bytes else "No. 1"
        )
    with covmap.view(result) as server, opened(browser, server.url, []) as page:
        page.wait_for_selector(".full img")
        page.locator("#opacity").fill("1")
        for signal_dbm, point in zip(signals, points.tolist(), strict=True):
            facts = readout_at(page, *point)
            assert (facts["Signal"], facts["Best server"]) == (f"{signal_dbm:.2f} dBm", "A")
            centre_on(page, *point, 18)
            page.wait_for_selector("#readout", state="detached")
            page.wait_for_function(
                "() => !document.querySelector('.full img:not(.leaflet-tile-loaded)')"
            )
            page.wait_for_timeout(300)  # tiles fade in
            seen = Image.open(io.BytesIO(page.screenshot())).getpixel((600, 450))[:3]
            colour = next(each.colour for each in palette.swatches if signal_dbm <= each.upper)
            assert colour in (None, f"#{bytes(seen).hex()}")


def test_districts_and_the_area_are_outlined_and_listed(browser, run, flat_dem, tmp_path):
    district = write_polygons(tmp_path / "d.geojson", ((0, 0, 900, 900), {"name": HOSTILE_NAME}))
    grid = {"resolution_m": 50, "area": [7.98, 45.98, 8.02, 46.02]}
    result = run(config(flat_dem, districts=district, grid=grid, output={"formats": ["html"]}))
    with opened(browser, (result.path / "map.html").as_uri()) as page:
        assert page.get_attribute(".leaflet-outlines-pane path", "d").count("M") == 2
        assert page.locator("#panel td").all_text_contents() == [HOSTILE_NAME, "100.0 %"]


def test_a_comparison_reads_out_what_was_lost(browser, cli, run, flat_dem):
    both = run(config(flat_dem, [station("A"), station("B", 8000)]))
    cli("compare", both.path, run(config(flat_dem)).path, "--out", "change")
    with opened(browser, Path("change/map.html").absolute().as_uri()) as page:
        assert readout_at(page, *place(8000, 500)) == {"Coverage gained and lost": "lost"}
        assert readout_at(page, *place(0, 500))["Signal difference"] == "0.0 dB"


def test_buildings_are_outlined_and_can_be_hidden(browser, result):
    with opened(browser, (result.path / "map.html").as_uri()) as page:
        centre_on(page, *place(-1000, 1200), 14)
        shown = page.screenshot()
        page.mouse.click(600, 450)
        assert "building" in page.inner_text("#readout")
        page.click(".leaflet-popup-close-button")
        page.uncheck("#buildings")
        assert page.locator("img.buildings").count() == 0
        assert page.screenshot() != shown


@pytest.fixture
def bands(run, flat_dem):
    cells = [
        station(
            f"S{site}-{band}-{k}",
            600 * (site % 4),
            600 * (site // 4),
            site=f"S{site}",
            band=band,
            earfcn=earfcn,
            azimuth_deg=120 * k,
        )
        for site in range(16)
        for band, earfcn in (("L08", 6300), ("L18", 1600), (HOSTILE_NAME, 3100))
        for k in range(3)
    ]
    usual = {"standard": "lte", "radius_km": 1}
    return run(config(flat_dem, cells, defaults=usual, output={"formats": ["geotiff", "html"]}))


def test_a_network_opens_on_rsrp_and_switches_between_bands(browser, bands):
    spot, ids = place(410, 230), [row["id"] for row in bands.summary["stations"]]
    with opened(browser, (bands.path / "map.html").as_uri()) as page:
        assert page.input_value("#layer") == "rsrp_dbm"
        assert page.locator("#band option").all_text_contents() == ["All bands", *bands.bands]
        page.select_option("#band", "L18")
        assert page.locator("path.sector").count() == 48
        for name, title in (
            ("rsrp_dbm", "RSRP"),
            ("throughput_mbps", "Throughput"),
            ("rsrq_db", "RSRQ"),
        ):
            page.select_option("#layer", name)
            shown = float(readout_at(page, *spot)[title].split()[0])
            assert shown == pytest.approx(value_at(bands.layer(name, "L18"), *spot), abs=0.0501)
        first, level, second, weaker = page.locator("#readout li span").all_text_contents()
        assert first == ids[value_at(bands.layer("best_server", "L18"), *spot) - 1] != second
        rsrp_dbm = value_at(bands.layer("rsrp_dbm", "L18"), *spot)
        assert (
            float(weaker.split()[1]) < float(level.split()[1]) == pytest.approx(rsrp_dbm, abs=0.11)
        )

        centre_on(page, *place(0, 0), 16)
        page.mouse.click(600, 450)
        assert page.locator(".facts.site tr").count() == 4
        page.uncheck("#markers")
        assert page.locator("path.sector, path.mast").count() == 0


def test_a_layer_too_large_to_embed_reads_out_its_class(browser, run, flat_dem, monkeypatch):
    monkeypatch.setattr(web_map, "_USUAL_BYTES", 0)
    result = run(config(flat_dem, output={"formats": ["geotiff", "html"]}))
    with opened(browser, (result.path / "map.html").as_uri()) as page:
        page.select_option("#layer", "path_loss_db")
        low, _, high, _ = readout_at(page, *place(1500, -2000))["Path loss"].split()
    assert float(low) < value_at(result.layer("path_loss_db"), *place(1500, -2000)) <= float(high)


def test_on_a_phone_the_panel_folds_and_markers_leave_the_map_clear(browser, bands):
    with opened(browser, (bands.path / "map.html").as_uri()) as page:
        page.set_viewport_size({"width": 375, "height": 667})
        page.reload()
        folded = page.locator("#panel").bounding_box()["height"]
        assert folded < 667 / 4
        assert page.locator("path.sector").first.bounding_box()["width"] < 20
        page.click("#fold")
        assert page.locator("#panel").bounding_box()["height"] > 2 * folded


def test_the_report_prints_on_a4_with_users_text_as_text(browser, result):
    with opened(browser, (result.path / "report.html").as_uri()) as page:
        assert page.text_content("h1") == page.text_content(".cells td") == HOSTILE_NAME
        headings = page.locator("h2").all_text_contents()
        assert headings == [
            "Maps",
            "Area by level",
            "Distributions",
            "Cells",
            "Assumptions",
            "Warnings",
        ]
        rsrp, pixel_km2 = result.layer("rsrp_dbm").values, 0.05**2
        top = page.locator("table.whole").first.locator("td").all_text_contents()[:2]
        assert (top[0], float(top[1])) == (
            "> −75 dBm",
            pytest.approx((rsrp > -75).sum() * pixel_km2, abs=0.01),
        )
        page.emulate_media(media="print")
        page.set_viewport_size({"width": 688, "height": 1000})  # A4 within its margins
        assert page.evaluate("document.documentElement.scrollWidth") == 688
        assert 2 <= page.pdf(prefer_css_page_size=True).count(b"/Type /Page\n") <= 5


def test_a_result_shows_its_map_in_a_frame(browser, result, tmp_path):
    (tmp_path / "cell.html").write_text(f"<meta charset=utf-8>{result._repr_html_()}", "utf-8")
    with opened(browser, (tmp_path / "cell.html").as_uri()) as page:
        assert (
            page.frame_locator("iframe").locator("#legend li").first.text_content() == "> −75 dBm"
        )


def test_a_swatch_has_the_colour_that_the_map_shows(browser, run, flat_dem):
    result = run(config(flat_dem, [station(eirp_dbm=80)], output={"formats": ["html"]}))
    with opened(browser, (result.path / "map.html").as_uri()) as page:
        centre_on(page, *place(500, 500), 17)
        box = page.locator("#legend i").first.bounding_box()
        screen = np.array(Image.open(io.BytesIO(page.screenshot())).convert("RGB"), int)
    assert screen[round(box["y"]) + 7, round(box["x"]) + 11] == pytest.approx(
        screen[450, 600], abs=3
    )


def test_a_folium_map_shows_the_layer_where_it_belongs_and_text_as_text(browser, result):
    base = result.to_folium("signal_dbm")
    assert isinstance(base, folium.Map)
    folium.CircleMarker([46, 8], class_name="mine").add_to(base)
    folium.LayerControl(collapsed=False).add_to(base)
    base.default_js, base.default_css = [], []
    head = "<head><style>{leaflet_css}</style><script>{leaflet_js}</script>".format(
        **leaflet_sources()
    )
    Path("f.html").write_text(base.get_root().render().replace("<head>", head), "utf-8")
    with opened(browser, Path("f.html").absolute().as_uri(), blocked=[]) as page:
        title = f"{HOSTILE_NAME}: signal_dbm"
        assert page.inner_text(".covmap-legend b") == title
        assert "−60 to −50 dBm" in page.inner_text(".covmap-legend")
        assert title in page.inner_text(".leaflet-control-layers-overlays")
        assert page.locator(".mine").count() == 1
        page.locator("path.leaflet-interactive").first.hover()
        assert HOSTILE_NAME in page.inner_text(".leaflet-tooltip")

    overlay = re.search(
        r'L.imageOverlay\(\s*"data:image/png;base64,(.*?)",\s*(\[\[.*?\]\])',
        base.get_root().render(),
    )
    picture = np.array(Image.open(io.BytesIO(base64.b64decode(overlay[1]))).convert("RGBA"))
    to_mercator = pyproj.Transformer.from_crs(4326, 3857).transform
    (west, south), (east, north) = (to_mercator(*corner) for corner in json.loads(overlay[2]))
    levels, places = random_pixels(result.layer("signal_dbm"), 200)
    x, y = to_mercator(*places.T)
    rows = ((north - y) / (north - south) * picture.shape[0]).astype(int)
    columns = ((x - west) / (east - west) * picture.shape[1]).astype(int)
    swatches = read_style(result.path / "signal_dbm.qml").swatches
    expected = [next(s.colour for s in swatches if level <= s.upper) for level in levels]
    assert [
        f"#{bytes(rgb).hex()}" if alpha else None for *rgb, alpha in picture[rows, columns]
    ] == expected
