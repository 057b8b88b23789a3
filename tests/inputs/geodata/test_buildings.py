"""Buildings in every form that they come in."""

import gzip
from pathlib import Path

import geopandas
import numpy as np
import pytest
import shapely
from rasterio.features import rasterize
from support import (
    city_blocks,
    config,
    in_city_block,
    pixel_offsets,
    place,
    station,
    surface_grid,
    write_dem,
    write_polygons,
    write_raster,
)

import covmap
from covmap.core.grid import Box
from covmap.inputs.geodata.buildings.sources import Footprints

URBAN = {"environment": "urban"}


@pytest.fixture
def heights(load, flat_dem):
    """The heights that covmap finds at places east of the mast, along 30 m north; and the scenario."""

    def read(buildings, *east_m, dem=flat_dem):
        scenario = load(config(dem, buildings=buildings, model=URBAN))
        lat, lon = place(np.array(east_m or [0]), 30)
        return scenario.buildings.heights_at(lon, lat).tolist(), scenario

    return read


def row_of_houses(*properties):
    boxes = [((100 * n + 80, 10, 100 * n + 120, 50), p) for n, p in enumerate(properties)]
    return write_polygons(Path("b.geojson").absolute(), *boxes)


@pytest.mark.parametrize("name", ["b.gpkg", "b.shp", "b.parquet", "b.fgb"])
def test_height_levels_or_neither_in_any_format(heights, name):
    path = row_of_houses({"height": 21, "num_floors": 2}, {"num_floors": 4}, {})
    frame = geopandas.read_file(path).to_crs(32632)
    frame.to_parquet(name) if name.endswith("parquet") else frame.to_file(name)
    found_m, scenario = heights(Path(name).absolute(), 100, 200, 300, 150)
    assert found_m == [21, 12, 15, 0]
    assert (
        "1 heights from 'height', 1 from 'num_floors', 1 at the default" in scenario.buildings_text
    )


def test_geoparquet_as_overture_ships_it(heights):
    frame = geopandas.read_file(row_of_houses({"height": 9.5}, {"height": 30}))
    frame["names"], frame["is_underground"] = [{"primary": "Hall"}, None], [False, True]
    frame["sources"] = [[{"dataset": "OpenStreetMap"}]] * 2
    frame.to_parquet("b.parquet", write_covering_bbox=True)
    assert heights(Path("b.parquet").absolute(), 100, 200)[0] == [9.5, 0]


@pytest.mark.parametrize("name", ["b.osm", "b.osm.gz"])
def test_an_osm_extract(heights, name):
    tags = [
        {"building": "yes", "height": "12.5 m"},
        {"building": "house", "building:levels": "2"},
        {"building": "yes", "height": "30'"},
        {"building": "roof"},
        {"landuse": "grass"},
    ]
    nodes = ways = ""
    for n, own in enumerate(tags):
        lat, lon = place(100 * n + np.array([80, 120, 120, 80]), np.array([10, 10, 50, 50]))
        nodes += "".join(
            f'<node id="{-4 * n - k - 1}" lat="{lat[k]}" lon="{lon[k]}"/>' for k in range(4)
        )
        ways += f'<way id="{n + 1}">' + "".join(
            f'<nd ref="{-4 * n - k % 4 - 1}"/>' for k in range(5)
        )
        ways += "".join(f'<tag k="{key}" v="{value}"/>' for key, value in own.items()) + "</way>"
    content = f'<?xml version="1.0"?>\n<osm version="0.6">{nodes}{ways}</osm>'.encode()
    Path(name).write_bytes(gzip.compress(content) if name.endswith("gz") else content)
    found_m, scenario = heights(Path(name).absolute(), 100, 200, 300, 400, 500)
    assert found_m == pytest.approx([12.5, 6, 9.144, 0, 0])
    assert "OpenStreetMap" in scenario.credits[0]


def test_named_columns_feet_and_unreadable_values(heights):
    path = row_of_houses({"Top (ft)": "100"}, {"Top (ft)": "tall", "n": 3}, {})
    keys = {"path": path, "column": "Top (ft)", "levels_column": "n", "default_height_m": 7}
    found_m, scenario = heights(keys, 100, 200, 300)
    assert found_m == pytest.approx([30.48, 9, 7])
    assert "1 values of 'Top (ft)' are no heights" in scenario.warnings[0]


def test_a_likely_height_column_that_is_not_used_draws_a_warning(heights):
    assert "roof_hght" in heights(row_of_houses({"roof_hght": 30}))[1].warnings[0]


