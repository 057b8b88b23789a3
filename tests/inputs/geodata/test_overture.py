"""`buildings: overture`, against a server on loopback that is laid out as Overture's are."""

import io
import json

import numpy as np
import pyarrow as pa
import pytest
import shapely
from pyarrow import parquet
from support import config, place, station

import covmap
from covmap.inputs.edits import Addition, edited

RELEASE = "2026-11-18.0"
BUCKET = "https://overturemaps-us-west-2.s3.us-west-2.amazonaws.com"
EDGES = ("xmin", "ymin", "xmax", "ymax")
TOWNS_KM = (0, 10, 20, 30, 40, 50)  # east of the first; each is a row group


def as_bytes(table, **options):
    file = io.BytesIO()
    parquet.write_table(table, file, **options)
    return file.getvalue()


def towns(north_m, height_m):
    """Each has 400 houses of 20 m on a grid of 40 m. Its first is a carport."""
    east, north = (side.ravel() for side in np.meshgrid(*[40.0 * np.arange(1, 21)] * 2))
    east = np.concatenate([east + 1000 * km for km in TOWNS_KM])
    north = np.tile(north + north_m, len(TOWNS_KM))
    (south_deg, west_deg), (north_deg, east_deg) = place(east, north), place(east + 20, north + 20)
    bounds = np.column_stack([west_deg, south_deg, east_deg, north_deg])
    rng = np.random.default_rng(0)
    return pa.table(
        {
            "id": [rng.bytes(16).hex() for _ in east],
            "geometry": shapely.to_wkb(shapely.box(*bounds.T)),
            "bbox": [dict(zip(EDGES, row, strict=True)) for row in bounds],
            "names": [{"primary": "x"}] * east.size,
            "height": np.full(east.size, height_m),
            "class": (["carport"] + [None] * 399) * len(TOWNS_KM),
        }
    )


def publish(server, release, height_m=12.0):
    items = []
    for number, north_m in enumerate((0, 200_000)):
        table = towns(north_m, height_m)
        path = f"/release/{release}/theme=buildings/type=building/part-{number}.zstd.parquet"
        server.files[path] = as_bytes(table, row_group_size=400)
        box = shapely.total_bounds(shapely.from_wkb(table["geometry"].to_numpy()))
        item = {"collection": "building", "bbox": dict(zip(EDGES, box, strict=True))}
        items.append(item | {"assets": {"aws": {"href": BUCKET + path}}})
    items.append(
        items[0] | {"collection": "place", "assets": {"aws": {"href": f"{BUCKET}/places"}}}
    )
    server.files[f"/{release}/collections.parquet"] = as_bytes(pa.Table.from_pylist(items))
    server.files["/catalog.json"] = json.dumps({"latest": release}).encode()


@pytest.fixture
def keys(server, flat_dem):
    def near(east_m=0, north_m=0, **more):
        buildings = {"path": "overture", "url": server.url} | more
        return config(flat_dem, [station("A", east_m, north_m, radius_km=1)], buildings=buildings)

    publish(server, RELEASE)
    return near


def heights_m(scenario, *east_north):
    lat, lon = place(*np.transpose(east_north))
    return scenario.buildings.heights_at(lon, lat).tolist()


def test_one_row_group_of_one_file_is_fetched_once_and_credited(run, keys, server, tmp_path):
    result = run(keys())
    (first,) = {path for path in server.asked if path.startswith("/release")}
    footer_bytes = 2**16  # as pyarrow reads it
    assert server.sent_bytes < len(server.files[first]) / 2 + footer_bytes
    assert len(list(tmp_path.glob("cache/downloads/*/*/*.parquet"))) == 1
    assert "Overture Maps Foundation" in result.summary["credits"][0]
    assert f"Overture {RELEASE}, 399 footprints" in json.dumps(result.summary)
    server.asked.clear()
    assert run(keys()).statistics == result.statistics
    assert not server.asked


def test_a_station_added_in_another_town_gets_its_buildings(load, keys):
    scenario = edited(load(keys()), [Addition(station("B", 20_000, radius_km=1))])
    assert heights_m(scenario, (50, 50), (90, 50), (20_090, 50)) == [0, 12, 12]


def test_when_the_cached_release_has_expired_a_new_area_takes_the_latest(load, keys, server):
    load(keys())
    server.files.clear()
    publish(server, "2026-12-16.0", height_m=15.0)
    assert heights_m(load(keys()), (90, 50)) == [12]
    assert heights_m(load(keys(10_000)), (10_090, 50)) == [15]
    assert heights_m(load(keys(release=RELEASE)), (90, 50)) == [12]
    with pytest.raises(
        covmap.CovmapError, match=rf"release {RELEASE}.*60 days.*`buildings.release`"
    ):
        load(keys(20_000, release=RELEASE))


def test_no_building_in_reach_is_a_warning(load, keys):
    scenario = load(keys(0, -15_000))
    assert scenario.buildings is None
    assert "has no building within" in scenario.warnings[0]


@pytest.mark.parametrize("mishap", ["portal", "empty", "cut", 500])
@pytest.mark.parametrize("after", [0, 1, 3, 4], ids=["catalogue", "index", "footer", "row group"])
def test_a_broken_reply_is_tried_again_and_never_cached(load, keys, server, mishap, after):
    server.mishaps = [None] * after + [mishap] * 3
    with pytest.raises(covmap.CovmapError, match=r"cannot download http://127.*3 times.*`url:`"):
        load(keys())
    server.mishaps = [mishap]
    assert heights_m(load(keys()), (90, 50)) == [12]


def test_a_file_that_is_no_parquet_is_named(load, keys, server):
    server.files |= {path: b"x" * 500 for path in server.files if path.startswith("/release")}
    with pytest.raises(covmap.CovmapError, match=r"part-0.zstd.parquet: it is no whole GeoParquet"):
        load(keys())


def test_a_damaged_piece_in_the_cache_is_fetched_again(load, keys, tmp_path):
    load(keys())
    next(tmp_path.glob("cache/downloads/*/*/*.parquet")).write_bytes(b"PAR1")
    assert heights_m(load(keys()), (90, 50)) == [12]


def test_a_release_cannot_name_a_path(load, keys):
    with pytest.raises(covmap.InputError, match=r"buildings.release: '../x' has the wrong form"):
        load(keys(release="../x"))
