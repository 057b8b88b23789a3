import itertools
from pathlib import Path

import pytest
from support import config, read_csv, station, write_config, write_polygons

import covmap
from covmap.planning.antennas import samples as antenna_samples
from covmap.planning.antennas import solver as antenna_solver
from covmap.planning.antennas.panels import panels_of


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
        output={"formats": ["geotiff"], "layers": ["sinr_db", "covered"]},
    )


@pytest.mark.parametrize(
    ("most_combinations", "has_beams"),
    [(10_000, False), (0, False), (10_000, True)],
    ids=["trying all", "climbing", "beams and aimed receivers"],
)
def test_the_plan_is_that_of_brute_force_over_real_runs(
    run, facing, monkeypatch, most_combinations, has_beams
):
    monkeypatch.setattr(antenna_solver, "_MOST_COMBINATIONS", most_combinations)
    if has_beams:
        facing["defaults"] |= {"standard": "nr", "beam_columns": 4, "eirp_dbm": 66}
        facing["stations"][0]["broadcast_loss_db"] = 6
        facing["receiver"] = facing.get("receiver", {}) | {"beamwidth_deg": 150}

    was_covered = run(facing).layer("covered").values == 1

    def worth(tilts):
        result = run(
            facing, overrides={f"stations.{n}.electrical_tilt_deg": t for n, t in enumerate(tilts)}
        )
        sinr_db = result.layer("sinr_db").values[was_covered].clip(-10, 30).mean()
        return sinr_db + 50 * (result.layer("covered").values == 1).sum() / was_covered.sum()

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
    def loss_percent(allowed):
        plan = covmap.plan_antennas(
            facing,
            coverage_weight=0,
            max_coverage_loss=allowed,
            overrides={"defaults.eirp_dbm": 46},
        )
        return 100 * (1 - plan.after["L9"]["covered_km2"] / plan.before["L9"]["covered_km2"])

    assert loss_percent(0.5) <= 0.5 < loss_percent(100)


def test_by_population_an_antenna_turns_to_the_people(facing, tmp_path):
    people = write_polygons(tmp_path / "p.geojson", ((-200, 500, 0, 700), {"population": 100}))
    keys = facing | {
        "stations": facing["stations"][:1],
        "population": people,
        "override": {"eirp_dbm": 47},
    }
    plan = covmap.plan_antennas(keys, tilt="none", max_turn_deg=30, by="population")
    assert plan.stations.azimuth_deg.tolist() == [60]
    assert plan.after["L9"]["people_sinr_gain_db"] > 3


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
        measured_db = plan.after["L9"]["sinr_gain_db"]
        return plan.details.sinr_gain_db.sum(), measured_db

    (idle_db, idle_measured_db), (busy_db, _) = gain_db(0), gain_db(1)
    assert idle_measured_db >= 0
    assert 0 <= idle_db < busy_db / 2


@pytest.fixture
def two_bands(flat_dem):
    """Two masts face each other. Each has one panel with a strong low band and a weak high one."""
    cells = [
        station(f"{site}{band}", east_m, site=site, azimuth_deg=azimuth, band=band, **fields)
        for site, east_m, azimuth in (("A", -600, 90), ("B", 600, 270))
        for band, fields in (
            ("low", {"frequency_mhz": 806, "eirp_dbm": 50}),
            ("high", {"frequency_mhz": 1845, "eirp_dbm": 48}),
        )
    ]
    return config(flat_dem, cells, defaults={"standard": "lte", "electrical_tilt_deg": 2})


def test_what_makes_a_panel(load, flat_dem):
    cells = [
        station("first", azimuth_deg=359.5),
        station("near", azimuth_deg=0.5, height_m=31),
        station("higher", azimuth_deg=0, height_m=33),
        station("aside", azimuth_deg=2),
        station("elsewhere", 50, azimuth_deg=0),
        station("all round"),
        station("named", azimuth_deg=0, panel="x"),
        station("named too", azimuth_deg=0, panel="x", height_m=20),
        station("named elsewhere", 50, azimuth_deg=90, panel="x"),
    ]
    panels = panels_of(load(config(flat_dem, cells)).stations)
    assert [panel for panel in panels if len(panel) > 1] == [[0, 1], [6, 7]]


