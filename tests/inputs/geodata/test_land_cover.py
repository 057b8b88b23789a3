import numpy as np
import pytest
from support import config, place, surface_grid, value_at, write_polygons, write_raster

import covmap


def rows(keys, *east_m):
    return covmap.predict(keys, [place(east, 0) for east in east_m])


def write_cover(path, west_code, east_code, crs="EPSG:3035"):
    values, crs, transform = surface_grid(
        lambda e, n: np.where(e < 0, west_code, east_code), cell_m=20, crs=crs
    )
    return write_raster(path, values.astype("int16"), crs, transform)


@pytest.mark.parametrize(
    ("classes", "town", "water"), [("worldcover", 50, 80), ("corine", 112, 512), ("nlcd", 22, 11)]
)
def test_presets_set_environment_and_water(run, flat_dem, tmp_path, classes, town, water):
    cover = {"path": write_cover(tmp_path / "c.tif", town, water), "classes": classes}
    keys = config(flat_dem, land_cover=cover, model={"name": "hata", "environment": "urban"})
    table = rows(keys, -2000, 2000)
    assert table.term_environment_db.tolist() == pytest.approx(
        [-9.94, -28.51], abs=0.01
    )  # Hata at 900 MHz
    assert table.water_fraction.tolist() == pytest.approx([0, 1], abs=0.02)
    loss = run(keys).layer("path_loss_db")
    assert [value_at(loss, *place(east, 0)) for east in (-2000, 2000)] == pytest.approx(
        table.path_loss_db.values, abs=0.3
    )


def test_a_wrong_class_table_is_an_error(load, flat_dem, tmp_path):
    cover = {"path": write_cover(tmp_path / "c.tif", 112, 512), "classes": "worldcover"}
    with pytest.raises(
        covmap.InputError, match="holds the codes 112, 512, which the class table lacks"
    ):
        load(config(flat_dem, land_cover=cover))


def test_own_table_inline_or_as_a_file(flat_dem, tmp_path):
    (tmp_path / "classes.csv").write_text(
        "code;name;environment;extra_loss_db;roof_height_m\n1;old "
        "town;urban;4,5;25\n2;fields;open;;\n",
        "utf-8",
    )
    inline = {1: {"environment": "urban", "extra_loss_db": 4.5, "roof_height_m": 25}, 2: "open"}
    plain = rows(
        config(
            flat_dem,
            model={"name": "walfisch_ikegami", "environment": "urban", "roof_height_m": 25},
        ),
        -1000,
    )
    for classes in (inline, "classes.csv"):
        keys = config(
            flat_dem,
            land_cover={"path": write_cover(tmp_path / "c.tif", 1, 2), "classes": classes},
            model="walfisch_ikegami",
        )
        assert rows(keys, -1000).path_loss_db[0] == pytest.approx(
            plain.path_loss_db[0] + 4.5, abs=1e-3
        )


def test_forest_along_the_path(run, flat_dem, tmp_path):
    wood = write_polygons(tmp_path / "c.geojson", ((2000, -500, 3000, 500), {"class": "Forest"}))
    keys = config(
        flat_dem, land_cover=wood, model="lee", defaults={"radius_km": 5}, grid={"resolution_m": 20}
    )
    table = rows(keys, 4000, -4000)
    assert table.term_foliage_db.tolist() == pytest.approx([1.11, 0], abs=0.03)
    loss = run(keys).layer("path_loss_db")
    assert value_at(loss, *place(4000, 0)) - value_at(loss, *place(-4000, 0)) == pytest.approx(
        1.11, abs=0.12
    )


def test_segment_hata_sums_the_slopes_of_the_classes_crossed(run, flat_dem, tmp_path):
    town = write_polygons(tmp_path / "c.geojson", ((1200, -900, 2400, 900), {"kind": "town"}))
    cover = {"path": town, "column": "kind", "classes": {"town": {"slope_db_per_decade": 20}}}
    keys = config(flat_dem, land_cover=cover, model="segment_hata", grid={"resolution_m": 20})
    assert rows(keys, 2800).term_segments_db[0] == pytest.approx(20 * np.log10(2), abs=0.15)
    loss = run(keys).layer("path_loss_db")
    assert value_at(loss, *place(2800, 0)) - value_at(loss, *place(-2800, 0)) == pytest.approx(
        6.02, abs=0.25
    )


def test_adjust_changes_a_preset(flat_dem, tmp_path):
    cover = {
        "path": write_cover(tmp_path / "c.tif", 50, 40),
        "classes": "worldcover",
        "adjust": {"built_up": {"environment": "urban"}},
    }
    assert rows(config(flat_dem, land_cover=cover), -2000).term_environment_db[0] == 0


def test_lee_gives_free_space_over_a_water_mask(flat_dem, tmp_path):
    row = rows(
        config(flat_dem, water=write_cover(tmp_path / "m.tif", 1, 1), model="lee"), 4000
    ).iloc[0]
    assert row.path_loss_db == pytest.approx(32.45 + 20 * np.log10(900 * 4), abs=0.01)
