"""Each line of YAML that a message prints is fed back in, and must give what the message promises."""

import re

import pytest
from ruamel.yaml import YAML
from support import HOSTILE_NAME, values

import covmap

LTE = {"standard": "lte", "height_m": 30, "radius_km": 3}
NO_POWER = {"height_m": 30, "frequency_mhz": 900, "gain_dbi": 0, "radius_km": 3}
ODD_HEADER = f"Azimuth: #1, [{HOSTILE_NAME}]"


@pytest.mark.parametrize(
    ("columns", "defaults", "fields", "after_each_line"),
    [
        # A unit that the values leave open: dBm, dBW, W, or no power at all.
        ({"Power": [20]}, LTE, ["power_dbm"], [[20], [50], [43.01], [46]]),
        ({"Sendeleistung": [20]}, NO_POWER, ["power_dbm"], [[20], [50], [43.01]]),
        ({"Max Power": [43]}, LTE, ["power_dbm"], [[43], [73]]),
        ({"GanhoAntena": [14.5]}, LTE, ["gain_dbi"], [[14.5], [16.65]]),
        ({"range": [400]}, LTE, ["radius_km"], [[0.4], [3]]),
        ({"Cell Radius": [2500]}, LTE, ["radius_km"], [[2.5], [3]]),
        ({"Bandwidth": [50, 100]}, LTE, ["bandwidth_mhz"], [[10, 20]]),
        ({"RS Power": [152]}, LTE, ["power_dbm"], [[42.98], [46]]),
        # Signs, tenths and sums of tilts.
        ({"az": [0, 90], "Tilt": [-6, -8]}, LTE, ["downtilt_deg"], [[6, 8], [-6, -8]]),
        ({"az": [0], "AnguloElevacao": [4]}, LTE, ["downtilt_deg"], [[4], [0]]),
        ({"az": [0], "E-Tilt": [40]}, LTE, ["electrical_tilt_deg"], [[4], [40]]),
        ({"az": [0], "Ant Elec Tilt": [60]}, LTE, ["electrical_tilt_deg"], [[6], [0]]),
        ({"az": [0], "Tilt": [8], "E-Tilt": [6]}, LTE, ["downtilt_deg"], [[2], [8]]),
        ({"az": [0], "M-Tilt": [2], "Tilt": [8]}, LTE, ["electrical_tilt_deg"], [[6], [8], [0]]),
        # Carriers.
        ({"Channel": [6300]}, LTE, ["frequency_mhz"], [[806], [1842.5]]),
        ({"Frequency Band": ["L800", "L2600"]}, LTE, ["frequency_mhz"], [[806, 2655], [1842.5] * 2]),
        ({"SAT_CODE": ["LTE"]}, NO_POWER | {"eirp_dbm": 50}, ["standard"], [["lte"], [None]]),
        # Decimal marks, which must not reach other columns.
        ({"az": ["212,64"], "power_w": ["20.000"]}, LTE, ["azimuth_deg", "power_dbm"],
         [[(212, 43.01), (64, 43.01)], [(212.64, 43.01)]]),
        ({"power_w": ["1,500"]}, LTE, ["power_dbm"], [[31.76], [61.76]]),
        # Others.
        ({"id": "AB", "Status": ["On Air", "Planned"]}, LTE, ["id"], [["A"], ["A", "B"]]),
        ({"Height": [45], "Antenna Height": [28]}, LTE, ["height_m"], [[28]]),
        ({"az": [10], "bearing": [20]}, LTE, ["azimuth_deg"], [[20]]),
        ({"azimuht_deg": [90]}, LTE, ["azimuth_deg"], [[90], [None]]),
        ({ODD_HEADER: [90]}, LTE, ["azimuth_deg"], [[90], [None]]),
    ],
    ids=lambda value: " ".join(value) if isinstance(value, dict) and "radius_km" not in value else "",
)  # fmt: skip
def test_advice_fed_back(read, columns, defaults, fields, after_each_line):
    rows = ["\t".join(map(str, row)) for row in zip(*columns.values(), strict=True)]
    text = "\n".join(["\t".join(["lat", "lon", *columns]), *(f"46\t8\t{row}" for row in rows)])
    more = {"defaults": defaults}
    try:
        (message,) = (warning for warning in read(text, more=more).warnings if "s.csv" in warning)
    except covmap.InputError as error:
        (message,) = error.faults
    lines = re.findall(r"`((?:columns|ignore): [^`]+)`", message)
    assert len(lines) == len(after_each_line), message
    for line, expected in zip(lines, after_each_line, strict=True):
        scenario = read(text, more=more, **YAML(typ="safe").load(line))
        assert values(scenario, *fields) == [pytest.approx(each, abs=0.01) for each in expected], (
            line
        )
        assert message not in scenario.warnings
