"""Xia and Bertoni's model of rows of buildings, for a base above, at or below the roofs.

L = Lfs − 10 lg[λ g(θ)² / (2π² r)] − 10 lg Q², with g(t) = 1/t − 1/(2π + t).
Heights count from the roofs. One width W stands for both the street and the spacing of the rows.
"""

import math

import numpy as np

from covmap.core.numbers import Values, lg
from covmap.models.base import Case, Model, Terms
from covmap.models.urban.street_rows import streets
from covmap.radio.units import wavelength_m


def _wedge(angle_rad: Values) -> Values:
    return 1 / angle_rad - 1 / (2 * math.pi + angle_rad)


def roof_to_street_db(wave_m: float, depth_m: Values, from_edge_m: Values) -> Values:
    """From the last roof edge down to a mobile `depth_m` below it; no gain at grazing angles.

    >>> round(float(roof_to_street_db(1 / 3, 10.0, 10.0)), 1)
    28.2
    """
    depth_m = np.maximum(depth_m, 0.01)
    spread = wave_m / (2 * math.pi**2 * np.hypot(depth_m, from_edge_m))
    return np.maximum(-10 * lg(spread * _wedge(np.arctan2(depth_m, from_edge_m)) ** 2), 0.0)


def rows_field(wave_m: float, above_roofs_m: Values, width_m: Values, range_m: Values) -> Values:
    """Q, the field over the last roof relative to free space."""
    reach_m = np.maximum(range_m - width_m, width_m)
    at_roofs = width_m / reach_m
    offset_m = np.maximum(np.abs(above_roofs_m), 1.0)  # the outer forms diverge at roof level
    above = 2.35 * (offset_m / reach_m * np.sqrt(width_m / wave_m)) ** 0.9
    below = np.sqrt(wave_m / np.hypot(offset_m, width_m)) * _wedge(np.arctan2(offset_m, width_m))
    below = at_roofs * np.minimum(below / (2 * math.pi), 1.0)
    not_above = np.where(above_roofs_m > -1, at_roofs, below)
    return np.where(above_roofs_m >= 1, np.clip(above, at_roofs, 1.0), not_above)


def terms(case: Case) -> Terms:
    """Free space, the way over the rows of roofs, and the way down into the mobile's street."""
    link = case.link
    street = streets(case)
    wave_m = wavelength_m(case.link.frequency_mhz)
    from_edge_m = case.options.roof_edge_distance_m or street.width_m / 2
    field = rows_field(wave_m, link.base_m - street.roof_m, street.width_m, case.path.distance_m)
    return {
        "free_space": case.free_space_db,
        "roof_to_street": roof_to_street_db(wave_m, street.roof_m - link.mobile_m, from_edge_m),
        "multiscreen": -20 * lg(field),
    }


MODEL = Model(
    "xia_bertoni",
    terms=terms,
    frequency_mhz=(300, 3000),
    distance_km=(0.05, 10),
    base_m=(4, 100),
    mobile_m=(1, 3),
    uses_mast_height=True,
)
