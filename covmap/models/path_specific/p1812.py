"""ITU-R P.1812-6: path-specific prediction for terrestrial point-to-area services.

    Lb  = max(Lb0p, Lbc + Lloc)
    Lbc = −5 lg(10^(−0.2 Lbs) + 10^(−0.2 Lbam))

Lb0p is the loss in sight and Lbs that of troposcatter. Lbam blends delta-Bullington diffraction over
the ground and its clutter with ducting, by the path's length and angular distance. Valid from 30 to
6,000 MHz and 0.25 to 3,000 km, for 1 to 50 % of time and antennas 1 to 3,000 m high. The equations
are as in the ITU-R reference program Py1812. Here f is in GHz, d in km and angles in mrad.
"""

import numpy as np

from covmap.core.numbers import LN_10, Values, flat32, lg, rough_deviate, through
from covmap.models.base import BUILT_UP, Case, LandClass, Model, Options, Terms
from covmap.models.diffraction import bullington_loss_db
from covmap.models.path_specific import p1812_ducting as ducting
from covmap.models.path_specific.sphere_kernels import (
    GroundWave,
    SmoothPaths,
    fill_smooth_edge,
    fill_sphere_db,
)
from covmap.terrain.p1812.p1812_survey import (
    ANOMALOUS_RADIUS_KM,
    P1812Paths,
    P1812Survey,
    median_radius_km,
)

USUAL_REFRACTIVITY = 325.0
CLUTTER_HEIGHT_M = {"large_city": 20.0, "urban": 15.0, "suburban": 10.0}
FOREST_HEIGHT_M = 15.0


def clutter_height_m(land: LandClass, options: Options) -> float:
    """The representative height of what stands on a land class."""
    area = land.environment or options.environment
    if land.roof_height_m or land.forest or land.water:
        return float(land.roof_height_m or (FOREST_HEIGHT_M if land.forest else 0.0))
    return float(options.roof_height_m or CLUTTER_HEIGHT_M[area]) if area in BUILT_UP else 0.0


def survey(options: Options, classes: tuple[LandClass, ...]) -> P1812Survey:
    return P1812Survey(
        refractivity_gradient=float(options.refractivity_gradient),
        clutter_m=tuple(clutter_height_m(land, options) for land in classes),
        is_water=tuple(land.water for land in classes),
        with_anomalous=min(options.time_percent, options.interferer_time_percent or 50) < 50,
    )


def _diffraction_db(case: Case, edge: np.ndarray, radius_km: float) -> np.ndarray:
    """Delta-Bullington: the terrain's loss, plus what that method misses on a smooth Earth."""
    paths = case.path.surveyed
    d = case.path.distance_km
    f = case.link.frequency_mhz / 1000
    wave = GroundWave(f, 0.2998 / f, case.options.polarization == "vertical")
    sea = paths.sea_m / case.path.distance_m
    smooth = SmoothPaths(*map(flat32, (d, *paths.smooth_heights_m, sea)))
    per_edge = wave.wavelength_m**-0.5
    smooth_edge = through(fill_smooth_edge, smooth, radius_km, paths.step_m, like=d)
    sphere_db = through(fill_sphere_db, smooth, radius_km, wave, like=d)
    missed_db = np.maximum(sphere_db - bullington_loss_db(smooth_edge * per_edge, d), 0)
    return bullington_loss_db(edge * per_edge, d) + missed_db


def _troposcatter_db(case: Case, angle_mrad: np.ndarray) -> np.ndarray:
    f = case.link.frequency_mhz / 1000
    options = case.options
    fixed_db = 190.1 + 25 * lg(f) - 2.5 * lg(f / 2) ** 2
    fixed_db -= 0.15 * (options.refractivity or USUAL_REFRACTIVITY)
    fixed_db -= 10.125 * lg(50 / options.time_percent) ** 0.7
    return fixed_db + 20 * case.path.lg_distance_km + 0.573 * angle_mrad


def _location_db(case: Case) -> Values:
    """σL = (0.52 + 0.024 f) w^0.28 among the clutter, falling to 0 at 10 m above it and at sea."""
    options = case.options
    paths = case.path.surveyed
    if options.location_percent == 50:
        return 0.0
    spread_db = options.location_spread_db
    if spread_db is None:
        clutter_m = case.by_class(lambda land: clutter_height_m(land, options))
        spread_db = (0.52 + 0.024e-3 * case.link.frequency_mhz) * options.location_area_m**0.28
        spread_db *= np.clip(1 - (paths.mobile_m - clutter_m) / 10, 0, 1)
    on_land = paths.coasts_m[1] > 0
    return -rough_deviate(options.location_percent / 100) * spread_db * on_land.astype(np.float32)


