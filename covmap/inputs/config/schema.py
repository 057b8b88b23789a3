"""The config file. The JSON Schema and docs/config.md are generated from its classes."""

import re
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import BeforeValidator, SkipValidation, model_validator

from covmap.core.errors import quoted
from covmap.inputs.config.geodata_schema import (
    Buildings,
    Dem,
    Districts,
    LandCover,
    Population,
    Water,
)
from covmap.inputs.config.model_schema import ModelKeys
from covmap.inputs.config.schema_base import Number, Paths, Section, key, listed
from covmap.inputs.config.station_schema import StationFields
from covmap.network.layers import LAYERS
from covmap.radio.building_entry import BuildingType

if TYPE_CHECKING:
    LayerName = str
else:
    LayerName = Literal[tuple(LAYERS)]

Format = Literal["geotiff", "qgis", "html", "gpkg", "kmz", "report"]

_FILES = ("dem", "water", "land_cover", "buildings", "stations", "population", "districts")
SHORT_FORMS = dict.fromkeys(_FILES, "path") | {"model": "name"}
"""`dem: x` stands for `dem: {path: x}`, and so on."""


def _layer_names(value: Any) -> Any:
    """Layers' names, from those or from the names of their files: terrain/slope_mrad.tif."""
    names = listed(value)
    if not isinstance(names, list):
        return names
    return [str(name).removeprefix("terrain/").removesuffix(".tif") for name in names]


class Column(Section):
    column: str = key(..., "The column's header, or its number from 1.")
    unit: str | None = key(
        None, "Such as ft, dBW, W, kHz or dBd. Default: the header's or the field's."
    )
    scale: Number = key(1.0, "Multiplies the numbers first: −1 for a sign, 0.1 for tenths.")
    decimal: Literal[".", ","] | None = key(None, "This column's decimal mark.")
    values: dict[str, str | float] | None = key(None, "Replacements, as in `{GSM 900: 947.5}`.")


class Condition(Section):
    values: Annotated[list[str] | None, BeforeValidator(listed)] = key(None, "Keep these values.")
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
    decimal: Literal[".", ","] | None = key(None, "For columns whose own numbers leave it open.")
    columns: dict[str, Annotated[Column, _long_form(Column, "column", str)]] = key(
        {}, "Field to header, as in `{lat: Latitude DD}`; or to the keys below."
    )
    filter: dict[str, Annotated[Condition, _long_form(Condition, "values", str | list[str])]] = key(
        {}, "Header to the value or values to keep; or to `{min, max}`."
    )
    ignore: Paths = key([], "Headers to carry along without reading them as fields.")
    skip_bad_rows: bool = key(False, "Leave out rows with faults, and count them in a warning.")


class Stations(TableKeys):
    path: Paths = key(
        [], "CSV or TSV (also zipped), xlsx, GeoJSON, GeoPackage, Shapefile, KML or .qth files."
    )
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
    beamwidth_deg: Number | None = key(
        None, "Of an antenna that is aimed at its server. Default: all round.", gt=0, le=360
    )
    front_to_back_db: Number | None = key(
        None, "The most that it loses of another station. Default 20.", ge=0, le=80
    )

    @model_validator(mode="after")
    def _one_sensitivity(self) -> "Receiver":
        if self.sensitivity_dbm is not None and self.sensitivity_uv is not None:
            raise ValueError("give sensitivity_dbm or sensitivity_uv, not both")
        if self.front_to_back_db is not None and self.beamwidth_deg is None:
            raise ValueError("front_to_back_db is for an aimed antenna; give its beamwidth_deg too")
        return self


class GridKeys(Section):
    resolution_m: Number = key(30.0, "Pixel size on the ground.", ge=0.1, le=10_000)
    crs: str = key("auto", "CRS of the results. `auto`: the UTM zone, or equal-area if too wide.")
    area: SkipValidation[str | list[float] | None] = key(
        None,
        "Polygon file, or [west, south, east, north] in degrees or in `crs`. Default: all in reach.",
    )
    like: str | None = key(None, "A raster whose CRS, pixels and extent the map takes.")

    @model_validator(mode="after")
    def _one_grid(self) -> "GridKeys":
        set_too = " and ".join(sorted(self.model_fields_set & {"crs", "resolution_m"}))
        if self.like is not None and set_too:
            raise ValueError(f"`like` sets the CRS and the pixels; remove {set_too}")
        return self


