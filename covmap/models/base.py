"""What a model is given, and what it declares."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from covmap.core.memo import lazy
from covmap.core.numbers import Values, lg
from covmap.radio.units import wavelength_m
from covmap.terrain.geometry import Need, PathGeometry
from covmap.terrain.survey import Survey

Environment = Literal["large_city", "urban", "suburban", "quasi_open", "open"]
Diffraction = Literal["none", "knife_edge", "epstein_peterson", "deygout", "bullington"]
HeightRule = Literal["terrain", "reflection", "mast"]
LeeEnvironment = Literal[
    "free_space", "open", "suburban", "philadelphia", "newark", "tokyo", "new_york"
]
Climate = Literal[
    "equatorial",
    "continental_subtropical",
    "maritime_subtropical",
    "desert",
    "continental_temperate",
    "maritime_temperate_land",
    "maritime_temperate_sea",
]
Variability = Literal["single_message", "accidental", "mobile", "broadcast"]
SpreadRule = Literal["model", "okumura", "distance"]
BUILT_UP = ("large_city", "urban", "suburban")

Terms = dict[str, Values]
"""Named parts of the loss in dB. Positive means a weaker signal."""


@dataclass(frozen=True)
class LandClass:
    """One kind of ground. Whatever is None comes from the model's options."""

    name: str
    environment: Environment | None = None
    water: bool = False
    forest: bool = False
    extra_loss_db: float = 0.0
    slope_db_per_decade: float = 0.0
    roof_height_m: float | None = None
    street_width_m: float | None = None
    building_spacing_m: float | None = None
    street_angle_deg: float | None = None


UNCLASSIFIED = LandClass("unclassified")


@dataclass(frozen=True)
class Options:
    """A model's settings; the config reference describes them under `model`."""

    environment: Environment = "suburban"
    diffraction: Diffraction | None = None
    effective_height: HeightRule = "terrain"
    street: Literal["along", "across"] | None = None
    spread: SpreadRule | float = "model"
    lee_environment: LeeEnvironment | None = None
    frequency_exponent: float | None = None
    roof_height_m: float | None = None
    street_width_m: float | None = None
    building_spacing_m: float | None = None
    street_angle_deg: float = 90.0
    roof_edge_distance_m: float | None = None
    line_of_sight: bool | None = None
    rooftop_constant_db: float = -16.9
    exponent: float = 3.5
    reference_distance_m: float = 100.0
    reference_loss_db: float | None = None
    polarization: Literal["vertical", "horizontal"] = "vertical"
    time_percent: float = 50.0  # for which the loss is not exceeded
    location_percent: float = 50.0
    situation_percent: float = 50.0
    interferer_time_percent: float | None = None
    climate: Climate = "continental_temperate"
    permittivity: float = 15.0
    conductivity_s_m: float = 0.005
    refractivity: float | None = None
    refractivity_gradient: float = 45.0
    variability: Variability = "broadcast"
    location_variability: bool = True
    situation_variability: bool = True
    location_spread_db: float | None = None
    location_area_m: float = 100.0


@dataclass(frozen=True)
class Link:
    frequency_mhz: float
    base_m: float  # antenna heights above the ground
    mobile_m: float


@dataclass(frozen=True)
class Case:
    """What a model is given: some paths, the link's frequency and heights, and its settings."""

    path: PathGeometry
    link: Link
    options: Options = field(default_factory=Options)
    classes: tuple[LandClass, ...] = (UNCLASSIFIED,)
    remembered: dict[object, Values] = field(default_factory=dict)  # results wanted more than once
    most_gain_db: float = 0.0  # over free space

    def nu(self, edge: Values) -> Values:
        """The Fresnel parameter of an obstacle."""
        return edge * wavelength_m(self.link.frequency_mhz) ** -0.5

    @lazy
    def class_index(self) -> np.ndarray:
        return self.path.cover.astype(np.intp)

    def environment_of(self, land: LandClass) -> Environment:
        return land.environment or self.options.environment

    def by_class(self, value_of: Callable[[LandClass], float]) -> Values:
        """A value for the land class under each mobile; one number if all agree."""
        values = [float(value_of(land)) for land in self.classes]
        if not self.path.has_cover or len(set(values)) == 1:
            return values[0]
        return np.array(values, np.float32)[self.class_index]

    def by_environment(self, value_of: Callable[[Environment], float]) -> Values:
        return self.by_class(lambda land: value_of(self.environment_of(land)))

    @property
    def base_height_m(self) -> Values:
        """The base's height by the chosen rule, unclamped."""
        if self.options.effective_height == "mast":
            return np.full_like(self.path.distance_m, self.link.base_m)
        if self.options.effective_height == "reflection":
            return self.path.reflection_height_m
        return self.path.effective_height_m

    @lazy
    def free_space_db(self) -> np.ndarray:
        """The free-space loss over the horizontal distance, as the empirical models mean it."""
        return 20 * self.path.lg_distance_km + (32.45 + 20 * lg(self.link.frequency_mhz))

    @lazy
    def slant_free_space_db(self) -> np.ndarray:
        """The free-space loss over the straight line between the antennas."""
        square_m2 = np.square(self.path.distance_m) + np.square(self.path.rise_m)
        return 10 * lg(square_m2) + (32.45 - 60 + 20 * lg(self.link.frequency_mhz))

    @property
    def least_loss_db(self) -> np.ndarray:
        free_space_db = self.slant_free_space_db
        return free_space_db - self.most_gain_db if self.most_gain_db else free_space_db


Span = tuple[float, float]
ANY: Span = (-np.inf, np.inf)


@dataclass(frozen=True)
class Model:
    """A propagation model: its terms, and the ranges within which it is valid."""

    name: str
    terms: Callable[[Case], Terms]
    frequency_mhz: Span
    distance_km: Span = ANY
    base_m: Span = ANY
    mobile_m: Span = ANY
    diffraction: Diffraction | None = "bullington"  # the default; None if the model has its own
    needs: Need = Need.NOTHING
    uses_mast_height: bool = False  # rather than the effective height
    optional_terms: Callable[[Case], Terms] | None = None  # of weight 0 until someone raises it
    # A measured median holds the loss over smooth ground and down from the roofs. Such a model sees
    # the bare ground, and gets only the diffraction to roof level beyond that of flat ground.
    has_median: bool = True
    uses_environment: bool = True
    uses_buildings: bool = False
    has_building_terms: bool = False  # those of urban/buildings.py replace its clutter
    has_streets: bool = False  # and those of urban/streets.py refine them
    has_troposcatter: bool = False
    may_beat_free_space: bool = False  # as published, by reflections, ducts or a fitted line
    spread_db: Callable[[Case], Values] | None = None  # its own, in place of Okumura's
    # RMS of its mean errors on whole drive tests. The default is okumura_lee's.
    level_error_db: float = 9.6
    spread_has_level_error: bool = False
    # A model that sets clutter on the ground sees that ground bare.
    clutter_height_m: Callable[[LandClass, Options], float] | None = None
    survey: Callable[[Options, tuple[LandClass, ...]], Survey] | None = None
    surveyed_terms: tuple[str, ...] = ()  # if all come from the survey, which no config should run
    time_percent: Span | None = None  # None for a model that knows only the median
    location_percent: Callable[[Options], float] | None = None  # the one in force