def _soft_maximum(first: np.ndarray, second: np.ndarray, softness: float) -> np.ndarray:
    """s ln(e^(a/s) + e^(b/s)), in a form that cannot overflow."""
    gap = np.minimum(np.abs(first - second) * (1 / softness), 50)
    return np.maximum(first, second) + softness * np.log(1 + np.exp(-gap))


def _switch(x: np.ndarray, middle: float, steepness: float) -> np.ndarray:
    """From 1 well below the middle to 0 well above it."""
    return 0.5 - 0.5 * np.tanh((x - middle) * (3 * steepness / middle))


def _terms(case: Case) -> Terms:
    paths: P1812Paths = case.path.surveyed
    d = case.path.distance_km
    f = case.link.frequency_mhz / 1000
    p = case.options.time_percent
    radius_km = median_radius_km(case.options.refractivity_gradient)
    sea = paths.sea_m / (1000 * d)
    rise_km = (paths.antennas_asl_m[1] - paths.antennas_asl_m[0]) / 1000
    free_space_db = 92.4 + 20 * lg(f) + 10 * lg(d * d + rise_km * rise_km)
    focusing_db = 2.6 * (1 - np.exp(-1e-4 * paths.horizons_m.sum(0)))
    in_sight_db = free_space_db + focusing_db * lg(p / 50)
    anomalous_percent = ducting.anomalous_percent(paths)

    if "p1812" not in case.remembered:  # no percentage changes this part
        case.remembered["p1812"] = _diffraction_db(case, paths.median_edge, radius_km)
    median_db = diffraction_db = case.remembered["p1812"]
    least_db = free_space_db + median_db
    if p < 50:
        share = np.minimum(rough_deviate(p / 100) / rough_deviate(anomalous_percent / 100), 1)
        anomalous_db = _diffraction_db(case, paths.anomalous_edge, ANOMALOUS_RADIUS_KM)
        diffraction_db = median_db + share * (anomalous_db - median_db)
        focused_db = free_space_db + focusing_db * lg(np.minimum(anomalous_percent, p) / 50)
        least_db += share * (focused_db + (1 - sea) * diffraction_db - least_db)

    angles_mrad = 1000 * np.arctan(paths.gradients)
    angle_mrad = 1000 / radius_km * d + angles_mrad.sum(0)
    ducting_db = ducting.loss_db(case, angles_mrad, anomalous_percent)
    loss_db = in_sight_db + diffraction_db
    ducted_db = np.minimum(_soft_maximum(ducting_db, in_sight_db, 2.5), loss_db)
    loss_db = ducted_db + (loss_db - ducted_db) * _switch(d, 20, 0.5)
    loss_db += (least_db - loss_db) * _switch(angle_mrad, 0.3, 0.8)
    loss_db = -_soft_maximum(-loss_db, -_troposcatter_db(case, angle_mrad), 5 / LN_10)
    at_median_db = np.maximum(loss_db, in_sight_db)
    return {
        "free_space": free_space_db,
        "diffraction": median_db,
        "scatter_and_ducts": at_median_db - free_space_db - median_db,
        "locations": np.maximum(loss_db + _location_db(case), in_sight_db) - at_median_db,
    }


def terms(case: Case) -> Terms:
    """`diffraction` is the median's; `scatter_and_ducts` is all that the atmosphere takes off it."""
    with np.errstate(all="ignore"):  # in branches that are not taken
        return _terms(case)


MODEL = Model(
    "p1812",
    terms,
    frequency_mhz=(30, 6000),
    distance_km=(0.25, 3000),
    base_m=(1, 3000),
    mobile_m=(1, 3000),
    diffraction=None,
    uses_mast_height=True,
    has_median=False,
    uses_buildings=True,
    may_beat_free_space=True,
    clutter_height_m=clutter_height_m,
    survey=survey,
    has_troposcatter=True,
    level_error_db=16.0,
    surveyed_terms=("free_space", "diffraction", "scatter_and_ducts", "locations"),
    time_percent=(1, 50),
    location_percent=lambda options: options.location_percent,
)
