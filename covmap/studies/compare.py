"""`covmap compare`: what changed from one run to another."""

import json
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
from rasterio.vrt import WarpedVRT

from covmap._version import __version__
from covmap.core import geo
from covmap.core.errors import Findings, InputError, writing
from covmap.core.grid import Box, Grid, Lattice
from covmap.engine.reach import Reach
from covmap.network.layers import CHANGE, DIFFERENCES
from covmap.outputs.folder import ResultFolder
from covmap.outputs.gis import geotiff, qgis
from covmap.outputs.map_layers import MapLayers, band_folders
from covmap.outputs.palettes import RED_TO_BLUE, classes, graded
from covmap.outputs.results import RESULT_FORMAT, SUMMARY, Result, layer_files, open_layer
from covmap.outputs.tile_store import TileStore
from covmap.outputs.web.web_map import relief_in, write_web_map

PALETTES = {
    CHANGE.name: classes(
        (None, "never covered"), ("#ddcc77", "kept"), ("#0077bb", "gained"), ("#cc3311", "lost")
    ),
    **{
        layer.name: graded(
            [-10, -3, -0.5, 0.5, 3, 10] if layer.unit == "dB" else [-50, -10, -1, 1, 10, 50],
            RED_TO_BLUE,
            layer.unit,
        )
        for layer in DIFFERENCES.values()
    },
}
_TILE_PIXELS = 512


def _joint_grid(first: Any, second: Any) -> Grid:
    """The first run's pixels, over both runs' extents."""
    ours = Lattice(first.crs.to_string(), first.transform)
    theirs = Lattice(second.crs.to_string(), second.transform)
    box = Box(0, 0, *first.shape)
    centre_lon = float(geo.unwrap(ours.lon_lat(box.right / 2, box.bottom / 2)[0], 0))
    pixels = np.round(ours.pixel(*theirs.outline(Box(0, 0, *second.shape)), centre_lon), 3)
    if not (np.isfinite(pixels).all() and Box.around(*pixels).overlap(box).pixels):
        raise InputError("the two runs show different places; compare runs of one area")
    joint = Box.enclosing([box, Box.around(*pixels)])
    return Grid(ours, joint[:2], joint.shape, centre_lon)


class _Side:
    """One run, or one of its bands, read on the joint grid."""

    def __init__(
        self,
        result: Result,
        band: str | None,
        reach: Reach,
        stack: ExitStack,
        findings: Findings,
    ) -> None:
        self.reach = reach
        grid = reach.grid
        figures = result.summary.get("bands", {}).get(band, result.summary["statistics"])
        self._threshold_dbm = figures["mean_threshold_dbm"]
        files = layer_files(result, band)
        if "covered" not in files:
            findings.warn(
                f"{result.path} has no `covered` layer; {self._threshold_dbm} dBm stands in as its "
                "threshold"
            )
        height, width = grid.shape
        self.views = {}
        for name in ("covered", *DIFFERENCES):
            if name in files:
                layer = stack.enter_context(open_layer(result, name, band))
                view = WarpedVRT(
                    layer, crs=grid.crs, transform=grid.transform, height=height, width=width
                )
                self.views[name] = stack.enter_context(view)

    def read(self, box: Box) -> dict[str, np.ndarray]:
        window = (box.top, box.bottom), (box.left, box.right)
        values = {name: view.read(1, window=window) for name, view in self.views.items()}
        reaches = values["signal_dbm"] >= self._threshold_dbm
        return values | {"covered": values["covered"] == 1 if "covered" in values else reaches}


def _reach(result: Result, other: Result, band: str | None, grid: Grid) -> Reach:
    """Of a run's stations, by the larger radius of both runs: a radius is no part of a network."""
    radii_km = {
        (s["lat"], s["lon"]): 0.0
        for s in result.summary["stations"]
        if band in (None, s.get("band"))
    }
    for station in (*result.summary["stations"], *other.summary["stations"]):
        place = station["lat"], station["lon"]
        if place in radii_km and band in (None, station.get("band")):
            radii_km[place] = max(radii_km[place], station["radius_km"])
    return Reach(grid, (geo.Disc(*place, 1000 * km) for place, km in radii_km.items()))


def _left_out(sides: list[_Side], values: list[dict[str, np.ndarray]], tile: Box) -> np.ndarray:
    """Pixels that one run has, and the other lacks although its stations reach them."""
    first, second = (np.isnan(each["signal_dbm"]) for each in values)
    return sides[0].reach.holds(tile, first & ~second) | sides[1].reach.holds(tile, second & ~first)


def change_codes(old: dict[str, np.ndarray], new: dict[str, np.ndarray]) -> np.ndarray:
    was, now = old["covered"], new["covered"]
    is_empty = np.isnan(old["signal_dbm"]) & np.isnan(new["signal_dbm"])
    return np.select([was & now, now, was, is_empty], [1, 2, 3, 255], 0)


