import geopandas
import numpy as np
import pytest
import shapely
from affine import Affine
from rasterio.features import rasterize
from support import (
    config,
    place,
    read_csv,
    station,
    surface_grid,
    write_dem,
    write_polygons,
    write_raster,
)

from covmap.core.grid import Box, Grid, Lattice
from covmap.inputs.geodata.drawn_areas import DrawnAreas
from covmap.outputs.gis import polygons

STRONG = {"eirp_dbm": 70, "radius_km": 3}  # covers its whole disc


@pytest.mark.parametrize(
    ("cell_m", "crs"), [(500, "EPSG:4326"), (10, "EPSG:3035"), (130, "EPSG:3857")]
)
def test_a_raster_keeps_its_total(run, flat_dem, tmp_path, cell_m, crs):
    values, crs, transform = surface_grid(
        lambda e, n: 5 + np.sin(e / 90), half_km=1.5, cell_m=cell_m, crs=crs
    )
    values[0, 0] = -99999
    people = write_raster(tmp_path / "p.tif", values, crs, transform, nodata=-99999)
    summary = run(
        config(
            flat_dem, [station("W", -200), station("E", 200)], population=people, defaults=STRONG
        )
    ).summary
    total = values[values > 0].sum(dtype=float)
    assert [summary["statistics"][name] for name in ("people", "people_covered")] == pytest.approx(
        [total] * 2, abs=0.01
    )
    assert sum(s["people_covered"] for s in summary["stations"]) == pytest.approx(total, abs=0.01)


def test_polygons_points_and_districts(run, flat_dem, tmp_path):
    # One block lies half inside the disc, one is smaller than a pixel.
    blocks = write_polygons(
        tmp_path / "p.geojson",
        ((2000, -100, 4000, 100), {"pop": 1000}),
        ((-505, 0, -500, 5), {"pop": 70}),
    )
    (tmp_path / "p.csv").write_text(
        "lat;lon;pop\n{};{};5\n{};{};9\n".format(*place(-1000, 0), *place(-2900, 2900)), "utf-8"
    )
    districts = write_polygons(
        tmp_path / "d.geojson",
        ((0, -4000, 5000, 4000), {"name": "=East"}),
        ((-4000, -4000, 0, 4000), {"name": "West"}),
    )
    result = run(
        config(
            flat_dem,
            population={"path": [blocks, "p.csv"], "column": "pop"},
            districts=districts,
            defaults=STRONG,
            grid={"resolution_m": 20},
        )
    )
    east, west = result.summary["districts"]
    assert (east["people"], west["people"], west["people_covered"]) == pytest.approx((1000, 84, 75))
    assert east["people_covered"] == pytest.approx(500, abs=12)
    assert (east["area_km2"], east["covered_km2"]) == pytest.approx((40, np.pi * 9 / 2), rel=0.005)
    assert [(row["kind"], row["name"]) for row in read_csv(result.path / "coverage.csv")[1:]] == [
        ("district", "'=East"),
        ("district", "West"),
        ("station", "A"),
    ]


@pytest.mark.parametrize("block_pixels", [2560, 70])
def test_holes_largest_first_however_the_map_is_cut(
    run, flat_dem, tmp_path, monkeypatch, block_pixels
):
    monkeypatch.setattr(polygons, "BLOCK_PIXELS", block_pixels)
    boxes = (
        (-1500, -500, -1000, 500),
        (500, -1000, 2000, 1000),
        (-500, 2500, 500, 3500),
        (0, -2000, 100, -1900),
    )
    cover = write_polygons(tmp_path / "c.geojson", *((box, {"class": "bunker"}) for box in boxes))
    people = write_polygons(tmp_path / "p.geojson", ((600, 0, 700, 100), {"population": 12}))
    result = run(
        config(
            flat_dem,
            land_cover={"path": cover, "classes": {"bunker": {"extra_loss_db": 90}}},
            population=people,
            defaults=STRONG,
            grid={"resolution_m": 25},
            output={"formats": ["gpkg"]},
        )
    )
    holes = result.summary["holes"]
    assert [hole["area_km2"] for hole in holes] == pytest.approx([3, 0.5, 0.486], rel=0.04)
    assert [(hole["enclosed"], hole["people"]) for hole in holes] == [
        (True, 12),
        (True, 0),
        (False, 0),
    ]
    package = result.path / "coverage.gpkg"
    shapes = geopandas.read_file(package, layer="holes").dissolve("rank")
    assert (shapes.area / 1e6).tolist() == pytest.approx(
        [hole["area_km2"] for hole in holes], rel=0.002
    )
    for layer in ("service_areas", "covered_area"):
        frame = geopandas.read_file(package, layer=layer)
        assert frame.area.sum() / 1e6 == pytest.approx(
            result.summary["statistics"]["covered_km2"], rel=0.002
        )
        assert frame.is_valid.all()
    assert len(geopandas.read_file(package, layer="service_areas")) == 1


