"""Okumura's curves with all their terrain corrections.

L = Lfs + A − Hb − Hm − Karea − Kstreet − Kh − Khf − Ksp − Ks − Kim. Every H and K is a gain.
Valid for 100–3000 MHz, 1–100 km, base 20–1000 m, mobile 1–10 m.
"""

import math

import numpy as np

from covmap.core.numbers import Table, Values, interpolate, lg, ramp
from covmap.models.base import BUILT_UP, Case, Environment, Model, Terms
from covmap.models.empirical import okumura_tables as tables
from covmap.terrain.geometry import Need

TOP_FREQUENCY_MHZ = 3000.0

# What covmap adds below the curves is linear in their own axes, so one look-up gives it too.
_A, _HB = tables.MEDIAN_ATTENUATION, tables.BASE_GAIN
_MEDIAN_FROM_1_CM = Table([-5, *_A.rows], _A.columns, [_A.entries[0] - 5 * 15, *_A.entries])
_BASE_GAIN_FROM_10_M = Table(
    _HB.rows, [lg(10), *_HB.columns], [[row[0] - 20 * lg(2), *row] for row in _HB.entries]
)


def median_attenuation_db(frequency_mhz: float, lg_distance_km: Values) -> Values:
    """A(f, d). Below 1 km the whole loss falls at 35 dB a decade; above 3 GHz A goes on in lg f.

    >>> round(float(median_attenuation_db(1000, lg(10))), 1)
    30.1
    """
    attenuation_db = _MEDIAN_FROM_1_CM(lg_distance_km, lg(frequency_mhz))
    if frequency_mhz > TOP_FREQUENCY_MHZ:
        last_step_db = attenuation_db - _MEDIAN_FROM_1_CM(lg_distance_km, lg(2000))
        attenuation_db += last_step_db * math.log(frequency_mhz / TOP_FREQUENCY_MHZ, 1.5)
    return attenuation_db


def base_gain_db(height_m: Values, lg_distance_km: Values) -> Values:
    """Hb. From 20 m down to 10 m it falls with the square of the height, and is held below."""
    return _BASE_GAIN_FROM_10_M(lg_distance_km, lg(np.maximum(height_m, 10.0)))


def mobile_gain_db(frequency_mhz: float, height_m: float, environment: Environment) -> float:
    """Hm of Fig. 27: the gain over a mobile at 3 m, for heights of 1–10 m."""
    table = tables.MOBILE_GAIN_LARGE_CITY if environment == "large_city" else tables.MOBILE_GAIN
    return table(lg(frequency_mhz), lg(height_m))


def area_gain_db(frequency_mhz: float, environment: Environment) -> float:
    """Karea of Figs. 20 and 22: how much less the loss is than in a city."""
    if environment not in tables.AREA_GAIN:
        return 0.0
    return interpolate(lg(frequency_mhz), tables.AREA_LG_MHZ, tables.AREA_GAIN[environment])


def rolling_hills_gain_db(delta_h_m: Values) -> Values:
    """Kh, by NTIA's fit to Okumura's Fig. 28.

    >>> round(float(rolling_hills_gain_db(100)), 1)
    -9.0
    """
    u = lg(np.clip(delta_h_m, 15.0, 500.0))
    return -1.5072 + 8.4587 * u - 6.1025 * u * u


def hill_position_gain_db(delta_h_m: Values, relative_height: Values) -> Values:
    """Khf: a gain on the hilltops (+1) and a loss in the hollows (−1).

    The fit starts with a step of 2 dB at Δh = 10 m; it is faded in from 8 m to leave no contour.
    """
    u = lg(np.clip(delta_h_m, 10.0, 500.0))
    return relative_height * (-11.7288 + 15.5443 * u - 1.8155 * u * u) * ramp(delta_h_m, 8, 10)


def short_path_factor(distance_km: Values) -> Values:
    """Scales a Δh measured over less than 10 km to what 10 km would give."""
    return (1 - 0.8 * math.exp(-0.2)) / (1 - 0.8 * np.exp(-0.02 * np.minimum(distance_km, 10.0)))


