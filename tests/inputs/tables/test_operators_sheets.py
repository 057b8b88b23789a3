"""Operators' sheets, with no `columns:` at all."""

from pathlib import Path

import numpy as np
import pytest
from support import config, read_csv, values

import covmap
from covmap.outputs.tables.spreadsheets import write_station_file

TILTS = ("downtilt_deg", "electrical_tilt_deg")


@pytest.fixture
def sheet(load, flat_dem):
    """Reads columns beside a position, under the LTE preset alone."""

    def read(header, *rows, defaults=None, **keys):
        lines = [f"Latitude,Longitude,{header}", *(f"46,8,{row}" for row in rows)]
        Path("s.csv").write_text("\n".join(lines), "utf-8")
        usual = {"standard": "lte", "height_m": 30, "radius_km": 3} | (defaults or {})
        return load(config(flat_dem, {"path": "s.csv"} | keys) | {"defaults": usual})

    return read


@pytest.mark.parametrize(
    ("headers", "cell", "field", "expected"),
    [
        ("LTE Etilt|Additional Electrical Downtilt (°)|ELECTTILT|Tilt_E|electricalAntennaTilt"
         "|RET Tilt|Tilt électrique|电调下倾角|Электрический наклон", 6, "electrical_tilt_deg", 6),
        ("Ant. M-Tilt|MechDownTilt|Tilt mécanique|Inclinação mecânica|机械倾角", 3,
         "downtilt_deg", 3),
        ("tx_ant_elevation_angle", -4, "downtilt_deg", 4),
        ("AlturaAntena|Ant Ht (m)|Hauteur antenne|Höhe über Grund|Высота антенны, м|HBA", 24,
         "height_m", 24),
        ("Antenna Centerline Height AGL (ft)", 100, "height_m", 30.48),
        ("Azimute|Ant Orientation|HOOFDSTRAALRICHTING|天线方位角|Antenna Direction", 250,
         "azimuth_deg", 250),
        ("Channel Number|Downlink EARFCN|ARFCN|中心载频的信道号|下行频点", 6300, "frequency_mhz", 806),
        ("FreqTxMHz|Downlink Center Frequency|Fréquence d'émission", 2655, "frequency_mhz", 2655),
        ("dlChannelBandwidth", 15000, "bandwidth_mhz", 15),
        ("小区带宽|DL Bandwidth", "20M", "bandwidth_mhz", 20),
        ("Downlink bandwidth", "CELL_BW_N75", "bandwidth_mhz", 15),
        ("DesignacaoEmissao|Emission designator", "1M40G7W", "bandwidth_mhz", 1.4),
        ("Max Power (dBm)|Cell Tx Power [dBm]", 43, "power_dbm", 43),
        ("PotenciaTransmissorWatts|Output power (W)", 20, "power_dbm", 43.01),
        ("RS Power|参考信号功率|referenceSignalPower", 15.2, "power_dbm", 42.98),  # 600 subcarriers
        ("Max EIRP (W)", 1000, "eirp_dbm", 60),
        ("Transmission losses (dB)|tx_line_loss", 3, "eirp_dbm", 46 + 17 - 3),
        ("Ganho da antena (dBd)", 13, "gain_dbi", 15.15),
        ("physicalLayerCellId|物理小区识别码|LTE PCI", 301, "pci", 301),
        ("RootSequenceStartNumber", 204, "prach_root", 204),
        ("Main Calculation Radius (m)", 4000, "radius_km", 4),
        ("Traffic Load (DL) (%)", 40, "load", 0.4),
        ("eNodeB Name", "Hill", "site", "Hill"),
    ],
)  # fmt: skip
def test_a_header_is_known_by_its_words(sheet, headers, cell, field, expected):
    for header in headers.split("|"):
        scenario = sheet(f'"{header}"', cell, defaults={"azimuth_deg": 0})
        assert values(scenario, field) == [pytest.approx(expected, abs=0.01)], header
        assert "s.csv" not in " ".join(scenario.warnings), header


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("Ground Height", 40), ("Tower Height", 40), ("Max Tilt Range", 10), ("UL EARFCN", 24300),
        ("Reception losses (dB)", 3), ("Power Offset (dB)", 3), ("Traffic Load (UL) (%)", 40),
        ("Cell Radius (m)", 900), ("Electrical Tilt 2", 6), ("LTE Etilt", "fixed"),
    ],
)  # fmt: skip
def test_a_column_that_only_looks_like_a_field_changes_nothing_and_is_named(sheet, header, cell):
    scenario = sheet(header, cell)
    assert scenario.stations == sheet("note", "x").stations
    assert repr(header) in " ".join(scenario.warnings)


