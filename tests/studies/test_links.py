import re
import shlex

import numpy as np
import pandas as pd
import pytest
from PIL import Image
from support import (
    HOSTILE_NAME,
    OUTSIDE_DATA,
    ROOT,
    config,
    needs_outside_data,
    read_csv,
    rough,
    row_of,
    station,
    write_config,
    write_dem,
    write_polygons,
)

import covmap
from covmap.core.errors import Findings
from covmap.studies.links import find_links

SITES = [
    station("A", -2500, 300, height_m=12),
    station("B", 2000, 1500, height_m=45),
    station("C", 700, -2600, height_m=25),
    station("D", -900, 2200, height_m=70),
]


@pytest.fixture
def links(load):
    def table(keys, **options):
        found = find_links(load(keys), Findings(), **options)
        return pd.DataFrame(found.columns).set_index(["from", "to"])

    return table


@pytest.fixture(scope="module")
def hills(tmp_path_factory):
    return write_dem(tmp_path_factory.mktemp("hills") / "d.tif", rough)


def wall(east, north):
    return 100 + 60.0 * (np.abs(east - 1000) < 100)


def test_the_budget_uses_each_ends_own_height_and_antenna(links, flat_dem):
    a = station(
        "A", height_m=80, eirp_dbm=50, gain_dbi=12, feeder_loss_db=2, base_sensitivity_dbm=-100
    )
    b = station(
        "B", 2000, height_m=80, eirp_dbm=30, gain_dbi=9, lna_gain_db=3, base_sensitivity_dbm=-90
    )
    table = links(config(flat_dem, [a, b | {"azimuth_deg": 240, "beamwidth_deg": 60}]))
    loss_db, pattern_db = 32.45 + 20 * np.log10(900 * 2), 3  # A lies half a beamwidth off
    assert table.path_loss_db.values == pytest.approx(loss_db, abs=0.01)
    assert table.margin_db["A", "B"] == pytest.approx(
        50 - loss_db - pattern_db + 9 + 3 + 90, abs=0.05
    )
    assert table.margin_db["B", "A"] == pytest.approx(
        30 - pattern_db - loss_db + 12 - 2 + 100, abs=0.05
    )
    bulge_m, zone_m = 1000**2 / (2 * 8_494_667), np.sqrt(0.3331 * 500)
    assert table.fresnel_clearance.values == pytest.approx((80 - bulge_m) / zone_m, abs=0.01)
    assert table.clearing_height_m.tolist() == [80, 80]


@pytest.mark.parametrize("model", ["okumura_lee", "itm", "p1812"])
def test_losses_are_reciprocal_and_those_of_predict_in_any_order(links, hills, tmp_path, model):
    keys = config(hills, SITES, model={"name": model, "environment": "open"})
    table = links(keys).sort_index()
    assert len(table) == 12
    back = table.swaplevel().sort_index()
    for name in ("path_loss_db", "distance_km", "line_of_sight", "fresnel_clearance"):
        assert table[name].tolist() == back[name].tolist()
    assert links(keys | {"stations": SITES[::-1]}, workers=1).sort_index().equals(table)

    keys["model"]["name"] = model.replace("okumura_lee", "delta_bullington")
    for far in (SITES[0], SITES[1], SITES[3]):  # C is the southernmost
        one = keys | {"stations": [SITES[2]], "receiver": {"height_m": far["height_m"]}}
        row = covmap.predict(one, [(far["lat"], far["lon"])]).iloc[0]
        for name in ("path_loss_db", "line_of_sight", "elevation_deg"):
            assert table[name]["C", far["id"]] == pytest.approx(row[name], abs=0.01)


def test_each_antenna_looks_over_its_own_horizon(links, tmp_path):
    ends = [station("A"), station("B", 3000)]
    table = links(config(write_dem(tmp_path / "d.tif", wall, cell_m=20), ends))
    expected_deg = np.degrees(np.arctan([30 / 910, 30 / 1910]))
    assert table.elevation_deg.values == pytest.approx(expected_deg, abs=0.03)