@pytest.mark.parametrize("most_combinations", [10_000, 0], ids=["trying all", "climbing"])
@pytest.mark.parametrize(
    "options",
    [
        {"tilt": "none"},
        {"tilt": "mechanical", "max_tilt_deg": 4},
        {"bands": "low", "max_tilt_deg": 3},
    ],
)
def test_a_panel_turns_whole_and_is_judged_on_all_its_bands(
    two_bands, monkeypatch, options, most_combinations
):
    monkeypatch.setattr(antenna_solver, "_MOST_COMBINATIONS", most_combinations)
    plan = covmap.plan_antennas(two_bands, max_turn_deg=30, **options)
    sites = plan.stations.reindex(columns=["site", "azimuth_deg", "downtilt_deg"]).fillna(0)
    assert len(sites.drop_duplicates()) == 2
    assert set(sites.azimuth_deg) != {90, 270}
    assert list(plan.after) == ["low", "high"]
    tilted = plan.changes[plan.changes.field == "electrical_tilt_deg"]
    assert set(tilted.station) <= {"Alow", "Blow"}


def test_a_locked_cell_locks_its_panel_and_half_a_panel_is_never_turned(two_bands):
    def turned(**options):
        changes = covmap.plan_antennas(two_bands, tilt="none", max_turn_deg=30, **options).changes
        return set(changes.station)

    assert turned(overrides={"stations.Ahigh.locked": True}) == {"Blow", "Bhigh"}
    assert turned(max_changes=1) == set()


def test_a_named_panel_that_points_two_ways_is_refused(two_bands):
    overrides = {"defaults.panel": "P", "stations.Ahigh.azimuth_deg": 120}
    with pytest.raises(covmap.InputError, match="Alow and Ahigh are both on the panel 'P'"):
        covmap.plan_antennas(two_bands, max_turn_deg=10, overrides=overrides)


@pytest.mark.parametrize("samples", [15_000, 20])
def test_each_band_keeps_its_coverage_however_few_the_samples(two_bands, monkeypatch, samples):
    monkeypatch.setattr(antenna_samples, "_LEAST_SAMPLES", samples)
    monkeypatch.setattr(antenna_samples, "_SAMPLES_PER_CELL", 1)

    def most_lost(allowed):
        plan = covmap.plan_antennas(two_bands, coverage_weight=0, max_coverage_loss=allowed)
        return max(
            1 - plan.after[b]["covered_km2"] / plan.before[b]["covered_km2"] for b in plan.after
        )

    assert most_lost(2) <= 0.02 < most_lost(100)


def test_the_gain_is_that_of_the_ground_that_was_covered_whatever_the_radius(run, two_bands):
    two_bands["defaults"]["radius_km"] = 5
    plan = covmap.plan_antennas(two_bands, out="p.csv", max_turn_deg=20)
    before, after = run(two_bands), run(two_bands | {"stations": "p.csv"})
    wider = covmap.plan_antennas(two_bands, max_turn_deg=20, overrides={"defaults.radius_km": 8})
    for band, figures in plan.after.items():
        gain_db = after.layer("sinr_db", band).values - before.layer("sinr_db", band).values
        expected_db = gain_db[before.layer("covered", band).values == 1].mean()
        assert figures["sinr_gain_db"] == pytest.approx(expected_db, abs=0.005)
        assert wider.after[band]["sinr_gain_db"] == pytest.approx(expected_db, abs=0.1)


def test_a_change_that_gains_next_to_nothing_is_not_made(facing):
    def changes(most_deg):
        return len(covmap.plan_antennas(facing, min_tilt_deg=2, max_tilt_deg=most_deg).details)

    assert changes(2.01) == 0 < changes(6)