def test_columns_of_other_things_draw_no_warning(sheet):
    header = "TAC,Region,Vendor,Power Supply,Site Type,On Air Date,MCC,Cluster,Address,Antenna ID"
    assert not sheet(header, "700,North,Acme,mains,Rooftop,2020-05-01,999,3,1 Hill Rd,12").warnings


def test_an_unused_column_is_named_also_when_a_like_one_is_used(sheet):
    scenario = sheet("Height,Antenna Height,Max Power (dBm),RS Power", "45,28,43,18.2")
    assert values(scenario, "height_m", "power_dbm") == [(28, 43)]
    assert "`ignore: [Height, RS Power]`" in scenario.warnings[0]


@pytest.mark.parametrize(
    ("header", "row", "expected"),
    [
        ("Mech. Tilt,LTE Etilt", "1,5", (1, 5)),
        ("电子下倾角,机械下倾角,总下倾角", "6,2,8", (2, 6)),
        ("Tilt,M-Tilt,E-Tilt", "8,2,6", (2, 6)),
        ("Total Tilt,E-Tilt", "8,6", (2, 6)),
        ("Total Tilt,M-Tilt", "8,2", (2, 6)),
        ("Total Downtilt", "8", (0, 8)),
    ],
)
def test_no_tilt_is_lost_or_counted_twice(sheet, header, row, expected):
    scenario = sheet(f"Azimuth,{header}", f"90,{row}", defaults={"electrical_tilt_deg": 4})
    assert values(scenario, *TILTS) == [expected]
    assert not scenario.warnings


def test_a_total_that_is_no_sum_names_its_line(sheet):
    scenario = sheet("Azimuth,M-Tilt,E-Tilt,Total Tilt", "0,2,6,8", "90,2,6,3")
    assert "not the sum of the mechanical and electrical tilts in line 3" in scenario.warnings[0]


def test_each_technology_may_have_a_column_of_its_own(sheet):
    header = "Technology,Channel Number,Azimuth,LTE Etilt,NR Etilt"
    scenario = sheet(header, "FDD-LTE,1500,0,5,", "5G,176200,0,,7")
    expected = [("lte", 1835, 5), ("nr", 881, 7)]
    assert values(scenario, "standard", "frequency_mhz", "electrical_tilt_deg") == expected


def test_a_channel_number_of_gsm_is_no_earfcn(sheet):
    scenario = sheet("Channel Number", 62, defaults={"standard": "gsm900"})
    assert values(scenario, "channel", "frequency_mhz") == [(62, 947.5)]


def test_an_inactive_cell_is_switched_off(sheet):
    assert values(sheet("Transmitter,Active", "A_1,True", "A_2,False"), "id") == ["A_1"]


def test_a_failed_lookup_costs_one_cell_and_not_the_column(sheet):
    scenario = sheet("PCI", 30, 31, "#N/A", 32)
    assert values(scenario, "pci") == [30, 31, None, 32]
    assert "counts as blank in line 4" in scenario.warnings[0]


@pytest.mark.parametrize(
    ("header", "rows", "expected"),
    [
        ("Cell ID,Cell Name", ["1,A1", "1,B1"], ["A1", "B1"]),
        ("Cell ID,Cell Name", ["501,A", "502,A"], ["501", "502"]),
        ("基站名称,小区名称", ["东山,东山_1", "西河,西河_1"], ["东山_1", "西河_1"]),
        ("Site ID,Site Name,Cell ID", ["7,A,1", "7,A,2", "8,B,1"], ["7-1", "7-2", "8-1"]),
    ],
)
def test_the_id_is_the_column_that_tells_the_rows_apart(sheet, header, rows, expected):
    assert values(sheet(header, *rows), "id") == expected


