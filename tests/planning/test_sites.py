import itertools
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse
from support import (
    GEOD,
    config,
    hill,
    place,
    read_csv,
    station,
    write_config,
    write_dem,
    write_polygons,
)

import covmap
from covmap.planning.sites import solver as site_solver
from covmap.planning.sites.solver import SiteProblem, best_sites, cheapest_sites


def random_problem(seed):
    rng = np.random.default_rng(seed)
    covers = rng.random((60, 10)) < 0.2
    covers = covers[covers.any(1)]
    problem = SiteProblem(
        sparse.csr_array(covers.astype(float)),
        rng.random(len(covers)),
        rng.integers(1, 9, 10).astype(float),
        np.arange(10) == seed,
    )
    sets = np.array([bits for bits in itertools.product([False, True], repeat=10) if bits[seed]])
    return problem, sets, (sets @ covers.T) @ problem.weights


@pytest.mark.parametrize("seed", range(8))
def test_sites_match_brute_force(seed):
    problem, sets, values = random_problem(seed)
    most = best_sites(problem, 4, 20)
    assert (most.chosen.sum(), most.chosen[seed]) == (4, True)
    assert [problem.value(most.chosen), most.bound] == pytest.approx(
        [values[sets.sum(1) == 4].max()] * 2
    )
    target = 0.8 * values.max()
    cheapest = cheapest_sites(problem, target, 20)
    assert problem.value(cheapest.chosen) >= target
    assert [problem.costs @ cheapest.chosen, cheapest.bound] == pytest.approx(
        [(sets @ problem.costs)[values >= target].min()] * 2
    )


@pytest.mark.parametrize("seed", range(8))
def test_the_bound_is_a_true_one_when_zones_are_bundled(seed, monkeypatch):
    monkeypatch.setattr(site_solver, "EXACT_ZONES", 5)
    problem, sets, values = random_problem(seed)
    assert best_sites(problem, 4, 20).bound >= values[sets.sum(1) == 4].max() - 1e-6
    cheapest = cheapest_sites(problem, 0.8 * values.max(), 20)
    assert problem.value(cheapest.chosen) >= 0.8 * values.max()
    assert cheapest.bound <= (sets @ problem.costs)[values >= 0.8 * values.max()].min() + 1e-6


def test_plan_sites_matches_real_runs_of_every_choice(cli, run, network):
    def covered_km2(stations):
        keys = network | {
            "stations": stations,
            "output": {"layers": ["covered"], "formats": ["geotiff"]},
        }
        return run(keys).summary["statistics"]["covered_km2"]

    outcome = cli(
        "plan", "sites", write_config(Path("c.yaml"), network), "--count", 3, "--out", "plan.csv"
    )
    choices = [{"S4", *pair} for pair in itertools.combinations(["S0", "S1", "S2", "S3", "S5"], 2)]
    best_km2 = max(
        covered_km2([s for s in network["stations"] if s["site"] in choice]) for choice in choices
    )
    assert covered_km2("plan.csv") == pytest.approx(best_km2, abs=1e-3)
    assert f"{best_km2:.1f} km²" in outcome.out
    assert "0.00 %" in outcome.out
    assert Path("plan_coverage.png").exists()
    assert (
        "out of reach"
        in cli("plan", "sites", "c.yaml", "--target", 1, "--out", "x.csv", status=2).err
    )


def test_the_cheapest_set_for_a_share_of_the_people(cli, flat_dem, tmp_path):
    people = write_polygons(
        tmp_path / "p.geojson",
        ((4000, -100, 4200, 100), {"population": 900}),
        ((-4200, -100, -4000, 100), {"population": 100}),
    )
    sites = [
        station("dear", 4000, cost=5),
        station("cheap", 4500, cost=2),
        station("west", -4000, cost=1),
        station("empty", 0, 6000, cost=0.1),
    ]
    path = write_config(Path("c.yaml"), config(flat_dem, sites, population=people))
    for target, expected in ((0.85, ["cheap"]), (0.95, ["cheap", "west"])):
        cli("plan", "sites", path, "--target", target, "--by", "population", "--out", "plan.csv")
        assert [row["id"] for row in read_csv("plan.csv")] == expected


def test_high_points_become_candidates(cli, run, tmp_path):
    grid = {"resolution_m": 100, "area": [7.93, 45.95, 8.07, 46.05]}
    dem = write_dem(tmp_path / "d.tif", hill, half_km=8)
    keys = config(dem, [station("A", -1000)], defaults={"eirp_dbm": 45, "radius_km": 12}, grid=grid)
    cli(
        "plan",
        "sites",
        write_config(Path("c.yaml"), keys),
        "--count",
        1,
        "--find",
        5,
        "--out",
        "plan.csv",
    )
    (chosen,) = run(keys | {"stations": "plan.csv"}).summary["stations"]
    assert (chosen["lat"], chosen["lon"]) == pytest.approx(place(1200, 600), abs=0.001)


