"""The config file. The JSON Schema and docs/config.md are generated from these classes."""

from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import BeforeValidator, SkipValidation, model_validator

from covmap.inputs.config.schema_base import Number, Paths, Section, key
from covmap.inputs.config.station_schema import StationFields
from covmap.inputs.files.values import parse_number
from covmap.models.base import Diffraction, Environment, HeightRule, LeeEnvironment, Options
from covmap.models.registry import MODELS
from covmap.network.layers import LAYERS
from covmap.radio.building_entry import BuildingType

if TYPE_CHECKING:
    ModelName = str
    LayerName = str
else:
    ModelName = Literal[tuple(MODELS)]
    LayerName = Literal[tuple(LAYERS)]

Format = Literal["geotiff", "qgis", "html", "gpkg", "kmz"]
_USUAL = Options()

SHORT_FORMS = {
    **dict.fromkeys(
        ("dem", "water", "land_cover", "buildings", "stations", "population", "districts"), "path"
    ),
    "model": "name",
}
"""`dem: x` stands for `dem: {path: x}`, and so on."""


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


def _layer_names(value: Any) -> Any:
    """A layer may be named as its file is: terrain/slope_mrad.tif."""
    names = _listed(value)
    if not isinstance(names, list):
        return names
    return [str(name).removeprefix("terrain/").removesuffix(".tif") for name in names]


class Dem(Section):
    path: Paths = key(..., "A file, folder, glob or list of them; or `copernicus` to download.")
    kind: Literal["auto", "ground", "surface"] = key(
        "auto", "Whether it holds buildings and trees. `auto` judges that place by place."
    )
    outside: Literal["mask", "sea", "error"] = key(
        "mask", "Where terrain is missing: leave pixels empty, assume sea at 0 m, or stop."
    )
    z_unit: Literal["m", "ft"] | None = key(None, "Unit of heights. Default: the file's, else m.")
    crs: str | None = key(None, "CRS for files that have none.")
    url: str | None = key(None, "Base URL for `copernicus`; `{resolution}` becomes 30 or 90.")


class Water(Section):
    path: Paths = key(..., "Polygons, or a raster in which water is not 0.")
    layer: str | None = key(None, "Layer of a file that has several.")


class Buildings(Section):
    path: Paths = key(..., "Polygons, an OSM extract, or a raster of heights above the ground.")
    layer: str | None = key(None, "Layer of a file that has several.")
    column: str | None = key(None, "The column of heights. Default: `height`, or one like it.")
    levels_column: str | None = key(None, "The column of storeys, of 3 m each. Default: likewise.")
    default_height_m: Number = key(15.0, "For a building that has neither.", gt=0, le=1000)


class StreetKeys(Section):
    roof_height_m: Number | None = key(
        None, "Roof level, where terrain diffraction ends. Default: by environment.", gt=0, le=500
    )
    street_width_m: Number | None = key(None, "Default: half the building spacing.", ge=1, le=500)
    building_spacing_m: Number | None = key(None, "Between rows. Default 35.", ge=2, le=1000)
    street_angle_deg: Number | None = key(None, "Between street and path. Default 90.", ge=0, le=90)


class LandClassKeys(StreetKeys):
    name: str | None = key(None, "Shown in reports. Default: the class's code.")
    environment: Environment | None = key(None, "Default: `model.environment`.")
    water: bool = key(False, "Counts as water along paths.")
    forest: bool = key(False, "Counts as forest along paths.")
    extra_loss_db: Number = key(0.0, "Added for a mobile in this class.", ge=-50, le=100)
    slope_db_per_decade: Number = key(0.0, "This class's slope in `segment_hata`.", ge=-50, le=100)


class LandCover(Section):
    path: Paths = key(..., "Rasters or polygons; or `worldcover` to download.")
    classes: SkipValidation[str | dict[str, Environment | LandClassKeys] | None] = key(
        None, "`worldcover`, `corine`, `nlcd`, a table file, or a mapping from code to class."
    )
    adjust: dict[str, LandClassKeys] = key({}, "Changes to classes, by code or name.")
    column: str = key("class", "The polygons' class column.")
    layer: str | None = key(None, "Layer of a file that has several.")
    url: str | None = key(None, "Base URL for `worldcover`.")


class Column(Section):
    column: str = key(..., "The column's header.")
    values: dict[str, str | float] | None = key(None, "Replacements, as in `{GSM 900: 947.5}`.")


