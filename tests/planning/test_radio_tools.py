"""profile, range, reuse and emc."""

import numpy as np
import pytest
from PIL import Image
from support import (
    HOME,
    config,
    hill,
    pixel_offsets,
    place,
    read_csv,
    station,
    value_at,
    write_config,
    write_dem,
)

import covmap
from covmap.planning import reuse


def row_of(outcome, name):
    return next(
        line.strip().removeprefix(name).split()
        for line in outcome.out.splitlines()
        if line.strip().startswith(name)
    )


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


@pytest.mark.parametrize("size", reuse.USUAL_SIZES)
def test_cluster_layout_is_a_tiling_with_the_reuse_distance(size):
    layout = reuse.Layout.of(size)
    apart = np.abs(layout.centres[:, None] - layout.centres) + 99 * np.eye(7 * size)
    assert apart.min() == pytest.approx(3**0.5)
    assert apart[layout.groups[:, None] == layout.groups].min() == pytest.approx((3 * size) ** 0.5)


def test_ideal_sectors_keep_only_the_interferers_behind():
    q = 21**0.5
    assert reuse.edge_sir_db(7, 4, 6) == pytest.approx(40 * np.log10(q + 1))
    assert reuse.edge_sir_db(7, 4, 3) == pytest.approx(
        -10 * np.log10((q + 1) ** -4 + 2 * (q * q + q + 1) ** -2)
    )


def cluster_config(cli, flat_dem, *options):
    outcome = cli(
        "reuse",
        "--cluster",
        7,
        "--radius-km",
        2,
        "--stations",
        "hex.csv",
        "--centre",
        "{},{}".format(*HOME),
        "--out",
        "hex.png",
        *options,
    )
    keys = config(
        flat_dem,
        "hex.csv",
        model={"name": "log_distance", "exponent": 4},
        defaults={"eirp_dbm": 120},
        receiver={"noise_figure_db": 0},
        grid={"resolution_m": 8, "area": [7.97, 45.98, 8.03, 46.02]},
        output={"layers": ["sinr_db", "best_server"], "formats": ["geotiff"]},
    )
    return outcome, keys


def test_a_map_of_the_7_cell_cluster_gives_the_analytic_sir(cli, run, flat_dem):
    outcome, keys = cluster_config(cli, flat_dem)
    result = run(keys)
    sinr, middle_cell = result.layer("sinr_db"), result.layer("best_server").values == 1
    assert row_of(outcome, "7")[2] == "17.82"
    assert np.hypot(*pixel_offsets(sinr))[middle_cell].max() == pytest.approx(2000, abs=12)
    assert sinr.values[middle_cell].min() == pytest.approx(17.819, abs=0.3)
    assert value_at(sinr, *place(0, 1000)) > 28


def test_the_sectored_cluster_gives_its_printed_sir(cli, flat_dem):
    outcome, keys = cluster_config(cli, flat_dem, "--sectors", 3)
    levels = covmap.predict(keys, [place(0, 2000)]).signal_dbm.values[
        [row["channel"] == "1" for row in read_csv("hex.csv")]
    ]
    assert levels[0] - 10 * np.log10((10 ** (levels[1:] / 10)).sum()) == pytest.approx(
        float(row_of(outcome, "7")[4]), abs=0.3
    )
    assert "try 4 or 7" in cli("reuse", "--cluster", 5, status=2).err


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
    (tmp_path / "others.csv").write_text("\n".join(lines))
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
