"""Drive-test logs as phones and radios write them. Each holds the model's own levels, so a log that
is read rightly leaves no error."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import config, place, station, write_config

import covmap

COUNT = 30
SUBCARRIERS_DB = 10 * np.log10(600)  # 50 blocks of 12 in 10 MHz


@pytest.fixture
def keys(flat_dem):
    cell = station("7", standard="lte", earfcn=1575, pci=101)
    return config(flat_dem, [cell], model="log_distance")


@pytest.fixture
def log(keys):
    """Positions, and the whole carrier's level at them."""
    points = np.column_stack(place(*np.random.default_rng(1).uniform(300, 2500, (2, COUNT))))
    table = covmap.predict(keys, points)
    assert table.rsrp_dbm.values == pytest.approx(table.signal_dbm.values - SUBCARRIERS_DB)
    return table[["lat", "lon", "signal_dbm", "rsrp_dbm"]]


@pytest.fixture
def fitted(cli, keys):
    def fit(table, **more):
        table.to_csv("log.txt", sep="\t", index=False)
        path = write_config(Path("c.yaml"), keys | more)
        outcome = cli("calibrate", path, "log.txt", "--out", "fit", "--fit", "offset")
        report = json.loads(Path("fit/report.json").read_text("utf-8"))
        return report["readings"], round(report["before"]["mean_db"], 1), outcome

    return fit


def g_nettrack(log, **changes):
    columns = {
        "Longitude": log.lon,
        "Latitude": log.lat,
        "Node": 55,
        "CellID": 7,
        "NetworkTech": "4G",
    }
    return pd.DataFrame(columns | {"Level": log.rsrp_dbm, "LTERSSI": "-"} | changes)


def test_a_phones_level_is_rsrp_and_strays_are_counted(log, fitted):
    strays = [
        g_nettrack(log[:4], CellID=8),
        g_nettrack(log[:3], Longitude=0, Latitude=0),
        g_nettrack(log[:2], Level=-200),
    ]
    readings, mean_db, outcome = fitted(pd.concat([g_nettrack(log), *strays]))
    assert (readings, mean_db) == (COUNT, 0)
    assert "G-NetTrack" in outcome.out
    assert "taken as RSRP" in outcome.out
    for count in (
        "3 without a position",
        "4 of cells that the config does not have",
        "2 without a reading",
    ):
        assert count in outcome.err


def test_the_same_cell_number_under_another_node_is_another_cell(log, fitted):
    elsewhere = g_nettrack(log[:9], Node=91, Latitude=log.lat[:9] + 0.1)
    readings, mean_db, outcome = fitted(pd.concat([g_nettrack(log), elsewhere]))
    assert (readings, mean_db) == (COUNT, 0)
    assert "NODE-CELL" in outcome.err


def test_rsrp_is_chosen_over_rssi(log, fitted):
    table = pd.DataFrame({"lat": log.lat, "long": log.lon, "RSSI": -51, "RSRP": log.rsrp_dbm})
    assert fitted(table)[:2] == (COUNT, 0)


def test_rsrp_given_as_the_whole_level_draws_a_warning(log, fitted):
    _, mean_db, outcome = fitted(
        pd.DataFrame({"lat": log.lat, "lon": log.lon, "rx_dbm": log.rsrp_dbm})
    )
    assert abs(mean_db) == pytest.approx(SUBCARRIERS_DB, abs=0.06)
    assert "rsrp_dbm" in outcome.err


def test_cells_are_matched_by_pci_and_nearness(log, fitted, keys):
    others = [station("far", -15_000, standard="lte", earfcn=1575, pci=101)]
    others += [station("low", 900, 900, standard="lte", earfcn=6300, pci=101)]
    table = pd.DataFrame(
        {"lat": log.lat, "lon": log.lon, "PCI": 101, "EARFCN": 1575, "rsrp": log.rsrp_dbm}
    )
    assert fitted(table, stations=others + keys["stations"])[:2] == (COUNT, 0)