class Coverage(Section):
    reliability: Number = key(
        0.9, "Share of locations at which a pixel counts as covered.", ge=0.5, lt=1
    )
    time_reliability: Number = key(0.5, "Share of time, likewise.", ge=0.5, lt=1)
    servers: Literal["best", "any"] = key(
        "best", "Whether a place needs its strongest station, or any of several sites will do."
    )
    uplink: Literal["serving", "best"] | None = key(
        None, "Who receives. Default: `best` in a band with LoRa or receive-only stations."
    )
    handover_margin_db: Number = key(3.0, "How close a second station must be.", ge=0, le=50)
    adjacent_channel_rejection_db: Number = key(18.0, "For neighbouring channel numbers.", ge=0)
    min_sinr_db: Number | None = key(
        None,
        "Interference below this spoils a pixel. Default: the standard's, else 9.",
        ge=-50,
        le=60,
    )
    min_rsrp_dbm: Number | None = key(
        None, "For LTE and NR, in place of the receiver's sensitivity.", ge=-160, le=-30
    )
    min_hole_km2: Number = key(0.05, "Smaller gaps are not listed as holes.", ge=0)


class Traffic(Section):
    mbps_per_person: Number = key(..., "Mean downlink demand in the busy hour.", ge=0, le=1000)


def _colour(text: Any) -> Any:
    from PIL import ImageColor

    if not isinstance(text, str):
        return text
    if text.lower() in ("none", "transparent"):
        return "none"
    try:
        rgb = ImageColor.getrgb(f"#{text}" if re.fullmatch("[0-9a-fA-F]{6}", text) else text)
    except ValueError:
        raise ValueError(f"{quoted(text)} is no colour; write it like '#1fa187' or teal") from None
    return f"#{bytes(rgb[:3]).hex()}"


class Legend(Section):
    breaks: list[Number] | None = key(
        None, "Where one class ends and the next begins.", min_length=1, max_length=29
    )
    colours: list[Annotated[str, BeforeValidator(_colour)]] | None = key(
        None,
        "From the lowest class up: one for each, or some to blend. `none` is clear.",
        min_length=1,
    )

    @model_validator(mode="after")
    def _distinct_breaks(self) -> "Legend":
        if self.breaks and len(set(self.breaks)) < len(self.breaks):
            raise ValueError("a break is repeated; remove it")
        return self


class Output(Section):
    dir: str = key("out", "Folder for the results.")
    layers: Annotated[list[LayerName] | None, BeforeValidator(_layer_names)] = key(
        None, "Default: every layer that applies. See [Results](results.md)."
    )
    formats: Annotated[list[Format], BeforeValidator(listed)] = key(
        ["geotiff", "qgis", "html", "gpkg"], "What to write."
    )
    legends: dict[LayerName, Annotated[Legend, _long_form(Legend, "breaks", list[float])]] = key(
        {}, "By layer: its breaks, or `{breaks, colours}`. They hold for every output."
    )
    tile_url: str = key(
        "https://tile.openstreetmap.org/{z}/{x}/{y}.png", "Street tiles for the map."
    )
    tile_attribution: str = key("© OpenStreetMap contributors", "Their credit.")
    geocoder_url: str = key(
        "https://nominatim.openstreetmap.org/search",
        "A Nominatim server, which the editor asks when you search for a place.",
    )

    @model_validator(mode="after")
    def _breaks_need_amounts(self) -> "Output":
        for name, legend in self.legends.items():
            if legend.breaks and LAYERS[name].is_class and name != "server_count":
                raise ValueError(f"legends: {name} has classes, not breaks; give only `colours`")
        return self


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
    traffic: Traffic | None = key(None, "With `population`: sets the load of each LTE and NR cell.")
    districts: Districts | None = key(None, "Areas to report on.")
    measurements: TableKeys = key(TableKeys(), "How `calibrate` reads its drive test.")
    output: Output = key(Output(), "The results.")
    variants: list[dict[str, Any]] = key(
        [], "Several runs: each a `name` and the keys that differ."
    )
