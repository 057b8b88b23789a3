"""Single corrections on hand-made paths, against the figures and formulas that define them."""

import numpy as np
import pytest

from covmap.inputs.geodata.land_cover.classes import FIXED_CLASSES
from covmap.models.base import Link, Options
from covmap.models.propagation import RANGE_FLAGS, Propagation
from covmap.terrain.flat import flat_paths

LINK = Link(1000, 30, 1.5)


def path_with(distance_km, **values):
    """A flat path with some of its quantities replaced."""
    path = flat_paths(np.array([1000.0 * distance_km]), LINK.base_m, LINK.mobile_m)
    for name, value in values.items():
        object.__setattr__(path, name, value if name == "has_cover" else np.float32([value]))
    return path


def terms_of(name, path, link=LINK, **options):
    model = Propagation(name, Options(**options), classes=FIXED_CLASSES)
    return {k: float(np.ravel(v)[0]) for k, v in model.terms(model.case(path, link)).items()}


@pytest.mark.parametrize(("delta_h_m", "spread_db"), [(10, 6.6), (30, 7.5), (60, 8.4)])
def test_a_city_has_the_urban_spread_only_on_smooth_ground(delta_h_m, spread_db):
    model = Propagation(options=Options(environment="urban"))
    case = model.case(path_with(5, delta_h_m=delta_h_m), LINK)
    assert model.spread_db(case) == pytest.approx(spread_db, abs=0.01)  # Okumura's Fig. 39


@pytest.mark.parametrize("name", ["okumura_lee", "lee"])
@pytest.mark.parametrize(("start_m", "loss_db"), [(2000, 1.11), (200, 2.22)])
def test_a_kilometre_of_forest_counts_from_1_km_out_at_the_nearest(name, start_m, loss_db):
    path = path_with(5, has_cover=True, forest_depth_m=1000, forest_start_m=start_m)
    assert terms_of(name, path)["foliage"] == pytest.approx(loss_db, abs=0.01)


def test_okumuras_hills_on_a_short_path_to_a_hilltop():
    terms = terms_of("okumura", path_with(2, delta_h_m=67.06, relative_height=1))
    # Over 10 km the same hills would have a Δh of 100 m, for which Kh is −9.0 and Khf 12.1.
    assert (terms["rolling_hills"], terms["hill_position"]) == pytest.approx((9, -12.1), abs=0.02)


def test_okumuras_median_goes_on_rising_above_3_ghz():
    at_2, at_3, at_4_5 = (
        terms_of("okumura", path_with(10), Link(mhz, 30, 1.5))["median"]
        for mhz in (2e3, 3e3, 4.5e3)
    )
    assert (at_2, at_3, at_4_5) == pytest.approx((33.8, 36.6, 39.4), abs=0.01)


def test_lee_gives_no_free_space_to_water_behind_a_hill():
    clear, blocked = (
        terms_of("lee", path_with(5, has_cover=True, water_fraction=0.5, bullington_edge=edge))
        for edge in (-1, 1)
    )
    assert clear["water"] < -5
    assert blocked["water"] == 0


def test_cost_231_adds_3_db_in_a_metropolis():
    city, town = (
        terms_of("cost231_hata", path_with(2), environment=area)["environment"]
        for area in ("large_city", "urban")
    )
    assert (city, town) == (3, 0)


def test_deygout_counts_the_side_edges():
    root_m = 0.2998**0.5  # an edge of √λ has ν = 1, and J(1) is 13.93 dB
    path = path_with(10, worst_edge=root_m, edge_before=0, edge_after=root_m)
    expected_db = 13.93 + (1 - np.exp(-13.93 / 6)) * (6.03 + 13.93 + 10 + 0.4)
    # Free space holds no smooth-Earth loss, so it gets the method's whole result.
    found_db = terms_of("free_space", path, diffraction="deygout")["diffraction"]
    assert found_db == pytest.approx(expected_db, abs=0.02)


def test_sea_carries_vertical_vhf_farther_than_land():
    land, sea = (
        sum(terms_of("delta_bullington", path, Link(50, 30, 1.5)).values())
        for path in (path_with(40, has_cover=True, water_fraction=share) for share in (0, 1))
    )
    assert land - sea > 15


def test_a_street_is_half_the_building_spacing_wide():
    usual, told = (
        terms_of("walfisch_ikegami", path_with(1), building_spacing_m=40, street_width_m=width_m)
        for width_m in (None, 20)
    )
    assert usual == told


def test_a_path_beyond_the_models_range_is_flagged():
    model = Propagation("cost231_hata")
    flags = [model.range_flags(model.case(path_with(km), Link(1800, 30, 1.5))) for km in (19, 21)]
    assert np.ravel(flags).tolist() == [0, 1 << RANGE_FLAGS.index("too far")]