def test_an_nr_channel_in_the_same_column_is_no_reading_of_an_lte_cell(log, fitted):
    lte = pd.DataFrame(
        {"lat": log.lat, "lon": log.lon, "PCI": 101, "EARFCN": 1575, "rsrp": log.rsrp_dbm}
    )
    assert fitted(pd.concat([lte, lte[:9].assign(EARFCN=520110, rsrp=-60)]))[:2] == (COUNT, 0)


@pytest.mark.parametrize(
    "headers",
    [
        {"lat_grid": "lat", "long_grid": "lon", "rsrp": "rsrp_dbm"},
        {"latitude": "lat", "longitude": "lon", "received_power": "signal_dbm"},
        {
            "rx lat": "lat",
            "rx long": "lon",
            "rx rssi": "signal_dbm",
            "sender lat": 46,
            "sender long": 8,
        },
    ],
)
def test_headers_of_published_logs(log, fitted, headers):
    table = pd.DataFrame({header: log.get(name, name) for header, name in headers.items()})
    assert fitted(table)[:2] == (COUNT, 0)


def test_columns_and_filter_apply_to_a_log(log, fitted):
    table = pd.DataFrame(
        {"lat": log.lat, "lon": log.lon, "P": log.signal_dbm, "lap": np.arange(COUNT) % 2}
    )
    more = {"measurements": {"columns": {"rx_dbm": "P"}, "filter": {"lap": "1"}}}
    readings, mean_db, outcome = fitted(table, **more)
    assert (readings, mean_db) == (COUNT // 2, 0)
    assert "rx_dbm from 'P'" in outcome.out


def plain(log, **columns):
    return pd.DataFrame({"Latitude": log.lat, "Longitude": log.lon, "RSRP": log.rsrp_dbm} | columns)


@pytest.mark.parametrize(
    ("ours", "theirs", "why"),
    [
        ({"DL EARFCN": 1575, "CGI": "999-1-31"}, {"DL EARFCN": 6300, "CGI": "999-2-8"},
         "on another channel"),
        ({"CGI": "999-01-7"}, {"CGI": "999-02-8"}, "of cells that the config does not have"),
        ({"Band Number": 3}, {"Band Number": 20}, "on another channel"),
        ({"DL Frequency (MHz)": 1842.5}, {"DL Frequency (MHz)": 1815}, "on another channel"),
        ({"cell_id": 7, "PCI": 101}, {"cell_id": 7, "PCI": 5}, "with another PCI"),
        ({"cell_id": 7, "PCI": 101}, {"cell_id": 9, "PCI": 101},
         "of cells that the config does not have"),
        ({"Data Technology": "LTE"}, {"Data Technology": "UMTS"}, "of another technology"),
    ],
)  # fmt: skip
def test_all_that_a_row_says_of_its_cell_must_agree(log, fitted, ours, theirs, why):
    strays = plain(log[:20], **theirs).assign(RSRP=-60)
    readings, mean_db, outcome = fitted(pd.concat([strays, plain(log, **ours)]))
    assert (readings, mean_db) == (COUNT, 0)
    assert f"20 {why}" in outcome.err


def test_two_operators_are_told_apart_by_the_station_list_or_by_the_advice(log, fitted, cli):
    table = pd.concat([plain(log, Operator="Alpha"), plain(log, Operator="Beta").assign(RSRP=-60)])
    Path("s.csv").write_text(
        "lat,lon,standard,earfcn,Operator\n46,8,lte,1575,Alpha Mobile\n", "utf-8"
    )
    assert fitted(table, stations="s.csv")[:2] == (COUNT, 0)
    Path("s.csv").write_text("lat,lon,standard,earfcn\n46,8,lte,1575\n", "utf-8")
    refusal = cli("calibrate", "c.yaml", "log.txt", "--out", "fit", status=2).err
    assert "`filter: {Operator: Alpha}`" in refusal
    assert fitted(table, measurements={"filter": {"Operator": "Alpha"}})[:2] == (COUNT, 0)


def test_ids_rewritten_as_numbers_and_a_position_that_is_nan(log, fitted):
    table = plain(log, cell_id="7.0").astype(str)
    table.loc[:2, "Latitude"] = "NaN"
    readings, mean_db, outcome = fitted(
        table, stations=[station("007", standard="lte", earfcn=1575)]
    )
    assert (readings, mean_db) == (COUNT - 3, 0)
    assert "3 without a position" in outcome.err


def test_under_the_noise_loras_level_is_rssi_plus_snr(keys, fitted, cli):
    stations = [station(standard="lora", frequency_mhz=868, eirp_dbm=10)]
    points = np.column_stack(place(np.linspace(200, 2800, COUNT), 0))
    level_dbm = covmap.predict(keys | {"stations": stations}, points).signal_dbm
    noise_dbm = level_dbm.median()
    table = pd.DataFrame(points, columns=["lat", "lon"]).assign(snr=level_dbm - noise_dbm)
    assert fitted(table.assign(rssi=np.maximum(level_dbm, noise_dbm)), stations=stations)[:2] == (
        COUNT,
        0,
    )
    table.to_csv("log.txt", index=False)
    assert "log the RSSI too" in cli("calibrate", "c.yaml", "log.txt", "--out", "fit", status=2).err


def test_tower_collector_has_a_column_for_each_technology(log, fitted, keys):
    nr = station("41000001", standard="nr", nr_arfcn=368500, pci=301)
    stations = [*keys["stations"], nr]
    nr_dbm = covmap.predict(keys | {"stations": [nr]}, log[["lat", "lon"]].values).rsrp_dbm
    both = {"mcc": 999, "mnc": 1, "lat": log.lat, "lon": log.lon, "dbm": -51, "rssi": -40}
    lte_rows = {"cell_id": 7, "psc": 101, "net_type": "LTE", "arfcn": 1575, "rsrp": log.rsrp_dbm}
    nr_rows = {
        "cell_id": 41000001,
        "psc": 301,
        "net_type": "NR",
        "arfcn": 368500,
        "ss_rsrp": nr_dbm,
    }
    table = pd.concat([pd.DataFrame(both | lte_rows), pd.DataFrame(both | nr_rows)])
    assert fitted(table, stations=stations)[:2] == (2 * COUNT, 0)


@pytest.mark.parametrize(
    ("row", "columns"),
    [
        ("{lat},{lon},400,999,1,700,7,{rsrp:.0f},LTE,LTE,1575,101", {}),
        ("x;{rsrp};{lon};{lat}", {"rsrp_dbm": 2, "lon": 3, "lat": 4}),
    ],
    ids=["CellMapper", "by number"],
)
def test_a_log_without_a_header(log, keys, row, columns):
    rows = [row.format(lat=lat, lon=lon, rsrp=rsrp) for lat, lon, _, rsrp in log.values]
    Path("log.csv").write_text("\n".join(rows), "utf-8")
    report = covmap.calibrate(
        keys | {"measurements": {"columns": columns}}, "log.csv", out="fit"
    ).report
    assert report["readings"] == COUNT
    assert report["before"]["rmse_db"] < 0.5  # CellMapper rounds


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("scan.txt", '{"location": {"latitude": 46}, "cell_info": []}\n', "is JSON"),
        ("scan.json", '{"location": {"latitude": 46}, "cell_info": []}\n', "is JSON"),
        ("track.gpx", '<?xml version="1.0"?>\n<gpx><trk></trk></gpx>', "is a GPX track"),
    ],
)
def test_a_log_that_is_no_table_has_its_format_named(keys, name, text, cause):
    Path(name).write_text(text, "utf-8")
    with pytest.raises(covmap.InputError, match=f"{name}: {cause}.*CSV"):
        covmap.calibrate(keys, name, out="fit")
