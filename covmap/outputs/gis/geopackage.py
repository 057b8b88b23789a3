"""coverage.gpkg: stations, service areas, levels, the covered area and its holes."""

import errno
import shutil
import sqlite3
import tempfile
from collections import Counter
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np
import pyogrio
import shapely

from covmap.core import geo
from covmap.core.grid import Box
from covmap.inputs.geodata.map_grid import disc_boxes
from covmap.network.station import Station
from covmap.outputs.gis import polygons
from covmap.outputs.map_layers import MapLayers

HOLES_IN_SUMMARY = 20
_TEXT_FIELDS = {"id", "site", "pattern", "model", "environment", "standard", "band"}
_TEXT_FIELDS |= {"map_colour", "map_label"}
_OWN_COLUMNS = {"fid", "geom"}


class _Package:
    def __init__(self, path: Path, crs: str) -> None:
        self._path = path
        self._crs = crs
        self._counts: Counter[str] = Counter()  # of features, by layer

    def add(
        self, layer: str, wkb: list[bytes], columns: dict[str, Any], kind: str = "MultiPolygon"
    ) -> None:
        try:
            pyogrio.raw.write(
                str(self._path),
                np.array(wkb, object),
                list(columns.values()),
                list(columns),
                layer=layer,
                driver="GPKG",
                geometry_type=kind,
                crs=self._crs,
                append=layer in self._counts,
                dataset_options={"VERSION": "1.2"},  # older QGIS warns of later versions
            )
        except RuntimeError as error:
            raise OSError(errno.EIO, f"GDAL failed on {self._path.name} ({error})") from error
        self._counts[layer] += len(wkb)

    def check_whole(self) -> None:
        """GDAL writes a layer's index as it closes the file, and says nothing if that fails."""
        try:
            with closing(sqlite3.connect(self._path)) as database:
                for layer in self._counts:
                    tables = (
                        f"(SELECT count(*) FROM {layer}), (SELECT count(*) FROM rtree_{layer}_geom)"
                    )
                    features, indexed = database.execute(f"SELECT {tables}").fetchone()
                    if (features, indexed) != (self._counts[layer], self._counts[layer]):
                        raise sqlite3.DatabaseError(f"the layer {layer} is not whole")
        except sqlite3.Error as error:
            raise OSError(errno.EIO, f"GDAL failed on {self._path.name} ({error})") from error


def _station_columns(rows: list[dict[str, Any]]) -> dict[str, np.ndarray]:
    columns = {
        name: np.array([row[name] for row in rows], object if name in _TEXT_FIELDS else float)
        for name in rows[0]
        if name != "extra"
    }
    for header in dict.fromkeys(header for row in rows for header in row["extra"]):
        name = header
        while name.lower() in _OWN_COLUMNS | {taken.lower() for taken in columns}:
            name += "_"
        columns[name] = np.array([row["extra"].get(header) for row in rows], object)
    return columns


def _add_stations(package: _Package, maps: MapLayers, stations: list[Station]) -> None:
    """Add the stations. `number` is the value in best_server.tif; a site's first has its label."""
    grid = maps.grid
    rows = []
    labelled = set()
    for number, (station, row) in enumerate(zip(stations, maps.summary["stations"], strict=True)):
        antenna = station.antenna
        for_map = {
            "number": number + 1,
            "beamwidth_deg": round(antenna.pattern.beamwidth_deg) if antenna else 360,
            "map_colour": maps.palettes["best_server"].swatches[number].colour,
            "map_label": None if station.site_key in labelled else station.site or station.id,
        }
        rows.append(row | for_map)
        labelled.add(station.site_key)
    columns = _station_columns(rows)
    columns["number"] = columns["number"].astype(np.int32)
    x, y = geo.apply_affine(grid.transform, *grid.pixel(columns["lon"], columns["lat"]))
    package.add("stations", shapely.to_wkb(shapely.points(x, y)), columns, "Point")


def _add_service_areas(package: _Package, maps: MapLayers, pieces: dict[int, list[bytes]]) -> None:
    def whole(parts: list[bytes]) -> Any:
        shapes = shapely.from_wkb(parts)
        joined = shapely.union_all(shapes) if len(parts) > 1 else shapes[0]
        return shapely.multipolygons(shapely.get_parts(joined))

    numbers = sorted(pieces)
    rows = [maps.summary["stations"][number - 1] for number in numbers]
    columns = {
        "id": np.array([row["id"] for row in rows], object),
        "number": np.array(numbers, np.int32),
        "band": np.array([row["band"] for row in rows], object),
        "covered_km2": np.array([row["covered_km2"] for row in rows], float),
    }
    if maps.people:
        columns["people_covered"] = np.array([row["people_covered"] for row in rows], float)
    wkb = [polygons.to_wkb(whole(pieces[number]), maps.grid) for number in numbers]
    package.add("service_areas", wkb, columns)


