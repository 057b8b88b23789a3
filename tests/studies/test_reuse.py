import numpy as np
import pytest
from support import (
    HOME,
    config,
    pixel_offsets,
    place,
    read_csv,
    row_of,
    value_at,
)

import covmap
from covmap.radio import hexagons


@pytest.mark.parametrize("size", hexagons.USUAL_SIZES)
def test_cluster_layout_is_a_tiling_with_the_reuse_distance(size):
    layout = hexagons.CellLayout.of(size)
    apart = np.abs(layout.centres[:, None] - layout.centres) + 99 * np.eye(7 * size)
    assert apart.min() == pytest.approx(3**0.5)
    assert apart[layout.groups[:, None] == layout.groups].min() == pytest.approx((3 * size) ** 0.5)


def test_ideal_sectors_keep_only_the_interferers_behind():
    q = 21**0.5
    assert hexagons.edge_sir_db(7, 4, 6) == pytest.approx(40 * np.log10(q + 1))
    assert hexagons.edge_sir_db(7, 4, 3) == pytest.approx(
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