def test_the_clearing_heights_just_clear(links, tmp_path):
    dem = write_dem(tmp_path / "d.tif", wall, cell_m=20)

    def between(a_m, b_m):
        return links(config(dem, [station("A", height_m=a_m), station("B", 3000, 9, height_m=b_m)]))

    low = between(30, 20)
    assert low.line_of_sight.tolist() == [0, 0]
    (a_m, b_m), both_m = low.clearing_height_m, low.raise_both_m["A", "B"]
    for heights_m in ((a_m, 20), (30, b_m), (30 + both_m, 20 + both_m)):
        assert between(*heights_m).fresnel_clearance.values == pytest.approx(0.6, abs=1e-3)


def test_buildings_near_either_end_block_a_link_but_not_a_masts_own(links, flat_dem, tmp_path):
    boxes = [((-20, -20, 20, 20), {"height": 29}), ((5880, -30, 5900, 30), {"height": 45})]
    ends = [station("A"), station("B", 6000), station("C", -2000)]
    table = links(config(flat_dem, ends, buildings=write_polygons(tmp_path / "b.geojson", *boxes)))
    assert table.line_of_sight[[("A", "B"), ("B", "A"), ("A", "C"), ("C", "A")]].tolist() == [
        0,
        0,
        1,
        1,
    ]
    zone_m = np.sqrt(0.3331 * 5900 * 100 / 6000)
    assert table.fresnel_clearance["A", "B"] == pytest.approx(-15 / zone_m, rel=0.04)
    assert table.path_loss_db["A", "B"] == table.path_loss_db["B", "A"] > 107.1 + 30


def test_a_site_links_by_its_best_sector_in_the_others_band(links, flat_dem):
    sectors = [station(f"S{a}", site="S", azimuth_deg=a) for a in (0, 120, 240)]
    sectors.append(station("strong", site="S", frequency_mhz=1800, eirp_dbm=70))
    others = [station("east", 2000, -500), station("west", -2000, -500)]
    table = links(config(flat_dem, [*sectors, *others, station("vhf", 0, 900, frequency_mhz=150)]))
    assert len(table) == 12
    assert table.from_station["S", "east"] == table.to_station["east", "S"] == "S120"
    assert table.from_station["S", "west"] == "S240"
    assert not table.usable["S", "vhf"]
    assert "different bands" in table.note["vhf", "S"]


def test_the_command_writes_the_pairs_the_groups_and_the_map(cli, flat_dem, tmp_path):
    places = {
        "=A": (0, 0),
        "B": (2000, 0),
        "C": (4000, 0),
        HOSTILE_NAME: (0, 9000),
        "$x^{": (0, 11_000),
    }
    sites = [station(name, *at) for name, at in (places | {"lone": (-9000, 0)}).items()]
    # Free space leaves 12.4 dB at 2 km, and 6.4 dB at 4 km.
    path = write_config(tmp_path / "c.yaml", config(flat_dem, sites, defaults={"eirp_dbm": 8}))
    outcome = cli("links", path, "--out", "l.csv", "--map", "l.png")
    rows = read_csv("l.csv")
    contract = "from to distance_km path_loss_db margin_db line_of_sight fresnel_clearance"
    assert list(rows[0])[:7] == contract.split()
    assert [(r["from"], r["to"], r["usable"]) for r in rows[:2]] == [
        ("'=A", "B", "1"),
        ("'=A", "C", "0"),
    ]
    assert len(rows) == 30
    assert "Group 1: =A, B, C\n" in outcome.out
    assert f"Group 2: {HOSTILE_NAME}, $x^{{\n" in outcome.out
    assert "No link: lone" in outcome.out
    assert "the mobile's sensitivity stands in" in outcome.err
    assert (np.array(Image.open("l.png").convert("RGB")) == (0x00, 0x77, 0xBB)).all(2).sum() > 100
    assert "Group" not in cli("links", path, "--min-margin-db", 30, "--map", "l.png").out
    assert "is also an input" in cli("links", path, "--out", path, status=2).err


