"""Free space plus the delta-Bullington diffraction loss of ITU-R P.526 and P.1812. No clutter."""

import numpy as np

from covmap.core.numbers import flat32, through
from covmap.models.base import Case, Model, Terms
from covmap.models.diffraction import bullington_db
from covmap.models.path_specific.sphere_kernels import (
    GroundWave,
    SmoothPaths,
    fill_sphere_db,
)
from covmap.radio.units import wavelength_m
from covmap.terrain.flat import flat_paths
from covmap.terrain.geometry import Need
from covmap.terrain.ray_kernels import EARTH_RADIUS_M

EARTH_RADIUS_KM = EARTH_RADIUS_M / 1000


def terms(case: Case) -> Terms:
    """Lfs + Lb(terrain) + max(0, Lsphere − Lb(smooth Earth))."""
    path = case.path
    h1, h2 = (np.maximum(h, 0.01).astype(float) for h in (path.smooth_base_m, path.smooth_mobile_m))
    smooth_db = bullington_db(Case(flat_paths(path.distance_m, h1, h2), case.link))
    f = case.link.frequency_mhz
    smooth = SmoothPaths(
        *map(flat32, np.broadcast_arrays(path.distance_km, h1, h2, path.water_fraction))
    )
    wave = GroundWave(f / 1000, float(wavelength_m(f)), case.options.polarization == "vertical")
    sphere_db = through(fill_sphere_db, smooth, EARTH_RADIUS_KM, wave, like=h1)
    return {
        "free_space": case.slant_free_space_db,
        "diffraction": bullington_db(case),
        "spherical_earth": np.maximum(sphere_db - smooth_db, 0),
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
