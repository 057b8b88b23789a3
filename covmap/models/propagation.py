"""A model as configured: its options, weights and calibration, applied to paths."""

from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any

import numpy as np

from covmap.core.geo import Disc
from covmap.core.memo import lazy
from covmap.core.numbers import Values, atan_deg, ramp
from covmap.models import diffraction
from covmap.models.base import (
    BUILT_UP,
    UNCLASSIFIED,
    Case,
    Diffraction,
    LandClass,
    Link,
    Model,
    Options,
    Terms,
)
from covmap.models.empirical import okumura
from covmap.models.registry import MODELS
from covmap.models.residuals import MastResiduals, Residuals
from covmap.models.urban.buildings import FULL_WEIGHT_M, among_buildings, building_weight
from covmap.models.urban.street_rows import roof_height_m
from covmap.models.urban.streets import along_streets, scattered_share
from covmap.radio import fading
from covmap.terrain.flat import flat_paths
from covmap.terrain.geometry import Need, PathGeometry
from covmap.terrain.ray_kernels import EARTH_RADIUS_M, Antennas
from covmap.terrain.survey import Survey, flat_profiles

RANGE_FLAGS = ("frequency", "too near", "too far", "base too low", "base too high", "mobile height")
"""Why a path lies outside its model's range. Reason i sets bit i."""

BELOW_ROOFS = "below_roofs"  # at weight 1, diffraction runs down to the mobile after all

Named = tuple[tuple[str, float], ...]
_SCATTER_FROM_M = 30_000.0  # on shorter paths, diffraction carries more
_CITY = ("urban", "large_city")
# Over free space. It is beyond what any published model gives, so it binds only tuning.
_MOST_GAIN_DB = 20.0


@dataclass(frozen=True)
class Tuning:
    """Departures from the published model, by hand or from a calibration."""

    offset_db: float = 0.0
    slope_db_per_decade: float = 0.0  # about 1 km
    weights: Named = ()  # by term
    clutter_db: Named = ()  # by land class
    antenna_weights: tuple[float, float] = (1.0, 1.0)  # horizontal and vertical pattern
    station_offsets_db: Named = ()  # by id
    residuals: Residuals | None = None

    @lazy
    def offset_by_station(self) -> dict[str, float]:
        return dict(self.station_offsets_db)

    @property
    def before_antennas(self) -> "Tuning":
        """The part on which a mast's stored path losses depend."""
        return replace(self, antenna_weights=(1.0, 1.0), station_offsets_db=())


