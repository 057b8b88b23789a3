"""The rows of buildings that the two street models assume."""

from typing import NamedTuple

from covmap.core.numbers import Values
from covmap.models.base import Case, LandClass, Options

DEFAULT_SPACING_M = 35.0
DEFAULT_ROOF_HEIGHT_M = {"large_city": 30, "urban": 18, "suburban": 9, "quasi_open": 5, "open": 3}


class Streets(NamedTuple):
    roof_m: Values
    width_m: Values
    spacing_m: Values
    angle_deg: Values  # between the street and the path


def _first(*values: float | None) -> float:
    return next(value for value in values if value is not None)


def roof_height_m(land: LandClass, options: Options) -> float:
    usual_m = DEFAULT_ROOF_HEIGHT_M[land.environment or options.environment]
    return _first(land.roof_height_m, options.roof_height_m, usual_m)


def streets(case: Case) -> Streets:
    """The street at each mobile: from its land class, else the model's options, else its environment."""
    options = case.options

    def spacing_m(land: LandClass) -> float:
        return _first(land.building_spacing_m, options.building_spacing_m, DEFAULT_SPACING_M)

    def width_m(land: LandClass) -> float:
        return _first(land.street_width_m, options.street_width_m, spacing_m(land) / 2)

    def angle_deg(land: LandClass) -> float:
        return _first(land.street_angle_deg, options.street_angle_deg)

    roof_m = case.by_class(lambda land: roof_height_m(land, options))
    return Streets(roof_m, *map(case.by_class, (width_m, spacing_m, angle_deg)))
