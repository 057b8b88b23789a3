import pytest
from PIL import Image
from support import (
    config,
    row_of,
    station,
    write_config,
)


def test_range_inverts_hata_in_both_directions(cli):
    outcome = cli(
        "range",
        "--model",
        "hata,xia_bertoni",
        "--environment",
        "urban",
        "--frequency-mhz",
        900,
        "--power-dbm",
        43,
        "--gain-dbi",
        15,
        "--mobile-power-dbm",
        33,
        "--base-sensitivity-dbm",
        -104,
        "--set",
        "model.spread=8",
        "--out",
        "r.png",
    )
    down_km, up_km = (
        10 ** ((allowed_db - 1.2816 * 8 - 126.403) / 35.225) for allowed_db in (160, 152)
    )
    found = row_of(outcome, "hata")
    assert [float(value) for value in found[:3]] == pytest.approx(
        [down_km, up_km, up_km], abs=0.011
    )
    assert found[3] == "uplink"
    # At the cell's edge the middle of the street is just covered, and the near half in shadow.
    assert float(outcome.out.split("shadow zone takes ")[1].split()[0]) == pytest.approx(
        17.5 / 2, abs=0.25
    )
    assert Image.open("r.png").width > 1000


def test_range_from_a_config_needs_no_dem(cli, tmp_path):
    path = write_config(
        tmp_path / "c.yaml",
        config(
            "absent.tif",
            [station("A"), station("B", eirp_dbm=0)],
            model={"name": "free_space", "spread": 1e-9},
        ),
    )
    assert float(row_of(cli("range", path, "--station", "B"), "free_space")[0]) == pytest.approx(
        10 ** ((102 - 91.535) / 20), abs=0.01
    )
    assert "--standard" in cli("range", status=2).err


def test_a_bad_option_is_reported_under_its_own_name(cli):
    message = cli("range", "--standard", "gsm900", "--height-m", -3, status=2).err
    assert "--height-m: height_m: -3 is out of range" in message
