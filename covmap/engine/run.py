"""One run, from a plan to a published result folder."""

import json
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

from covmap.core.errors import InputError, writing
from covmap.engine.cells import cell_rows, overload_warnings
from covmap.engine.formats import (
    drawing_relief,
    files_of,
    formats_of,
    layers_behind,
    write_formats,
)
from covmap.engine.job import Plan
from covmap.engine.population import CENSUS_LAYERS, Census, take_census
from covmap.engine.runner import Session
from covmap.engine.summary import summarise
from covmap.engine.tasks.tile_task import TileJob
from covmap.engine.traffic import Loaded, under_traffic
from covmap.network.layers import layer_for
from covmap.outputs.folder import ResultFolder
from covmap.outputs.map_layers import Product, band_folders
from covmap.outputs.palettes import palettes_for
from covmap.outputs.results import CELLS_FILE, SUMMARY
from covmap.outputs.station_colours import station_colours
from covmap.outputs.tables import spreadsheets
from covmap.outputs.tile_store import TileStore


def _counts_people(plan: Plan) -> bool:
    return bool(plan.scenario.population or plan.scenario.districts)


def file_names(plan: Plan) -> list[str]:
    return [SUMMARY, *files_of(plan), *["coverage.csv"] * _counts_people(plan)]


def _tile_store(plan: Plan, session: Session, band: str | None = None) -> TileStore:
    names = [layer.name for layer in (plan.layers if band is None else plan.layers_of(band))]
    names += layers_behind(plan, band)
    names += CENSUS_LAYERS if _counts_people(plan) else []
    layers = [layer_for(name, len(plan.scenario.stations)) for name in dict.fromkeys(names)]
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
    scenario, progress, formats = plan.scenario, session.progress, formats_of(plan)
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
        relief = stack.enter_context(drawing_relief(plan, session.threads))
        tally, outcomes = session.map_tiles(plan, job)
        census = take_census(scenario, store, stores, progress, loaded.people)
        summary = summarise(plan, network, tally, masts or outcomes, census)
        cells = cell_rows(network, tally, census.people_by_station, loaded.offered)
        summary["warnings"] += loaded.warnings + overload_warnings(cells) + session.warnings
        product = replace(_product(plan, job, summary, census), cells=cells, relief=relief())
        if "geotiff" in formats:
            summary |= product.listing
        with writing(folder.path):
            _write_cells(folder, cells, summary)
            write_formats(product, formats, folder.staging, session.threads, progress)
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
