"""One run, from a plan to a published result folder."""

import json
import operator
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from covmap.core.errors import InputError, writing
from covmap.core.progress import Progress
from covmap.engine.cells import cell_rows, overload_warnings
from covmap.engine.census import CENSUS_LAYERS, Census, take_census
from covmap.engine.executors import Threads
from covmap.engine.plan import Plan
from covmap.engine.session import Session
from covmap.engine.summary import summarise
from covmap.engine.tile_task import TileJob
from covmap.engine.traffic import Loaded, under_traffic
from covmap.network.layers import layer_for
from covmap.outputs import geotiff, qgis, spreadsheets
from covmap.outputs.folder import ResultFolder
from covmap.outputs.palettes import palettes_for
from covmap.outputs.product import Product, band_folders
from covmap.outputs.results import CELLS_FILE, SUMMARY
from covmap.outputs.station_colours import station_colours
from covmap.outputs.tile_store import TileStore

_FILE_OF_FORMAT = {
    "gpkg": "coverage.gpkg",
    "html": "map.html",
    "kmz": "coverage.kmz",
    "qgis": "project.qgs",
    "report": "report.html",
}
_LAYERS_BEHIND_FORMAT = {
    "gpkg": ["covered", "best_server", "signal_dbm"],
    "report": ["covered", "best_server", "signal_dbm", "sinr_db"],
    "kmz": ["covered"],
    "html": ["covered", "best_server", "signal_dbm", "sinr_db"],
}


def _formats(plan: Plan) -> set[str]:
    formats: set[str] = set(plan.scenario.config.output.formats)
    return formats | {"geotiff"} if "qgis" in formats else formats


def _counts_people(plan: Plan) -> bool:
    return bool(plan.scenario.population or plan.scenario.districts)


def file_names(plan: Plan) -> list[str]:
    formats = _formats(plan)
    names = [SUMMARY, *(name for kind, name in _FILE_OF_FORMAT.items() if kind in formats)]
    rasters = [layer.path for layer in plan.layers]
    for band, folder in band_folders(plan.bands).items():
        rasters += [folder + layer.path for layer in plan.layers_of(band)]
    for path in rasters if "geotiff" in formats else ():
        names += [path, path.removesuffix(".tif") + ".qml"]
    names += [qgis.HILLSHADE, f"{qgis.HILLSHADE}.aux.xml"] * ("qgis" in formats)
    return names + ["coverage.csv"] * _counts_people(plan)


def _tile_store(plan: Plan, session: Session, band: str | None = None) -> TileStore:
    formats, count = _formats(plan), len(plan.scenario.stations)
    names = [layer.name for layer in (plan.layers if band is None else plan.layers_of(band))]
    names += [name for kind in sorted(formats) for name in _LAYERS_BEHIND_FORMAT.get(kind, [])]
    if formats & {"gpkg", "report"}:
        features = plan.applies if band is None else plan.network.band_features[band]
        names += ["rsrp_dbm", *["throughput_mbps"] * ("report" in formats)] * ("ofdm" in features)
    if "html" in formats:
        names += ["indoor"] * ("buildings" in plan.applies)
        names += ["second_server", "second_dbm"] * (count > 1 and bool(band or not plan.bands))
    names += CENSUS_LAYERS if _counts_people(plan) else []
    layers = [layer_for(name, count) for name in dict.fromkeys(names)]
    return TileStore.create(
        session.workspace.folder, plan.scenario.grid, layers, session.settings.tile_pixels
    )


def _product(plan: Plan, job: TileJob, summary: dict[str, Any], census: Census) -> Product:
    scenario, network = plan.scenario, plan.network
    assert job.store is not None
    legends = scenario.config.output.legends
    colours = station_colours(len(scenario.stations), [job.store, *job.band_stores.values()])
    whole = Product(
        title=scenario.name,
        grid=scenario.grid,
        store=job.store,
        layers=plan.layers,
        palettes=palettes_for(network, colours, legends),
        summary=summary,
        scenario=scenario,
        people=census.people.read if census.people else None,
        opening=plan.opening_layer(),
    )
    bands = {
        band: replace(
            whole,
            store=job.band_stores[band],
            layers=plan.layers_of(band),
            palettes=palettes_for(network, colours, legends, band),
            opening=plan.opening_layer(band),
            band=band,
            folder=folder,
        )
        for band, folder in band_folders(plan.bands).items()
    }
    return replace(whole, bands=bands)


