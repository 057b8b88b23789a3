"""Grids, level polygons and legends, as a GIS analyst needs them."""

import zipfile

import geopandas
import numpy as np
import pyogrio
import pytest
import shapely
from affine import Affine
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from rasterio.features import rasterize
from support import config, rough, station, value_at, write_dem, write_raster

import covmap
from covmap.core.grid import Box
from covmap.outputs.gis.polygons import outlines

BOUNDS = [421_000, 5_093_000, 425_000, 5_096_000]  # 4 × 3 km around the station, in UTM 32


@pytest.mark.parametrize(
    ("crs", "transform"),
    [
        ("EPSG:32632", Affine(47.5, 0, 421_003.3, 0, -47.5, 5_096_011.7)),
        ("EPSG:4326", Affine(0.001, 0, 7.9703, 0, -0.0005, 46.0151)),
        ("EPSG:3857", Affine(76.437, 0, 888_000, 0, -76.437, 5_782_500)),
    ],
)
def test_like_takes_another_rasters_grid_exactly(run, flat_dem, tmp_path, crs, transform):
    other = write_raster(tmp_path / "other.tif", np.zeros((53, 71), "uint8"), crs, transform)
    keys = config(flat_dem, grid={"like": other})
    signal = run(keys).layer("signal_dbm")
    assert (signal.crs, signal.transform, signal.values.shape) == (crs, transform, (53, 71))
    assert value_at(signal, 46.008, 8.012) == pytest.approx(
        covmap.predict(keys, [(46.008, 8.012)]).signal_dbm[0], abs=0.7
    )
    with pytest.raises(covmap.InputError, match="remove resolution_m"):
        run(config(flat_dem, grid={"like": other, "resolution_m": 30}))


@pytest.mark.parametrize(
    "area",
    [BOUNDS, geopandas.GeoSeries([shapely.box(*BOUNDS)], crs=32632)],
    ids=["bounds", "polygon"],
)
def test_an_area_on_the_grid_gives_exactly_its_pixels(run, flat_dem, area):
    grid = {"resolution_m": 100, "crs": "EPSG:32632", "area": area}
    signal = run(config(flat_dem, [station(radius_km=5)], grid=grid)).layer("signal_dbm")
    assert (signal.values.shape, signal.transform.c, signal.transform.f) == (
        (30, 40),
        421_000,
        5_096_000,
    )
    assert np.isfinite(signal.values).all()


def test_bounds_in_metres_need_their_crs(run, flat_dem):
    with pytest.raises(covmap.InputError, match=r"set grid\.crs"):
        run(config(flat_dem, grid={"area": BOUNDS}))


@settings(max_examples=150)
@given(
    arrays(
        np.uint8,
        array_shapes(min_dims=2, max_dims=2, max_side=9),
        elements=st.integers(0, 2),
        fill=st.nothing(),
    )
)
def test_outlines_are_valid_and_hold_exactly_their_pixels(numbers):
    shapes = outlines(numbers, Box(0, 0, *numbers.shape))
    assert set(shapes) == set(numbers.ravel()) - {0}
    for number, shape in shapes.items():
        assert shape.is_valid
        assert shape.area == (numbers == number).sum()
        assert np.array_equal(rasterize([shape], numbers.shape), numbers == number)


@pytest.fixture
def styled(run, tmp_path):
    legends = {
        "signal_dbm": {"breaks": [-70, -100, -85], "colours": ["none", "red", "#00ff00", "0000ff"]},
        "sinr_db": [0, 10],
    }
    output = {"formats": ["geotiff", "qgis", "html", "gpkg", "kmz", "report"], "legends": legends}
    stations = [station("A"), station("B", 1500, 700)]
    return run(config(write_dem(tmp_path / "d.tif", rough), stations, output=output))


def test_levels_tile_the_map_and_all_layers_share_a_crs(styled):
    path, signal = styled.path / "coverage.gpkg", styled.layer("signal_dbm")
    layers = {
        name: geopandas.read_file(path, layer=name) for name in geopandas.list_layers(path).name
    }
    assert {frame.crs.to_epsg() for frame in layers.values()} == {32632}
    levels = layers["levels"]
    assert levels.is_valid.all()
    assert (
        levels.area.sum()
        == pytest.approx(levels.union_all().area)
        == np.isfinite(signal.values).sum() * 50**2
    )
    assert levels.max_dbm.tolist()[:3] == [-100, -85, -70]
    inside = rasterize([levels.geometry[2]], signal.values.shape, transform=signal.transform)
    assert np.array_equal(inside, (signal.values > -85) & (signal.values <= -70))
    stations = layers["stations"]
    assert (
        value_at(styled.layer("best_server"), stations.lat, stations.lon).tolist()
        == stations.number.tolist()
    )


def test_a_legend_holds_for_every_output(styled):
    for name in ("signal_dbm.qml", "project.qgs", "map.html", "report.html"):
        text = (styled.path / name).read_text("utf-8").replace("\\u2212", "−")
        assert "−85 to −70 dBm" in text
        assert "#00ff00" in text
    assert "0 to 10 dB" in (styled.path / "sinr_db.qml").read_text("utf-8")
    with zipfile.ZipFile(styled.path / "coverage.kmz") as archive:
        assert bytes.fromhex("ff000000ff000000ff") in archive.read("signal_dbm.png")


@pytest.mark.parametrize(
    ("legends", "message"),
    [
        ({"rsrp_db": [1]}, "did you mean 'rsrp_dbm'"),
        ({"covered": [1]}, "has classes"),
        ({"sinr_db": [1, 1]}, "repeated"),
        ({"sinr_db": {"colours": ["<b>"]}}, "no colour"),
    ],
)
def test_a_bad_legend_is_explained(load, flat_dem, legends, message):
    with pytest.raises(covmap.InputError, match=message):
        load(config(flat_dem, output={"legends": legends}))


def test_a_crs_that_a_geotiff_cannot_hold_is_refused(run, flat_dem):
    crs = "+proj=ob_tran +o_proj=longlat +o_lat_p=44 +lon_0=8 +datum=WGS84 +type=crs"
    with pytest.raises(covmap.InputError, match=r"grid.crs: a GeoTIFF cannot hold"):
        run(config(flat_dem, grid={"crs": crs, "resolution_m": 100}))


def test_an_index_that_gdal_failed_to_write_is_an_error(run, flat_dem, monkeypatch):
    write = pyogrio.raw.write

    def without_last_index(path, *arguments, layer, **options):  # as on a disk that has just filled
        index = {"SPATIAL_INDEX": "NO" if layer == "holes" else "YES"}
        write(path, *arguments, layer=layer, layer_options=index, **options)

    monkeypatch.setattr(pyogrio.raw, "write", without_last_index)
    with pytest.raises(covmap.CovmapError, match=r"coverage.gpkg.*rtree_holes.*disk has room"):
        run(config(flat_dem, output={"formats": ["gpkg"]}))
