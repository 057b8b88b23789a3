"""`coverage.servers: any`."""

import numpy as np
import pytest
from support import config, place, station, value_at

from covmap.radio import fading


def chance(margins_db, outdoor_db, walls_db=0.0):
    columns = (np.array(values, float)[:, None] for values in (margins_db, outdoor_db))
    return fading.normal_probability(fading.spare_of_any(*columns, walls_db))[0]


@pytest.mark.parametrize(("sites", "needed_db"), [(1, 10.25), (2, 6.18), (3, 4.22)])
def test_equal_sites(sites, needed_db):
    assert chance([0] * sites, [8] * sites) == pytest.approx(sites / (sites + 1), abs=1e-4)
    assert chance([needed_db] * sites, [8] * sites) == pytest.approx(0.9, abs=2e-4)


def test_unequal_sites_behind_one_wall_against_dice():
    margins_db, outdoor_db = np.array([6, 3, -2]), np.array([6, 8, 10])
    common, wall, *own = np.random.default_rng(0).standard_normal((5, 400_000))
    shadows_db = outdoor_db[:, None] * (common + np.array(own)) / 2**0.5 + 7 * wall
    share = (margins_db[:, None] + shadows_db > 0).any(0).mean()
    assert chance(margins_db, outdoor_db, 7.0) == pytest.approx(share, abs=0.01)


@pytest.fixture
def mapped(run, flat_dem):
    def of(stations, servers):
        model = {"environment": "urban", "spread": 8}
        return run(
            config(
                flat_dem,
                stations,
                model=model,
                coverage={"servers": servers},
                defaults={"eirp_dbm": 35},
            )
        )

    return of


def test_two_sites_cover_as_one_that_is_4_db_stronger(mapped):
    two = mapped([station("A", site="a"), station("B", site="b")], "any")
    stronger = mapped([station(eirp_dbm=35 + 10.25 - 6.18)], "best")
    assert two.statistics["covered_km2"] == pytest.approx(
        stronger.statistics["covered_km2"], rel=0.01
    )
    probability, classes = (two.layer(n).values for n in ("coverage_probability", "covered"))
    assert probability[classes == 1].min() >= 0.8995 > probability[classes == 0].max() - 0.001


def test_the_sectors_of_one_site_share_their_shadows(mapped):
    cells = [station("A"), station("B", height_m=29), station("far", 9000)]
    chances = [
        value_at(mapped(cells, servers).layer("coverage_probability"), *place(1200, 0))
        for servers in ("best", "any")
    ]
    assert 0.2 < chances[0] == chances[1] < 0.95
