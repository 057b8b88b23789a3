"""Channel numbers, resource blocks, and what a station takes from its band."""

import numpy as np
import pytest
from support import OUTSIDE_DATA, config, needs_outside_data, read_csv, station

from covmap.radio import bands


@needs_outside_data
def test_channel_numbers_give_the_published_frequencies():
    for row in read_csv(OUTSIDE_DATA / "vectors" / "channels.csv"):
        number = int(row["channel"])
        mhz = (
            bands.lte_channel(number)[0]
            if row["system"] == "LTE"
            else bands.nr_frequency_mhz(number)
        )
        assert mhz == pytest.approx(float(row["f_mhz"]), abs=1e-6), row


@needs_outside_data
def test_resource_blocks_are_the_published_ones():
    for row in read_csv(OUTSIDE_DATA / "vectors" / "resource_blocks.csv"):
        standard, mhz = (
            ("lte" if row["system"] == "LTE" else "nr"),
            28_000 if "2" in row["system"] else 3500,
        )
        blocks = bands.resource_blocks(
            standard, mhz, float(row["bandwidth_mhz"]), float(row["scs_khz"])
        )
        assert blocks == int(row["resource_blocks"]), row


@pytest.fixture
def built(load, flat_dem):
    def build(**fields):
        keys = config(flat_dem, [station(**fields)], model="free_space")
        del keys["defaults"]["frequency_mhz"]
        return load(keys).stations[0]

    return build


@pytest.mark.parametrize(
    ("fields", "expected"),
    [
        (
            {"earfcn": 6300},
            {"frequency_mhz": 806, "duplex_mhz": -41, "standard": "lte", "tdd_share": 1},
        ),
        ({"standard": "lte"}, {"duplex_mhz": 95, "resource_blocks": 50}),
        ({"nr_arfcn": 643334}, {"frequency_mhz": 3650.01, "duplex_mhz": 0, "resource_blocks": 273}),
        (
            {"standard": "nr", "frequency_mhz": 773},
            {"duplex_mhz": 55, "subcarrier_khz": 15, "bandwidth_mhz": 10},
        ),
        (
            {"standard": "lte", "bandwidth_mhz": 20},
            {"mobile_sensitivity_dbm": -94 + 10 * np.log10(2)},
        ),
        (
            {"standard": "lora", "spreading_factor": 7},
            {"mobile_sensitivity_dbm": -124.5, "min_sinr_db": -7.5},
        ),
    ],
)
def test_what_follows_from_the_band(built, fields, expected):
    described = built(**fields).describe()
    assert {name: described[name] for name in expected} == pytest.approx(expected)


def test_a_tdd_band_gives_the_downlink_part_of_the_time(built):
    tdd, whole = built(nr_arfcn=643334), built(nr_arfcn=643334, tdd_share=1)
    assert 0.6 < tdd.throughput_mbps(10.0) / whole.throughput_mbps(10.0) < 0.8


@pytest.mark.parametrize(
    ("fields", "bandwidth_mhz", "is_tdd", "warning"),
    [
        ({"nr_arfcn": 528030, "band": "n41"}, 100, True, None),
        ({"nr_arfcn": 520110, "band": "NR Band 41"}, 100, True, None),
        ({"nr_arfcn": 528030, "band": "n7"}, 20, False, None),
        ({"nr_arfcn": 528030}, 20, False, "both n7 and n41, and n7 is taken"),
        ({"nr_arfcn": 520110, "band": "mid"}, 40, True, "both n38 and n41, and n38 is taken"),
        ({"nr_arfcn": 504990, "band": "N25"}, 100, True, None),  # for 2500 MHz
        ({"nr_arfcn": 528030, "bandwidth_mhz": 80}, 80, True, None),  # too wide for n7
        ({"nr_arfcn": 643334}, 100, True, None),  # n77 would give the same as n78
        ({"standard": "nr", "band": "n71"}, 100, True, "not in the downlink of n71"),
    ],
)
def test_a_label_decides_between_bands_and_a_guess_is_told(
    load, flat_dem, fields, bandwidth_mhz, is_tdd, warning
):
    keys = config(flat_dem, [station(gain_dbi=17, **fields)], model="free_space")
    del keys["defaults"]["frequency_mhz"]
    scenario = load(keys)
    (cell,) = scenario.stations
    assert (cell.bandwidth_mhz, cell.ofdm.tdd_share < 1) == (bandwidth_mhz, is_tdd)
    assert [warning in each for each in scenario.warnings] == [True] * bool(warning)


@pytest.mark.parametrize(
    ("earfcn", "name", "mhz"), [(132671, "b66", 1779.9), (132672, "b68", 698), (133122, "b71", 663)]
)
def test_a_narrow_uplink_ends_where_the_next_band_begins(earfcn, name, mhz):
    found_mhz, band = bands.lte_channel(earfcn)
    assert (band.name, found_mhz) == (name, mhz)


@pytest.mark.parametrize(("labels", "band_count"), [(40, 40), (41, 1)])
def test_too_many_labels_are_set_aside_with_a_warning(load, flat_dem, labels, band_count):
    cells = [station(str(n), 10 * n, band=f"x{n}") for n in range(labels)]
    scenario = load(config(flat_dem, cells))
    assert len({cell.band for cell in scenario.stations}) == band_count
    assert any("limit of 40" in each for each in scenario.warnings) == (labels > 40)
