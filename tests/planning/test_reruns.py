"""Whatever a planner reports is what a run of its file gives, or else it refuses."""

from pathlib import Path

import pytest
from support import config, read_csv, rough, station, write_dem, write_polygons

import covmap

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

CALIBRATION = """format_version: 2
model: {name: okumura_lee, environment: urban}
offset_db: 2
spread_db: 6
station_offsets_db: {S00: -9, S01: -9, S21: 4}
"""
SETTINGS = {
    "calibration": {"model": {"calibration": "calibration.yaml"}},
    "traffic": {"traffic": {"mbps_per_person": 0.01}},
    "override": {"override": {"eirp_dbm": 52, "height_m": 22, "load": 0.4}},
}
PLANNERS = {
    "antennas": lambda keys: covmap.plan_antennas(keys, out="plan.csv", max_turn_deg=10),
    "antennas by people": lambda keys: covmap.plan_antennas(keys, out="plan.csv", by="population"),
    "channels": lambda keys: covmap.plan_channels(keys, 4, out="plan.csv"),
    "pci": lambda keys: covmap.plan_pci(keys, out="plan.csv"),
    "sites": lambda keys: covmap.plan_sites(keys, out="plan.csv", count=2, find=3),
    "sites by people": lambda keys: covmap.plan_sites(
        keys, out="plan.csv", count=2, find=3, by="population"
    ),
}


@pytest.fixture(scope="module")
def dem(tmp_path_factory):
    return write_dem(tmp_path_factory.mktemp("reruns") / "d.tif", rough, half_km=8, cell_m=100)


@pytest.fixture
def keys(dem, tmp_path):
    Path("calibration.yaml").write_text(CALIBRATION, "utf-8")
    cells = [
        station(f"S{n}{k}", 1100 * n - 1100, 300 * n, site=f"S{n}", azimuth_deg=90 + 180 * k, pci=k)
        for n in range(3)
        for k in range(2)
    ]
    cells.insert(2, station("spare", 0, -900, switched_off=True))
    people = write_polygons(tmp_path / "p.json", ((-2000, -900, 2500, 1500), {"population": 5000}))
    usual = {"standard": "lte", "eirp_dbm": 48, "radius_km": 2, "channel": 1}
    return config(dem, cells, defaults=usual, population=people, grid={"resolution_m": 100})


@pytest.mark.parametrize("setting", SETTINGS)
@pytest.mark.parametrize("planner", PLANNERS)
def test_the_figures_are_those_of_a_run_of_the_file(run, keys, planner, setting):
    keys |= SETTINGS[setting]
    plan = PLANNERS[planner](keys)
    planned = keys | {"stations": "plan.csv"}
    rerun = run(planned).statistics
    if planner == "pci":
        assert plan.before != plan.after == covmap.plan_pci(planned).before
    elif planner.startswith("sites"):
        assert (
            plan.after["covered"]
            == rerun["people_covered" if "people" in planner else "covered_km2"]
        )
    else:
        pair = [plan.before, plan.after]
        before, after = pair if planner == "channels" else (next(iter(f.values())) for f in pair)
        assert before != after
        assert run(keys).statistics.items() <= before.items()
        assert rerun.items() <= after.items()
    assert [row["id"] for row in read_csv("plan.csv") if row["switched_off"]] == ["spare"]


@pytest.mark.parametrize(
    ("planner", "forced"),
    [
        ("antennas", {"electrical_tilt_deg": 3}),
        ("antennas", {"azimuth_deg": 30}),
        ("channels", {"channel": 1}),
        ("pci", {"pci": 7}),
        ("sites", {"site": "one"}),
    ],
)
def test_a_planner_refuses_what_override_would_undo(keys, planner, forced):
    with pytest.raises(covmap.InputError, match=f"override sets {next(iter(forced))}"):
        PLANNERS[planner](keys | {"override": forced})
    assert not Path("plan.csv").exists()


def test_new_sites_take_neither_pcis_nor_a_calibrations_offsets(keys):
    keys |= SETTINGS["calibration"]
    plan = covmap.plan_sites(keys, out="plan.csv", count=4, find=1)
    new = plan.stations[plan.stations.site == "peak1"]
    assert new.azimuth_deg.tolist() == [90, 270]
    assert new.pci.isna().all()
    terms = covmap.predict(keys | {"stations": "plan.csv"}, [(46, 8)]).set_index("station")
    assert terms.term_station_offset_db[["S00", "peak1-1"]].tolist() == [-9, 0]
