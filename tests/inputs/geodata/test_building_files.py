"""Cities' files as they are published, and how much of them is read."""

import gzip
import json
from pathlib import Path

import geopandas
import numpy as np
import pytest
import shapely
from support import city_blocks, config, place, station, write_polygons

import covmap

HOUSE = (100, 100, 120, 120)


@pytest.fixture
def city(load, flat_dem):
    def read(path="b.geojson", **keys):
        return load(config(flat_dem, [station(radius_km=1)], buildings={"path": str(path)} | keys))

    return read


def height_at(scenario, east_m=110, north_m=110):
    lat, lon = place([east_m], [north_m])
    return pytest.approx(scenario.buildings.heights_at(lon, lat)[0], abs=0.01)


def houses(*boxes):
    return geopandas.read_file(write_polygons(Path("b.geojson"), *boxes))


def lines_of(frame):
    return "".join(
        json.dumps(feature) + "\n" for feature in json.loads(frame.to_json())["features"]
    )


WRITERS = {
    "tile.csv.gz": lambda frame, path: path.write_bytes(gzip.compress(lines_of(frame).encode())),
    "tile.geojsonl": lambda frame, path: path.write_text(lines_of(frame), "utf-8"),
    "lines.geojson": lambda frame, path: path.write_text(lines_of(frame), "utf-8"),
    "open_buildings.csv.gz": lambda frame, path: frame.to_csv(path),
    "wkt.txt": lambda frame, path: frame.to_csv(path, sep=";", encoding="utf-16"),
    "b.mif": lambda frame, path: frame.to_file(path, driver="MapInfo File"),
    "b.tab": lambda frame, path: frame.to_file(path, driver="MapInfo File"),
    "b.gdb": lambda frame, path: frame.to_file(path, driver="OpenFileGDB"),
    "b.sqlite": lambda frame, path: frame.to_file(path, driver="SQLite"),
    "b.gpkg": lambda frame, path: frame.to_crs(32632).to_file(path),
    "b.fgb": lambda frame, path: frame.to_file(path),
    "b.shp": lambda frame, path: frame.to_crs(3035).to_file(path),
    "b.parquet": lambda frame, path: frame.to_parquet(
        path, write_covering_bbox=True, row_group_size=1
    ),
    "utm.parquet": lambda frame, path: frame.to_crs(32632).to_parquet(path),
}


@pytest.mark.parametrize("name", WRITERS)
def test_any_format_is_read_for_the_stations_reach_and_further_when_asked(city, name):
    far = (9000, 100, 9020, 120)
    frame = houses(
        (HOUSE, {"height": 7.5}), ((200, 0, 220, 20), {"height": -1.0}), (far, {"height": 30.0})
    )
    WRITERS[name](frame, Path(name))
    scenario = city(name)
    assert scenario.buildings_text.startswith("2 footprints")
    assert [height_at(scenario), height_at(scenario, 210, 10)] == [7.5, 15]
    assert not scenario.warnings
    assert height_at(scenario, 9010) == 30


def test_points_beyond_the_radius_meet_the_buildings_on_their_way(flat_dem):
    blocks = [((x + 2500, y, x2 + 2500, y2), of) for (x, y, x2, y2), of in city_blocks(400)]
    path = write_polygons(Path("b.geojson"), (HOUSE, {"height": 9}), *blocks)
    points = np.column_stack(place([2540, 2820], [40, 0]))
    small, large = (
        covmap.predict(config(flat_dem, [station(radius_km=km)], buildings=str(path)), points)
        for km in (0.3, 4)
    )
    assert small.indoor.tolist() == [True, False]
    assert small.path_loss_db.tolist() == large.path_loss_db.tolist()


@pytest.mark.parametrize(
    ("properties", "keys", "height_m"),
    [
        ({"b3_h_70p": 124.0, "b3_h_maaiveld": 100.0, "b3_bouwlagen": 5}, {}, 24),
        (
            {"top": 400, "foot": 330},
            {"column": "top", "ground_column": "foot", "unit": "ft"},
            21.34,
        ),
        ({"h_dm": 125}, {"column": "h_dm", "scale": 0.1}, 12.5),
    ],
)
def test_roof_less_ground_units_and_scales(city, properties, keys, height_m):
    houses((HOUSE, properties))
    assert height_at(city(**keys)) == height_m


@pytest.mark.parametrize(
    "more", [{"groundelev": 328}, {"num_floors": 2}, {}], ids=["ground", "storeys", "slender"]
)
def test_feet_draw_a_warning_whose_advice_works(city, more):
    side_m = 40 if more else 10
    boxes = [(100, north, 100 + side_m, north + side_m) for north in range(105, 700, 50)]
    houses(*((box, {"heightroof": 25} | more) for box in boxes))
    assert "`unit: ft`" in city(column="heightroof").warnings[0]
    for unit, height_m in (("ft", 7.62), ("m", 25)):
        scenario = city(column="heightroof", unit=unit)
        assert height_at(scenario, 105) == height_m
        assert not scenario.warnings


def test_unknown_columns_of_height_are_named(city):
    houses((HOUSE, {"z_max": 124, "z_min": 100, "owner": "x"}))
    assert "if one of z_max, z_min holds them" in city().warnings[0]


@pytest.mark.parametrize(
    "properties",
    [{"class": "roof"}, {"class": "carport"}, {"parking": "underground"}, {"building:levels": "0"}],
)
def test_what_has_no_walls_above_the_ground_is_left_out(city, properties):
    houses((HOUSE, properties), ((200, 0, 220, 20), {"class": "house", "building:levels": "2"}))
    assert [height_at(city()), height_at(city(), 210, 10)] == [0, 6]


@pytest.mark.parametrize("name", ["block.city.json", "tile.city.jsonl"])
def test_cityjson_is_named(city, name):
    Path(name).write_text('{"type": "CityJSON", "CityObjects": {}, "vertices": []}', "utf-8")
    with pytest.raises(covmap.InputError, match=f"{name}: is CityJSON.*GeoPackage"):
        city(name)


@pytest.mark.parametrize("key", ["buildings", "population", "districts", "water"])
def test_an_outline_with_its_vertices_shuffled_is_refused(load, flat_dem, key):
    lat, lon = place(*np.random.default_rng(0).uniform(0, 500, (2, 3000)))
    tangle = shapely.Polygon(np.column_stack([lon, lat]))
    geopandas.GeoDataFrame({"name": ["x"], "population": [1]}, geometry=[tangle], crs=4326).to_file(
        "t.gpkg"
    )
    with pytest.raises(
        covmap.InputError, match=r"t.gpkg: the outline at 46.0\d+, 8.0\d+ crosses itself"
    ):
        load(config(flat_dem, **{key: "t.gpkg"}))
