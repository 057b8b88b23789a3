import pytest
from support import (
    config,
    rough,
    station,
    write_dem,
)


@pytest.fixture
def network(tmp_path):
    sites = [
        station(
            f"{'=' * (n == 0)}S{n}{k}",
            1300 * (n % 3) - 1300,
            1300 * (n // 3) - 650,
            site=f"S{n}",
            azimuth_deg=120 * k,
            channel=1 + k,
            locked=n == 4,
        )
        for n in range(6)
        for k in range(3)
    ]
    return config(write_dem(tmp_path / "d.tif", rough), sites, defaults={"eirp_dbm": 55})
