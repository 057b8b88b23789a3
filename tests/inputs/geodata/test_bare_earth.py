"""Surface models give the map of their ground; bare ground and open hills stay as they are."""

import numpy as np
import pytest
from support import (
    config,
    flat,
    hill,
    in_city_block,
    place,
    random_pixels,
    rough,
    station,
    value_at,
    write_config,
    write_dem,
    write_polygons,
)

import covmap
from covmap.core.grid import Box
from covmap.inputs.geodata.dem import bare_earth
from covmap.inputs.geodata.rasters import BLOCKS
from covmap.models.registry import MODELS

TERRAIN = ["delta_h_m", "slope_mrad", "effective_height_m", "diffraction_db"]
POINTS = np.column_stack(place(*np.random.default_rng(0).uniform(-2000, 2000, (2, 400))))
URBAN = {"environment": "urban"}


def with_roofs(ground):
    """Cells that each mix roofs and streets, as in a 30 m surface model."""

    def surface(east, north):
        roofs_m = np.random.default_rng(1).uniform(-5, 25, east.shape)
        return ground(east, north) + np.maximum(roofs_m, 0)

    return surface


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    return write_dem(tmp_path_factory.mktemp("town") / "dsm.tif", with_roofs(flat), cell_m=30)


@pytest.mark.parametrize("name", [name for name, model in MODELS.items() if model.has_median])
def test_a_surface_model_of_a_flat_town_gives_the_losses_of_flat_ground(town, flat_dem, name):
    keys = {"model": URBAN | {"name": name}, "defaults": {"frequency_mhz": 1500}}
    on_surface, on_ground = (covmap.predict(config(d, **keys), POINTS) for d in (town, flat_dem))
    assert np.abs(on_surface.path_loss_db - on_ground.path_loss_db).quantile(0.95) < 1.5


def test_the_same_surface_called_ground_casts_shadows(town):
    table = covmap.predict(config({"path": town, "kind": "ground"}, model=URBAN), POINTS)
    assert table.diffraction_db.median() > 15


@pytest.mark.parametrize("surface", [hill, rough, lambda e, n: 100.0 + 60 * (np.abs(e - 900) < 40)])
def test_where_nothing_stands_the_terrain_layers_stay(tmp_path, surface):
    dem = write_dem(tmp_path / "d.tif", surface, cell_m=30)
    in_city, in_the_open = (
        covmap.predict(config(dem, model={"environment": area}), POINTS)[TERRAIN].values
        for area in ("large_city", "open")
    )
    assert in_city == pytest.approx(in_the_open, abs=1e-3)


def test_a_hill_in_town_keeps_its_shadow(tmp_path):
    bare, built = (
        covmap.predict(
            config(write_dem(tmp_path / f"{n}.tif", surface, cell_m=30), model=URBAN),
            [place(2400, 1200), place(1200, 600)],
        )
        for n, surface in enumerate((hill, with_roofs(hill)))
    )
    assert built.term_diffraction_db[0] == pytest.approx(bare.term_diffraction_db[0], abs=1)
    assert built.term_diffraction_db[0] > 30
    assert built.ground_m[1] == pytest.approx(250, abs=5)


def test_diffraction_ends_at_the_roofs_of_the_mobiles_class(run, tmp_path):
    dem = write_dem(
        tmp_path / "d.tif", lambda e, n: 100 + 8 * np.exp(-(((abs(e) - 1900) / 100) ** 2))
    )
    cover = write_polygons(tmp_path / "c.geojson", ((0, -3000, 3000, 3000), {"class": "urban"}))
    keys = config(dem, land_cover=cover, model={"environment": "open"})
    places = [place(2100, 0), place(-2100, 0)]
    table, result = covmap.predict(keys, places), run(keys)
    assert table.term_diffraction_db[0] == 0
    assert table.term_diffraction_db[1] == table.diffraction_db[1] > 5
    assert table.diffraction_db[0] == pytest.approx(table.diffraction_db[1], abs=0.01)
    assert not table.line_of_sight.any()
    for name in ("path_loss_db", "diffraction_db"):
        mapped = value_at(result.layer(name), *np.transpose(places))
        assert mapped == pytest.approx(table[name], abs=1)


