"""The rural macro, urban macro and urban micro (street canyon) models of 3GPP TR 38.901.

Each has one loss in sight of the base and one out of it, which is never less. With P the probability
of line of sight, and d the distance between the antennas in metres and f in GHz:

    L = P Llos + (1 − P) Lnlos,  σ² = P σlos² + (1 − P) σnlos² + P (1 − P) (Lnlos − Llos)²

Where buildings are mapped, P is 1 or 0 as the direct ray is free or not. The equations are those of
tables 7.4.1-1 and 7.4.2-1, as ns-3 and Sionna implement them.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from covmap.core.numbers import Values, lg, ramp
from covmap.models.base import Case, Model, Span, Terms
from covmap.models.urban.buildings import building_weight

_LIGHT_M_PER_NS = 0.3
_RURAL_BASE_M = (10.0, 150.0)
_STREET_LEVEL_M = 1.0  # hE, from which the urban breakpoints count


class Prediction(NamedTuple):
    in_sight_db: np.ndarray
    hidden_db: np.ndarray  # before it is held to the loss in sight
    probability: np.ndarray  # of line of sight
    in_sight_spread_db: Values
    hidden_spread_db: float


Scenario = Callable[[Case], Prediction]


def _between_antennas_m(case: Case) -> np.ndarray:
    return np.sqrt(case.path.distance_m**2 + case.path.rise_m**2)


def rural_macro(case: Case) -> Prediction:
    """With buildings h high (5 m) in streets W wide (20 m), and dBP = 2π hb hm f / c:

    Llos  = 20 lg(40π d f / 3) + min(0.03 h^1.72, 10) lg d − min(0.044 h^1.72, 14.77) + 0.002 d lg h,
            rising by 40 lg(d / dBP) from its value at dBP
    Lnlos = 161.04 − 7.1 lg W + 7.5 lg h − (24.37 − 3.7 (h/hb)²) lg hb + (43.42 − 3.1 lg hb)(lg d − 3)
            + 20 lg f − 3.2 lg²(11.75 hm) + 4.97

    hb is the effective height, so that a mast on a hill counts as a high one.
    """
    link = case.link
    options = case.options
    d = _between_antennas_m(case)
    f = link.frequency_mhz / 1000
    base_m = np.clip(case.base_height_m, *_RURAL_BASE_M)
    h = case.by_class(lambda land: land.roof_height_m or options.roof_height_m or 5)
    width_m = case.by_class(lambda land: land.street_width_m or options.street_width_m or 20)
    breakpoint_m = 2 * math.pi * base_m * link.mobile_m * f / _LIGHT_M_PER_NS
    is_far = case.path.distance_m > breakpoint_m
    near_m = np.where(is_far, breakpoint_m, d)
    in_sight_db = 20 * lg(40 * math.pi * f / 3 * near_m) + 40 * lg(d / near_m)
    in_sight_db += np.minimum(0.03 * h**1.72, 10) * lg(near_m) + 0.002 * lg(h) * near_m
    in_sight_db -= np.minimum(0.044 * h**1.72, 14.77)
    hidden_db = (
        161.04
        - 7.1 * lg(width_m)
        + 7.5 * lg(h)
        - (24.37 - 3.7 * (h / base_m) ** 2) * lg(base_m)
        + (43.42 - 3.1 * lg(base_m)) * (lg(d) - 3)
        + 20 * lg(f)
        - (3.2 * lg(11.75 * link.mobile_m) ** 2 - 4.97)
    )
    probability = np.exp(np.maximum(case.path.distance_m - 10, 0) * -0.001)
    return Prediction(in_sight_db, hidden_db, probability, 4 + 2 * is_far.astype(np.float32), 8.0)


def _street_db(case: Case, lg_d: np.ndarray, intercept_db: float, slope_db: float) -> np.ndarray:
    """One slope up to the breakpoint 4 (hb − 1)(hm − 1) f / c, and 40 dB a decade beyond."""
    link = case.link
    f = link.frequency_mhz / 1000
    base_m, mobile_m = (max(h - _STREET_LEVEL_M, 0.1) for h in (link.base_m, link.mobile_m))
    breakpoint_m = 4 * base_m * mobile_m * f / _LIGHT_M_PER_NS
    beyond = np.maximum(lg_d - 0.5 * lg(breakpoint_m**2 + case.path.rise_m**2), 0)
    return intercept_db + 20 * lg(f) + slope_db * lg_d + (40 - slope_db) * beyond


def _street_probability(distance_m: np.ndarray, decay_m: float) -> np.ndarray:
    near = np.minimum(18 / distance_m, 1)
    return near + (1 - near) * np.exp(-np.minimum(distance_m / decay_m, 50))


def urban_macro(case: Case) -> Prediction:
    """Llos = 28 + 22 lg d + 20 lg f; Lnlos = 13.54 + 39.08 lg d + 20 lg f − 0.6 (hm − 1.5)."""
    f = case.link.frequency_mhz / 1000
    mobile_m = case.link.mobile_m
    x = case.path.distance_m
    lg_d = lg(_between_antennas_m(case))
    probability = _street_probability(x, 63)
    if mobile_m > 13:
        high = 1.25 * ((min(mobile_m, 23) - 13) / 10) ** 1.5
        probability = np.minimum(probability * (1 + high * (x / 100) ** 3 * np.exp(-x / 150)), 1)
    hidden_db = 13.54 + 39.08 * lg_d + 20 * lg(f) - 0.6 * (mobile_m - 1.5)
    return Prediction(_street_db(case, lg_d, 28, 22), hidden_db, probability, 4.0, 6.0)


def urban_micro(case: Case) -> Prediction:
    """Llos = 32.4 + 21 lg d + 20 lg f; Lnlos = 22.4 + 35.3 lg d + 21.3 lg f − 0.3 (hm − 1.5)."""
    f = case.link.frequency_mhz / 1000
    lg_d = lg(_between_antennas_m(case))
    hidden_db = 22.4 + 35.3 * lg_d + 21.3 * lg(f) - 0.3 * (case.link.mobile_m - 1.5)
    probability = _street_probability(case.path.distance_m, 36)
    return Prediction(_street_db(case, lg_d, 32.4, 21), hidden_db, probability, 4.0, 7.82)


def _predicted(scenario: Scenario, case: Case) -> Prediction:
    """The prediction, with what the options, terrain and buildings know of the line of sight."""
    if scenario not in case.remembered:
        found = scenario(case)
        path = case.path
        if case.options.line_of_sight is not None:
            probability = np.full_like(path.distance_m, case.options.line_of_sight)
        else:
            probability = found.probability * ramp(case.nu(path.bullington_edge), 1, 0)
            if path.building_depth_m is not None:
                probability += building_weight(case) * (path.line_of_sight - probability)
        hidden_db = np.maximum(found.hidden_db, found.in_sight_db)
        case.remembered[scenario] = found._replace(hidden_db=hidden_db, probability=probability)
    return case.remembered[scenario]


def _terms(scenario: Scenario, case: Case) -> Terms:
    found = _predicted(scenario, case)
    hidden_db = (1 - found.probability) * (found.hidden_db - found.in_sight_db)
    return {"in_sight": found.in_sight_db, "out_of_sight": hidden_db}


def _spread_db(scenario: Scenario, case: Case) -> Values:
    found = _predicted(scenario, case)
    p = found.probability
    gap_db = found.hidden_db - found.in_sight_db
    own_db2 = p * found.in_sight_spread_db**2 + (1 - p) * found.hidden_spread_db**2
    return np.sqrt(own_db2 + p * (1 - p) * gap_db**2)


def _model(name: str, scenario: Scenario, top_mhz: float, base_m: Span, mobile_m: Span) -> Model:
    return Model(
        name,
        partial(_terms, scenario),
        frequency_mhz=(500, top_mhz),
        distance_km=(0.01, 5),
        base_m=base_m,
        mobile_m=mobile_m,
        uses_mast_height=scenario is not rural_macro,
        uses_environment=False,
        uses_buildings=True,
        may_beat_free_space=True,
        spread_db=partial(_spread_db, scenario),
    )


RMA = _model("3gpp_rma", rural_macro, 30_000, base_m=_RURAL_BASE_M, mobile_m=(1, 10))
# The report fixes the urban bases at 25 and 10 m. These spans about them are covmap's own.
UMA = _model("3gpp_uma", urban_macro, 100_000, base_m=(15, 60), mobile_m=(1.5, 22.5))
UMI = _model("3gpp_umi", urban_micro, 100_000, base_m=(3, 20), mobile_m=(1.5, 22.5))
