"""Against the figures in Meshtastic's documentation."""

import pytest
from support import config, station, write_dem

import covmap


@pytest.fixture
def node(load, flat_dem):
    def of(standard, **fields):
        keys = config(flat_dem, [station(standard=standard, height_m=10, **fields)])
        return load(keys | {"defaults": {}}).stations[0]

    return of


@pytest.mark.parametrize(
    ("standard", "frequency_mhz", "link_budget_db"),
    [
        ("meshtastic_us", 906.875, 153),
        ("Meshtastic EU_868 LongFast", 869.525, 153),
        ("meshtastic_eu_868_short_fast", 869.525, 143),
        ("meshtastic_eu_433", 433.875, 153 - 12),  # held to 10 dBm
    ],
)
def test_default_slots_and_link_budgets(node, standard, frequency_mhz, link_budget_db):
    built = node(standard)
    assert built.frequency_mhz == frequency_mhz
    assert built.budget.downlink_max_loss_db == built.budget.uplink_max_loss_db == link_budget_db


def test_another_spreading_factor_gives_that_modems_budget(node):
    built = node("meshtastic_us", spreading_factor=9)
    assert built.budget.downlink_max_loss_db == built.budget.uplink_max_loss_db == 148
    assert built.min_sinr_db == node("meshtastic_us_medium_fast").min_sinr_db == -12.5


@pytest.mark.parametrize("standard", ["meshtastic", "meshtastic_eu_868_short_turbo"])
def test_a_region_must_be_named_and_wide_enough(node, standard):
    with pytest.raises(covmap.InputError, match="The regions are us, eu_868"):
        node(standard)


def test_one_site_by_flags_and_lora_in_tennessee(cli, tmp_path):
    dem = write_dem(tmp_path / "d.tif", centre=(36, -84))
    flags = "site", "36,-84", "--dem", dem, "--height-m", 10, "--radius-km", 1, "--out", "o"
    assert "meshtastic_us" in cli(*flags, "--standard", "lora").err
    more = "--receiver-height-m", 4, "--spreading-factor", 7
    assert "Europe" not in cli(*flags, "--standard", "meshtastic_us", *more).err
    summary = covmap.open_result("o").summary
    assert summary["config"]["receiver"]["height_m"] == 4
    assert summary["stations"][0]["mobile_sensitivity_dbm"] == 22 - 143
