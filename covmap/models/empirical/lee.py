"""W. C. Y. Lee's model, point to point and area to area.

Pr = P(1 mile) − γ lg(d/1.6) − 10 n lg(f/900) + 20 lg(hb/30) + 10 v lg(hm/3) for 40 dBm into 6 dBd.
Valid for 30–2000 MHz and 1.6–30 km; meant for up to about 16 km.
"""

import numpy as np

from covmap.core.numbers import Values, lg, ramp
from covmap.models.base import BUILT_UP, Case, Environment, Model, Terms
from covmap.models.diffraction import excess_db, lee_knife_edge_db
from covmap.terrain.geometry import Need

REFERENCE_EIRP_DBM = 50.3  # 40 dBm, 6 dBd at the base and 0 dBd at the mobile, against isotropic

LINES = {  # dBm at one mile, dB per decade; Lee and Lee, Table 3.1.2.1.1
    "free_space": (-45.0, 20.0),
    "open": (-49.0, 43.5),
    "suburban": (-61.7, 38.4),
    "philadelphia": (-70.0, 36.8),
    "newark": (-64.0, 43.1),
    "tokyo": (-84.0, 30.5),
    "new_york": (-77.0, 48.0),
}
_LINE_BY_ENVIRONMENT = {
    "large_city": LINES["tokyo"],
    "urban": LINES["philadelphia"],
    "suburban": LINES["suburban"],
    "quasi_open": (LINES["open"][0] - 5, LINES["open"][1]),  # 5 dB under open, as in Okumura
    "open": LINES["open"],
}


def foliage_db(depth_km: Values, start_km: Values) -> Values:
    """A forest adds 20 dB a decade: 2.22 l/R1, and 20 lg(1 + l/R1) from l = 9 R1.

    >>> round(float(foliage_db(1.0, 2.0)), 2)
    1.11
    """
    ratio = depth_km / start_km
    return np.minimum(ratio * (20 / 9), 20 * lg(1 + ratio))


def foliage_term(case: Case) -> Values:
    """The formula diverges for a forest at the mast, so it is taken to start 1 km out or more."""
    if not case.path.has_cover:
        return 0.0
    start_km = np.maximum(case.path.forest_start_m * 0.001, 1.0)
    return foliage_db(case.path.forest_depth_m * 0.001, start_km)


def mobile_loss_db(height_m: float) -> float:
    """Against a mobile at 3 m: 10 lg of the ratio below that, and 20 lg above."""
    return (10 if height_m <= 3 else 20) * lg(3 / height_m)


def _line_terms(case: Case) -> Terms:
    options, link = case.options, case.link

    def line(environment: Environment) -> tuple[float, float]:
        if options.lee_environment:
            return LINES[options.lee_environment]
        return _LINE_BY_ENVIRONMENT[environment]

    free = options.lee_environment == "free_space"
    exponent = options.frequency_exponent or (2 if free or link.frequency_mhz < 450 else 3)
    lg_miles = case.path.lg_distance_km - lg(1.6)
    return {
        "intercept": REFERENCE_EIRP_DBM - case.by_environment(lambda area: line(area)[0]),
        "distance": case.by_environment(lambda area: line(area)[1]) * lg_miles,
        "frequency": 10 * exponent * lg(link.frequency_mhz / 900),
        "base_height": 0.0 if free else -20 * lg(np.clip(case.base_height_m, 3.0, 200.0) / 30),
        "mobile_height": 0.0 if free else mobile_loss_db(link.mobile_m),
    }


def _knife_edge_db(case: Case) -> Values:
    return lee_knife_edge_db(case.nu(case.path.worst_edge))


def terms(case: Case) -> Terms:
    """The area-to-area line above, plus foliage, water, streets and the worst knife edge.

    The share of a clear path that runs over water has the loss of free space.
    """
    path, options = case.path, case.options
    result = _line_terms(case)
    over_free_space_db = np.maximum(sum(result.values()) - case.free_space_db, 0.0)
    result |= {"foliage": foliage_term(case), "water": 0.0}
    if options.street:
        # Radial streets are 10 dB stronger than cross streets within about 3 km.
        near = ramp(path.distance_km, 5, 3) * case.by_environment(lambda area: area in BUILT_UP)
        result["street"] = near * (-5.0 if options.street == "along" else 5.0)
    if path.has_cover:
        clear = ramp(case.nu(path.bullington_edge), 0.25, 0)
        result["water"] = -over_free_space_db * path.water_fraction * clear
    if options.diffraction is None and options.effective_height != "mast":
        result["diffraction"] = excess_db(_knife_edge_db, case)
    return result


MODEL = Model(
    "lee",
    terms=terms,
    frequency_mhz=(30, 2000),
    distance_km=(1.6, 30),
    base_m=(3, 200),
    mobile_m=(1, 10),
    diffraction=None,
    needs=Need.WORST_EDGE,
)
