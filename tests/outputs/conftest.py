import pytest
from support import HOSTILE_NAME, config, rough, write_dem, write_polygons

import covmap


@pytest.fixture(scope="session")
def result(tmp_path_factory):
    """Every format and layer, with text that would break any page that took it for code."""
    folder = tmp_path_factory.mktemp("result")
    quoted = '"' + HOSTILE_NAME.replace('"', '""') + '"'
    (folder / "s.csv").write_text(
        f"id,site,lat,lon,azimuth_deg,{quoted},fid\n{quoted},{quoted},46,7.99,90,{quoted},x\n=1+1,,46.005,8.01,,plain,y\n",
        "utf-8",
    )
    keys = config(
        write_dem(folder / "d.tif", rough),
        folder / "s.csv",
        buildings=write_polygons(folder / "b.geojson", ((-1500, 900, -500, 1500), {})),
        name=HOSTILE_NAME,
        defaults={"standard": "lte"},
        output={
            "formats": ["geotiff", "qgis", "html", "gpkg", "kmz", "report"],
            "tile_url": "http://127.0.0.1:1/{z}/{x}/{y}.png",
        },
    )
    return covmap.run(keys, out=folder / "out", cache=False)
