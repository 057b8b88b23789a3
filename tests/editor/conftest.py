import pytest
from support import HOSTILE_NAME, config, place, rough, write_config, write_dem, write_polygons

import covmap


@pytest.fixture
def project_config(tmp_path):
    """Three sites in a folder of their own. The last one's name would break a careless page."""
    folder = tmp_path / "project"
    quoted = '"' + HOSTILE_NAME.replace('"', '""') + '"'
    places = place(-1200, 0), place(1200, 300), place(0, -1500)
    rows = [
        f"{name if (name, k) == (quoted, 0) else f'{letter}-{k}'},{name},{lat},{lon},{120 * k},{quoted}"
        for letter, name, (lat, lon) in zip("ABC", ("A", "B", quoted), places, strict=True)
        for k in range(3)
    ]
    write_dem(folder / "d.tif", rough, half_km=8)
    (folder / "sites.csv").write_text(
        "\n".join([f"id,site,lat,lon,azimuth_deg,{quoted}", *rows]), "utf-8"
    )
    write_polygons(folder / "p.geojson", ((-2000, -2000, 2000, 2000), {"population": 5000}))
    usual = {"standard": "lte", "frequency_mhz": 1845, "radius_km": 2.5, "eirp_dbm": 58}
    return write_config(
        folder / "c.yaml",
        config("d.tif", "sites.csv", defaults=usual, population="p.geojson", name=HOSTILE_NAME),
    )


@pytest.fixture
def editor(project_config):
    with covmap.edit(project_config) as server:
        yield server
