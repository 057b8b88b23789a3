"""The config's `model:` section."""

from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import BeforeValidator

from covmap.inputs.config.schema_base import Number, Section, key
from covmap.inputs.files.values import parse_number
from covmap.models.base import (
    Climate,
    Diffraction,
    Environment,
    HeightRule,
    LeeEnvironment,
    Options,
    SpreadRule,
    Variability,
)
from covmap.models.registry import MODELS

if TYPE_CHECKING:
    ModelName = str
else:
    ModelName = Literal[tuple(MODELS)]

_USUAL = Options()


class StreetKeys(Section):
    roof_height_m: Number | None = key(
        None, "Roof level, where terrain diffraction ends. Default: by environment.", gt=0, le=500
    )
    street_width_m: Number | None = key(None, "Default: half the building spacing.", ge=1, le=500)
    building_spacing_m: Number | None = key(None, "Between rows. Default 35.", ge=2, le=1000)
    street_angle_deg: Number | None = key(None, "Between street and path. Default 90.", ge=0, le=90)


def _read_spread(value: Any) -> Any:
    if value in ("model", "okumura", "distance"):
        return value
    try:
        spread_db = parse_number(str(value))
    except Exception:
        spread_db = 0
    if not 0 < spread_db <= 50:
        raise ValueError(
            "expected model, okumura, distance, or a number of dB above 0 and up to 50"
        )
    return spread_db


class ModelOptions(StreetKeys):
    name: ModelName = key(
        "okumura_lee", "`okumura_lee_fitted` is usually closer; see [Choosing a model](models.md)."
    )
    environment: Environment = key(_USUAL.environment, "Wherever land cover does not say.")
    diffraction: Diffraction | None = key(None, "Default: the model's own.")
    effective_height: HeightRule = key(
        _USUAL.effective_height,
        "Base height over the mean `terrain`, over the `reflection` slope, or the bare `mast`.",
    )
    street: Literal["along", "across"] | None = key(None, "Street term of Okumura and Lee.")
    spread: Annotated[SpreadRule | float, BeforeValidator(_read_spread)] = key(
        _USUAL.spread,
        "Standard deviation over locations: a rule, or dB. `model` is its own, else Okumura's.",
    )
    lee_environment: LeeEnvironment | None = key(None, "One of Lee's own lines, everywhere.")
    frequency_exponent: Number | None = key(
        None, "Lee's n. Default 2 below 450 MHz, else 3.", ge=2, le=3
    )
    roof_edge_distance_m: Number | None = key(None, "xia_bertoni. Default: mid-street.", gt=0)
    line_of_sight: bool | None = key(
        None, "walfisch_ikegami: along a street canyon. 3GPP: always or never in sight."
    )
    rooftop_constant_db: Number = key(
        _USUAL.rooftop_constant_db, "walfisch_ikegami; ITU-R P.1411 has −8.2.", ge=-30, le=0
    )
    exponent: Number = key(_USUAL.exponent, "log_distance.", ge=1, le=8)
    reference_distance_m: Number = key(_USUAL.reference_distance_m, "log_distance.", gt=0, le=1e6)
    reference_loss_db: Number | None = key(None, "log_distance. Default: free space.", ge=0, le=300)
    polarization: Literal["vertical", "horizontal"] = key(
        _USUAL.polarization, "itm, p1812, delta_bullington."
    )
    time_percent: Number = key(
        _USUAL.time_percent,
        "itm, p1812 (1 to 50): the loss is not exceeded for so much of the time.",
        ge=0.1,
        le=99.9,
    )
    location_percent: Number = key(
        _USUAL.location_percent,
        "itm, p1812: likewise. Any but 50 replaces the fade margin.",
        ge=1,
        le=99,
    )
    situation_percent: Number = key(
        _USUAL.situation_percent, "itm: likewise; its confidence.", ge=0.1, le=99.9
    )
    interferer_time_percent: Number | None = key(
        None, "itm, p1812: for interferers. Default: time_percent.", ge=0.1, le=99.9
    )
    climate: Climate = key(_USUAL.climate, "itm.")
    permittivity: Number = key(_USUAL.permittivity, "itm: of the ground, relative.", gt=1, le=100)
    conductivity_s_m: Number = key(_USUAL.conductivity_s_m, "itm: of the ground.", gt=0, le=100)
    refractivity: Number | None = key(
        None, "N0, at sea level. Default 301 for itm, 325 for p1812.", ge=250, le=400
    )
    refractivity_gradient: Number = key(
        _USUAL.refractivity_gradient, "p1812: ΔN, the fall over the lowest km.", gt=0, le=100
    )
    variability: Variability = key(_USUAL.variability, "itm: how it combines its percentages.")
    location_variability: bool = key(_USUAL.location_variability, "itm: false for fixed sites.")
    situation_variability: bool = key(_USUAL.situation_variability, "itm: false to leave it out.")
    location_spread_db: Number | None = key(
        None, "p1812: σL, for location_percent. Default: from location_area_m.", ge=0, le=20
    )
    location_area_m: Number = key(
        _USUAL.location_area_m,
        "p1812: the side of the square whose locations are meant.",
        ge=1,
        le=10_000,
    )


class ModelKeys(ModelOptions):
    offset_db: Number = key(0.0, "Added to every loss.", ge=-60, le=60)
    weights: dict[str, Number] = key({}, "Factor for each term, as in `{rolling_hills: 0.5}`.")
    calibration: str | None = key(None, "A file from `covmap calibrate`; it names the model.")
    local_corrections: bool = key(True, "Use its station offsets and its map of residuals too.")
