"""Reading `buildings:`, and refusing files that would make a plausible but wrong city."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from covmap.core import geo
from covmap.core.errors import Findings, InputError, some
from covmap.core.files import digest, fingerprint
from covmap.core.progress import Progress
from covmap.inputs.config.geodata_schema import Buildings
from covmap.inputs.files import outlines, regions, vectors
from covmap.inputs.files.regions import Region
from covmap.inputs.geodata.buildings import formats, overture
from covmap.inputs.geodata.buildings.heights import HeightReader, above_sea_level, standing
from covmap.inputs.geodata.buildings.sources import (
    READ_MARGIN_M,
    BuildingSource,
    FootprintFiles,
    Footprints,
    HeightRasters,
)
from covmap.inputs.geodata.dem.tiles import DemSurface
from covmap.inputs.geodata.rasters import SUFFIXES, RasterIndex, find_geodata, meet, open_rasters

OSM_CREDIT = "Buildings © OpenStreetMap contributors"
_SIDE_FILES = (".dbf", ".prj", ".gpkg-wal", ".mid", ".dat", ".map")
_SLACK_M = 300.0  # so that nudging a site reads nothing anew


@dataclass
class BuildingData:
    source: BuildingSource
    description: str
    credits: list[str] = field(default_factory=list)


def _mended(shapes: np.ndarray, path: Path, findings: Findings) -> tuple[np.ndarray, np.ndarray]:
    """Sound single polygons, and the number of the feature that each is from."""
    import shapely

    shapes, broken = outlines.mended(shapes, path)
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


@dataclass
class _FootprintReader:
    frames_in: Callable[[Region], Iterator[tuple[Path, Any]]]
    keys: Buildings
    dem: DemSurface
    key: str

    def read(self, region: Region, findings: Findings, counts: Counter[str]) -> Footprints:
        shapes = [np.zeros(0, object)]
        tops_m = [np.zeros(0)]
        heights = HeightReader(self.keys, self.dem, findings, counts)
        for path, frame in self.frames_in(region):
            frame = frame[standing(frame)]
            if frame.empty:
                continue
            parts, feature = _mended(np.array(frame.geometry), path, findings)
            kept, feature = np.unique(feature, return_inverse=True)
            shapes.append(parts)
            tops_m.append(heights.heights_m(frame.iloc[kept], path)[feature])
        all_tops_m = np.concatenate(tops_m).astype(np.float32)
        return Footprints(np.concatenate(shapes), all_tops_m, self.key, region)

    def __call__(self, region: Region) -> Footprints:
        return self.read(region, Findings(), Counter())


def _frames_of_files(
    paths: list[Path], keys: Buildings, region: Region
) -> Iterator[tuple[Path, Any]]:
    return ((path, formats.read_footprints(path, keys, region)) for path in paths)


def _frames_of_release(
    release: overture.Release, keys: Buildings, region: Region
) -> Iterator[tuple[Path, Any]]:
    """Its pieces as one, since they mean nothing to the user."""
    name = Path("Overture")
    pieces = [
        frame for _, frame in _frames_of_files(release.paths(region), keys, region) if len(frame)
    ]
    yield name, vectors.in_wgs_84(pieces, name, region=region)


def _is_near(bounds: np.ndarray, discs: list[geo.Disc]) -> bool:
    """`bounds` has rows of west, south, east and north."""
    return any(meet(bounds, *disc.rim()).any() for disc in discs)


def _elsewhere(bounds: np.ndarray, paths: list[Path]) -> InputError:
    west, south, east, north = bounds.T
    return InputError(
        f"{some(map(str, paths), 2)}: no building is within any station's radius; they lie at "
        f"latitude {south.min():.4f} to {north.max():.4f}, longitude {west.min():.4f} to "
        f"{east.max():.4f}. If that is the wrong place, the file's CRS or axis order is wrong; "
        "export it again with the right CRS"
    )


def _read_near(
    reader: _FootprintReader, region: Region, discs: list[geo.Disc], findings: Findings
) -> BuildingData | None:
    """None if no building is within a disc."""
    import shapely

    counts: Counter[str] = Counter()
    footprints = reader.read(region, findings, counts)
    if not _is_near(shapely.bounds(footprints.shapes), discs):
        return None
    origins = ", ".join(f"{count:,} {origin}" for origin, count in counts.items() if count)
    return BuildingData(
        FootprintFiles(reader, footprints), f"{counts.total():,} footprints: {origins}"
    )


def _region_of(discs: list[geo.Disc]) -> Region:
    return regions.around_discs(discs, READ_MARGIN_M + _SLACK_M)


def _read_files(
    paths: list[Path], keys: Buildings, dem: DemSurface, discs: list[geo.Disc], findings: Findings
) -> BuildingData:
    beside = [path.with_suffix(suffix) for path in paths for suffix in _SIDE_FILES]
    key = digest(fingerprint([*paths, *beside]), keys.model_dump())
    reader = _FootprintReader(partial(_frames_of_files, paths, keys), keys, dem, key)
    data = _read_near(reader, _region_of(discs), discs, findings)
    if data is None:
        raise _elsewhere(formats.bounds_of(paths[0], keys), paths)
    data.credits = [OSM_CREDIT] if any(map(formats.is_osm, paths)) else []
    return data


def download_buildings(
    keys: Buildings, dem: DemSurface, discs: list[geo.Disc], findings: Findings, progress: Progress
) -> BuildingData | None:
    region = _region_of(discs)
    release = overture.release_for(keys.url, keys.release, region)
    release.paths(region, progress)
    keys = keys.model_copy(update={"unit": "m"})
    reader = _FootprintReader(
        partial(_frames_of_release, release, keys), keys, dem, digest(release, keys.model_dump())
    )
    data = _read_near(reader, region, discs, findings)
    if data is None:
        findings.warn(
            f"Overture's release {release.name} has no building within any station's radius"
        )
        return None
    return BuildingData(
        data.source, f"Overture {release.name}, {data.description}", [overture.CREDIT]
    )


def _read_rasters(
    paths: list[Path], folder: Path, crs: str | None, discs: list[geo.Disc]
) -> BuildingData:
    rasters = open_rasters([str(path) for path in paths], folder, crs)
    for raster in rasters:
        raster.refuse_picture("use a raster of heights")
    for raster in rasters[:: len(rasters) // 5 + 1]:
        stored = raster.overview(512)
        heights_m = (stored * raster.scale + raster.offset).filled(0) * raster.metres_per_unit
        built_m = heights_m[heights_m > 2]
        is_all_high = built_m.size > 50 and np.quantile(built_m, 0.02) > 60
        if is_all_high or built_m.size > 0.95 * heights_m.size:
            raise InputError(above_sea_level(raster.path, "the raster"))
        if heights_m.any() and np.nanmax(heights_m) == 1:
            raise InputError(
                f"{raster.path}: holds only 0 and 1; multiply it by a height in metres"
            )
    bounds = np.array([raster.lon_lat_bounds for raster in rasters])
    if not _is_near(bounds, discs):
        raise _elsewhere(bounds, paths)
    description = f"heights from a raster with cells of {max(rasters[0].cell_size_m):.2g} m"
    return BuildingData(HeightRasters(RasterIndex(rasters), digest(rasters)), description)


def read_buildings(
    keys: Buildings, folder: Path, dem: DemSurface, discs: list[geo.Disc], findings: Findings
) -> BuildingData:
    paths = find_geodata(keys.path, folder, (*vectors.SUFFIXES, *vectors.OSM_SUFFIXES, *SUFFIXES))
    kinds = set(map(formats.holds_footprints, paths))
    if len(kinds) != 1:
        raise InputError("buildings: name either polygon files or rasters of heights")
    if all(kinds):
        return _read_files(paths, keys, dem, discs, findings)
    if keys.unit or keys.scale != 1:
        raise InputError(
            "buildings: `unit` and `scale` are for a column; set the raster's own instead"
        )
    return _read_rasters(paths, folder, keys.crs, discs)
