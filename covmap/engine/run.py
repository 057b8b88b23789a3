"""One run, from a plan to a published result folder."""

import json
import operator
from functools import partial
from pathlib import Path
from typing import Any

from covmap.core.errors import writing
from covmap.core.progress import Progress
from covmap.engine.census import CENSUS_LAYERS, take_census
from covmap.engine.executors import Threads
from covmap.engine.session import Plan, Session
from covmap.engine.summary import summarise
from covmap.engine.tile_task import TileJob, run_tile_task, tally_of
from covmap.network.layers import layer_for
from covmap.outputs import geotiff, qgis, spreadsheets
from covmap.outputs.folder import ResultFolder
from covmap.outputs.palettes import palettes_for
from covmap.outputs.product import Product
from covmap.outputs.results import SUMMARY
from covmap.outputs.tile_store import TileStore

_FILE_OF_FORMAT = {
    "gpkg": "coverage.gpkg",
    "html": "map.html",
    "kmz": "coverage.kmz",
    "qgis": "project.qgs",
}
_LAYERS_BEHIND_FORMAT = {
    "gpkg": ["covered", "best_server"],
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
    for layer in plan.layers if "geotiff" in formats else ():
        names += [layer.path, layer.path.removesuffix(".tif") + ".qml"]
    return names + ["coverage.csv"] * _counts_people(plan)


def _tile_store(plan: Plan, session: Session) -> TileStore:
    names = [layer.name for layer in plan.layers]
    names += [
        name for kind in sorted(_formats(plan)) for name in _LAYERS_BEHIND_FORMAT.get(kind, [])
    ]
    names += ["indoor"] * ("buildings" in plan.applies and "html" in _formats(plan))
    names += CENSUS_LAYERS if _counts_people(plan) else []
    layers = [layer_for(name, len(plan.scenario.stations)) for name in dict.fromkeys(names)]
    return TileStore.create(
        session.workspace.folder, plan.scenario.grid, layers, session.settings.tile_pixels
    )


def _write_geopackage(folder: Path, product: Product) -> None:
    from covmap.outputs.geopackage import write_geopackage

    product.summary["holes"] = write_geopackage(folder / "coverage.gpkg", product)


def _write_formats(
    product: Product, formats: set[str], folder: Path, threads: Threads, progress: Progress
) -> None:
    """A format's libraries are imported only if it is asked for."""
    # Outlining holds the GIL and compressing does not, so those two go side by side.
    writers = [partial(_write_geopackage, folder, product)] * ("gpkg" in formats)
    if "geotiff" in formats:
        each = threads.workers if len(writers) + len(product.layers) < threads.workers else 1
        writers += [partial(geotiff.write_layer, folder, product, n, each) for n in product.layers]
    with progress.stage("Writing results", len(writers) + 1) as advance:
        for _ in threads.each(operator.call, writers):
            advance(1)
        if "qgis" in formats:
            qgis.write_project(folder / "project.qgs", product, "gpkg" in formats)
        if "html" in formats:
            from covmap.outputs.web_map import write_web_map

            write_web_map(folder / "map.html", product, each=threads.each)
        if "kmz" in formats:
            from covmap.outputs.kmz import write_kmz

            write_kmz(folder / "coverage.kmz", product)


def run_plan(plan: Plan, session: Session, folder: ResultFolder) -> dict[str, Any]:
    """Returns the summary. The folder's earlier results stay until the new ones are complete."""
    scenario, progress, formats = plan.scenario, session.progress, _formats(plan)
    folder.claim(file_names(plan))
    losses, masts = session.path_losses(plan)
    with writing(session.workspace.folder), _tile_store(plan, session) as store:
        job = TileJob(losses, store, "uplink" in plan.applies)
        tally = tally_of(session.map("Servers and interference", run_tile_task, job, losses.tiles))
        summary = summarise(plan, tally, masts, census := take_census(scenario, store, progress))
        summary["warnings"] += session.warnings
        if "geotiff" in formats:
            summary["layers"] = {layer.name: layer.path for layer in plan.layers}
        product = Product(
            title=scenario.name,
            grid=scenario.grid,
            store=store,
            layers=plan.layers,
            palettes=palettes_for(scenario.stations, scenario.criteria),
            summary=summary,
            scenario=scenario,
            people=census.people.read if census.people else None,
        )
        with writing(folder.path):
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