@dataclass(frozen=True)
class Propagation:
    name: str = "okumura_lee"
    options: Options = field(default_factory=Options)
    tuning: Tuning = field(default_factory=Tuning)
    classes: tuple[LandClass, ...] = (UNCLASSIFIED,)
    as_format_1: bool = False  # the terms to which a calibration of that format was fitted
    is_calibrated: bool = False

    @property
    def model(self) -> Model:
        return MODELS[self.name]

    @property
    def diffraction(self) -> Diffraction:
        """The method whose loss is added to the model's own terms."""
        return self.options.diffraction or self.model.diffraction or "none"

    @property
    def sees_obstacles(self) -> bool:
        return (self.options.diffraction or self.model.diffraction) != "none"

    @lazy
    def clutter_m(self) -> tuple[float, ...]:
        """What the model itself sets on the ground, in each land class; empty if nothing."""
        height_of = self.model.clutter_height_m
        if height_of is None:
            return ()
        heights_m = tuple(height_of(land, self.options) for land in self.classes)
        return heights_m if any(heights_m) else ()

    @lazy
    def roofs_m(self) -> tuple[float, ...]:
        """The roof level in each land class, 0 where nothing is built; empty to take the DEM as it is."""
        options = self.options
        if self.clutter_m:
            return self.clutter_m
        roofs_m = tuple(
            float(roof_height_m(land, options))
            if (land.environment or options.environment) in BUILT_UP or land.roof_height_m
            else 0.0
            for land in self.classes
        )
        return roofs_m if self.model.has_median and any(roofs_m) and not self.as_format_1 else ()

    @property
    def uses_buildings(self) -> bool:
        return self.model.uses_buildings and not self.as_format_1

    @property
    def _has_building_terms(self) -> bool:
        return self.uses_buildings and self.model.has_building_terms

    @lazy
    def survey(self) -> Survey | None:
        """What must be measured for `PathGeometry.surveyed`, if anything."""
        return self.model.survey(self.options, self.classes) if self.model.survey else None

    def with_options(self, **changes: Any) -> "Propagation":
        return replace(self, options=replace(self.options, **changes))

    @property
    def at_median(self) -> "Propagation":
        """The model with every percentage at 50, which is what a drive test measures."""
        return self.with_options(time_percent=50.0, location_percent=50.0, situation_percent=50.0)

    @property
    def holds_location_margin(self) -> bool:
        """Whether the loss is that of some share of locations already, and not their median."""
        in_force = self.model.location_percent
        return in_force is not None and in_force(self.options) != 50

    @property
    def holds_time_margin(self) -> bool:
        return self.model.time_percent is not None and self.options.time_percent > 50

    @property
    def understates_interference(self) -> bool:
        options = self.of_interferers.options
        percents = options.time_percent, options.location_percent, options.situation_percent
        return self.model.time_percent is not None and max(percents) > 50

    @lazy
    def of_interferers(self) -> "Propagation":
        """The model for interferers: their own time percentage, and none of the other margins."""
        options = self.options
        if options.interferer_time_percent is None or self.model.time_percent is None:
            return self
        return self.with_options(
            time_percent=options.interferer_time_percent,
            location_percent=min(options.location_percent, 50.0),
            situation_percent=min(options.situation_percent, 50.0),
        )

    @lazy
    def has_interferer_loss(self) -> bool:
        return self.of_interferers.options != self.options

    def interferer_excess_db(self, case: Case) -> np.ndarray:
        """The loss of a path as an interferer, less its loss as the wanted signal."""
        unwanted = replace(case, options=self.of_interferers.options)
        return total_loss_db(unwanted, self.terms(unwanted)) - total_loss_db(case, self.terms(case))

    @property
    def _spread_rule(self) -> str | float:
        if self.holds_location_margin:
            return 0.0  # a fade margin would count the locations twice
        lacks_own = self.options.spread == "model" and not self.model.spread_db
        return "okumura" if lacks_own else self.options.spread

    @property
    def _raises_optional_terms(self) -> bool:
        optional = term_names(self.name, self.options)[1]
        return any(weight and name in optional for name, weight in self.tuning.weights)

    @property
    def needs(self) -> Need:
        needs = self.model.needs | diffraction.NEEDS[self.diffraction]
        if self._raises_optional_terms:
            needs |= Need.RIDGE | Need.MOBILE_EDGE | Need.STREET_LAYOUT
        if self.options.effective_height == "reflection":
            needs |= Need.REFLECTION
        in_city = any(
            (land.environment or self.options.environment) in _CITY for land in self.classes
        )
        if self._spread_rule == "distance" or (self._spread_rule == "okumura" and in_city):
            needs |= Need.DELTA_H
        return needs

    def case(self, path: PathGeometry, link: Link) -> Case:
        most_gain_db = _MOST_GAIN_DB if self.model.may_beat_free_space else 0.0
        return Case(path, link, self.options, self.classes, most_gain_db=most_gain_db)

    def flat_case(self, distance_m: np.ndarray, link: Link, delta_h_m: float = 0.0) -> Case:
        """Paths over smooth Earth. The models that take a roughness are told this one."""
        path = flat_paths(distance_m, link.base_m, link.mobile_m)
        path.delta_h_m[:] = delta_h_m
        if self.survey and self.model.surveyed_terms:
            antennas = Antennas(float(link.base_m), float(link.mobile_m))
            path = path.with_survey(self.survey.of_profiles(flat_profiles(distance_m), antennas))
            if "delta_h_m" in path.surveyed._fields:
                path.surveyed.delta_h_m[:] = delta_h_m
        return self.case(path, link)

    def published_terms(self, case: Case, with_optional: bool) -> Terms:
        """The model's terms before any weight."""
        model = self.model
        terms = model.terms(case)
        if self.diffraction != "none" and "diffraction" not in terms:
            method = diffraction.METHODS[self.diffraction]
            smooth = model.has_median
            terms["diffraction"] = diffraction.excess_db(method, case) if smooth else method(case)
        if with_optional and model.optional_terms:
            terms |= model.optional_terms(case)
        if with_optional and self.diffraction == "bullington" and case.path.roofs_m:
            to_roofs_db = diffraction.excess_db(diffraction.bullington_db, case)
            terms[BELOW_ROOFS] = diffraction.excess_to_mobile_db(case) - to_roofs_db
        if self._has_building_terms:
            terms = among_buildings(case, terms, along_streets if model.has_streets else None)
        if any(land.extra_loss_db for land in self.classes):
            terms["land_cover"] = case.by_class(lambda land: land.extra_loss_db)
        return terms

    def weight(self, term: str) -> float:
        usual = 0.0 if term in term_names(self.name, self.options)[1] else 1.0
        return dict(self.tuning.weights).get(term, usual)

    def terms(self, case: Case, with_optional: bool = False) -> Terms:
        """The terms as they count. Their sum is the loss, unless free space is more."""
        tuning = self.tuning
        terms = self.published_terms(case, with_optional or self._raises_optional_terms)
        for name, loss_db in terms.items():
            weight = self.weight(name)
            if weight != 1:
                terms[name] = weight * loss_db
        if tuning.offset_db or tuning.slope_db_per_decade or tuning.clutter_db:
            clutter_db = dict(tuning.clutter_db)
            terms["calibration"] = tuning.slope_db_per_decade * case.path.lg_distance_km + (
                case.by_class(lambda land: tuning.offset_db + clutter_db.get(land.name, 0.0))
            )
        return terms

    def scattered_share(self, case: Case) -> Values:
        """Of the power on each path, what has left the antenna in any direction, whatever its pattern."""
        return scattered_share(case) if self.model.has_streets else 0.0

    def residuals_around(self, disc: Disc) -> MastResiduals | None:
        """The term `local`, which depends on where a path is and so is none of the model's own."""
        residuals = self.tuning.residuals
        return residuals.around(disc.lat, disc.lon) if residuals else None

    def elevation_deg(self, path: PathGeometry) -> np.ndarray:
        """Angle at which the signal leaves the base, positive up: over the obstacle, if the model
        knows of obstacles."""
        gradient = path.launch_gradient if self.sees_obstacles else path.direct_gradient
        return atan_deg(gradient)

    @property
    def level_error_db(self) -> float:
        """By how much a whole map is usually off. A calibration is taken to leave nothing of it."""
        return 0.0 if self.is_calibrated else self.model.level_error_db

    def spread_db(self, case: Case) -> Values:
        """Standard deviation of the level over locations, and of the model's own level if it says so."""
        spread_db = self._location_spread_db(case)
        if self.model.spread_has_level_error and self.options.spread == "model":
            return (spread_db**2 + self.level_error_db**2) ** 0.5
        return spread_db

    def _location_spread_db(self, case: Case) -> Values:
        spread = self._spread_rule
        path = case.path
        if spread == "model" and self.model.spread_db:
            return self.model.spread_db(case)
        if spread == "distance":
            return fading.location_spread_db(path.distance_km, path.delta_h_m)
        if spread != "okumura":
            return spread
        city_db, other_db = (
            okumura.location_spread_db(case.link.frequency_mhz, row)
            for row in ("urban", "suburban")
        )
        in_city = case.by_environment(lambda area: area in _CITY)
        if not np.any(in_city):
            return other_db
        return other_db + (city_db - other_db) * in_city * ramp(path.delta_h_m, 40, 20)

    def lacks_troposcatter(self, case: Case) -> Values:
        """Which paths are long and beyond the radio horizon, if the model knows no troposcatter."""
        distance_m = case.path.distance_m
        if self.model.has_troposcatter or distance_m.max() < _SCATTER_FROM_M:
            return False
        base_m = np.maximum(case.path.effective_height_m, case.link.base_m)
        horizon_m = (np.sqrt(base_m) + case.link.mobile_m**0.5) * (2 * EARTH_RADIUS_M) ** 0.5
        return distance_m > np.maximum(horizon_m, _SCATTER_FROM_M)

    def lacks_buildings(self, case: Case) -> Values:
        """Which paths end on built-up land where buildings would count, if the data had any."""
        path = case.path
        if not self._has_building_terms or path.building_data is None:
            return False
        is_built_up = case.by_environment(lambda area: area in (*_CITY, "suburban")) > 0
        is_land = case.by_class(lambda land: not land.water) > 0
        return (
            (path.building_data < 0.5) & (path.distance_m < FULL_WEIGHT_M) & is_built_up & is_land
        )

    def range_flags(self, case: Case) -> np.ndarray:
        """For each path, a bit for each of RANGE_FLAGS."""
        model = self.model
        link = case.link
        distance_km = case.path.distance_km
        base_m = link.base_m if model.uses_mast_height else case.base_height_m
        outside = (
            not model.frequency_mhz[0] <= link.frequency_mhz <= model.frequency_mhz[1],
            distance_km < model.distance_km[0],
            distance_km > model.distance_km[1],
            base_m < model.base_m[0] - 0.01,  # a mast right at the limit is within it
            base_m > model.base_m[1] + 0.01,
            not model.mobile_m[0] <= link.mobile_m <= model.mobile_m[1],
        )
        flags = np.zeros(distance_km.shape, np.uint8)
        for bit, reason in enumerate(outside):
            if reason is not False:
                flags |= np.asarray(reason).view(np.uint8) * np.uint8(1 << bit)
        if self._has_building_terms and case.path.building_data is not None:
            flags[building_weight(case) > 0.5] &= np.uint8(
                1
            )  # only the frequency has a range there
        return flags


def total_loss_db(case: Case, terms: Terms) -> np.ndarray:
    """The sum of the terms, never below free space unless the model may be."""
    total_db = np.full_like(case.path.distance_m, sum(t for t in terms.values() if not np.ndim(t)))
    for term_db in terms.values():
        if np.ndim(term_db):
            total_db += term_db
    return np.maximum(total_db, case.least_loss_db, out=total_db)


@cache
def term_names(name: str, options: Options) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """Names of a model's own terms, and of its optional ones."""
    model = MODELS[name]
    if model.surveyed_terms:
        return model.surveyed_terms, ()
    case = Case(flat_paths(np.array([2000.0]), 30, 1.5), Link(900, 30, 1.5), options)
    optional = model.optional_terms(case) if model.optional_terms else {}
    return tuple(model.terms(case)), (*optional, BELOW_ROOFS)
