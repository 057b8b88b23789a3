"""Planet's folders of bare tiles."""

from pathlib import Path

import numpy as np
import pytest
from affine import Affine
from support import config, write_raster

import covmap

WEST, NORTH, CELL_M = 418_600, 5_098_600, 50  # a square of 8 km in UTM zone 32, around the station
ROWS, COLUMNS = np.indices((160, 160))
HEIGHTS_M = 200 + ROWS // 2 + COLUMNS // 5
CLUTTER = 1 + (COLUMNS > 60) + (ROWS > 90)
MENU = "1 Inland water\r\n2 Open land\r\n3 Mean Urban\r\n"


def write_planet(folder, values, **texts):
    """As two tiles, side by side."""
    folder = Path(folder)
    folder.mkdir()
    lines = []
    for number, half in enumerate(np.hsplit(values, 2)):
        half.astype(">i2").tofile(folder / f"tile {number}.b")
        west = WEST + 4000 * number
        lines.append(f"TILE {number}.B {west} {west + 4000} {NORTH - 8000} {NORTH} {CELL_M}\r\n")
    for name, text in ({"index": "".join(lines)} | texts).items():
        (folder / f"{name}.txt").write_bytes(text.encode())
    return str(folder)


@pytest.fixture
def heights():
    return write_planet("Height", HEIGHTS_M, projection="WGS 84\n32\nUTM\n0.0 9.0 500000.0 0.0\n")


def test_heights_and_named_clutter_give_the_map_of_the_same_geotiffs(run, heights):
    transform = Affine(CELL_M, 0, WEST, 0, -CELL_M, NORTH)
    dem, cover = (
        write_raster(Path(name), values.astype("i2"), "EPSG:32632", transform)
        for name, values in (("h.tif", HEIGHTS_M), ("c.tif", CLUTTER))
    )
    classes = {1: "water", 2: "open", 3: "urban"}
    expected = run(config(dem, land_cover={"path": cover, "classes": classes}))
    found = run(config(heights, land_cover=write_planet("Clutter", CLUTTER, menu=MENU)))
    np.testing.assert_allclose(
        *(r.layer("signal_dbm").values for r in (found, expected)), atol=0.02
    )


def test_a_class_whose_name_says_nothing_is_asked_for(load, heights):
    clutter = write_planet("Clutter", CLUTTER, menu=MENU.replace("Open land", "Type B"))
    with pytest.raises(
        covmap.InputError, match=r"2 \(Type B\).*`classes: {1: water, 2: open, 3: urban}`"
    ):
        load(config(heights, land_cover=clutter))


def test_another_datum_needs_its_crs(load, heights):
    Path("Height/projection.txt").write_text("Bessel\n3\nGauss-Krueger\n0 9 3500000 0\n", "utf-8")
    with pytest.raises(covmap.InputError, match=r"projection.txt: Gauss-Krueger on Bessel.*`crs: "):
        load(config(heights))
    scenario = load(config({"path": heights, "crs": "EPSG:32632"}))
    assert scenario.stations[0].ground_m == pytest.approx(200 + 81 // 2 + 79 // 5, abs=1)


def test_a_tile_that_is_cut_short(load, heights):
    Path("Height/tile 1.b").write_bytes(bytes(100))
    with pytest.raises(
        covmap.InputError, match=r"index.txt, line 2: tile 1.b has 100 bytes.*25,600"
    ):
        load(config(heights))
