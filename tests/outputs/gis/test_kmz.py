import zipfile
from xml.etree import ElementTree as ET

import pytest
from PIL import Image
from support import config, place, station, write_dem


@pytest.mark.parametrize("lon", [179.99, -179.99])
def test_a_map_across_180_degrees_is_two_pictures_within_kmls_range(run, tmp_path, lon):
    centre, output = (-17.0, lon), {"formats": ["kmz"], "layers": ["signal_dbm"]}
    dem = write_dem(tmp_path / "d.tif", centre=centre)
    result = run(config(dem, [station(centre=centre)], output=output))
    with zipfile.ZipFile(result.path / "coverage.kmz") as archive:
        overlays = ET.fromstring(archive.read("doc.kml")).findall(".//{*}GroundOverlay")
        edges = [
            float(o.findtext(f".//{{*}}{side}")) for o in overlays for side in ("west", "east")
        ]
        west, east = (
            Image.open(archive.open(o.findtext(".//{*}href"))).convert("RGBA") for o in overlays
        )
    rims = place([-3000, 3000], 0, centre)[1]
    assert edges == pytest.approx([rims[0], 180, -180, rims[1]], abs=0.003)
    assert west.width / east.width == pytest.approx((180 - edges[0]) / (edges[3] + 180), rel=0.01)
    assert [east.getpixel((0, east.height // 2))[3], east.getpixel((east.width - 1, 0))[3]] == [
        255,
        0,
    ]
