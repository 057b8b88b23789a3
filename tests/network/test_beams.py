"""NR's beams, idle LTE cells and aimed receivers, where geometry gives the answer."""

import numpy as np
import pytest
from support import config, place, station, value_at

import covmap

LOUD = {"eirp_dbm": 90, "frequency_mhz": 2140, "radius_km": 1.5}  # so that noise plays no part


@pytest.fixture
def twins(run, flat_dem):
    """Two cells on one mast. Gives the values of some layers 500 m from it."""

    def at_500_m(first, second, *names, **keys):
        cells = [station("A", **first), station("B", **second)]
        result = run(config(flat_dem, cells, defaults=LOUD, **keys))
        return pytest.approx([value_at(result.layer(n), *place(500, 0)) for n in names], abs=0.02)

    return at_500_m


def test_two_equal_cells_with_eight_columns(twins):
    nr = {"standard": "nr"}
    assert twins(nr, nr, "ss_sinr_db", "sinr_db") == [0, 7.03]
    assert twins(nr, nr | {"load": 0.1}, "ss_sinr_db", "sinr_db") == [0, 17.03]


def test_an_own_gain_comes_without_the_presets_array(twins):
    nr = {"standard": "nr", "gain_dbi": 24}
    assert twins(nr, nr, "sinr_db") == [0]
    assert twins(nr, nr | {"beam_columns": 4}, "sinr_db") == [4.02]


def test_the_strongest_broadcast_beam_serves(twins):
    strong = {"standard": "nr", "eirp_dbm": 93, "broadcast_loss_db": 7}
    names = "best_server", "ss_sinr_db", "sinr_db", "handover"
    assert twins(strong, {"standard": "nr"}, *names) == [2, 4, 4.03, 0]


def test_a_broadcast_loss_comes_off_rsrp_and_coverage_but_not_off_the_data(run, flat_dem):
    def keys(**fields):
        return config(flat_dem, defaults={"standard": "nr", "frequency_mhz": 2140} | fields)

    swept, wide, weak = map(run, (keys(), keys(broadcast_loss_db=7), keys(eirp_dbm=43)))
    for name, like in {
        "signal_dbm": swept,
        "sinr_db": swept,
        "uplink_margin_db": swept,
        "rsrp_dbm": weak,
        "ss_sinr_db": weak,
        "coverage_probability": weak,
        "server_count": weak,
    }.items():
        np.testing.assert_allclose(wide.layer(name).values, like.layer(name).values, atol=0.01)
    exact = [
        covmap.predict(k, [place(500, 0)]) for k in (keys(broadcast_loss_db=7), keys(eirp_dbm=43))
    ]
    assert exact[0].rsrp_dbm[0] == pytest.approx(exact[1].rsrp_dbm[0])


@pytest.mark.parametrize(("ports", "elements"), [(1, 8), (2, 16), (4, 24)])
def test_an_idle_lte_cell_still_sends_its_reference_signals(twins, ports, elements):
    idle = {"standard": "lte", "load": 0, "antenna_ports": ports}
    assert twins({"standard": "lte"}, idle, "sinr_db") == [10 * np.log10(168 / elements)]


def test_an_aimed_receiver_loses_what_lies_off_its_beam(run, flat_dem):
    keys = config(flat_dem, [station("A", -1000), station("B", 1000)], defaults={"eirp_dbm": 90})
    whip, dish = run(keys), run(keys | {"receiver": {"beamwidth_deg": 60, "front_to_back_db": 25}})
    between, beyond, aside = place(-500, 0), place(-1500, 0), place(-1000, 2000)  # 180°, 0°, 45°
    gains_db = [
        value_at(dish.layer("sinr_db"), *at) - value_at(whip.layer("sinr_db"), *at)
        for at in (between, beyond, aside)
    ]
    assert gains_db == pytest.approx([25, 0, 12 * (45 / 60) ** 2], abs=0.25)
