import shutil

from playwright.sync_api import sync_playwright
from support import config, needs_chromium


@needs_chromium
def test_openstreetmap_is_credited_with_a_link_and_the_rest_stays_text(run, flat_dem):
    output = {"formats": ["html"], "tile_url": "data:,", "tile_attribution": "<b>© OpenStreetMap"}
    result = run(config(flat_dem, output=output))
    with sync_playwright() as playwright:
        quiet = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=quiet)
        page = browser.new_page(offline=True)
        page.goto((result.path / "map.html").as_uri())
        page.select_option("#base", "streets")
        credit = page.locator(".leaflet-control-attribution")
        assert "<b>© OpenStreetMap" in credit.text_content()
        assert (
            credit.locator("a").get_attribute("href") == "https://www.openstreetmap.org/copyright"
        )
