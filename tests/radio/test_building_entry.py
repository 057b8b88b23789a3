import pytest

from covmap.radio.building_entry import entry_loss_db


@pytest.mark.parametrize(
    ("frequency_mhz", "kind", "probability", "elevation_deg", "loss_db"),
    [  # pycraf 2.1.0
        (700, "traditional", 0.01, 0, 1.1402),
        (700, "thermally_efficient", 0.9, 0, 46.6763),
        (1800, "traditional", 0.1, -20, 7.5698),
        (1800, "thermally_efficient", 0.99, -20, 65.9507),
        (3500, "thermally_efficient", 0.5, 0, 30.8862),
        (26000, "traditional", 0.01, -20, 3.1767),
        (26000, "thermally_efficient", 0.9, -20, 69.3592),
    ],
)
def test_p2109(frequency_mhz, kind, probability, elevation_deg, loss_db):
    found_db = entry_loss_db(frequency_mhz, kind, probability, elevation_deg)
    assert found_db == pytest.approx(loss_db, abs=0.01)