def test_one_site_is_an_error_and_a_path_over_a_void_has_no_result(cli, tmp_path):
    dem = write_dem(tmp_path / "d.tif", lambda e, n: np.where(np.abs(e - 2000) < 900, np.nan, 100))
    keys = config(dem, defaults={"radius_km": 0.5})
    assert (
        "two sites or more" in cli("links", write_config(tmp_path / "c.yaml", keys), status=2).err
    )
    keys["stations"] = [station("A"), station("B", 4000), station("C", -2000)]
    outcome = cli("links", write_config(tmp_path / "c.yaml", keys), "--out", "l.csv")
    assert "2 of 3 paths leave the DEM" in outcome.err
    lost, found = read_csv("l.csv")[:2]
    assert {
        lost[k] for k in ("margin_db", "line_of_sight", "fresnel_clearance", "clearing_height_m")
    } == {""}
    assert (lost["usable"], found["usable"]) == ("0", "1")
    assert "leaves the DEM" in cli("profile", "c.yaml", "--station", "A", "--to", "B", status=2).err


@pytest.mark.parametrize("model", ["okumura_lee", "p1812"])
def test_a_profile_to_a_station_agrees_with_links(cli, links, hills, tmp_path, model):
    sites = [site | {"azimuth_deg": 100, "gain_dbi": 11, "feeder_loss_db": 1} for site in SITES]
    keys = config(hills, sites, model=model)
    table, path = links(keys), write_config(tmp_path / "c.yaml", keys)
    outcome = cli("profile", path, "--station", "B", "--to", "A", "--out", "p.png")
    shown = [float(row_of(outcome, name)[0]) for name in ("PATH LOSS", "MARGIN", "RETURN MARGIN")]
    expected = -table.path_loss_db["B", "A"], table.margin_db["B", "A"], table.margin_db["A", "B"]
    assert shown == pytest.approx(expected, abs=0.06)
    steps = [line.rsplit(None, 2) for line in outcome.out.split("SIGNAL")[0].splitlines()[1:-1]]
    total_dbm = sum(float(value) for name, value, _ in steps if not name.isupper())
    assert total_dbm == pytest.approx(table.signal_dbm["B", "A"], abs=0.3)
    assert "or a station's id" in cli("profile", path, "--station", "B", "--to", "E", status=2).err
    assert "that sends" in cli("profile", path, "--station", "B", "--to", "B", status=2).err


@needs_outside_data
def test_two_summits_in_clear_sight_lose_only_free_space(links):
    dem = [OUTSIDE_DATA / "terrain" / f"N{n}E011.hgt.zip" for n in (49, 50)]
    ends = [
        station("Ochsenkopf", centre=(50.0306, 11.8083)),
        station("Kulm", centre=(49.8283, 11.8497)),
    ]
    table = links(config(dem, ends, defaults={"height_m": 10, "frequency_mhz": 868.1}))
    assert table.path_loss_db.values == pytest.approx(32.45 + 20 * np.log10(868.1 * 22.7), abs=0.02)


def test_the_commands_in_the_docs(cli):
    commands = re.findall("^covmap (.*)", (ROOT / "docs" / "links.md").read_text("utf-8"), re.M)
    assert len(commands) == 3
    for command in commands:
        assert "Warning" not in cli(*shlex.split(command)).err


def test_the_stations_own_model_stays_when_one_has_another_environment(load, hills):
    sites = [SITES[0] | {"environment": "urban"}, *SITES[1:]]
    assert (
        find_links(load(config(hills, sites, defaults={"model": "itm"})), Findings()).model == "itm"
    )
