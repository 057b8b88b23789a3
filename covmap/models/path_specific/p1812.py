"""ITU-R P.1812-6: path-specific prediction for terrestrial point-to-area services.

    Lb  = max(Lb0p, Lbc + Lloc)
    Lbc = −5 lg(10^(−0.2 Lbs) + 10^(−0.2 Lbam))

Lb0p is the loss in sight and Lbs that of troposcatter. Lbam blends delta-Bullington diffraction over
the ground and its clutter with ducting, by the path's length and angular distance. Valid from 30 to
6,000 MHz and 0.25 to 3,000 km, for 1 to 50 % of time and antennas 1 to 3,000 m high. The equations
are as in the ITU-R reference program Py1812. Here f is in GHz, d in km and angles in mrad.
"""

import numpy as np

from covmap.core.numbers import Values, flat32, lg, rough_deviate, through
from covmap.models.base import BUILT_UP, Case, LandClass, Model, Options, Terms
from covmap.models.diffraction import bullington_loss_db
from covmap.models.path_specific import p1812_loss_kernels as kernels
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


def _conditions(case: Case) -> kernels.Conditions:
    f = case.link.frequency_mhz / 1000
    options = case.options
    scatter_db = 190.1 + 25 * lg(f) - 2.5 * lg(f / 2) ** 2
    scatter_db -= 0.15 * (options.refractivity or USUAL_REFRACTIVITY)
    scatter_db -= 10.125 * lg(50 / options.time_percent) ** 0.7
    radius_km = median_radius_km(options.refractivity_gradient)
    return kernels.Conditions(f, float(options.time_percent), radius_km, scatter_db)


def _diffraction(case: Case, radius_km: float, lg_anomalous: np.ndarray) -> kernels.Diffraction:
    paths = case.path.surveyed
    percent = case.options.time_percent
    if "p1812" not in case.remembered:  # no percentage changes this part
        case.remembered["p1812"] = _diffraction_db(case, paths.median_edge, radius_km)
    median_db = case.remembered["p1812"]
    if percent >= 50:
        return kernels.Diffraction(median_db, median_db, np.zeros_like(median_db))
    share = np.minimum(rough_deviate(percent / 100) / rough_deviate(10 ** (lg_anomalous - 2)), 1)
    anomalous_db = _diffraction_db(case, paths.anomalous_edge, ANOMALOUS_RADIUS_KM)
    return kernels.Diffraction(median_db, median_db + share * (anomalous_db - median_db), share)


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


def terms(case: Case) -> Terms:
    """`diffraction` is the median's; `scatter_and_ducts` is all that the atmosphere takes off it."""
    paths: P1812Paths = case.path.surveyed
    d = flat32(case.path.distance_km)
    conditions = _conditions(case)
    anomalous, ducting = np.empty((2, 2, d.size), np.float32)
    rows = np.empty((kernels.ROW_COUNT, d.size), np.float32)
    kernels.fill_anomalous(paths, anomalous)
    kernels.fill_ducting(paths, d, anomalous, conditions, ducting)
    diffraction = _diffraction(case, conditions.radius_km, anomalous[1])
    kernels.fill_blend(paths, d, anomalous[1], ducting, diffraction, conditions, rows)
    free_space_db, in_sight_db, loss_db = rows
    at_median_db = np.maximum(loss_db, in_sight_db)
    return {
        "free_space": free_space_db,
        "diffraction": diffraction.median_db,
        "scatter_and_ducts": at_median_db - free_space_db - diffraction.median_db,
        "locations": np.maximum(loss_db + _location_db(case), in_sight_db) - at_median_db,
    }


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
