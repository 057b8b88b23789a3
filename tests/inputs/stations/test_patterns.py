"""Every format holds one antenna: its beam is 20° to the right and, unless said, 4° down."""

import zipfile

import numpy as np
import openpyxl
import pytest

import covmap
from covmap.core.errors import Findings
from covmap.inputs.stations.patterns import read_antenna
from covmap.inputs.stations.splat import read_qth
from covmap.radio.antenna import Directions

TURN = range(-180, 180)


def right_db(angle_deg):
    return round(min(12 * (((angle_deg - 20 + 180) % 360 - 180) / 60) ** 2, 25), 3)


def down_db(angle_deg, tilt_deg=4):
    return round(min(12 * (((angle_deg - tilt_deg + 180) % 360 - 180) / 8) ** 2, 20), 3)


def attenuation(antenna, azimuth_deg, elevation_deg):
    return antenna.attenuation_db(
        Directions.towards(*np.broadcast_arrays(azimuth_deg, elevation_deg))
    )


def atoll_rows(*patterns):
    rows = [["Name", "Gain (dBi)", "Pattern", "Pattern Electrical Tilt (°)", "FMin", "FMax"]]
    for name, frequency_mhz, tilt_deg in patterns:
        right = " ".join(f"{a} {right_db(a)}" for a in range(360))
        down = " ".join(f"{a} {down_db(a, tilt_deg)}" for a in range(360))
        cell = f"2 0 0 360 {right} 1 0 360 {down} 0"
        rows.append([name, 16.5, cell, tilt_deg, frequency_mhz - 40, frequency_mhz + 40])
    return rows


def write_atoll(path, *patterns, separator="\t", mark="."):
    if path.suffix == ".xlsx":
        book = openpyxl.Workbook()
        for row in atoll_rows(*patterns):
            book.active.append(row)
        book.save(path)
    else:
        text = "\n".join(separator.join(map(str, row)) for row in atoll_rows(*patterns))
        path.write_text(text.replace(".", mark), "cp1252")
    return path


def write_nsma(path, *patterns, units="DBD/DBR", value=lambda loss_db: -loss_db, up=1):
    lines = ["REVNUM:,TIA/EIA-804-B", "MODNUM:,P", f"GUNITS:,{units}", "MDGAIN:,14.35"]
    for _, frequency_mhz, tilt_deg in patterns:
        lines += [f"ELTILT:,{tilt_deg}", f"PATFRE:,{frequency_mhz}"]
        lines += ["PATCUT:,H", "POLARI:,V/H", "NUPOIN:,2", "0,-30", "180,-40"]
        lines += ["PATCUT:,H", "POLARI:,V/V", "NUPOIN:,360"]
        lines += [f"{a},{value(right_db(a))}," for a in TURN]
        lines += ["PATCUT:,V", "POLARI:,V/V", "NUPOIN:,181"]
        lines += [f"{a},{value(down_db(-up * a, tilt_deg))}" for a in range(-90, 91)]
    path.write_text("\n".join([*lines, "ENDFIL:,EOF"]), "utf-8")
    return path


def write_pafx(path, *patterns):
    def tags(**values):
        return "".join(f"<{tag}>{value}</{tag}>" for tag, value in values.items())

    def cut(losses_db):
        gains = ";".join(str(-loss_db) for loss_db in losses_db)
        return tags(StartAngle=-180, EndAngle=179, Step=1, Gains=gains)

    entries = ""
    with zipfile.ZipFile(path, "w") as archive:
        for name, frequency_mhz, tilt_deg in patterns:
            about = tags(
                Name=name, MeasurementFrequencyMHz=frequency_mhz, ElectricalTiltDegrees=tilt_deg
            )
            about += tags(BoresightGain=14.35, BoresightGainUnit="dBd")
            entries += tags(Pattern=about + tags(AntennaPatternsEntryName=f"{name}.pap"))
            right, down = cut(map(right_db, TURN)), cut(down_db(a, tilt_deg) for a in TURN)
            archive.writestr(
                f"{name}.pap",
                tags(AntennaPatterns=tags(HorizontalPattern=right, VerticalPattern=down)),
            )
        archive.writestr("antenna.paf", tags(AntennaModel=tags(Name="P", Patterns=entries)))
    return path


FORMATS = {"a.txt": write_atoll, "a.adf": write_nsma, "a.pafx": write_pafx}
SEVERAL = [("low2", 900, 2), ("low6", 900, 6), ("high2", 1800, 2), ("high6", 1800, 6)]


@pytest.mark.parametrize(
    ("name", "write", "options"),
    [
        *((name, write, {}) for name, write in FORMATS.items()),
        ("a.csv", write_atoll, {"separator": ";", "mark": ","}),
        ("a.xlsx", write_atoll, {}),
        ("a.txt", write_nsma, {"units": "DBD/LIN", "value": lambda db: 10 ** (-db / 20)}),
        ("a.adf", write_nsma, {"units": "DBD/DBD", "value": lambda db: 14.35 - db}),
        ("a.adf", write_nsma, {"up": -1}),
    ],
)
def test_gain_and_directions(tmp_path, name, write, options):
    antenna = read_antenna(write(tmp_path / name, ("P", 900, 4), **options))
    assert antenna.pattern.gain_dbi == pytest.approx(16.5)
    assert attenuation(antenna, [20, 50, 20, 20], [-4, -4, 0, 4]) == pytest.approx(
        [0, 3, 3, 12], abs=0.02
    )
    assert ("mirrored" in antenna.pattern.name) == ("up" in options)


