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
