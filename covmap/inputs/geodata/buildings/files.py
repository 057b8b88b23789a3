"""Reading `buildings:`, and refusing files that would make a plausible but wrong city."""

import json
import math
import re
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from covmap.core import geo
from covmap.core.errors import Findings, InputError, some
from covmap.core.files import digest, fingerprint
from covmap.inputs.config.geodata_schema import Buildings
from covmap.inputs.files import in_memory, vectors
from covmap.inputs.files.text import find_files
from covmap.inputs.files.values import BLANKS, parse_number
from covmap.inputs.geodata.buildings.sources import BuildingSource, Footprints, HeightRasters
from covmap.inputs.geodata.dem.tiles import DemSurface
from covmap.inputs.geodata.rasters import SUFFIXES, RasterIndex, meet, open_rasters
from covmap.inputs.tables.headers import Vocabulary
from covmap.inputs.tables.units import FOOT_M, meaning_as

OSM_CREDIT = "Buildings © OpenStreetMap contributors"
LEVEL_M = 3.0
TALLEST_M = 1_000.0
_HEIGHT_HEADERS = (
    "height height_m height_ft building_height building_height_m measured_height height_agl "
    "rel_h2 relhmax hoehe höhe hauteur altura hoogte"
)
_LEVEL_HEADERS = "building_levels building_l levels num_floors floors storeys stories nb_etages"
_LIKE_HEIGHT = re.compile("h(ei)?gh?t|h[oö]e?he|floor|level")
_NOT_BUILDINGS = ("no", "roof", "carport", "bridge", "construction_site")  # no walls
_FEET = re.compile(r"""([\d.]+) ?(?:ft|feet|')(?: ?([\d.]+) ?(?:in|"))?""")
_PROBES = 200


@dataclass
class BuildingData:
    source: BuildingSource
    description: str
    credits: list[str] = field(default_factory=list)


def _number(cell: Any, per_unit: float) -> float:
    """A cell's number: NaN if blank, −1 if unreadable, and the largest of several like OSM's `12;15`."""
    if not isinstance(cell, str):
        return per_unit * float(cell)
    if cell.strip().lower() in BLANKS:
        return math.nan
    try:
        if feet := _FEET.fullmatch(cell.strip()):
            return FOOT_M * (float(feet[1]) + float(feet[2] or 0) / 12)
        parts = cell.replace(",", ".").split(";")
        return per_unit * max(parse_number(part, unit="m") for part in parts)
    except (InputError, ValueError):
        return -1.0


def _column(frame: Any, told: str | None, usual: str, path: Path) -> Any:
    if told:
        return vectors.column_of(frame, told, path)
    present = {Vocabulary.key(header): header for header in frame.columns}
    names = [present[key] for key in map(Vocabulary.key, usual.split()) if key in present]
    return frame[names[0]] if names else None


def _numbers(column: Any, size: int, per_unit: float = 1.0) -> np.ndarray:
    if column is None:
        return np.full(size, np.nan)
    codes, cells = column.factorize()
    return np.array([*(_number(cell, per_unit) for cell in cells), np.nan])[codes]


def _is_osm(path: Path) -> bool:
    return path.name.lower().endswith(vectors.OSM_SUFFIXES)


def _read_frame(path: Path, keys: Buildings) -> Any:
    if not _is_osm(path):
        return vectors.read_features(path, "Polygon", keys.layer)
    frame = vectors.read_osm_areas(path, "building")
    cells = frame.pop("other_tags").fillna("{}")
    tags = [json.loads(cell) if isinstance(cell, str) else cell for cell in cells]
    for name in ("height", "building:levels", "location", keys.column, keys.levels_column):
        if name:
            frame[name] = [each.get(name) for each in tags]
    return frame


def _standing(frame: Any) -> np.ndarray:
    """Which features are buildings: not canopies, and not what is under the ground."""
    kept = np.ones(len(frame), bool)
    unwanted = {"building": _NOT_BUILDINGS, "location": ["underground"], "is_underground": [True]}
    for name in unwanted.keys() & set(frame.columns):
        kept &= ~frame[name].isin(unwanted[name]).to_numpy()
    return kept


