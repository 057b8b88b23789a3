import numpy as np
import pytest
from PIL import Image
from support import (
    city_blocks,
    config,
    hill,
    place,
    row_of,
    station,
    write_config,
    write_dem,
    write_polygons,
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


def test_a_profile_into_a_building_counts_its_walls_and_draws_it(cli, tmp_path, flat_dem):
    keys = config(flat_dem, buildings=write_polygons(tmp_path / "b.geojson", *city_blocks()))
    lat, lon = place(440, 40)
    path = write_config(tmp_path / "c.yaml", keys)
    outcome = cli("profile", path, "--to", f"{lat},{lon}", "--out", "p.png")
    assert "obstructed, indoors" in outcome.out
    assert float(row_of(outcome, "penetration")[0]) == pytest.approx(-14.2, abs=0.05)
    grey = (np.array(Image.open("p.png").convert("RGB")) == (0x5B, 0x64, 0x70)).all(axis=2)
    assert grey.mean() > 0.05