class Condition(Section):
    values: Annotated[list[str] | None, BeforeValidator(_listed)] = key(None, "Keep these values.")
    min: Number | None = key(None, "Keep numbers from here up.")
    max: Number | None = key(None, "Keep numbers up to here.")


def _long_form(section: type, name: str, short: Any) -> BeforeValidator:
    return BeforeValidator(
        lambda value: value if isinstance(value, dict | Section) else {name: value},
        json_schema_input_type=short | section,
    )


class TableKeys(Section):
    sheet: str | None = key(None, "Worksheet or layer. Default: the one that fits.")
    crs: str | None = key(None, "CRS of `x` and `y` columns, or of a file that has none.")
    encoding: str | None = key(None, "Text encoding. Default: detected.")
    decimal: Literal[".", ","] | None = key(None, "Settles numbers like 1,800. Default: detected.")
    columns: dict[str, Annotated[Column, _long_form(Column, "column", str)]] = key(
        {}, "Field to header, as in `{lat: Latitude DD}`; or to `{column, values}`."
    )
    filter: dict[str, Annotated[Condition, _long_form(Condition, "values", str | list[str])]] = key(
        {}, "Header to the value or values to keep; or to `{min, max}`."
    )
    ignore: Paths = key([], "Headers to carry along without reading them as fields.")


class Stations(TableKeys):
    path: Paths = key([], "CSV, TSV, xlsx, GeoJSON, GeoPackage, Shapefile, KML or .qth files.")
    inline: SkipValidation[list[StationFields]] = key([], "Stations written in the config.")


class Receiver(Section):
    height_m: Number = key(1.5, "Antenna above the ground.", gt=0, le=30_000)
    gain_dbi: Number = key(0.0, "Antenna gain.", ge=-40, le=60)
    sensitivity_dbm: Number | None = key(None, "Default: the standard's, else −102.", ge=-180, lt=0)
    sensitivity_uv: Number | None = key(None, "The same, across 50 Ω.", gt=0)
    noise_figure_db: Number = key(7.0, "For the SINR.", ge=0, le=60)
    location: Literal["outdoor", "vehicle", "indoor"] = key("outdoor", "Costs 0, 8 or 15 dB.")
    building_type: BuildingType | None = key(
        None, "For the entry loss of ITU-R P.2109. If set, `location: indoor` costs that too."
    )
    penetration_loss_db: Number | None = key(None, "In place of the location's.", ge=0, le=100)
    body_loss_db: Number = key(0.0, "About 3 for a handset at the head.", ge=0, le=50)
    power_dbm: Number | None = key(None, "For the uplink. Default: the standard's.", ge=-60, le=80)

    @model_validator(mode="after")
    def _one_sensitivity(self) -> "Receiver":
        if self.sensitivity_dbm is not None and self.sensitivity_uv is not None:
            raise ValueError("give sensitivity_dbm or sensitivity_uv, not both")
        return self


def _read_spread(value: Any) -> Any:
    if value in ("okumura", "distance"):
        return value
    try:
        spread_db = parse_number(str(value))
    except Exception:
        spread_db = 0
    if not 0 < spread_db <= 50:
        raise ValueError("expected okumura, distance, or a number of dB above 0 and up to 50")
    return spread_db


class ModelOptions(StreetKeys):
    name: ModelName = key("okumura_lee", "See [Choosing a model](models.md).")
    environment: Environment = key(_USUAL.environment, "Wherever land cover does not say.")
    diffraction: Diffraction | None = key(None, "Default: the model's own.")
    effective_height: HeightRule = key(
        _USUAL.effective_height,
        "Base height over the mean `terrain`, over the `reflection` slope, or the bare `mast`.",
    )
    street: Literal["along", "across"] | None = key(None, "Street term of Okumura and Lee.")
    spread: Annotated[Literal["okumura", "distance"] | float, BeforeValidator(_read_spread)] = key(
        _USUAL.spread, "Standard deviation over locations: a rule, or dB."
    )
    lee_environment: LeeEnvironment | None = key(None, "One of Lee's own lines, everywhere.")
    frequency_exponent: Number | None = key(
        None, "Lee's n. Default 2 below 450 MHz, else 3.", ge=2, le=3
    )
    roof_edge_distance_m: Number | None = key(None, "xia_bertoni. Default: mid-street.", gt=0)
    line_of_sight: bool = key(_USUAL.line_of_sight, "walfisch_ikegami: along a street canyon.")
    rooftop_constant_db: Number = key(
        _USUAL.rooftop_constant_db, "walfisch_ikegami; ITU-R P.1411 has −8.2.", ge=-30, le=0
    )
    exponent: Number = key(_USUAL.exponent, "log_distance.", ge=1, le=8)
    reference_distance_m: Number = key(_USUAL.reference_distance_m, "log_distance.", gt=0, le=1e6)
    reference_loss_db: Number | None = key(None, "log_distance. Default: free space.", ge=0, le=300)
    polarization: Literal["vertical", "horizontal"] = key(_USUAL.polarization, "delta_bullington.")


