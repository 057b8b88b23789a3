"""COST 231 Walfisch–Ikegami: 800–2000 MHz, 0.02–5 km, base 4–50 m, mobile 1–3 m."""

import numpy as np

from covmap.core.numbers import Values, lg
from covmap.models.base import Case, Model, Terms
from covmap.models.urban.street_rows import streets


def orientation_db(angle_deg: Values) -> Values:
    """Lori, for the angle between the street and the path.

    >>> round(float(orientation_db(90.0)), 2)
    0.01
    """
    return np.select(
        [angle_deg < 35, angle_deg < 55],
        [-10 + 0.354 * angle_deg, 2.5 + 0.075 * (angle_deg - 35)],
        4 - 0.114 * (angle_deg - 55),
    )


def terms(case: Case) -> Terms:
    """Along a street in sight of the mast, 42.6 + 26 lg d + 20 lg f. Otherwise free space plus
    the diffraction from the last roof into the street and over the rows before it."""
    link = case.link
    f = case.link.frequency_mhz
    lg_distance = case.path.lg_distance_km
    if case.options.line_of_sight:
        return {"street_canyon": 42.6 + 26 * lg_distance + 20 * lg(f)}

    street = streets(case)
    depth_m = np.maximum(street.roof_m - link.mobile_m, 0.1)
    rooftop_db = case.options.rooftop_constant_db + 10 * lg(f / street.width_m) + 20 * lg(depth_m)
    rooftop_db += orientation_db(street.angle_deg)

    above_m = np.maximum(link.base_m - street.roof_m, 0.0)
    below_m = np.maximum(street.roof_m - link.base_m, 0.0)
    city = case.by_environment(lambda area: 1.5 if area == "large_city" else 0.7)
    screens_db = (
        54
        - 18 * lg(1 + above_m)
        + 0.8 * below_m * np.minimum(2 * case.path.distance_km, 1.0)
        + (18 + 15 * below_m / street.roof_m) * lg_distance
        + (city * (f / 925 - 1) - 4) * lg(f)
        - 9 * lg(street.spacing_m)
    )
    return {
        "free_space": 32.4 + 20 * lg_distance + 20 * lg(f),
        "roof_to_street": rooftop_db,
        "multiscreen": np.maximum(screens_db, -rooftop_db),
    }


MODEL = Model(
    "walfisch_ikegami",
    terms=terms,
    frequency_mhz=(800, 2000),
    distance_km=(0.02, 5),
    base_m=(4, 50),
    mobile_m=(1, 3),
    uses_mast_height=True,
)