def test_only_built_up_classes_lose_their_clutter(town, tmp_path):
    cover = write_polygons(tmp_path / "c.geojson", ((0, -5000, 5000, 5000), {"class": "urban"}))
    keys = config(town, land_cover=cover, model={"environment": "open"})
    ground_m = covmap.predict(keys, POINTS).ground_m
    assert ground_m[POINTS[:, 1] > 8.001].values == pytest.approx(100, abs=2.5)
    assert ground_m[POINTS[:, 1] < 7.999].mean() == pytest.approx(110.4, abs=1)


def test_a_model_without_a_median_sees_the_surface(town):
    table = covmap.predict(config(town, model=URBAN | {"name": "delta_bullington"}), POINTS)
    assert table.ground_m.mean() == pytest.approx(110.4, abs=1)


def test_a_height_above_sea_level_counts_from_the_bare_ground(load, town):
    mast = load(config(town, [station(height_asl_m=130)], model=URBAN)).stations[0]
    assert mast.height_m == pytest.approx(30, abs=2)


@pytest.mark.parametrize("cell_m", [30, 4])
def test_blocks_leave_no_seams(load, tmp_path, monkeypatch, cell_m):
    surface = with_roofs(rough) if cell_m == 30 else lambda e, n: e / 20 + 15 * in_city_block(e, n)
    dem = write_dem(tmp_path / "d.tif", surface, half_km=cell_m / 8, cell_m=cell_m)
    terrain = load(config(dem, model=URBAN, grid={"resolution_m": cell_m})).terrain
    box = Box.around(*terrain.dem.lattice.pixel(8.0, 46.0, 8.0), margin=100)
    found_m = []
    for block_cells in (512, 60):
        BLOCKS.clear()
        monkeypatch.setattr(bare_earth, "BLOCK_CELLS", block_cells)
        found_m.append(terrain.bare_earth((18.0, 0.0)).read(box))
    assert np.abs(terrain.dem.read(box) - found_m[0]).max() > 10
    assert found_m[0] == pytest.approx(found_m[1], abs=0.05)


def test_the_map_agrees_with_exact_paths_and_says_what_was_done(run, cli, tmp_path):
    keys = config(write_dem(tmp_path / "d.tif", with_roofs(hill), cell_m=30), model=URBAN)
    result = run(keys)
    raster, points = random_pixels(result.layer("path_loss_db"), 300)
    assert np.percentile(np.abs(covmap.predict(keys, points).path_loss_db - raster), 95) < 1
    ground = result.summary["ground"]
    assert ground["mean_clutter_m"] == pytest.approx(12.5, abs=1.5)
    assert ground["text"].startswith("a surface model")
    assert ground["text"] in cli("check", write_config(tmp_path / "c.yaml", keys)).out


def test_no_environment_and_no_land_cover_draws_a_warning(load, flat_dem):
    assert "12 to 15 dB too lossy" in load(config(flat_dem, model={})).warnings[0]
    for told in ({"model": URBAN}, {"model": "free_space"}, {"model": {}, "defaults": URBAN}):
        assert load(config(flat_dem, **told)).warnings == []


def test_shaving_steep_ground_without_land_cover_draws_a_warning(run, tmp_path):
    def warns(gradient, **keys):
        def knolls(east, north):
            return 900 + gradient * east + 14.0 * np.random.default_rng(0).random(east.shape)

        dem = write_dem(tmp_path / f"{gradient}.tif", knolls, half_km=2, cell_m=30)
        keys = config({"path": dem} | keys.pop("dem", {}), defaults={"radius_km": 1.5}, **keys)
        said = run(keys).summary["warnings"], covmap.check(keys)[0].warnings
        return [any("off steep ground" in warning for warning in each) for each in said]

    town = write_polygons(tmp_path / "c.json", ((-2000, -2000, 2000, 2000), {"class": "urban"}))
    assert warns(0.12) == [True, True]
    for quiet in (warns(0), warns(0.12, land_cover=town), warns(0.12, dem={"kind": "surface"})):
        assert quiet == [False, False]