def _add_levels(package: _Package, maps: MapLayers, block: Box) -> None:
    """A feature for each class of the legend, above `min_dbm` and up to `max_dbm`."""
    layer = maps.level_layer
    grid = maps.grid
    palette = maps.palettes[layer.name]
    swatches = palette.swatches
    positions = palette.positions(maps.store.read(layer.name, block), layer.nodata)
    shapes = polygons.outlines((positions + 1) * (positions < len(swatches)), block)
    edges = np.array([np.nan, *(s.upper for s in swatches[:-1]), np.nan])
    at = np.array([*shapes], int) - 1
    columns = {
        "class": at.astype(np.int32),
        "layer": np.full(at.size, layer.name, object),
        "label": np.array([swatches[n].label for n in at], object),
        "min_dbm": edges[at],
        "max_dbm": edges[at + 1],
        "colour": np.array([swatches[n].colour for n in at], object),
        "area_km2": shapely.area(np.array([*shapes.values()], object)) * grid.pixel_area_km2(block),
    }
    package.add("levels", [polygons.to_wkb(shape, grid) for shape in shapes.values()], columns)


def _add_holes(
    package: _Package, maps: MapLayers, finder: polygons.HoleFinder
) -> list[dict[str, Any]]:
    holes = list(finder.holes())
    kinds = {
        "rank": np.int32,
        "area_km2": float,
        "people": float,
        "enclosed": bool,
        "lat": float,
        "lon": float,
    }
    if not maps.people:
        del kinds["people"]
    rows = [figures for figures, pieces in holes for _ in pieces]
    columns = {name: np.array([row[name] for row in rows], kind) for name, kind in kinds.items()}
    package.add("holes", [wkb for _, pieces in holes for wkb in pieces], columns)
    return [{name: figures[name] for name in kinds} for figures, _ in holes[:HOLES_IN_SUMMARY]]


def write_geopackage(path: Path, maps: MapLayers) -> list[dict[str, Any]]:
    """Write the file, and return the figures of the largest holes."""
    if "!" not in str(path):
        return _write_layers(path, maps)
    # pyogrio takes a `!` for the end of an archive's name.
    with tempfile.TemporaryDirectory() as folder:
        holes = _write_layers(Path(folder, path.name), maps)
        shutil.move(Path(folder, path.name), path)
    return holes


def _is_finished(reach: Box, block: Box) -> bool:
    """Whether no block after this one meets a box."""
    ends_in_row = reach.bottom <= block.bottom and reach.right <= block.right
    return reach.bottom <= block.top or ends_in_row


def _write_layers(path: Path, maps: MapLayers) -> list[dict[str, Any]]:
    scenario = maps.scenario
    grid = maps.grid
    package = _Package(path, grid.crs)
    assert scenario is not None
    _add_stations(package, maps, scenario.stations)

    reach = disc_boxes(grid.local, [station.disc for station in scenario.stations], grid.centre_lon)
    reach = [box.grown(1).overlap(grid.box) for box in reach]
    finder = polygons.HoleFinder(grid, scenario.config.coverage.min_hole_km2)
    unfinished: dict[int, list[bytes]] = {}
    for block in grid.box.tiles(polygons.BLOCK_PIXELS):
        covered_around = maps.store.read("covered", block.grown(1))
        covered = covered_around[1:-1, 1:-1] == 1
        for band in maps.bands.values() or [maps]:  # a station's area is within its band
            is_served = band.store.read("covered", block) == 1
            servers = band.store.read("best_server", block) * is_served
            for number, shape in polygons.outlines(servers.astype(np.int32), block).items():
                unfinished.setdefault(number, []).append(shapely.to_wkb(shape))
            del servers, is_served
        shapes = polygons.outlines(covered.astype(np.uint8), block)
        wkb = [polygons.to_wkb(shape, grid) for shape in shapes.values()]
        del shapes
        area_km2 = np.full(len(wkb), covered.sum() * grid.pixel_area_km2(block))
        package.add("covered_area", wkb, {"area_km2": area_km2})
        _add_levels(package, maps, block)
        finder.add(block, covered_around, maps.people(block) if maps.people else None)
        finished = [number for number in unfinished if _is_finished(reach[number - 1], block)]
        _add_service_areas(package, maps, {number: unfinished.pop(number) for number in finished})
    holes = _add_holes(package, maps, finder)
    package.check_whole()
    return holes
