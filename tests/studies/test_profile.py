import pytest
from PIL import Image
from support import (
    config,
    hill,
    place,
    row_of,
    station,
    write_config,
    write_dem,
)

import covmap


def test_profile_itemises_from_power_to_margin(cli, tmp_path):
    site = station("$x^{", power_dbm=43, gain_dbi=15, feeder_loss_db=2, azimuth_deg=30)
    keys = config(
        write_dem(tmp_path / "d.tif", hill),
        [site],
        model={"spread": 8},
        receiver={"location": "indoor"},
    )
    point = place(2400, 1200)
    outcome = cli(
        "profile",
        write_config(tmp_path / "c.yaml", keys),
        "--station",
        "$x^{",
        "--to",
        "{},{}".format(*point),
        "--out",
        "p.png",
    )
    signal_dbm = covmap.predict(keys, [point]).signal_dbm[0]
    steps = [line.rsplit(None, 2) for line in outcome.out.split("SIGNAL")[0].splitlines()[1:-1]]
    assert sum(float(value) for name, value, _ in steps if not name.isupper()) == pytest.approx(
        signal_dbm, abs=0.3
    )
    assert float(row_of(outcome, "MARGIN")[0]) == pytest.approx(
        signal_dbm + 102 - 1.2816 * 8, abs=0.06
    )
    assert "obstructed" in outcome.out
    assert Image.open("p.png").width > 1000
    assert "leaves the DEM" in cli("profile", "c.yaml", "--to", "8,46", status=2).err
