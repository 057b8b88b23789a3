"""The config's sections that name geographic files."""

from typing import Literal

from pydantic import SkipValidation

from covmap.inputs.config.model_schema import StreetKeys
from covmap.inputs.config.schema_base import Number, Paths, Section, key
from covmap.models.base import Environment

OVERTURE_RELEASE = r"\d{4}-\d\d-\d\d(?:-[a-z]+)?\.\d+"


class Dem(Section):
    path: Paths = key(..., "A file, folder, glob or list of them; or `copernicus` to download.")
    kind: Literal["auto", "ground", "surface"] = key(
        "auto", "Whether it holds buildings and trees. `auto` judges that place by place."
    )
    outside: Literal["mask", "sea", "error"] = key(
        "mask", "Where terrain is missing: leave pixels empty, assume sea (also at 0 m), or stop."
    )
    z_unit: Literal["m", "ft"] | None = key(None, "Unit of heights. Default: the file's, else m.")
    encoding: Literal["terrain-rgb", "terrarium"] | None = key(
        None, "How a colour picture encodes heights: as Mapbox or as Mapzen does."
    )
    crs: str | None = key(None, "CRS for files that have none.")
    url: str | None = key(None, "Base URL for `copernicus`; `{resolution}` becomes 30 or 90.")


class Water(Section):
    path: Paths = key(..., "Polygons, or a raster in which water is not 0.")
    layer: str | None = key(None, "Layer of a file that has several.")


class Buildings(Section):
    path: Paths = key(
        ..., "Polygons, an OSM extract, or a raster of heights; or `overture` to download."
    )
    layer: str | None = key(None, "Layer of a file that has several.")
    column: str | None = key(None, "The column of heights. Default: `height`, or one like it.")
    ground_column: str | None = key(None, "The ground's altitude, if `column` is the roof's.")
    unit: Literal["m", "ft", "dm", "cm"] | None = key(
        None, "Of both. Default: the header's, else m."
    )
    scale: Number = key(1.0, "Multiplies their numbers first.")
    levels_column: str | None = key(None, "The column of storeys, of 3 m each. Default: likewise.")
    default_height_m: Number = key(15.0, "For a building that has neither.", gt=0, le=1000)
    crs: str | None = key(None, "CRS for files that have none.")
    url: str | None = key(None, "For `overture`: the address of its catalogue.")
    release: str | None = key(
        None,
        "For `overture`, as in 2026-11-18.0. Default: the cached one, else the latest.",
        pattern=f"^{OVERTURE_RELEASE}$",
    )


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
    crs: str | None = key(None, "CRS for rasters that have none.")
    url: str | None = key(None, "Base URL for `worldcover`.")


class Population(Section):
    path: Paths = key(..., "A raster of people per cell, or points or polygons.")
    column: str | None = key(None, "The column of people. Default: `population`.")
    scale: Number = key(1.0, "Multiplies that column: 1000 if it counts thousands.", gt=0)
    layer: str | None = key(None, "Layer of a file that has several.")


class Districts(Section):
    path: str = key(..., "Polygons to report on.")
    column: str = key("name", "The column of names.")
    layer: str | None = key(None, "Layer of a file that has several.")
