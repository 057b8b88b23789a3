"""Small files that would unpack to fill the memory are refused by name."""

import zipfile

import pytest
from support import config, station

import covmap


def packed(name, member, start, filler, megabytes):
    with zipfile.ZipFile(name, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(member, start + filler * (megabytes * 2**20 // len(filler)))
    return name


def test_a_row_of_megabytes_of_commas(load, flat_dem):
    with pytest.raises(covmap.InputError, match=r"s.zip: has a line of over 1 MB"):
        load(config(flat_dem, packed("s.zip", "s.csv", b"lat,lon\n", b",", 3)))


def test_many_rows_of_too_many_commas(load, flat_dem):
    with pytest.raises(covmap.InputError, match=r"s.zip, line 2: over the limit of 2,000 columns"):
        load(config(flat_dem, packed("s.zip", "s.csv", b"lat,lon\n", b"," * 500_000 + b"\n", 3)))


def test_a_pattern_archive_of_megabytes_of_xml(load, flat_dem):
    pattern = packed("p.pafx", "antenna.paf", b"<a>", b"<b/>", 11)
    with pytest.raises(covmap.InputError, match=r"p.pafx: antenna.paf unpacks to 11 MB"):
        load(config(flat_dem, [station(pattern=pattern)]))


def test_a_legend_of_thousands_of_breaks(load, flat_dem):
    with pytest.raises(covmap.InputError, match="breaks: 5,000 are too many; give at most 29"):
        load(config(flat_dem, output={"legends": {"signal_dbm": list(range(5000))}}))
