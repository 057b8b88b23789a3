"""Downloads, against a server on loopback that the test starts."""

import numpy as np
import pytest
from affine import Affine
from support import config, place, station, value_at, write_raster

import covmap

INLAND, BY_THE_EDGE = (46.5, 8.5), (46.5, 8.99)


def dem_path(west, code=10):
    stem = f"Copernicus_DSM_COG_{code}_N46_00_E00{west}_00_DEM"
    return f"/{3 * code}/{stem}/{stem}.tif"


@pytest.fixture
def server(server, tmp_path):
    def add_tile(west, height_m, code=10):
        cells = 3600 // code
        transform = Affine(1 / cells, 0, west - 0.5 / cells, 0, -1 / cells, 47 + 0.5 / cells)
        tile = write_raster(
            tmp_path / "tile.tif", np.full((cells, cells), height_m, "f4"), "EPSG:4326", transform
        )
        server.files[dem_path(west, code)] = tile.read_bytes()

    server.add_tile = add_tile
    server.keys = lambda centre, **keys: config(
        {"path": "copernicus", "url": server.url + "/{resolution}"},
        [station(centre=centre)],
        **keys,
    )
    add_tile(8, 200)
    return server


def test_only_the_tile_needed_is_fetched_once_and_credited(run, server):
    result = run(server.keys(INLAND))
    run(server.keys(INLAND))
    assert server.asked == [dem_path(8)]
    assert result.summary["stations"][0]["ground_m"] == 200
    assert "Copernicus WorldDEM-30" in result.summary["credits"][0]


def test_a_tile_missing_at_30_m_comes_from_90_m(run, server):
    server.add_tile(9, 200, code=30)
    result = run(server.keys(BY_THE_EDGE))
    assert value_at(result.layer("water_fraction"), *place(2500, 0, BY_THE_EDGE)) == 0
    assert np.nanmax(result.layer("delta_h_m").values) == 0
    assert "no 30 m tile for N46E009" in result.summary["warnings"][0]


def test_a_tile_missing_from_both_is_sea(run, server):
    result = run(server.keys(BY_THE_EDGE))
    assert value_at(result.layer("water_fraction"), *place(2500, 0, BY_THE_EDGE)) > 0.6
    assert "N46E009 at 30 m or 90 m; taken as open sea" in result.summary["warnings"][0]


def test_a_server_with_no_tile_at_all_is_an_error(load, server):
    server.files.clear()
    with pytest.raises(covmap.InputError, match="has none of the tiles"):
        load(server.keys(INLAND))


@pytest.mark.parametrize("mishap", [500, "cut", "portal", "silence"])
def test_a_failure_is_retried_and_never_taken_for_sea(load, server, tmp_path, mishap):
    server.mishaps = [mishap] * 3
    with pytest.raises(covmap.CovmapError, match=r"cannot download .*3 times"):
        load(server.keys(INLAND))
    assert not [path for path in (tmp_path / "cache").rglob("*") if path.is_file()]
    server.mishaps = [mishap]
    assert load(server.keys(INLAND)).stations[0].ground_m == 200


def test_a_damaged_cached_tile_is_fetched_again(load, server, tmp_path):
    load(server.keys(INLAND))
    cached = next((tmp_path / "cache").rglob("*.tif"))
    cached.write_bytes(cached.read_bytes()[:5000])
    assert load(server.keys(INLAND)).stations[0].ground_m == 200
    assert len(server.asked) == 2


def test_worldcover(run, server, tmp_path):
    tile = write_raster(
        tmp_path / "w.tif",
        np.full((300, 300), 80, "uint8"),
        "EPSG:4326",
        Affine(0.01, 0, 6, 0, -0.01, 48),
    )
    server.files["/v200/2021/map/ESA_WorldCover_10m_2021_v200_N45E006_Map.tif"] = tile.read_bytes()
    result = run(server.keys(INLAND, land_cover={"path": "worldcover", "url": server.url}))
    assert np.nanmin(result.layer("water_fraction").values) == 1
    assert "ESA WorldCover project 2021" in result.summary["credits"][1]


def test_each_resolution_has_its_own_credit(load, server):
    server.add_tile(9, 200, code=30)
    (only,) = load(server.keys((46.5, 9.5))).credits
    assert "WorldDEM-30" not in only
    assert only.endswith("do not incur any liability for any use of the Copernicus WorldDEM-90")
    assert len(load(server.keys(BY_THE_EDGE)).credits) == 2


def test_the_sea_is_water_on_both_sides_of_a_tiles_edge(run, server):
    server.add_tile(8, 0)
    result = run(server.keys(BY_THE_EDGE))
    assert np.nanmin(result.layer("water_fraction").values) == 1
    west, east = value_at(result.layer("path_loss_db"), *place([-2000, 2000], 0, BY_THE_EDGE))
    assert west == pytest.approx(east, abs=0.5)
    assert "0 m was taken as sea" in " ".join(result.summary["warnings"])


def test_worldcover_has_no_data_on_the_open_sea(run, server, tmp_path):
    transform = Affine(0.01, 0, 6, 0, -0.01, 48)
    tile = write_raster(
        tmp_path / "w.tif", np.zeros((300, 300), "uint8"), "EPSG:4326", transform, nodata=0
    )
    server.files["/v200/2021/map/ESA_WorldCover_10m_2021_v200_N45E006_Map.tif"] = tile.read_bytes()
    result = run(server.keys(INLAND, land_cover={"path": "worldcover", "url": server.url}))
    assert np.nanmin(result.layer("water_fraction").values) == 1