def _write_geopackage(folder: Path, product: Product) -> None:
    from covmap.outputs.geopackage import write_geopackage

    product.summary["holes"] = write_geopackage(folder / "coverage.gpkg", product)


def _write_pages(folder: Path, product: Product, formats: set[str]) -> None:
    """Those formats that lie over the relief."""
    from covmap.outputs.relief import draw_relief

    assert product.scenario is not None
    product.relief = draw_relief(product.grid, product.scenario.terrain)
    if "qgis" in formats:
        qgis.write_project(folder / "project.qgs", product, "gpkg" in formats)
    if "report" in formats:  # before the map, since `view` opens the newest page
        from covmap.outputs.report import write_report

        write_report(folder / "report.html", product)
    if "html" in formats:
        from covmap.outputs.web_map import write_web_map

        write_web_map(folder / "map.html", product)


def _write_kmz(folder: Path, product: Product) -> None:
    from covmap.outputs.kmz import write_kmz

    write_kmz(folder / "coverage.kmz", product)


def _write_formats(
    product: Product, formats: set[str], folder: Path, threads: Threads, progress: Progress
) -> None:
    """A format's libraries are imported only if it is asked for."""
    writers: list[Callable[[], None]] = []
    if formats & {"html", "qgis", "report"}:
        writers.append(partial(_write_pages, folder, product, formats))
    if "geotiff" in formats:
        rasters = [(part, layer) for part in product.with_bands for layer in part.layers]
        each = threads.each if len(writers) + len(rasters) < threads.workers else map
        writers += [partial(geotiff.write_layer, folder, *raster, each) for raster in rasters]
    # Importing holds the GIL and compressing does not, so these start once the pages are under way.
    others = [partial(_write_geopackage, folder, product)] * ("gpkg" in formats)
    others += [partial(_write_kmz, folder, product)] * ("kmz" in formats)
    writers[len(writers) // 2 + 1 : len(writers) // 2 + 1] = others
    with progress.stage("Writing results", len(writers)) as advance:
        for _ in threads.each(operator.call, writers):
            advance(1)


def _write_cells(folder: ResultFolder, rows: list[dict[str, Any]], summary: dict[str, Any]) -> None:
    try:
        folder.claim([CELLS_FILE])
    except InputError:  # a station table may well have this name and lie in the folder
        summary["warnings"].append(
            f"{CELLS_FILE} is not written, because {folder.path} has another file of that name"
        )
    else:
        spreadsheets.write_rows(folder.staging / CELLS_FILE, rows)
        summary["cells"] = CELLS_FILE


def run_plan(plan: Plan, session: Session, folder: ResultFolder) -> dict[str, Any]:
    """Returns the summary. The folder's earlier results stay until the new ones are complete."""
    scenario, progress, formats = plan.scenario, session.progress, _formats(plan)
    folder.claim(file_names(plan))
    with writing(session.workspace.folder), ExitStack() as stack:
        masts, loaded = None, Loaded(session.losses_to_come(plan))
        if scenario.config.traffic:  # each round of loads needs every mast
            losses, masts = session.path_losses(plan)
            loaded = under_traffic(scenario, losses, session)
        store = stack.enter_context(_tile_store(plan, session))
        stores = {
            band: stack.enter_context(_tile_store(plan, session, band)) for band in plan.bands
        }
        job, network = TileJob(loaded.losses, store, stores), loaded.losses.network
        tally, outcomes = session.map_tiles(plan, job)
        census = take_census(scenario, store, stores, progress)
        summary = summarise(plan, network, tally, masts or outcomes, census)
        cells = cell_rows(network, tally, census.people_by_station, loaded.offered)
        summary["warnings"] += loaded.warnings + overload_warnings(cells) + session.warnings
        product = replace(_product(plan, job, summary, census), cells=cells)
        if "geotiff" in formats:
            summary |= product.listing
        with writing(folder.path):
            _write_cells(folder, cells, summary)
            _write_formats(product, formats, folder.staging, session.threads, progress)
            if _counts_people(plan):
                spreadsheets.write_coverage_table(folder.staging / "coverage.csv", summary)
    summary["timings_s"] = {name: round(seconds, 3) for name, seconds in progress.seconds.items()}
    summary["warnings"] += folder.notices()
    with writing(folder.path):
        (folder.staging / SUMMARY).write_text(
            json.dumps(summary, indent=1, ensure_ascii=False), "utf-8"
        )
    folder.publish()
    return summary
