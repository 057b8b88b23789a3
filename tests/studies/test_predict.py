import re

import pytest
from support import config, hill, place, read_csv, station, write_config, write_dem

import covmap


def test_a_row_for_each_point_and_station_in_input_order(cli, flat_dem, tmp_path):
    path = write_config(
        tmp_path / "c.yaml",
        config(flat_dem, [station("B"), station("=1+1", 1000)], model="free_space"),
    )
    (tmp_path / "p.csv").write_text(
        "Name;Latitude;Longitude\nfar;{};{}\nlost;10;10\nnear;{};{}\n".format(
            *place(20_000, 0), *place(-1000, 0)
        ),
        "utf-8",
    )
    assert "2 of 6 paths leave the DEM" in cli("predict", path, "p.csv", "--out", "o.csv").err
    rows = read_csv("o.csv")
    assert list(rows[0])[:6] == [
        "lat",
        "lon",
        "station",
        "distance_km",
        "path_loss_db",
        "signal_dbm",
    ]
    assert [(row["Name"], row["station"]) for row in rows] == [
        (p, s) for p in ("far", "lost", "near") for s in ("B", "'=1+1")
    ]
    assert [float(rows[n]["distance_km"]) for n in (0, 1, 4, 5)] == pytest.approx(
        [20, 19, 1, 2], abs=1e-4
    )
    assert float(rows[4]["signal_dbm"]) == pytest.approx(50 - 91.54, abs=0.01)
    assert rows[2]["path_loss_db"] == rows[2]["delta_h_m"] == ""
    assert "is also an input" in cli("predict", path, "p.csv", "--out", "p.csv", status=2).err


def test_points_that_all_miss_the_dem_are_an_error(flat_dem):
    with pytest.raises(covmap.InputError, match="paths leave the DEM"):
        covmap.predict(config(flat_dem), [(8, 46)])


def test_no_output_replaces_an_input(cli, flat_dem, tmp_path):
    (tmp_path / "people.csv").write_text("lat,lon,population\n46,8,3\n", "utf-8")
    (tmp_path / "p.csv").write_text("lat,lon\n46,8\n", "utf-8")
    path = write_config(tmp_path / "c.yaml", config(flat_dem, population="people.csv"))
    assert "is also an input" in cli("predict", path, "p.csv", "--out", "people.csv", status=2).err
    assert (
        "is also an input"
        in cli("profile", path, "--to", "46,8.01", "--out", flat_dem, status=2).err
    )
    assert "writes CSV" in cli("predict", path, "p.csv", "--out", "o.xlsx", status=2).err


@pytest.mark.parametrize("model", ["okumura_lee", "itm"])
def test_each_point_may_have_a_height_of_its_own(tmp_path, model):
    keys = config(write_dem(tmp_path / "d.tif", hill), model=model, receiver={"height_m": 3})
    point, heights_ft = place(2400, 1200), ["100", "", "20", "100"]
    lines = ["lat,lon,height_ft", *("{},{},{}".format(*point, h) for h in heights_ft)]
    (tmp_path / "p.csv").write_text("\n".join(lines), "utf-8")
    table = covmap.predict(keys, "p.csv")
    assert table.height_m.values == pytest.approx([30.48, 3, 6.096, 30.48])
    for row in table.itertuples():
        alone = covmap.predict(keys | {"receiver": {"height_m": row.height_m}}, [point]).iloc[0]
        assert (row.signal_dbm, row.out_of_range) == (
            pytest.approx(alone.signal_dbm),
            alone.out_of_range,
        )


def test_heights_that_cannot_be_above_the_ground_are_named(cli, flat_dem, tmp_path):
    path = write_config(tmp_path / "c.yaml", config(flat_dem))
    (tmp_path / "p.csv").write_text("lat,lon,height_m\n46,8.01,2\n46,8.02,-3\n", "utf-8")
    error = cli("predict", path, "p.csv", "--out", "o.csv", status=2).err
    assert re.search(r"p\.csv.*3.*height_m is -3", error)
    (tmp_path / "p.csv").write_text("lat,lon,height\n46,8.01,412\n46,8.02,398\n", "utf-8")
    assert "above sea level" in cli("predict", path, "p.csv", "--out", "o.csv").err