class ModelKeys(ModelOptions):
    offset_db: Number = key(0.0, "Added to every loss.", ge=-60, le=60)
    weights: dict[str, Number] = key({}, "Factor for each term, as in `{rolling_hills: 0.5}`.")
    calibration: str | None = key(None, "A file from `covmap calibrate`; it names the model.")
    local_corrections: bool = key(True, "Use its station offsets and its map of residuals too.")


class GridKeys(Section):
    resolution_m: Number = key(30.0, "Pixel size on the ground.", ge=0.1, le=10_000)
    crs: str = key("auto", "CRS of the results. `auto`: the UTM zone, or equal-area if too wide.")
    area: SkipValidation[str | list[float] | None] = key(
        None, "Polygon file, or [west, south, east, north]. Default: all the stations' reach."
    )


class Coverage(Section):
    reliability: Number = key(
        0.9, "Share of locations at which a pixel counts as covered.", ge=0.5, lt=1
    )
    time_reliability: Number = key(0.5, "Share of time, likewise.", ge=0.5, lt=1)
    handover_margin_db: Number = key(3.0, "How close a second station must be.", ge=0, le=50)
    adjacent_channel_rejection_db: Number = key(18.0, "For neighbouring channel numbers.", ge=0)
    min_sinr_db: Number = key(9.0, "Covered pixels below this count as interfered.", ge=-50, le=60)
    min_hole_km2: Number = key(0.05, "Smaller gaps are not listed as holes.", ge=0)


class Population(Section):
    path: Paths = key(..., "A raster of people per cell, or points or polygons.")
    column: str | None = key(None, "The column of people. Default: `population`.")
    layer: str | None = key(None, "Layer of a file that has several.")


class Districts(Section):
    path: str = key(..., "Polygons to report on.")
    column: str = key("name", "The column of names.")
    layer: str | None = key(None, "Layer of a file that has several.")


class Output(Section):
    dir: str = key("out", "Folder for the results.")
    layers: Annotated[list[LayerName] | None, BeforeValidator(_layer_names)] = key(
        None, "Default: every layer that applies. See [Results](results.md)."
    )
    formats: Annotated[list[Format], BeforeValidator(_listed)] = key(
        ["geotiff", "qgis", "html", "gpkg"], "What to write."
    )
    tile_url: str = key(
        "https://tile.openstreetmap.org/{z}/{x}/{y}.png", "Street tiles for the map."
    )
    tile_attribution: str = key("© OpenStreetMap contributors", "Their credit.")


class Config(Section):
    name: str | None = key(None, "Title of the maps. Default: the file's name.")
    dem: Dem = key(..., "The terrain, as in `dem: terrain.tif`.")
    stations: Stations = key(..., "A file, as in `stations: sites.csv`, or a list of stations.")
    defaults: SkipValidation[StationFields | None] = key(None, "For stations that lack a field.")
    override: SkipValidation[StationFields | None] = key(
        None, "For all stations, whatever they say."
    )
    water: Water | None = key(None, "Lakes and sea.")
    land_cover: LandCover | None = key(None, "Sets the environment, water and forest per pixel.")
    buildings: Buildings | None = key(
        None, "Footprints or heights, for shadows and indoor coverage."
    )
    receiver: Receiver = key(Receiver(), "The mobile.")
    model: ModelKeys = key(ModelKeys(), "The propagation model.")
    grid: GridKeys = key(GridKeys(), "The map's pixels.")
    coverage: Coverage = key(Coverage(), "What counts as covered.")
    population: Population | None = key(None, "People, to count those covered.")
    districts: Districts | None = key(None, "Areas to report on.")
    output: Output = key(Output(), "The results.")
    variants: list[dict[str, Any]] = key(
        [], "Several runs: each a `name` and the keys that differ."
    )