def _heights_m(
    frame: Any, path: Path, keys: Buildings, counts: Counter[str], findings: Findings
) -> np.ndarray:
    """Each feature's height; NaN where the file gives neither a height nor levels."""
    heights = _column(frame, keys.column, _HEIGHT_HEADERS, path)
    levels = _column(frame, keys.levels_column, _LEVEL_HEADERS, path)
    meaning = meaning_as("height_m", "" if heights is None else str(heights.name))
    if meaning is None:
        raise InputError(
            f"{path}: the column {heights.name!r} is not in metres or feet; convert it"
        )
    stated_m = _numbers(heights, len(frame), meaning.convert(1.0))
    levels_m = _numbers(levels, len(frame)) * LEVEL_M
    is_stated, has_levels = ((m > 0) & (m <= TALLEST_M) for m in (stated_m, levels_m))
    if np.mean(stated_m > TALLEST_M) > 0.2:
        raise InputError(_above_sea_level(path, f"the column {heights.name!r}"))
    if faulty := int(((stated_m < 0) | (stated_m > TALLEST_M)).sum()):
        findings.warn(
            f"{path.name}: {faulty:,} values of {heights.name!r} are no heights from 0 to "
            f"{TALLEST_M:,.0f} m, so the levels or buildings.default_height_m stand in"
        )
    others = [header for header in map(str, frame.columns) if _LIKE_HEIGHT.search(header.lower())]
    if heights is None and levels is None and others:
        findings.warn(
            f"{path.name}: no column is taken for the heights; if one of {some(others)} holds "
            "them, name it as buildings.column or buildings.levels_column"
        )
    if heights is not None:
        counts[f"heights from {heights.name!r}"] += int(is_stated.sum())
    if levels is not None:
        counts[f"from {levels.name!r}"] += int((has_levels & ~is_stated).sum())
    counts[f"at the default {keys.default_height_m:g} m"] += int((~is_stated & ~has_levels).sum())
    return np.select([is_stated, has_levels], [stated_m, levels_m], np.nan)


def _mended(shapes: np.ndarray, path: Path, findings: Findings) -> tuple[np.ndarray, np.ndarray]:
    """Sound single polygons, and the number of the feature that each is from."""
    import shapely

    broken = ~shapely.is_valid(shapes)
    shapes = shapes.copy()
    shapes[broken] = shapely.make_valid(shapes[broken], method="structure", keep_collapsed=False)
    parts, feature = shapely.get_parts(shapes, return_index=True)
    parts, within = shapely.get_parts(parts, return_index=True)  # a collection may hold multi-parts
    is_area = shapely.get_type_id(parts) == shapely.GeometryType.POLYGON
    is_area &= shapely.area(parts) > 0
    parts = parts[is_area]
    feature = feature[within][is_area]
    if not parts.size:
        raise InputError(f"{path}: holds no polygons; export the footprints, not points or lines")
    kept = np.unique(feature)
    mended = int(broken[kept].sum())
    lost = shapes.size - kept.size
    if mended or lost:
        findings.warn(
            f"{path.name}: {mended:,} broken outlines were mended, and {lost:,} features without an "
            "area are left out"
        )
    return parts, feature


def _above_sea_level(path: Path, what: str) -> str:
    return (
        f"{path}: {what} seems to hold heights above sea level; give heights above the ground or, "
        "if this is a surface model, give it as `dem:`"
    )


