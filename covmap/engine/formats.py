"""The formats that a run can write: their files, the layers behind them, and their writers.

A format's libraries are imported only if it is asked for.
"""

import operator
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import NamedTuple

from covmap.core.imports import import_lean
from covmap.core.progress import Progress
from covmap.engine.job import Plan
from covmap.engine.tasks.executors import Threads
from covmap.network.layers import LAYERS
from covmap.outputs.gis import geotiff, qgis
from covmap.outputs.map_layers import Product, Relief, band_folders
from covmap.outputs.templating import template


class _Format(NamedTuple):
    files: tuple[str, ...]  # beside those of the layers
    module: str  # of covmap.outputs
    layers: tuple[str, ...] = ()  # that it reads, even if the user does not get them
    templates: tuple[str, ...] = ()


_OVER_RELIEF = {"html", "qgis", "report"}
_SERVICE = ("covered", "best_server", "signal_dbm")
_RUNNER_UP = ("second_server", "second_dbm")
_FORMATS = {
    "geotiff": _Format((), "gis.geotiff", templates=("qgis_parts.xml",)),
    "gpkg": _Format(("coverage.gpkg",), "gis.geopackage", (*_SERVICE, "rsrp_dbm")),
    "html": _Format(("map.html",), "web.web_map", (*_SERVICE, "sinr_db", "indoor", *_RUNNER_UP)),
    "kmz": _Format(("coverage.kmz",), "gis.kmz", ("covered",)),
    "qgis": _Format(
        ("project.qgs", qgis.HILLSHADE, f"{qgis.HILLSHADE}.aux.xml"),
        "gis.qgis",
        templates=("project.qgs",),
    ),
    "report": _Format(
        ("report.html",), "web.report", (*_SERVICE, "sinr_db", "rsrp_dbm", "throughput_mbps")
    ),
}


def formats_of(plan: Plan) -> list[str]:
    formats: set[str] = set(plan.scenario.config.output.formats)
    return sorted(formats | {"geotiff"} if "qgis" in formats else formats)


def files_of(plan: Plan) -> list[str]:
    names = [name for kind in formats_of(plan) for name in _FORMATS[kind].files]
    rasters = [layer.path for layer in plan.layers]
    for band, folder in band_folders(plan.bands).items():
        rasters += [folder + layer.path for layer in plan.layers_of(band)]
    for path in rasters if "geotiff" in formats_of(plan) else ():
        names += [path, path.removesuffix(".tif") + ".qml"]
    return names


def layers_behind(plan: Plan, band: str | None) -> list[str]:
    """What the writers read of one band, or of all together."""
    has_runner_up = len(plan.scenario.stations) > 1 and bool(band or not plan.bands)
    return [
        name
        for kind in formats_of(plan)
        for name in _FORMATS[kind].layers
        if (
            has_runner_up if name in _RUNNER_UP else LAYERS[name].only_with in plan.applies_to(band)
        )
    ]


def _prepare(plan: Plan) -> Relief | None:
    formats = formats_of(plan)
    for kind in formats:
        import_lean(f"covmap.outputs.{_FORMATS[kind].module}")
        for name in _FORMATS[kind].templates:
            template(name)
    if not _OVER_RELIEF.intersection(formats):
        return None
    from covmap.outputs.relief import draw_relief

    return draw_relief(plan.scenario.grid, plan.scenario.terrain)


@contextmanager
def preparing_writers(plan: Plan, threads: Threads) -> Iterator[Callable[[], Relief | None]]:
    """Import them and draw the relief, which the function that is given returns.

    That needs no results, and holds the GIL, which kernels do not need. So it goes on meanwhile.
    """
    if threads.workers == 1:
        yield partial(_prepare, plan)
    else:
        with ThreadPoolExecutor(1) as pool:
            yield pool.submit(_prepare, plan).result


def _write_geopackage(folder: Path, product: Product) -> None:
    from covmap.outputs.gis.geopackage import write_geopackage

    product.summary["holes"] = write_geopackage(folder / "coverage.gpkg", product)


def _write_pages(folder: Path, product: Product, formats: list[str]) -> None:
    if "qgis" in formats:
        qgis.write_project(folder / "project.qgs", product, "gpkg" in formats)
    if "report" in formats:  # before the map, since `view` opens the newest page
        from covmap.outputs.web.report import write_report

        write_report(folder / "report.html", product)
    if "html" in formats:
        from covmap.outputs.web.web_map import write_web_map

        write_web_map(folder / "map.html", product)


def _write_kmz(folder: Path, product: Product) -> None:
    from covmap.outputs.gis.kmz import write_kmz

    write_kmz(folder / "coverage.kmz", product)


def write_formats(
    product: Product, formats: list[str], folder: Path, threads: Threads, progress: Progress
) -> None:
    writers: list[Callable[[], None]] = []  # the longest first
    if _OVER_RELIEF.intersection(formats):
        writers.append(partial(_write_pages, folder, product, formats))
    if "gpkg" in formats:
        writers.append(partial(_write_geopackage, folder, product))
    if "kmz" in formats:
        writers.append(partial(_write_kmz, folder, product))
    if "geotiff" in formats:
        rasters = [(part, layer) for part in product.with_bands for layer in part.layers]
        each = threads.each if len(writers) + len(rasters) < threads.workers else map
        writers += [partial(geotiff.write_layer, folder, *raster, each) for raster in rasters]
    with progress.stage("Writing results", len(writers)) as advance:
        for _ in threads.each(operator.call, writers):
            advance(1)
