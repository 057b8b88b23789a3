"""DataFrames and shapes give what the same data give as files."""

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely
from support import config, place, station, write_polygons

import covmap

TABLE = pd.DataFrame([station("007", **{"Height (ft)": 100.0}), station("B", 900, 400, owner="x")])


def spatial(table, crs):
    points = geopandas.points_from_xy(table.lon, table.lat, crs=4326)
    return geopandas.GeoDataFrame(table.drop(columns=["lat", "lon"]), geometry=points).to_crs(crs)


@pytest.mark.parametrize(
    "stations",
    [
        TABLE,
        TABLE.set_index("id"),
        TABLE.convert_dtypes(),
        spatial(TABLE, 2056),
        spatial(TABLE, 3857).rename_geometry("at"),
    ],
    ids=["plain", "indexed", "nullable", "Swiss grid", "other geometry name"],
)
def test_stations_may_be_a_frame(flat_dem, stations):
    (check,) = covmap.check(config(flat_dem, stations))
    understood = check.stations
    assert understood[["id", "owner"]].values.tolist() == [["007", ""], ["B", "x"]]
    assert understood.height_m.tolist() == [30.48, 30]
    assert understood[["lat", "lon"]].values == pytest.approx(
        TABLE[["lat", "lon"]].values, abs=1e-7
    )


@pytest.mark.parametrize(
    ("stations", "message"),
    [
        (TABLE.assign(lat=[46, 146]), "<stations>, row 2"),
        (TABLE.assign(id="A"), "the id 'A' repeats"),
        (spatial(TABLE, 4326).set_crs(None, allow_override=True), "use set_crs"),
        (TABLE[:0], "no rows"),
        (TABLE.lat, "expected a DataFrame"),
    ],
)
def test_a_frame_meets_the_checks_of_a_file(flat_dem, stations, message):
    with pytest.raises(covmap.InputError, match=message):
        covmap.check(config(flat_dem, stations))


def test_areas_buildings_and_people_may_be_frames_or_shapes(run, flat_dem, tmp_path):
    files = {
        "buildings": write_polygons(
            tmp_path / "b.geojson", ((200, -100, 400, 100), {"height": 40})
        ),
        "population": write_polygons(
            tmp_path / "p.geojson", ((0, 0, 900, 900), {"population": 500})
        ),
        "districts": write_polygons(tmp_path / "d.geojson", ((0, 0, 500, 900), {"name": "West"})),
        "water": write_polygons(tmp_path / "w.geojson", ((-900, -900, -300, 900), {})),
    }
    area = write_polygons(tmp_path / "a.geojson", ((-1010, -1010, 1010, 1010), {}))
    frames = {name: geopandas.read_file(path) for name, path in files.items()}
    keys = config(flat_dem)
    expected = run(keys | files, overrides={"grid.area": area})
    shape = geopandas.read_file(area).geometry[0]
    result = run(
        keys | frames | {"population": frames["population"].to_crs(32632)},
        overrides={"grid.area": shape},
    )
    assert np.array_equal(
        result.layer("signal_dbm").values, expected.layer("signal_dbm").values, equal_nan=True
    )
    assert (result.statistics, result.summary["districts"]) == (
        expected.statistics,
        expected.summary["districts"],
    )
    lower = run(
        keys | frames | {"buildings": frames["buildings"].assign(height=5)},
        overrides={"grid.area": shape},
    )
    assert lower.summary["masts"]["reused"] == 0


def test_points_may_come_in_any_form(flat_dem):
    keys, (lat, lon) = config(flat_dem), place(1000, 1000)
    table = pd.DataFrame({"lat": [lat], "lon": [lon]})
    forms = [
        [(lat, lon)],
        [(lat, lon, 1.5)],
        table,
        spatial(table, 32632),
        shapely.Point(lon, lat),
        [shapely.Point(lon, lat)],
    ]
    levels_dbm = [covmap.predict(keys, form).signal_dbm[0] for form in forms]
    assert levels_dbm == pytest.approx([levels_dbm[0]] * 6, abs=1e-3)
    assert covmap.predict(keys, [(lat, lon, 10)]).signal_dbm[0] > levels_dbm[0] + 3


def test_measurements_may_be_a_frame(flat_dem):
    keys = config(flat_dem, model="log_distance")
    points = np.column_stack(place(*np.random.default_rng(0).uniform(300, 2500, (2, 30))))
    table = covmap.predict(keys, points)
    readings = spatial(table[["lat", "lon"]].assign(rx_dbm=table.signal_dbm - 7), 32632)
    fitted = covmap.calibrate(keys, readings, fit="offset", out="fit")
    calibrated = covmap.predict(keys, points, overrides={"model.calibration": fitted.path})
    assert calibrated.signal_dbm.values == pytest.approx(readings.rx_dbm.values, abs=0.1)
    assert "log_distance" in fitted.ranking.model.tolist()
