import pytest
from support import config, station

import covmap
from covmap.radio.standards import STANDARDS

NO_POWER = {"eirp_dbm": None}


def test_every_way_to_give_one_power_makes_the_same_map(run, flat_dem):
    ways = [
        {"eirp_dbm": 52.15},
        {"erp_w": 100},
        {"power_dbm": 40, "gain_dbi": 12.15},
        {"power_w": 10, "gain_dbd": 12, "loss_db": 2},
        {"power_dbm": 40, "gain_dbi": 12.15, "eirp_dbm": 52.15},
    ]
    first, *others = (
        run(config(flat_dem, [station(**way)])).layer("signal_dbm").values for way in ways
    )
    for other in others:
        assert other == pytest.approx(first, abs=0.008, nan_ok=True)


@pytest.mark.parametrize(
    "fields",
    [
        {"power_dbm": 40, "eirp_dbm": 60},
        {"gain_dbi": 10, "gain_dbd": 10},
        {"height_m": 30, "height_asl_m": 400},
    ],
)
def test_contradictory_fields_are_refused(load, flat_dem, fields):
    with pytest.raises(covmap.InputError, match="station A: contradictory"):
        load(config(flat_dem, [station(**fields)]))


def test_gsm_900_budget_by_hand(load, flat_dem):
    site = station(standard="GSM 900", height_m=40, gain_dbi=17, lna_gain_db=2)
    receiver = {"location": "vehicle", "body_loss_db": 3, "sensitivity_uv": 1}
    budget = load(config(flat_dem, [site], defaults=NO_POWER, receiver=receiver)).stations[0].budget
    assert budget.eirp_dbm == pytest.approx(43 - 1.4 - 3 - 2.2 + 17)
    assert budget.downlink_max_loss_db == pytest.approx(53.4 - 8 - 3 + 106.99, abs=0.01)
    assert budget.uplink_max_loss_db == pytest.approx(33 - 3 - 8 + 17 - 1.4 - 3 + 2 + 104)


@pytest.mark.parametrize("standard", STANDARDS)
def test_a_preset_is_complete_and_yields_to_the_config(load, flat_dem, standard):
    sites = [station("A"), station("B", feeder_loss_db=9, bandwidth_mhz=7, base_sensitivity_uv=1)]
    keys = config(
        flat_dem,
        sites,
        model="free_space",
        defaults=NO_POWER | {"standard": standard, "frequency_mhz": None},
    )
    plain, changed = (s.describe() for s in load(keys).stations)
    assert plain["frequency_mhz"] == STANDARDS[standard].station["frequency_mhz"]
    assert None not in (plain["base_sensitivity_dbm"], plain["mobile_power_dbm"])
    assert (changed["feeder_loss_db"], changed["bandwidth_mhz"]) == (9, 7)
    assert changed["base_sensitivity_dbm"] == pytest.approx(-106.99, abs=0.01)