def _compare_tiles(sides: list[_Side], grid: Grid, store: TileStore) -> dict[str, Any]:
    compared = {name: layer for name, layer in DIFFERENCES.items() if layer.name in store.layers}
    areas_km2 = np.zeros(4)
    left_out_km2 = 0.0
    sums = {layer: np.zeros(2) for layer in compared.values()}
    for tile in grid.box.tiles(_TILE_PIXELS):
        old, new = (side.read(tile) for side in sides)
        rasters = {layer: new[name] - old[name] for name, layer in compared.items()}
        left_out = _left_out(sides, [old, new], tile)
        rasters[CHANGE] = np.where(left_out, CHANGE.nodata, change_codes(old, new)).astype(np.uint8)
        store.write(tile, rasters.__getitem__)
        pixel_km2 = grid.pixel_area_km2(tile)
        areas_km2 += pixel_km2 * np.bincount(rasters[CHANGE].ravel(), minlength=4)[:4]
        left_out_km2 += pixel_km2 * int(
            np.count_nonzero(left_out & (old["covered"] | new["covered"]))
        )
        for layer in sums:
            known = rasters[layer][old["covered"] & np.isfinite(rasters[layer])]
            sums[layer] += pixel_km2 * known.sum(dtype=float), pixel_km2 * known.size
    _, kept_km2, gained_km2, lost_km2 = areas_km2.round(4).tolist()
    figures = {"kept_km2": kept_km2, "gained_km2": gained_km2, "lost_km2": lost_km2}
    figures["left_out_km2"] = round(left_out_km2, 4)
    return figures | {
        f"mean_{layer.name}": round(float(total / both_km2), 3) if both_km2 else None
        for layer, (total, both_km2) in sums.items()
    }


def _common_bands(first: Result, second: Result) -> list[str]:
    """The bands of both runs, unless each has only the one."""
    labels = [r.bands or {s.get("band") for s in r.summary["stations"]} for r in (first, second)]
    return [band for band in first.bands or second.bands if all(band in each for each in labels)]


def _stations_of_both(first: Result, second: Result) -> list[dict[str, Any]]:
    kept = {station["id"] for station in second.summary["stations"]}
    dropped = [
        s | {"site": f"{s['site'] or s['id']} (dropped)"}
        for s in first.summary["stations"]
        if s["id"] not in kept
    ]
    return second.summary["stations"] + dropped


def compare(first: Result, second: Result, out: Path) -> None:
    """Write the comparison's layers, map and summary into `out`."""
    if out.resolve() in (first.path.resolve(), second.path.resolve()):
        raise InputError(f"--out {out} is one of the runs; choose another folder")
    findings = Findings()
    with open_layer(first, "signal_dbm") as a, open_layer(second, "signal_dbm") as b:
        grid = _joint_grid(a, b)
        larger = first if a.width * a.height > b.width * b.height else second
        if (a.crs, a.res) != (b.crs, b.res):
            findings.warn("the runs have different pixels; the second is resampled to the first's")
    names = [result.summary["name"] for result in (first, second)]
    if names[0] == names[1]:
        names = [result.path.resolve().name for result in (first, second)]
    summary: dict[str, Any] = {
        "format_version": RESULT_FORMAT,
        "covmap_version": __version__,
        "name": f"{names[1]} against {names[0]}",
        "compared": [str(first.path), str(second.path)],
        "credits": list(dict.fromkeys(first.summary["credits"] + second.summary["credits"])),
        "districts": [],
        "stations": _stations_of_both(first, second),
    }
    with ResultFolder(out, "compare") as folder, writing(out):
        folder.claim([SUMMARY, "map.html", "project.qgs", CHANGE.path])
        with ExitStack() as stack:

            def compared(band: str | None, subfolder: str = "") -> tuple[MapLayers, dict[str, Any]]:
                sides = [
                    _Side(result, band, _reach(result, other, band, grid), stack, findings)
                    for result, other in ((first, second), (second, first))
                ]
                in_both = sides[0].views.keys() & sides[1].views.keys()
                layers = [CHANGE, *(DIFFERENCES[name] for name in DIFFERENCES if name in in_both)]
                store = TileStore.create(folder.staging, grid, layers, _TILE_PIXELS)
                stack.enter_context(store)
                name = summary["name"]
                maps = MapLayers(
                    name,
                    grid,
                    store,
                    layers,
                    PALETTES,
                    summary,
                    opening=CHANGE.name,
                    folder=subfolder,
                )
                return maps, _compare_tiles(sides, grid, store)

            maps, summary["statistics"] = compared(None)
            if left_out_km2 := summary["statistics"]["left_out_km2"]:
                findings.warn(
                    f"{left_out_km2:,.2f} km² that one run covers are left out, because the other did "
                    "not compute them; give both the same grid.area, radius_km and DEM"
                )
            for band, subfolder in band_folders(_common_bands(first, second)).items():
                maps.bands[band], summary.setdefault("bands", {})[band] = compared(band, subfolder)
            summary |= {"warnings": findings.warnings} | maps.listing
            for part in maps.with_bands:
                for layer in part.layers:
                    geotiff.write_layer(folder.staging, part, layer)
            qgis.write_project(folder.staging / "project.qgs", maps, with_geopackage=False)
            write_web_map(folder.staging / "map.html", maps, relief_in(larger.path / "map.html"))
        text = json.dumps(summary, indent=1, ensure_ascii=False)
        (folder.staging / SUMMARY).write_text(text, "utf-8")
        folder.publish()
