"""Free space plus the delta-Bullington diffraction loss of ITU-R P.526 and P.1812. No clutter."""

import math

import numpy as np

from covmap.core.numbers import Values, lg
from covmap.models.base import Case, Model, Terms
from covmap.models.diffraction import bullington_db
from covmap.radio.units import wavelength_m
from covmap.terrain.flat import flat_paths
from covmap.terrain.geometry import Need
from covmap.terrain.ray_kernels import EARTH_RADIUS_M

EARTH_RADIUS_KM = EARTH_RADIUS_M / 1000
LAND, SEA = (22.0, 0.003), (80.0, 5.0)  # relative permittivity, conductivity in S/m


def _first_term_db(
    case: Case, radius_km: Values, heights_m: tuple[Values, Values], surface: tuple[float, float]
) -> Values:
    f_ghz = case.link.frequency_mhz / 1000
    permittivity, conduction = surface[0], 18 * surface[1] / f_ghz
    k = 0.036 / np.cbrt(radius_km * f_ghz) / math.sqrt(math.hypot(permittivity - 1, conduction))
    if case.options.polarization == "vertical":
        k *= math.hypot(permittivity, conduction)
    beta = (1 + 1.6 * k**2 + 0.67 * k**4) / (1 + 4.5 * k**2 + 1.53 * k**4)
    x = 21.88 * beta * np.cbrt(f_ghz / radius_km**2) * case.path.distance_km
    gain_db = np.where(x >= 1.6, 11 + 10 * lg(x) - 17.6 * x, -20 * lg(x) - 5.6488 * x**1.425)
    for height_m in heights_m:
        b = 0.9575 * beta**2 * np.cbrt(f_ghz**2 / radius_km) * height_m
        over = np.maximum(b - 1.1, 0.9)
        height_db = np.where(
            b > 2, 17.6 * np.sqrt(over) - 5 * lg(over) - 8, 20 * lg(b + 0.1 * b**3)
        )
        gain_db += np.maximum(height_db, 2 + 20 * lg(k))
    return -gain_db


def spherical_earth_db(case: Case, h1: Values, h2: Values) -> Values:
    """Diffraction over a smooth sphere, between antennas h1 and h2 metres above it."""
    d, sea = case.path.distance_km.astype(float), case.path.water_fraction
    grazing_radius_km = 500 * (d / (np.sqrt(h1) + np.sqrt(h2))) ** 2
    radius_km = np.minimum(grazing_radius_km, EARTH_RADIUS_KM)
    loss_db = _first_term_db(case, radius_km, (h1, h2), LAND)
    if case.path.has_cover:
        loss_db += sea * (_first_term_db(case, radius_km, (h1, h2), SEA) - loss_db)

    c, m = (h1 - h2) / (h1 + h2), 250 * d**2 / (EARTH_RADIUS_KM * (h1 + h2))
    angle = math.pi / 3 + np.arccos(1.5 * c * np.sqrt(3 * m / (m + 1) ** 3)) / 3
    near = d * (1 + 2 * np.sqrt((m + 1) / (3 * m)) * np.cos(angle)) / 2
    far = d - near
    drop = 500 / EARTH_RADIUS_KM
    clearance_m = ((h1 - drop * near**2) * far + (h2 - drop * far**2) * near) / d
    required_m = 17.456 * np.sqrt(near * far * wavelength_m(case.link.frequency_mhz) / d)
    in_sight_db = np.maximum(1 - clearance_m / required_m, 0) * np.maximum(loss_db, 0)
    return np.where(grazing_radius_km >= EARTH_RADIUS_KM, loss_db, in_sight_db)


def terms(case: Case) -> Terms:
    """Lfs + Lb(terrain) + max(0, Lsphere − Lb(smooth Earth))."""
    path = case.path
    h1, h2 = (np.maximum(h, 0.01).astype(float) for h in (path.smooth_base_m, path.smooth_mobile_m))
    smooth_db = bullington_db(Case(flat_paths(path.distance_m, h1, h2), case.link))
    return {
        "free_space": case.slant_free_space_db,
        "diffraction": bullington_db(case),
        "spherical_earth": np.maximum(spherical_earth_db(case, h1, h2) - smooth_db, 0),
    }


MODEL = Model(
    "delta_bullington",
    terms,
    (30, 50_000),
    (0.25, 3000),
    diffraction=None,
    needs=Need.SMOOTH_EARTH,
    has_median=False,
    uses_environment=False,
)