@pytest.fixture
def two_bands(flat_dem):
    """The locked site's low band covers the whole area, and its high band only the middle."""
    cells = [
        station(f"{site}{band}", east_m, site=site, band=band, locked=site == "old", **fields)
        for site, east_m in (("old", 0), ("twin", 0), ("near", -300), ("far", 1100))
        for band, fields in (
            ("low", {"eirp_dbm": 65}),
            ("high", {"frequency_mhz": 1800, "eirp_dbm": 36}),
        )
    ]
    cells.append(station("low only", -900, band="low"))
    return config(flat_dem, cells, grid={"resolution_m": 50, "area": [7.98, 45.99, 8.02, 46.01]})


def test_a_band_is_planned_by_itself_and_sites_without_it_stay(cli, run, two_bands):
    path = write_config(Path("c.yaml"), two_bands)
    shown = cli("plan", "sites", path, "--band", "high", "--add", 1, "--out", "p.csv").out
    assert [row["id"] for row in read_csv("p.csv")] == [
        "oldlow",
        "oldhigh",
        "farlow",
        "farhigh",
        "low only",
    ]
    high = run(two_bands | {"stations": "p.csv"}).summary["bands"]["high"]
    assert f"({100 * high['covered_share']:.1f} %) by high" in shown
    assert (
        "no station is in the band"
        in cli("plan", "sites", path, "--band", "x", "--count", 2, "--out", "p.csv", status=2).err
    )


def test_no_site_is_added_that_does_not_help(cli, two_bands):
    path = write_config(Path("c.yaml"), two_bands)
    shown = cli("plan", "sites", path, "--count", 3, "--out", "p.csv")
    assert {row["site"] for row in read_csv("p.csv")} == {"old"}
    assert "no site is added: no candidate helps" in shown.err
    assert "(100.0 %) by any band" in shown.out
    shown = cli("plan", "sites", path, "--band", "high", "--add", 3, "--out", "p.csv")
    assert {row["site"] for row in read_csv("p.csv")} == {"old", "near", "far", ""}
    assert "only 2 of 3 sites are added" in shown.err


def test_high_points_keep_away_from_a_locked_site(tmp_path):
    dem = write_dem(tmp_path / "d.tif", hill, half_km=8)
    keys = config(dem, [station("A", 1200, 600, locked=True)], defaults={"eirp_dbm": 30})
    new = covmap.plan_sites(keys, add=2, find=2).stations[1:]
    assert len(new) == 2
    assert min(GEOD.inv(c.lon, c.lat, *place(1200, 600)[::-1])[2] for c in new.itertuples()) > 500


def test_the_site_that_relieves_most_overload_is_that_of_real_runs(cli, run, flat_dem, tmp_path):
    crowd = write_polygons(
        tmp_path / "p.geojson",
        *(((x - 75, -75, x + 75, 75), {"population": 500}) for x in (0, 800)),
    )
    spots = {"old": 0, "behind": -1500, "halfway": 350, "among": 800}
    cells = [station(name, east_m, locked=name == "old") for name, east_m in spots.items()]
    keys = config(flat_dem, cells, defaults={"standard": "lte"}, population=crowd)
    keys["traffic"] = {"mbps_per_person": 0.1}

    def excess(*names):
        result = run(keys | {"stations": [cell for cell in cells if cell["id"] in names]})
        return (result.cells.offered_load - 1).clip(0).sum()

    expected = {name: excess("old", name) for name in list(spots)[1:]}
    plan = covmap.plan_sites(keys, by="overload", add=1)
    assert plan.stations.id.tolist() == ["old", min(expected, key=expected.get)] == ["old", "among"]
    assert [plan.before["excess_load"], plan.after["excess_load"]] == pytest.approx(
        [excess("old"), expected["among"]], abs=0.001
    )
    path = write_config(Path("c.yaml"), keys)
    options = "plan", "sites", path, "--by", "overload", "--add", 2, "--out", "p.csv"
    assert "only 1 of 2 sites are added" in cli(*options).err
    assert [row["added"] for row in read_csv("p_relief.csv")] == ["", "among"]
    assert "needs `traffic:`" in cli(*options, "--set", "traffic=null", status=2).err
