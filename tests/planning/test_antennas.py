import itertools
from pathlib import Path

import numpy as np
import pytest
from support import config, read_csv, station, write_config, write_polygons

import covmap
from covmap.planning import antenna_solver


@pytest.fixture
def facing(flat_dem):
    cells = [
        station("A", -700, azimuth_deg=90),
        station("B", 700, 200, azimuth_deg=270, height_m=50),
    ]
    usual = {
        "standard": "lte",
        "band": "L9",
        "electrical_tilt_deg": 2,
        "radius_km": 2.5,
        "eirp_dbm": 58,
    }
    grid = {"resolution_m": 50, "area": [7.985, 45.992, 8.015, 46.008]}
    return config(
        flat_dem,
        cells,
        defaults=usual,
        grid=grid,
        output={"formats": ["geotiff"], "layers": ["sinr_db"]},
    )


@pytest.mark.parametrize("most_combinations", [10_000, 0], ids=["trying all", "climbing"])
def test_the_plan_is_that_of_brute_force_over_real_runs(
    run, facing, monkeypatch, most_combinations
):
    monkeypatch.setattr(antenna_solver, "_MOST_COMBINATIONS", most_combinations)

    def worth(tilts):
        result = run(
            facing, overrides={f"stations.{n}.electrical_tilt_deg": t for n, t in enumerate(tilts)}
        )
        sinr_db = np.nanmean(result.layer("sinr_db").values.clip(-10, 30))
        return sinr_db + 50 * result.summary["statistics"]["covered_share"]

    best = max(itertools.product(range(2, 7), repeat=2), key=worth)
    plan = covmap.plan_antennas(facing, min_tilt_deg=2, max_tilt_deg=6, max_coverage_loss=100)
    assert best != (2, 2)
    assert tuple(plan.stations.electrical_tilt_deg.fillna(2)) == best


def test_limits_hold_and_the_figures_are_those_of_a_rerun(cli, network):
    path = write_config(Path("c.yaml"), network | {"override": {"channel": 1}})
    options = "--tilt", "mechanical", "--max-tilt-deg", 4, "--max-turn-deg", 10, "--max-changes", 4
    shown = [
        cli("plan", "antennas", path, "--out", name, *options).out for name in ("a.csv", "b.csv")
    ]
    assert Path("a.csv").read_text("utf-8") == Path("b.csv").read_text("utf-8")
    before, after = (
        covmap.run(path, overrides=more).summary for more in ({}, {"stations": "a.csv"})
    )
    pairs = list(zip(before["stations"], after["stations"], strict=True))
    turns = [abs((new["azimuth_deg"] - old["azimuth_deg"] + 180) % 360 - 180) for old, new in pairs]
    changed = [
        new["id"]
        for (_, new), turn in zip(pairs, turns, strict=True)
        if turn or new["downtilt_deg"]
    ]
    assert (len(changed), max(turns)) == (4, 10)
    assert not any(name.startswith("S4") for name in changed)  # locked
    assert {(0 <= new["downtilt_deg"] <= 4, new["electrical_tilt_deg"]) for _, new in pairs} == {
        (True, 0)
    }
    old, new = before["statistics"], after["statistics"]
    assert new["mean_sinr_db"] > old["mean_sinr_db"]
    assert f"{new['mean_sinr_db']:.2f}" in shown[0]
    benefits = [
        float(row["sinr_gain_db"]) + 0.5 * float(row["coverage_gain_points"])
        for row in read_csv("a_changes.csv")
    ]
    assert benefits == sorted(benefits, reverse=True)


def test_coverage_is_lost_only_as_far_as_allowed(facing):
    def loss_points(allowed):
        plan = covmap.plan_antennas(
            facing,
            coverage_weight=0,
            max_coverage_loss=allowed,
            overrides={"defaults.eirp_dbm": 46},
        )
        return 100 * (plan.before["L9"]["covered_share"] - plan.after["L9"]["covered_share"])

    assert loss_points(0.5) <= 0.5 < loss_points(100)


def test_by_population_an_antenna_turns_to_the_people(facing, tmp_path):
    people = write_polygons(tmp_path / "p.geojson", ((-200, 500, 0, 700), {"population": 100}))
    keys = facing | {
        "stations": facing["stations"][:1],
        "population": people,
        "override": {"eirp_dbm": 30},
    }
    plan = covmap.plan_antennas(keys, tilt="none", max_turn_deg=30, by="population")
    assert plan.stations.azimuth_deg.tolist() == [60]
    assert plan.after["L9"]["people_mean_sinr_db"] > plan.before["L9"]["people_mean_sinr_db"] + 3


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"bands": "L99"}, "no station is in the band"),
        ({"min_tilt_deg": 9, "max_tilt_deg": 2}, "must not exceed"),
        ({"by": "population"}, "needs `population:`"),
        ({"tilt": "none"}, "no antenna can be changed"),
        ({"overrides": {"override.electrical_tilt_deg": 3}}, "would have no effect"),
    ],
)
def test_what_cannot_be_planned_is_explained(facing, options, message):
    with pytest.raises(covmap.InputError, match=message):
        covmap.plan_antennas(facing, **options)


def test_an_idle_cell_is_not_turned_away_for_interference_that_it_does_not_cause(facing):
    def gain_db(load):
        overrides = {"stations.0.locked": True, "stations.1.load": load, "stations.1.eirp_dbm": 40}
        plan = covmap.plan_antennas(facing, overrides=overrides, coverage_weight=0, max_turn_deg=60)
        measured_db = plan.after["L9"]["mean_sinr_db"] - plan.before["L9"]["mean_sinr_db"]
        return plan.details.sinr_gain_db.sum(), measured_db

    (idle_db, idle_measured_db), (busy_db, _) = gain_db(0), gain_db(1)
    assert idle_measured_db >= 0
    assert 0 <= idle_db < busy_db / 2
