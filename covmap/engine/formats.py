"""The formats that a run can write: their files, the layers behind them, and their writers.

The slow libraries of a format are imported only if it is asked for.
"""

import operator
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import NamedTuple

from covmap.core.progress import Progress
from covmap.engine.job import Job
from covmap.engine.tasks.executors import Threads
from covmap.network.layers import LAYERS
from covmap.network.tally import RATES
from covmap.outputs.gis import geotiff, qgis
from covmap.outputs.map_layers import MapLayers, Relief, band_folders


class _Format(NamedTuple):
    files: tuple[str, ...]  # beside those of the layers
    layers: tuple[str, ...] = ()  # that it reads, even if the user does not get them


_OVER_RELIEF = {"html", "qgis", "report"}
_SERVICE = ("covered", "best_server", "signal_dbm")
_RUNNER_UP = ("second_server", "second_dbm")
_FORMATS = {
    "geotiff": _Format(()),
    "gpkg": _Format(("coverage.gpkg",), (*_SERVICE, "rsrp_dbm")),
    "html": _Format(("map.html",), (*_SERVICE, "sinr_db", "indoor", *_RUNNER_UP)),
    "kmz": _Format(("coverage.kmz",), ("covered",)),
    "qgis": _Format(("project.qgs", qgis.HILLSHADE, f"{qgis.HILLSHADE}.aux.xml")),
    "report": _Format(("report.html",), (*_SERVICE, "sinr_db", "rsrp_dbm", *RATES)),
}


def formats_of(job: Job) -> list[str]:
    formats: set[str] = set(job.scenario.config.output.formats)
    return sorted(formats | {"geotiff"} if "qgis" in formats else formats)


def files_of(job: Job) -> list[str]:
    names = [name for kind in formats_of(job) for name in _FORMATS[kind].files]
    rasters = [layer.path for layer in job.layers]
    for band, folder in band_folders(job.bands).items():
        rasters += [folder + layer.path for layer in job.layers_of(band)]
    for path in rasters if "geotiff" in formats_of(job) else ():
        names += [path, path.removesuffix(".tif") + ".qml"]
    return names


def layers_behind(job: Job, band: str | None) -> list[str]:
    """What the writers read of one band, or of all together."""
    has_runner_up = len(job.scenario.stations) > 1 and bool(band or not job.bands)
    return [
        name
        for kind in formats_of(job)
        for name in _FORMATS[kind].layers
        if (has_runner_up if name in _RUNNER_UP else LAYERS[name].only_with in job.applies_to(band))
    ]


@contextmanager
def drawing_relief(job: Job, threads: Threads) -> Iterator[Callable[[], Relief | None]]:
    """Gives a function that returns the relief. That needs no results, so it is drawn meanwhile."""
    if not _OVER_RELIEF.intersection(formats_of(job)):
        yield lambda: None
        return
    from covmap.outputs.relief import draw_relief

    draw = partial(draw_relief, job.scenario.grid, job.scenario.terrain)
    if threads.workers == 1:
        yield draw
    else:
        with ThreadPoolExecutor(1) as pool:
            yield pool.submit(draw).result


def _writers(maps: MapLayers, formats: list[str], folder: Path) -> list[Callable[[], None]]:
    """Of all but the GeoTIFFs, the longest first.

    They are imported here and not in their threads, where numba's compiler may be changing Python's
    warning filters at the same time.
    """
    pages: list[Callable[[], None]] = []
    if "qgis" in formats:
        pages.append(partial(qgis.write_project, folder / "project.qgs", maps, "gpkg" in formats))
    if "report" in formats:  # before the map, since `view` opens the newest page
        from covmap.outputs.web.report import write_report

        pages.append(partial(write_report, folder / "report.html", maps))
    if "html" in formats:
        from covmap.outputs.web.web_map import write_web_map

        pages.append(partial(write_web_map, folder / "map.html", maps))
    writers: list[Callable[[], None]] = [partial(_in_turn, pages)] if pages else []
    if "gpkg" in formats:
        from covmap.outputs.gis.geopackage import write_geopackage

        def write_with_holes() -> None:
            maps.summary["holes"] = write_geopackage(folder / "coverage.gpkg", maps)

        writers.append(write_with_holes)
    if "kmz" in formats:
        from covmap.outputs.gis.kmz import write_kmz

        writers.append(partial(write_kmz, folder / "coverage.kmz", maps))
    return writers


def _in_turn(writers: list[Callable[[], None]]) -> None:
    for write in writers:
        write()


def write_formats(
    maps: MapLayers, formats: list[str], folder: Path, threads: Threads, progress: Progress
) -> None:
    writers = _writers(maps, formats, folder)
    if "geotiff" in formats:
        rasters = [(part, layer) for part in maps.with_bands for layer in part.layers]
        each = threads.each if len(writers) + len(rasters) < threads.workers else map
        writers += [partial(geotiff.write_layer, folder, *raster, each) for raster in rasters]
    with progress.stage("Writing results", len(writers)) as advance:
        for _ in threads.each(operator.call, writers):
            advance(1)
