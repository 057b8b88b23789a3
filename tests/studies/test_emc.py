import numpy as np
import pytest
from support import (
    config,
    hill,
    place,
    read_csv,
    station,
    write_config,
    write_dem,
)

import covmap


def emc(cli, tmp_path, dem, others, **keys):
    ours = station(
        "ours",
        eirp_dbm=50,
        gain_dbi=10,
        base_sensitivity_dbm=-104,
        duplex_mhz=45,
        azimuth_deg=90,
        vertical_beamwidth_deg=360,
    )
    lines = [
        "id,lat,lon,height_m,frequency_mhz,bandwidth_mhz,eirp_dbm,gain_dbi,sensitivity_dbm,azimuth_deg"
    ]
    lines += ["{},{},{},{}".format(name, *place(*at), rest) for name, at, rest in others]
    (tmp_path / "others.csv").write_text("\n".join(lines), "utf-8")
    cli(
        "emc",
        write_config(tmp_path / "c.yaml", config(dem, [ours], **keys)),
        "others.csv",
        "--out",
        "emc.csv",
    )
    return {(row["interferer"], row["victim"]): row for row in read_csv("emc.csv")}


def test_emc_in_both_directions_by_hand(cli, tmp_path, flat_dem):
    others = [
        ("rx", (10_000, 0), "30,900,0.2,,6,-100,90"),
        ("tx", (-1000, 0), "30,857,5,30,,,"),
        ("aside", (10_000, 0), "30,930,0.2,,0,-100,"),
    ]
    rows = emc(cli, tmp_path, flat_dem, others, model="free_space")
    assert rows.keys() == {("ours", "rx"), ("tx", "ours"), ("ours", "aside")}
    outward, inward = rows["ours", "rx"], rows["tx", "ours"]
    assert float(outward["interference_dbm"]) == pytest.approx(
        50 - 111.535 + 6 - 25, abs=0.01
    )  # into its back
    assert float(outward["allowed_dbm"]) == pytest.approx(-100 - 9 - 0.4142 * 1.2816 * 4, abs=0.01)
    assert outward["verdict"] == "fail"
    assert float(outward["passes_from_km"]) == pytest.approx(
        10 * 10 ** (-float(outward["margin_db"]) / 20), rel=0.005
    )
    assert float(outward["passes_from_offset_mhz"]) == pytest.approx(0.2, abs=0.001)
    assert float(inward["interference_dbm"]) == pytest.approx(
        30 - 91.11 + 10 - 25 - 13.98, abs=0.01
    )
    assert (rows["ours", "aside"]["verdict"], rows["ours", "aside"]["rejection_db"]) == (
        "pass",
        "80.0",
    )


def test_emc_counts_terrain_and_admits_what_it_cannot_know(cli, tmp_path):
    others = [
        (name, at, "30,900,0.2,,0,-100,")
        for name, at in (("hidden", (2400, 1200)), ("open", (2400, -1200)))
    ]
    rows = emc(cli, tmp_path, write_dem(tmp_path / "d.tif", hill), others)
    assert float(rows["ours", "open"]["path_loss_db"]) == pytest.approx(
        100.1, abs=0.1
    )  # free space, not a mobile's clutter
    assert float(rows["ours", "hidden"]["path_loss_db"]) > 135
    cut = write_dem(
        tmp_path / "cut.tif", lambda e, n: np.where(np.abs(e - 1000) < 200, np.nan, 100)
    )
    assert emc(cli, tmp_path, cut, others)["ours", "open"]["verdict"] == "unknown"


@pytest.mark.parametrize("name", ["itm", "p1812"])
def test_emc_takes_the_interferers_share_of_time(cli, tmp_path, flat_dem, name):
    model, others = (
        {"name": name, "environment": "open"},
        [("rx", (24_000, 0), "5,900,0.2,,6,-100,")],
    )
    row = emc(cli, tmp_path, flat_dem, others, model=model | {"interferer_time_percent": 1})[
        "ours", "rx"
    ]
    median_db, rare_db = (
        covmap.predict(
            config(flat_dem, model=model | {"time_percent": percent}, receiver={"height_m": 5}),
            [place(24_000, 0)],
        ).path_loss_db[0]
        for percent in (50, 1)
    )
    assert float(row["path_loss_db"]) == pytest.approx(rare_db, abs=0.01)
    assert rare_db < median_db - 2
    assert float(row["passes_from_km"]) > 24
