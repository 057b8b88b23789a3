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
from covmap.network.layers import Layer
from covmap.outputs import geotiff, qgis
from covmap.outputs.folder import ResultFolder
from covmap.outputs.palettes import RED_TO_BLUE, classes, graded
from covmap.outputs.product import Product
from covmap.outputs.results import RESULT_FORMAT, SUMMARY, Result, open_layer
from covmap.outputs.tile_store import TileStore
from covmap.outputs.web_map import relief_in, write_web_map

CHANGE = Layer(
    "change",
    title="Coverage gained and lost",
    unit="class",
    description="0 never covered, 1 kept, 2 gained, 3 lost",
    dtype="uint8",
    nodata=255,
)
DIFFERENCE = Layer(
    "difference_db", "Signal difference", "dB", "The second run's signal minus the first's"
)
_PALETTES = {
    CHANGE.name: classes(
        (None, "never covered"), ("#ddcc77", "kept"), ("#0077bb", "gained"), ("#cc3311", "lost")
    ),
    DIFFERENCE.name: graded([-10, -3, -0.5, 0.5, 3, 10], RED_TO_BLUE, "dB"),
}
_FILES = [
    SUMMARY,
    "map.html",
    "project.qgs",
    *(f"{n.name}.{e}" for n in (CHANGE, DIFFERENCE) for e in ("tif", "qml")),
]
_TILE_PIXELS = 512


def _joint_grid(first: Any, second: Any) -> Grid:
    """The first run's pixels, over both runs' extents."""
    ours, theirs = (
        Lattice(dataset.crs.to_string(), dataset.transform) for dataset in (first, second)
    )
    box = Box(0, 0, *first.shape)
    centre_lon = float(geo.unwrap(ours.lon_lat(box.right / 2, box.bottom / 2)[0], 0))
    pixels = np.round(ours.pixel(*theirs.outline(Box(0, 0, *second.shape)), centre_lon), 3)
    if not (np.isfinite(pixels).all() and Box.around(*pixels).overlap(box).pixels):
        raise InputError("the two runs show different places; compare runs of one area")
    joint = Box.enclosing([box, Box.around(*pixels)])
    return Grid(ours, joint[:2], joint.shape, centre_lon)


class _Side:
    """One run, read on the joint grid."""

    def __init__(self, result: Result, grid: Grid, stack: ExitStack, findings: Findings) -> None:
        self._threshold_dbm = result.summary["statistics"]["mean_threshold_dbm"]
        names = ["signal_dbm", *["covered"] * ("covered" in result.layers)]
        if len(names) == 1:
            findings.warn(
                f"{result.path} has no `covered` layer; {self._threshold_dbm} dBm stands in as its "
                "threshold"
            )
        target = {
            "crs": grid.crs,
            "transform": grid.transform,
            "height": grid.shape[0],
            "width": grid.shape[1],
        }
        sources = [stack.enter_context(open_layer(result, name)) for name in names]
        self._views = [stack.enter_context(WarpedVRT(source, **target)) for source in sources]

    def read(self, box: Box) -> tuple[np.ndarray, np.ndarray]:
        signal_dbm, *covered = (
            v.read(1, window=((box.top, box.bottom), (box.left, box.right))) for v in self._views
        )
        return signal_dbm, covered[0] == 1 if covered else signal_dbm >= self._threshold_dbm


def _compare_tiles(sides: list[_Side], grid: Grid, store: TileStore) -> dict[str, Any]:
    areas_km2, both_km2, difference_sum = np.zeros(4), 0.0, 0.0
    for tile in grid.box.tiles(_TILE_PIXELS):
        (old_dbm, was), (new_dbm, now) = (side.read(tile) for side in sides)
        change = np.select(
            [was & now, now, was, np.isnan(old_dbm) & np.isnan(new_dbm)], [1, 2, 3, 255], 0
        )
        rasters = {CHANGE: change, DIFFERENCE: new_dbm - old_dbm}
        store.write(tile, rasters.__getitem__)
        pixel_km2 = grid.pixel_area_km2(tile)
        areas_km2 += pixel_km2 * np.bincount(change.ravel(), minlength=4)[:4]
        both_km2 += pixel_km2 * np.isfinite(rasters[DIFFERENCE]).sum()
        difference_sum += pixel_km2 * float(np.nansum(rasters[DIFFERENCE], dtype=float))
    figures = dict(
        zip(("kept_km2", "gained_km2", "lost_km2"), areas_km2[1:].round(4).tolist(), strict=True)
    )
    return figures | {
        "mean_difference_db": round(float(difference_sum / both_km2), 3) if both_km2 else None
    }


def _stations_of_both(first: Result, second: Result) -> list[dict[str, Any]]:
    kept = {station["id"] for station in second.summary["stations"]}
    dropped = [
        s | {"site": f"{s['site'] or s['id']} (dropped)"}
        for s in first.summary["stations"]
        if s["id"] not in kept
    ]
    return second.summary["stations"] + dropped


def compare(first: Result, second: Result, out: Path) -> dict[str, Any]:
    """Writes the comparison and returns its summary."""
    if out.resolve() in (first.path.resolve(), second.path.resolve()):
        raise InputError(f"--out {out} is one of the runs; choose another folder")
    findings = Findings()
    with open_layer(first, "signal_dbm") as a, open_layer(second, "signal_dbm") as b:
        grid = _joint_grid(a, b)
        larger = first if a.width * a.height > b.width * b.height else second
        if (a.crs, a.res) != (b.crs, b.res):
            findings.warn("the runs have different pixels; the second is resampled to the first's")
    with ResultFolder(out, "compare") as folder, ExitStack() as stack, writing(out):
        folder.claim(_FILES)
        sides = [_Side(result, grid, stack, findings) for result in (first, second)]
        with TileStore.create(folder.staging, grid, [CHANGE, DIFFERENCE], _TILE_PIXELS) as store:
            names = [result.summary["name"] for result in (first, second)]
            names = (
                names
                if names[0] != names[1]
                else [result.path.resolve().name for result in (first, second)]
            )
            summary: dict[str, Any] = {
                "format_version": RESULT_FORMAT,
                "covmap_version": __version__,
                "name": f"{names[1]} against {names[0]}",
                "compared": [str(first.path), str(second.path)],
                "statistics": _compare_tiles(sides, grid, store),
                "warnings": findings.warnings,
                "layers": {layer.name: layer.path for layer in (CHANGE, DIFFERENCE)},
                "credits": list(
                    dict.fromkeys(first.summary["credits"] + second.summary["credits"])
                ),
                "districts": [],
                "stations": _stations_of_both(first, second),
            }
            product = Product(
                title=summary["name"],
                grid=grid,
                store=store,
                layers=[CHANGE, DIFFERENCE],
                palettes=_PALETTES,
                summary=summary,
            )
            for layer in product.layers:
                geotiff.write_layer(folder.staging, product, layer)
            qgis.write_project(folder.staging / "project.qgs", product, with_geopackage=False)
            write_web_map(folder.staging / "map.html", product, relief_in(larger.path / "map.html"))
        (folder.staging / SUMMARY).write_text(
            json.dumps(summary, indent=1, ensure_ascii=False), "utf-8"
        )
        folder.publish()
    return summary