def test_broken_outlines_are_mended_or_counted(heights):
    lat, lon = place(np.array([80, 120, 120, 80]), np.array([10, 50, 10, 50]))
    bow_tie = shapely.Polygon(np.column_stack([lon, lat]))
    shapes = [bow_tie, None, shapely.Point(8, 46)]  # None lies nowhere, so is out of reach
    geopandas.GeoDataFrame({"height": [9] * 3}, geometry=shapes, crs=4326).to_file("b.geojson")
    found_m, scenario = heights(Path("b.geojson").absolute(), 85, 115)
    assert found_m == [9, 9]
    assert "1 broken outlines were mended, and 1 features" in scenario.warnings[0]


def test_a_raster_of_heights(heights, tmp_path):
    grid = surface_grid(
        lambda e, n: 18.0 * in_city_block(e, n), half_km=1, cell_m=4, crs="EPSG:32632"
    )
    assert heights(write_raster(tmp_path / "b.tif", *grid), 40, 80, 2000)[0] == [18, 0, 0]


def test_heights_above_sea_level_are_refused(heights, tmp_path):
    on_ground = write_dem(tmp_path / "dsm.tif", lambda e, n: 100 + 18.0 * in_city_block(e, n))
    roofs_only = write_dem(tmp_path / "roofs.tif", lambda e, n: 118.0 * in_city_block(e, n))
    for path in (
        on_ground,
        roofs_only,
        write_polygons(tmp_path / "b.json", *city_blocks(200, 118)),
    ):
        with pytest.raises(covmap.InputError, match="heights above sea level"):
            heights(path)


@pytest.mark.parametrize(("label", "message"), [(32633, "CRS or axis order"), (4326, "do not fit")])
def test_a_wrong_crs_is_refused(heights, label, message):
    frame = geopandas.read_file(row_of_houses({})).to_crs(32632)
    frame.set_crs(label, allow_override=True).to_file("b.gpkg")
    with pytest.raises(covmap.InputError, match=message):
        heights(Path("b.gpkg").absolute())


def test_footprints_are_burnt_as_gdal_burns_them(load, flat_dem):
    lattice, rng = (
        load(config(flat_dem)).terrain.dem.lattice.scaled(0.02, 0.02),
        np.random.default_rng(0),
    )
    centres = shapely.points(*place(*rng.uniform(-300, 300, (2, 40)))[::-1])
    shapes = shapely.difference(shapely.buffer(centres, 5e-4, 2), shapely.buffer(centres, 2e-4, 1))
    tops_m = np.arange(1, 41, dtype=np.float32)
    box = Box.around(*lattice.pixel(8.0, 46.0, 8.0), margin=50)
    expected_m = rasterize(
        zip(shapes, tops_m, strict=True), box.shape, transform=lattice.transform_of(box)
    )
    assert 0.2 < np.mean(expected_m > 0) < 0.9
    assert (
        Footprints(shapes, tops_m, "", shapely.Polygon()).heights_m(lattice, box) == expected_m
    ).all()


def test_a_fine_surface_model_yields_its_buildings(run, tmp_path):
    def ground(east, north):
        return 100 + 0.05 * east + 30 * np.exp(-((north / 300) ** 2))

    def surface(east, north):
        return ground(east, north) + 18 * in_city_block(east, north)

    keys = {"model": URBAN, "grid": {"resolution_m": 5}, "defaults": {"radius_km": 0.5}}
    layout = {"half_km": 0.7, "cell_m": 2}
    dsm, dtm = (write_dem(tmp_path / f"{f.__name__}.tif", f, **layout) for f in (surface, ground))
    footprints = write_polygons(tmp_path / "b.geojson", *city_blocks())
    found, told = run(config(dsm, **keys)), run(config(dtm, buildings=footprints, **keys))
    indoor = found.layer("indoor")
    assert (
        np.mean((indoor.values == in_city_block(*pixel_offsets(indoor)))[indoor.values < 2]) > 0.97
    )
    apart_db = np.abs(found.layer("path_loss_db").values - told.layer("path_loss_db").values)
    assert np.nanmedian(apart_db) < 0.7
    assert "indoor" not in run(config(dtm, **keys)).layers


def test_a_mast_inside_a_taller_building_draws_a_warning(load, flat_dem):
    masts = [station("low", 100, 30, height_m=10), station("roof", 100, 30, height_m=22)]
    keys = config(flat_dem, masts, buildings=row_of_houses({"height": 20}), model=URBAN)
    (warning,) = load(keys).warnings
    assert warning.startswith("station low: the antenna is inside a taller building")


def test_changed_buildings_reuse_nothing(run, flat_dem):
    for height_m, reused in ((20, 0), (None, 1), (25, 0)):
        path = row_of_houses({"height": height_m}) if height_m else Path("b.geojson").absolute()
        assert run(config(flat_dem, buildings=path)).summary["masts"]["reused"] == reused