def _check_above_ground(
    shapes: np.ndarray, heights_m: np.ndarray, dem: DemSurface, path: Path
) -> None:
    """Refuse heights above sea level. Any inland town has buildings lower than its altitude."""
    import shapely

    known = np.flatnonzero(np.isfinite(heights_m))
    known = known[:: known.size // _PROBES + 1]
    if not known.size:
        return
    lon, lat = shapely.get_coordinates(shapely.centroid(shapes[known])).T
    ground_m = dem.heights_at(lon, lat, float(lon[0]))
    over_m, ground_m = (v[np.isfinite(ground_m)] for v in (heights_m[known] - ground_m, ground_m))
    if over_m.size and np.median(ground_m) > 35 and np.quantile(over_m, 0.05) > -10:
        raise InputError(_above_sea_level(path, "the height column"))


def _check_near(bounds: np.ndarray, discs: list[geo.Disc], paths: list[Path]) -> None:
    """Refuse buildings that no disc reaches. `bounds` has rows of west, south, east and north."""
    if any(meet(bounds, *disc.rim()).any() for disc in discs):
        return
    west, south, east, north = bounds.T
    raise InputError(
        f"{some(map(str, paths), 2)}: no building is within any station's radius; they lie at "
        f"latitude {south.min():.4f} to {north.max():.4f}, longitude {west.min():.4f} to "
        f"{east.max():.4f}. If that is the wrong place, the file's CRS or axis order is wrong; "
        "export it again with the right CRS"
    )


def _read_footprints(
    paths: list[Path], keys: Buildings, dem: DemSurface, discs: list[geo.Disc], findings: Findings
) -> BuildingData:
    import shapely

    shapes = []
    tops_m = []
    counts: Counter[str] = Counter()
    for path in paths:
        frame = _read_frame(path, keys)
        frame = frame[_standing(frame)]
        parts, feature = _mended(np.array(frame.geometry), path, findings)
        kept, feature = np.unique(feature, return_inverse=True)
        heights_m = _heights_m(frame.iloc[kept], path, keys, counts, findings)[feature]
        _check_above_ground(parts, heights_m, dem, path)
        shapes.append(parts)
        tops_m.append(np.nan_to_num(heights_m, nan=keys.default_height_m))
    beside = [path.with_suffix(s) for path in paths for s in (".dbf", ".prj", ".gpkg-wal")]
    key = digest(fingerprint([*paths, *beside]), keys.model_dump())
    source = Footprints(np.concatenate(shapes), np.concatenate(tops_m).astype(np.float32), key)
    _check_near(shapely.bounds(source.shapes), discs, paths)
    origins = ", ".join(f"{count:,} {origin}" for origin, count in counts.items() if count)
    credited = [OSM_CREDIT] if any(map(_is_osm, paths)) else []
    return BuildingData(source, f"{counts.total():,} footprints: {origins}", credited)


def _read_rasters(paths: list[Path], folder: Path, discs: list[geo.Disc]) -> BuildingData:
    rasters = open_rasters([str(path) for path in paths], folder)
    for raster in rasters:
        raster.refuse_picture("use a raster of heights")
    for raster in rasters[:: len(rasters) // 5 + 1]:
        stored = raster.overview(512)
        heights_m = (stored * raster.scale + raster.offset).filled(0) * raster.metres_per_unit
        built_m = heights_m[heights_m > 2]
        is_all_high = built_m.size > 50 and np.quantile(built_m, 0.02) > 60
        if is_all_high or built_m.size > 0.95 * heights_m.size:
            raise InputError(_above_sea_level(raster.path, "the raster"))
        if heights_m.any() and np.nanmax(heights_m) == 1:
            raise InputError(
                f"{raster.path}: holds only 0 and 1; multiply it by a height in metres"
            )
    _check_near(np.array([raster.lon_lat_bounds for raster in rasters]), discs, paths)
    description = f"heights from a raster with cells of {max(rasters[0].cell_size_m):.2g} m"
    return BuildingData(HeightRasters(RasterIndex(rasters), digest(rasters)), description)


def read_buildings(
    keys: Buildings, folder: Path, dem: DemSurface, discs: list[geo.Disc], findings: Findings
) -> BuildingData:
    polygon_suffixes = (*vectors.SUFFIXES, *vectors.OSM_SUFFIXES)
    paths = find_files(keys.path, folder, (*polygon_suffixes, *SUFFIXES))
    is_vector = {p.name.lower().endswith(polygon_suffixes) or in_memory.is_name(p) for p in paths}
    if len(is_vector) != 1:
        raise InputError("buildings: name either polygon files or rasters of heights")
    if all(is_vector):
        return _read_footprints(paths, keys, dem, discs, findings)
    return _read_rasters(paths, folder, discs)
