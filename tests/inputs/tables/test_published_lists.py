"""Station lists in the forms that regulators, operators and hobbyists publish them."""

import gzip
import zipfile
from pathlib import Path

import pytest
from support import values, write_dem

import covmap

OPENCELLID = (
    "radio,mcc,net,area,cell,unit,lon,lat,range,samples,changeable,created,updated,averageSignal\n"
)
TOWERS = "GSM,999,1,10,501,0,8,46,120,3,1,1,1,0\nGSM,999,1,11,501,0,8.01,46,900000,3,1,1,1,0\n"


@pytest.mark.parametrize(
    ("field", "header", "cell", "shown", "expected"),
    [
        ("eirp_dbm", "Powerdbw", 26.5, "eirp_dbm", 56.5),
        ("eirp_dbm", "MaxPwrDBW", 24, "eirp_dbm", 54),
        ("height_m", "HeightFt", 100, "height_m", 30.48),
        ("height_m", "anthtft", 100, "height_m", 30.48),
        ("frequency_mhz", "TxFreqGHz", 1.8, "frequency_mhz", 1800),
        ("erp_w", "ERPkW", 1, "eirp_dbm", 62.15),
    ],
)
def test_a_unit_glued_to_a_named_column_is_converted_and_said(
    read, field, header, cell, shown, expected
):
    scenario = read(f"lat,lon,{header}\n46,8,{cell}\n", columns={field: header})
    assert values(scenario, shown) == pytest.approx([expected], abs=0.01)
    assert f"{field} from {header!r} (converted from" in scenario.notes[0]


@pytest.mark.parametrize(
    "header",
    [
        "Latitude Degrees,Latitude Minutes,Latitude Seconds,Latitude Direction,Longitude Degrees,"
        "Longitude Minutes,Longitude Seconds,Longitude Direction",
        "lat_deg,lat_min,lat_sec,lat_dir,lon_deg,lon_min,lon_sec,lon_dir",
    ],
)
def test_degrees_minutes_and_seconds_in_columns_of_their_own(read, tmp_path, header):
    dem = write_dem(tmp_path / "south.tif", centre=(-33.5, -70.5), half_km=10, cell_m=500)
    scenario = read(f"{header}\n33,30,18,S,70,27,36,W\n", more={"dem": dem})
    assert values(scenario, "lat", "lon") == [pytest.approx((-33.505, -70.46))]


def test_a_list_of_azimuths_is_a_sector_for_each(read):
    text = 'lat,lon,az,beamwidth\n46,8,"0,180",90\n46.01,8,"10,130,250",90\n46.02,8,0,0\n46.03,8,45,90\n'
    assert values(read(text), "azimuth_deg") == [0, 180, 10, 130, 250, None, 45]


@pytest.mark.parametrize("header", [OPENCELLID, ""], ids=["with its header", "without"])
def test_opencellid_has_metres_and_a_compound_id(read, header):
    scenario = read(header + TOWERS.replace("900000", "2000"))
    assert values(scenario, "id", "radius_km") == [
        ("GSM-999-1-10-501", 0.12),
        ("GSM-999-1-11-501", 2),
    ]
    assert "OpenCellID" in scenario.notes[0]


def test_an_overridden_column_is_not_judged(read):
    assert values(read(OPENCELLID + TOWERS, more={"override": {"radius_km": 2}}), "radius_km") == [
        2,
        2,
    ]


def test_a_bare_range_elsewhere_stays_kilometres_with_a_warning(read):
    scenario = read("lat,lon,range\n46,8,5\n")
    assert values(scenario, "radius_km") == [5]
    assert any("range_m" in warning for warning in scenario.warnings)


def test_an_altitude_given_as_height_names_the_cure(read):
    assert any("height_asl_m" in w for w in read("lat,lon,height\n46,8,129\n").warnings)  # on 100 m
    assert not read("lat,lon,height\n46,8,60\n").warnings


def test_a_default_beside_an_unused_column_that_may_hold_it_draws_a_warning(read):
    warnings = read("lat,lon,alt,frq 1,txw,owner\n46,8,20,868,1,x\n").warnings
    assert [w.split("'")[1] for w in warnings] == ["alt", "frq 1", "txw"]
    assert not read("lat,lon,alt\n46,8,20\n", ignore=["alt"]).warnings


def test_a_sector_without_gain_is_told_what_its_beamwidths_imply(read):
    warnings = read("lat,lon,azimuth,power_dbm\n46,8,0,43\n").warnings
    assert "about 17 dBi" in " ".join(warnings)  # 10 lg(31,000 / (65 × 10))


def test_zipped_and_gzipped_tables(read):
    text = "lat,lon\n46,8\n46.01,8\n"
    Path("s.csv.gz").write_bytes(gzip.compress(text.encode()))
    with zipfile.ZipFile("s.zip", "w") as archive:
        archive.writestr("export/sites.csv", text)
    assert [values(read(None, name), "lat") for name in ("s.csv.gz", "s.zip")] == [[46, 46.01]] * 2


@pytest.mark.parametrize(
    "text",
    [
        "name,geom\nA,POINT (8.01 46.02)\n",
        'WKT,id\n"POINT Z (8.01 46.02 100)",A\n',
        "小区名称,经度,纬度\n甲,8.01,46.02\n",
        "device ID   device model   latitude (N)   longitude(E)\n---   ---   ---   ---\n"
        "gw-1        Acme Box 9     46.02          8.01\n",
    ],
)
def test_other_ways_to_give_a_position(read, text):
    assert values(read(text), "lat", "lon") == [(46.02, 8.01)]


def test_bad_rows_may_be_left_out_and_are_counted(read):
    text = "id,lat,lon\nA,46,8\nB,#VALUE!,8\nC,46.01,8\nD,95,8\n"
    with pytest.raises(covmap.InputError, match="skip_bad_rows"):
        read(text)
    scenario = read(text, skip_bad_rows=True)
    assert values(scenario, "id") == ["A", "C"]
    assert "line 3" in (warnings := " ".join(scenario.warnings))
    assert warnings.count("1 bad row is left out") == 2


@pytest.mark.parametrize(("header", "cell"), [("channel", "RV{}"), ("id", "Z")])
def test_a_foreign_column_is_one_fault_that_names_ignore(read, header, cell):
    text = f"lat,lon,{header}\n" + "".join(f"46.00{n},8,{cell.format(n)}\n" for n in range(40))
    with pytest.raises(covmap.InputError, match="`ignore:`") as raised:
        read(text)
    assert len(raised.value.faults) == 1
    assert len(read(text, ignore=[header]).stations) == 40


def test_other_things_in_columns_named_like_lte_fields_still_load(read):
    scenario = read("lat,lon,pci,load,earfcn\n46,8,n/a yet,250 kg,see notes\n")
    assert values(scenario, "pci", "load", "frequency_mhz") == [(None, 1, 900)]
    assert scenario.stations[0].extra == {"pci": "n/a yet", "load": "250 kg", "earfcn": "see notes"}


def test_a_channel_number_with_a_thousands_point(read):
    assert values(read("lat;lon;earfcn\n46,01;8,01;5.230\n"), "frequency_mhz") == [751]
