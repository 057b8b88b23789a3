"""coverage.gpkg: stations, service areas, levels, the covered area and its holes."""

import errno
import shutil
import tempfile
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
_TEXT_FIELDS = {
    "id",
    "site",
    "pattern",
    "model",
    "environment",
    "standard",
    "band",
    "map_colour",
    "map_label",
}
_OWN_COLUMNS = {"fid", "geom"}


class _Package:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._started = set[str]()

    def add(
        self, layer: str, kind: str, crs: str, wkb: list[bytes], columns: dict[str, np.ndarray]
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
                crs=crs,
                append=layer in self._started,
                dataset_options={"VERSION": "1.2"},  # older QGIS warns of later versions
            )
        except RuntimeError as error:
            raise OSError(errno.EIO, f"GDAL failed on {self._path.name} ({error})") from error
        self._started.add(layer)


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
    """`number` is the station's value in best_server.tif. A site's first station has its label."""
    grid = maps.grid
    rows = []
    labelled = set()
    for number, (station, row) in enumerate(zip(stations, maps.summary["stations"], strict=True)):
        rows.append(
            row
            | {
                "number": number + 1,
                "beamwidth_deg": round(station.antenna.pattern.beamwidth_deg)
                if station.antenna
                else 360,
                "map_colour": maps.palettes["best_server"].swatches[number].colour,
                "map_label": None if station.site_key in labelled else station.site or station.id,
            }
        )
        labelled.add(station.site_key)
    columns = _station_columns(rows)
    columns["number"] = columns["number"].astype(np.int32)
    x, y = geo.apply_affine(grid.transform, *grid.pixel(columns["lon"], columns["lat"]))
    package.add("stations", "Point", grid.crs, shapely.to_wkb(shapely.points(x, y)), columns)


def _add_service_areas(package: _Package, maps: MapLayers, pieces: dict[int, list[bytes]]) -> None:
    def whole(parts: list[bytes]) -> Any:
        joined = (
            shapely.union_all(shapely.from_wkb(parts))
            if len(parts) > 1
            else shapely.from_wkb(parts[0])
        )
        return shapely.multipolygons(shapely.get_parts(joined))

    numbers = sorted(pieces)
    rows = [maps.summary["stations"][number - 1] for number in numbers]
    columns = {
        "id": np.array([row["id"] for row in rows], object),
        "number": np.array(numbers, np.int32),
        "band": np.array([row["band"] for row in rows], object),
    }
    for name in ("covered_km2", *["people_covered"] * bool(maps.people)):
        columns[name] = np.array([row[name] for row in rows], float)
    wkb = [polygons.to_wkb(whole(pieces[number]), maps.grid) for number in numbers]
    package.add("service_areas", "MultiPolygon", maps.grid.crs, wkb, columns)


def _add_levels(package: _Package, maps: MapLayers, block: Box) -> None:
    """A feature for each class of the legend, above `min_dbm` and up to `max_dbm`."""
    layer, grid = maps.level_layer, maps.grid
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
    package.add(
        "levels",
        "MultiPolygon",
        grid.crs,
        [polygons.to_wkb(s, grid) for s in shapes.values()],
        columns,
    )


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
    columns = {
        n: np.array([f[n] for f, pieces in holes for _ in pieces], kind)
        for n, kind in kinds.items()
    }
    package.add(
        "holes",
        "MultiPolygon",
        maps.grid.crs,
        [wkb for _, pieces in holes for wkb in pieces],
        columns,
    )
    return [{name: figures[name] for name in kinds} for figures, _ in holes[:HOLES_IN_SUMMARY]]


def write_geopackage(path: Path, maps: MapLayers) -> list[dict[str, Any]]:
    """Returns the largest holes."""
    if "!" not in str(path):
        return _write_layers(path, maps)
    with (
        tempfile.TemporaryDirectory() as folder
    ):  # pyogrio takes a `!` for the end of an archive's name
        holes = _write_layers(Path(folder, path.name), maps)
        shutil.move(Path(folder, path.name), path)
    return holes


def _write_layers(path: Path, maps: MapLayers) -> list[dict[str, Any]]:
    scenario = maps.scenario
    grid = maps.grid
    store = maps.store
    package = _Package(path)
    assert scenario is not None
    _add_stations(package, maps, scenario.stations)

    reach = disc_boxes(grid.local, [station.disc for station in scenario.stations], grid.centre_lon)
    finder = polygons.HoleFinder(grid, scenario.config.coverage.min_hole_km2)
    unfinished: dict[int, list[bytes]] = {}
    for block in grid.box.tiles(polygons.BLOCK_PIXELS):
        covered_around = store.read("covered", block.grown(1))
        covered = covered_around[1:-1, 1:-1] == 1
        for band in maps.bands.values() or [maps]:  # a station's area is within its band
            servers = band.store.read("best_server", block) * (
                band.store.read("covered", block) == 1
            )
            for number, shape in polygons.outlines(servers.astype(np.int32), block).items():
                unfinished.setdefault(number, []).append(shapely.to_wkb(shape))
            del servers
        wkb = [
            polygons.to_wkb(shape, grid)
            for shape in polygons.outlines(covered.astype(np.uint8), block).values()
        ]
        area_km2 = np.full(len(wkb), covered.sum() * grid.pixel_area_km2(block))
        package.add("covered_area", "MultiPolygon", grid.crs, wkb, {"area_km2": area_km2})
        _add_levels(package, maps, block)
        finder.add(block, covered_around, maps.people(block) if maps.people else None)

        def is_finished(number: int, block: Any = block) -> bool:
            box = reach[number - 1].grown(1).overlap(grid.box)
            return box.bottom <= block.top or (
                box.bottom <= block.bottom and box.right <= block.right
            )

        finished = {
            number: unfinished.pop(number) for number in list(unfinished) if is_finished(number)
        }
        _add_service_areas(package, maps, finished)
    return _add_holes(package, maps, finder)
