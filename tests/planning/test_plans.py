import itertools
import os
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse
from support import (
    config,
    hill,
    place,
    read_csv,
    rough,
    station,
    write_config,
    write_dem,
    write_polygons,
)

from covmap.planning import site_solver
from covmap.planning.channel_solver import ChannelProblem, solve_channels
from covmap.planning.site_solver import SiteProblem, best_sites, cheapest_sites


@pytest.mark.parametrize("seed", range(8))
def test_channels_match_brute_force(seed):
    rng = np.random.default_rng(seed)
    co, adjacent = (
        rng.random((7, 7)) ** 3 * (1 - np.eye(7)),
        0.2 * rng.random((7, 7)) ** 3 * (1 - np.eye(7)),
    )
    co_site, spacing, locked = [(0, 1), (2, 3)], 1 + seed % 2, {6: seed % 6}
    plans = np.array([(*plan, locked[6]) for plan in itertools.product(range(4), repeat=6)])
    apart = np.abs(plans[:, :, None] - plans[:, None, :])
    costs = (co * (apart == 0) + adjacent * (apart == 1)).sum((1, 2))
    costs[(apart[:, 0, 1] < spacing) | (apart[:, 2, 3] < spacing)] = np.inf
    found = solve_channels(
        ChannelProblem(
            sparse.csr_array(co), sparse.csr_array(adjacent), co_site, spacing, locked, 4
        ),
        seed,
    )
    assert costs[(plans == found).all(1)] == pytest.approx([costs.min()])


@pytest.fixture
def network(tmp_path):
    sites = [
        station(
            f"{'=' * (n == 0)}S{n}{k}",
            1300 * (n % 3) - 1300,
            1300 * (n // 3) - 650,
            site=f"S{n}",
            azimuth_deg=120 * k,
            channel=1 + k,
            locked=n == 4,
        )
        for n in range(6)
        for k in range(3)
    ]
    return config(write_dem(tmp_path / "d.tif", rough), sites, defaults={"eirp_dbm": 55})


def test_plan_channels_writes_a_file_that_run_reads(cli, run, network):
    path = write_config(Path("c.yaml"), network)
    outcome = cli("plan", "channels", path, "--channels", 9, "--out", "plan.csv")
    channels = np.array([int(row["channel"]) for row in read_csv("plan.csv")]).reshape(6, 3)
    assert channels[4].tolist() == [1, 2, 3]
    assert np.diff(np.sort(np.delete(channels, 4, 0))).min() >= 2
    assert 1 <= channels.min() <= channels.max() <= 9
    before, after = run(network).summary, run(network | {"stations": "plan.csv"}).summary
    assert [s["id"] for s in after["stations"]] == [s["id"] for s in before["stations"]]
    assert after["statistics"]["interfered_km2"] < 0.5 * before["statistics"]["interfered_km2"]
    printed = [float(line.split()[2]) for line in outcome.out.splitlines()[1:3]]
    assert printed == pytest.approx(
        [summary["statistics"]["interfered_km2"] for summary in (before, after)], abs=0.006
    )

    pairs = {(row["station"], row["neighbour"]) for row in read_csv("plan_neighbours.csv")}
    assert ("S10", "S11") in pairs
    assert pairs == {(b, a) for a, b in pairs}
    cli("plan", "channels", path, "--channels", 9, "--out", "again.csv", "--workers", 1)
    assert Path("again.csv").read_bytes() == Path("plan.csv").read_bytes()
    assert (
        "need 3 channels"
        in cli("plan", "channels", path, "--channels", 2, "--out", "x.csv", status=2).err
    )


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


def test_frequencies_that_follow_the_channel_are_planned_with_it(cli, run, flat_dem):
    sites = [
        station(f"S{n}", 900 * n, channel=c, frequency_mhz=935 + 0.2 * c)
        for n, c in enumerate((62, 62, 63, 65))
    ]
    keys = config(flat_dem, sites)
    Path("covmap-run-1").mkdir()  # the user's, though named like a working folder
    os.utime("covmap-run-1", (0, 0))
    options = "--channels", 7, "--first-channel", 62, "--no-cache", "--out", "plan.csv"
    cli("plan", "channels", write_config(Path("c.yaml"), keys), *options)
    planned = run(keys | {"stations": "plan.csv"}).summary["stations"]
    assert sorted(s["channel"] for s in planned) == [62, 64, 66, 68]
    assert [s["frequency_mhz"] for s in planned] == pytest.approx(
        [935 + 0.2 * s["channel"] for s in planned]
    )
    assert Path("covmap-run-1").exists()
    assert not Path(".covmap-work").exists()