@pytest.mark.parametrize("name", FORMATS)
def test_choosing_by_frequency_and_tilt(tmp_path, name):
    path = FORMATS[name](tmp_path / name, *SEVERAL)
    chosen = read_antenna(path, None, 1810, 6)
    assert (chosen.pattern.frequency_mhz, chosen.pattern.peak_down_deg) == pytest.approx((1800, 6))
    assert read_antenna(path, chosen.pattern.name.partition(": ")[2].upper()) is chosen
    with pytest.raises(covmap.InputError, match=r"2 patterns fit.*pattern_name.*2, .*6$"):
        read_antenna(path, None, 900)
    with pytest.raises(covmap.InputError, match="no pattern is for 450 MHz"):
        read_antenna(path, None, 450, 2)
    with pytest.raises(covmap.InputError, match="pattern_name 'other' is not in it"):
        read_antenna(path, "other")


def test_the_nearest_pattern_is_taken_only_from_one_antenna(tmp_path):
    assert (
        read_antenna(write_pafx(tmp_path / "a.pafx", *SEVERAL), None, 950, 5).pattern.name
        == "a.pafx: low6"
    )
    with pytest.raises(covmap.InputError, match="low2, low6"):
        read_antenna(write_atoll(tmp_path / "a.txt", *SEVERAL), None, 900, 5)


def test_a_table_may_have_a_title_a_total_and_exponents(tmp_path):
    text = write_atoll(path := tmp_path / "a.txt", ("P", 900, 4)).read_text("cp1252")
    path.write_text(
        "Antennas\n" + text.replace("P\t16.5", "P\t1.65E+01") + "\nTotal\t16.5", "utf-8"
    )
    assert read_antenna(path).pattern.gain_dbi == 16.5


def test_a_table_of_some_megabytes_is_read_anew_when_it_changes(tmp_path):
    path = write_atoll(tmp_path / "a.txt", *((f"P{n}", 900, n % 10) for n in range(500)))
    assert path.stat().st_size > 2 * 2**20
    assert read_antenna(path, "P497").pattern.peak_down_deg == pytest.approx(7)
    assert read_antenna(
        write_atoll(path, ("P497", 900, 1)), "P497"
    ).pattern.peak_down_deg == pytest.approx(1)


@pytest.mark.parametrize("share", [0.1, 0.5, 0.9])
@pytest.mark.parametrize("name", FORMATS)
def test_a_file_cut_short(tmp_path, name, share):
    content = FORMATS[name](path := tmp_path / name, ("P", 900, 4)).read_bytes()
    path.write_bytes(content[: int(share * len(content))])
    with pytest.raises(covmap.InputError, match=name):
        read_antenna(path)


def test_splat_fields_are_interpolated_as_splat_does(tmp_path):
    (tmp_path / "a.az").write_text("0\n0 1\n90 0\n180 0.5\n270 1\n", "utf-8")
    # SPLAT! 1.4.2 reports 0.833, or −1.58 dB, at 15°.
    assert attenuation(read_antenna(tmp_path / "a.az"), [15, 135], 0) == pytest.approx(
        [1.58, 12.04], abs=0.01
    )
    (tmp_path / "a.el").write_text("0 0\n-10 0\n0 1\n10 0.02\n10 0\n90 0.01\n", "utf-8")
    assert attenuation(read_antenna(tmp_path / "a.az"), [0, 135], [5, -10]) == pytest.approx(
        [6.02, 52.04], abs=0.01
    )
    (tmp_path / "a.az").write_text("0\n0 1\n30 1\n60 0.5\n90 0.2\n", "utf-8")
    with pytest.raises(covmap.InputError, match="cut short"):
        read_antenna(tmp_path / "a.az")


@pytest.mark.parametrize(
    ("files", "taken", "warned"),
    [
        ("splat.lrp splat.az", "splat.az", False),
        ("splat.lrp splat.az tx.az", "splat.az", True),
        ("splat.lrp tx.az", "tx.az", True),
        ("splat.lrp splat.az tx.lrp", None, False),
        ("splat.lrp splat.az tx.lrp tx.el", "tx.el", False),
    ],
)
def test_a_splat_pattern_goes_with_the_lrp_file_which_needs_no_erp(tmp_path, files, taken, warned):
    (tmp_path / "tx.qth").write_text("TX\n46\n352\n30 m\n", "utf-8")
    for name in files.split():
        (tmp_path / name).write_text(
            "15\n0.005\n301\n446 MHz here\n5\n1\n0.5\n0.5\n\nSee the manual.\n", "utf-8"
        )
    values = read_qth(tmp_path / "tx.qth", findings := Findings()).values
    assert (values.get("pattern"), values["frequency_mhz"], values.get("erp_w")) == (
        taken,
        446,
        None,
    )
    assert bool(findings.warnings) == warned