def test_ranges_of_frequency_and_of_azimuth(sheet):
    scenario = sheet("Frequency,Azimuth", "1805-1825 MHz,120", "816 MHz,0-359")
    found = values(scenario, "frequency_mhz", "bandwidth_mhz", "azimuth_deg")
    assert found == [(1815, 20, 120), (816, 10, None)]


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("coordonnees", "46.01 , 8.02"), ("lon/lat", "(8.02 46.01)"), ("GPS", "46,01 8,02"),
        ("where", "8°01'12\"E 46°00'36\"N"),
    ],
)  # fmt: skip
def test_a_position_in_one_column_and_azimuths_that_end_in_a_bar(read, header, cell):
    scenario = read(f"id;{header};list_azimut\nA;{cell};0|120|\nB;{cell};90|\n")
    assert values(scenario, "lat", "lon", "azimuth_deg") == [(46.01, 8.02, a) for a in (0, 120, 90)]


def test_an_antennas_own_position_wins_over_its_sites(read):
    text = "eNodeB Latitude,eNodeB Longitude,Cell Latitude,Cell Longitude\n46,8,46.01,8.02\n"
    assert values(read(text), "lat", "lon") == [(46.01, 8.02)]


@pytest.mark.parametrize("header", ["", "a,b,c,d\n"])
def test_columns_by_number(read, header):
    scenario = read(f"{header}X,8.02,46.01,25\n", columns={"lon": 2, "lat": 3, "height_m": 4})
    assert values(scenario, "lat", "lon", "height_m") == [(46.01, 8.02, 25)]


@pytest.mark.parametrize(
    ("field", "keys", "cell", "shown", "expected"),
    [
        ("eirp_dbm", {"unit": "dBW"}, 31.5, "eirp_dbm", 61.5),
        ("eirp_dbm", {"unit": "kW"}, 2, "eirp_dbm", 63.01),
        ("erp_w", {"unit": "dBm"}, 50, "eirp_dbm", 52.15),
        ("height_m", {"unit": "ft"}, 100, "height_m", 30.48),
        ("frequency_mhz", {"unit": "kHz"}, 947500, "frequency_mhz", 947.5),
        ("eirp_dbm", {"unit": "dBW", "scale": 0.1}, 215, "eirp_dbm", 51.5),
        ("lat", {"scale": 1e-6}, 46010000, "lat", 46.01),
    ],
)
def test_a_columns_unit_and_scale(read, field, keys, cell, shown, expected):
    scenario = read(f"lat,lon,V\n46,8,{cell}\n", columns={field: {"column": "V", **keys}})
    assert values(scenario, shown) == [pytest.approx(expected, abs=0.01)]


def test_a_unit_that_the_field_cannot_have_lists_its_units(read):
    with pytest.raises(
        covmap.InputError, match=r"height_m cannot be in 'dBW'; its units are m, ft"
    ):
        read("lat,lon,V\n46,8,1\n", columns={"height_m": {"column": "V", "unit": "dBW"}})


@pytest.mark.parametrize("decimal", [None, ",", "."])
def test_a_stray_decimal_comma_makes_no_kilowatts(read, decimal):
    text = "lat|lon|azimuth|power_w\n46.01|8.02|212,64|20.000\n46.01|8.02|330.5|40\n"
    scenario = read(text, decimal=decimal)
    assert np.round(values(scenario, "power_dbm")[0], 1) == 43
    assert values(scenario, "azimuth_deg") == (
        [212, 64, 330.5] if decimal == "." else [212.64, 330.5]
    )


def test_a_written_list_gives_the_same_stations_though_columns_were_ignored(sheet, load, flat_dem):
    scenario = sheet("Cell,Azimuth,Ant Tilt Elec,RS Power", "A,90,9,12.2", ignore=["Ant Tilt Elec"])
    write_station_file(Path("again.csv"), scenario.records)
    again = load(config(flat_dem, "again.csv") | {"defaults": scenario.builder.defaults})
    assert again.stations == scenario.stations
    assert read_csv("again.csv")[0]["original Ant Tilt Elec"] == "9"
    assert not again.warnings