def water_gain_db(distance_km: Values, fraction: Values, position: Values) -> Values:
    """Ks, blended between water at the base (position 0) and at the mobile (1)."""
    at_base = tables.WATER_AT_BASE_GAIN(distance_km, fraction)
    return at_base + position * (tables.WATER_AT_MOBILE_GAIN(distance_km, fraction) - at_base)


def ridge_gain_db(height_m: Values, from_base_km: Values, to_mobile_km: Values) -> Values:
    """Kim, behind an isolated ridge."""
    return np.sqrt(np.maximum(height_m, 0.0) / 200) * tables.RIDGE_GAIN(from_base_km, to_mobile_km)


def location_spread_db(frequency_mhz: float, row: str) -> float:
    """Standard deviation over locations, from the urban or suburban curve of Fig. 39."""
    return interpolate(lg(frequency_mhz), tables.SPREAD_LG_MHZ, tables.SPREAD[row])


def median_terms(case: Case) -> Terms:
    """All that does not depend on hills."""
    path = case.path
    f = case.link.frequency_mhz
    mobile_m = case.link.mobile_m
    terms = {
        "free_space": case.free_space_db,
        "median": median_attenuation_db(f, path.lg_distance_km),
        "base_height": -base_gain_db(case.base_height_m, path.lg_distance_km),
        "mobile_height": -case.by_environment(lambda area: mobile_gain_db(f, mobile_m, area)),
        "environment": -case.by_environment(lambda area: area_gain_db(f, area)),
        "water": 0.0,
    }
    if path.has_cover:
        terms["water"] = -water_gain_db(path.distance_km, path.water_fraction, path.water_position)
    if case.options.street:
        curve = tables.STREET_GAIN[case.options.street]
        gain_db = interpolate(path.lg_distance_km, tables.STREET_LG_KM, curve)
        terms["street"] = -gain_db * case.by_environment(lambda area: area in BUILT_UP)
    return terms


def slope_loss_db(case: Case) -> Values:
    """−Ksp, faded in over the first 5 km."""
    distance_km = case.path.distance_km
    return tables.SLOPE_GAIN(distance_km, case.path.slope_mrad) * np.maximum(distance_km * -0.2, -1)


def hill_terms(case: Case) -> Terms:
    delta_h_m = case.path.delta_h_m * short_path_factor(case.path.distance_km)
    return {
        "rolling_hills": -rolling_hills_gain_db(delta_h_m),
        "hill_position": -hill_position_gain_db(delta_h_m, case.path.relative_height),
    }


def _ridge_share(case: Case) -> Values:
    """How far the path is one behind a single ridge, from 0 to 1; a switch would draw edges.

    Both antennas must see the same crest, and it must stand out from the terrain's roughness: the
    crests of regular undulations are 0.53 Δh above the mean ground.
    """
    path = case.path
    same_crest = ramp(path.horizon_gap_m, 1000, 300)
    prominent = ramp(path.ridge_height_m / np.maximum(path.delta_h_m, 20.0), 0.55, 0.85)
    return same_crest * prominent * ramp(case.nu(path.bullington_edge), 0, 0.78)


def terms(case: Case) -> Terms:
    """The median with every correction of Okumura et al. (1968), as losses in dB.

    Behind a single ridge, Kim takes the place of the corrections for rolling hills and slope.
    """
    path = case.path
    share = _ridge_share(case)
    hills = hill_terms(case) | {"slope": slope_loss_db(case)}
    crest_km = path.ridge_distance_m * 0.001
    ridge_db = ridge_gain_db(path.ridge_height_m, crest_km, path.distance_km - crest_km)
    faded = {name: loss_db * (1 - share) for name, loss_db in hills.items()}
    return median_terms(case) | faded | {"ridge": -ridge_db * share}


MODEL = Model(
    "okumura",
    terms=terms,
    frequency_mhz=(100, 3000),
    distance_km=(1, 100),
    base_m=(20, 1000),
    mobile_m=(1, 10),
    diffraction=None,
    needs=Need.RIDGE,
)