def test_districts_may_overlap_and_those_off_the_map_are_named(run, flat_dem, tmp_path):
    boxes = {
        "town": (0, 0, 1000, 1000),
        "county": (-1000, -1000, 2000, 2000),
        "far": (9000, 0, 9900, 900),
    }
    districts = write_polygons(
        tmp_path / "d.geojson", *((box, {"name": n}) for n, box in boxes.items())
    )
    summary = run(
        config(flat_dem, districts=districts, defaults=STRONG, grid={"resolution_m": 20})
    ).summary
    assert [d["covered_km2"] for d in summary["districts"]] == pytest.approx([1, 9], rel=0.01)
    assert summary["warnings"][-1].endswith("not listed: far")


def test_areas_are_masked_as_gdal_masks_them():
    grid = Grid(Lattice("EPSG:4326", Affine(0.001, 0, 8, 0, -0.001, 46)), (0, 0), (60, 60), 8.03)
    centres = shapely.points(np.random.default_rng(0).uniform((8, 45.94), (8.06, 46), (12, 2)))
    shapes = shapely.difference(shapely.buffer(centres, 0.02), shapely.buffer(centres, 0.007))
    areas, box = DrawnAreas(shapes, np.arange(12) // 3, grid), Box(-5, 12, 41, 50)
    for number in range(4):
        own = shapes[3 * number : 3 * number + 3]
        expected = rasterize(own, box.shape, transform=grid.local.transform_of(box))
        assert np.array_equal(areas.mask(number, box), expected)


def test_thousands_of_districts_share_out_the_people(run, flat_dem, tmp_path):
    corners = range(-1500, 1500, 60)
    boxes = [
        ((x, y, x + 60, y + 60), {"name": f"{x} {y}", "population": 3})
        for x in corners
        for y in corners
    ]
    path = write_polygons(tmp_path / "d.geojson", *boxes)
    summary = run(config(flat_dem, districts=path, population=path, defaults=STRONG)).summary
    assert [district["people_covered"] for district in summary["districts"]] == [3] * 2500
    assert sum(d["area_km2"] for d in summary["districts"]) == pytest.approx(9, rel=0.04)


def test_districts_and_people_that_are_all_off_the_map(run, flat_dem, tmp_path):
    path = write_polygons(
        tmp_path / "d.geojson", ((0, 0, 90, 90), {"name": "far", "population": 3}), centre=(10, 10)
    )
    summary = run(config(flat_dem, districts=path, population=path)).summary
    assert (summary["districts"], summary["statistics"]["people"]) == ([], 0)


@pytest.fixture
def strip(flat_dem, tmp_path):
    """A district of 8 by 0.2 km, eastwards from the station, whose coverage ends within 2 km."""
    shape = write_polygons(
        tmp_path / "d.geojson", ((0, -100, 8000, 100), {"name": "Long", "population": 800})
    )
    keys = config(flat_dem, [station(eirp_dbm=30)], districts=shape, population=shape)
    return keys | {"grid": {"resolution_m": 20}}


def test_a_district_partly_off_the_map_is_judged_by_its_mapped_part(run, strip):
    whole = run(strip).summary
    (south, north), (west, east) = place([-500, 2000], [-500, 500])
    part = run(strip, overrides={"grid.area": [west, south, east, north]}).summary
    (of_whole,), (of_part,) = whole["districts"], part["districts"]
    assert of_whole["mapped_share"] == 1
    assert not any("district" in warning for warning in whole["warnings"])
    assert of_part["mapped_share"] == pytest.approx(2 / 8, abs=0.003)
    for name in ("covered_share", "people_covered_share"):
        assert 0 < of_part[name] == pytest.approx(4 * of_whole[name], rel=0.02)
    assert "Long (25 %)" in part["warnings"][-1]


def test_ground_beyond_the_radius_is_unmapped_only_if_the_signal_goes_on(run, strip):
    def shares(**fields):
        changes = {f"stations.A.{name}": value for name, value in fields.items()}
        (district,) = run(strip, overrides=changes).summary["districts"]
        return district["mapped_share"], district["covered_share"]

    assert shares(radius_km=3) == pytest.approx(shares(radius_km=6), abs=0.001)
    assert shares(eirp_dbm=70) == pytest.approx((3 / 8, 1), abs=0.003)


def test_ground_without_terrain_is_unmapped(run, strip, tmp_path):
    dem = write_dem(tmp_path / "small.tif", half_km=2)
    (district,) = run(strip | {"dem": dem}).summary["districts"]
    assert district["mapped_share"] == pytest.approx(7 / 8, abs=0.01)


def test_people_may_be_counted_in_thousands(run, flat_dem, tmp_path):
    (tmp_path / "p.csv").write_text("lat,lon,thousands\n46.001,8.001,1.5\n", "utf-8")
    population = {"path": "p.csv", "column": "thousands", "scale": 1000}
    assert run(config(flat_dem, population=population)).statistics["people"] == 1500
