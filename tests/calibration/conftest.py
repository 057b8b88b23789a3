import pytest
from support import (
    config,
    rough,
    station,
    write_dem,
    write_polygons,
)


@pytest.fixture
def keys(tmp_path):
    cover = write_polygons(
        tmp_path / "c.geojson",
        ((-3000, -3000, 0, 0), {"class": "urban"}),
        ((0, 0, 3000, 3000), {"class": "open"}),
    )
    sites = [
        station("A", -500, azimuth_deg=60, downtilt_deg=4),
        station("B", 700, 300, azimuth_deg=220),
    ]
    return config(
        write_dem(tmp_path / "d.tif", rough), sites, land_cover=cover, defaults={"eirp_dbm": 60}
    )
