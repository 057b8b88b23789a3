"""One run, from a job to a published result folder."""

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
from covmap.engine.job import Job
from covmap.engine.population import COUNTED_LAYERS, PopulationCounts, count_population
from covmap.engine.runner import Runner
from covmap.engine.summary import summarise
from covmap.engine.tasks.tile_task import TileWork
from covmap.engine.traffic import Loaded, under_traffic
from covmap.network.layers import layer_for
from covmap.outputs.folder import ResultFolder
from covmap.outputs.map_layers import MapLayers, band_folders
from covmap.outputs.palettes import palettes_for
from covmap.outputs.results import CELLS_FILE, SUMMARY
from covmap.outputs.station_colours import station_colours
from covmap.outputs.tables import spreadsheets
from covmap.outputs.tile_store import TileStore


def _counts_people(job: Job) -> bool:
    return bool(job.scenario.population or job.scenario.districts)


def file_names(job: Job) -> list[str]:
    return [SUMMARY, *files_of(job), *["coverage.csv"] * _counts_people(job)]


def _tile_store(job: Job, runner: Runner, band: str | None = None) -> TileStore:
    names = [layer.name for layer in (job.layers if band is None else job.layers_of(band))]
    names += layers_behind(job, band)
    names += COUNTED_LAYERS if _counts_people(job) else []
    layers = [layer_for(name, len(job.scenario.stations)) for name in dict.fromkeys(names)]
    return TileStore.create(
        runner.workspace.folder, job.scenario.grid, layers, runner.settings.tile_pixels
    )


def _map_layers(
    job: Job, work: TileWork, summary: dict[str, Any], counts: PopulationCounts
) -> MapLayers:
    scenario, network = job.scenario, job.network
    assert work.store is not None
    legends = scenario.config.output.legends
    colours = station_colours(len(scenario.stations), [work.store, *work.band_stores.values()])
    whole = MapLayers(
        title=scenario.name,
        grid=scenario.grid,
        store=work.store,
        layers=job.layers,
        palettes=palettes_for(network, colours, legends),
        summary=summary,
        scenario=scenario,
        people=counts.people.read if counts.people else None,
        opening=job.opening_layer(),
    )
    bands = {
        band: replace(
            whole,
            store=work.band_stores[band],
            layers=job.layers_of(band),
            palettes=palettes_for(network, colours, legends, band),
            opening=job.opening_layer(band),
            band=band,
            folder=folder,
        )
        for band, folder in band_folders(job.bands).items()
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


def run_job(job: Job, runner: Runner, folder: ResultFolder) -> dict[str, Any]:
    """Returns the summary. The folder's earlier results stay until the new ones are complete."""
    scenario = job.scenario
    progress = runner.progress
    formats = formats_of(job)
    folder.claim(file_names(job))
    with writing(runner.workspace.folder), ExitStack() as stack:
        masts = None
        loaded = Loaded(runner.losses_to_come(job))
        if scenario.config.traffic:  # each round of loads needs every mast
            losses, masts = runner.path_losses(job)
            loaded = under_traffic(scenario, losses, runner)
        store = stack.enter_context(_tile_store(job, runner))
        stores = {band: stack.enter_context(_tile_store(job, runner, band)) for band in job.bands}
        work = TileWork(loaded.losses, store, stores)
        network = loaded.losses.network
        relief = stack.enter_context(drawing_relief(job, runner.threads))
        tally, outcomes = runner.map_tiles(job, work)
        counts = count_population(scenario, store, stores, progress, loaded.people)
        summary = summarise(job, network, tally, masts or outcomes, counts)
        cells = cell_rows(network, tally, counts.people_by_station, loaded.offered)
        summary["warnings"] += loaded.warnings + overload_warnings(cells) + runner.warnings
        maps = replace(_map_layers(job, work, summary, counts), cells=cells, relief=relief())
        if "geotiff" in formats:
            summary |= maps.listing
        with writing(folder.path):
            _write_cells(folder, cells, summary)
            write_formats(maps, formats, folder.staging, runner.threads, progress)
            if _counts_people(job):
                spreadsheets.write_coverage_table(folder.staging / "coverage.csv", summary)
    summary["timings_s"] = {name: round(seconds, 3) for name, seconds in progress.seconds.items()}
    summary["warnings"] += folder.notices()
    with writing(folder.path):
        (folder.staging / SUMMARY).write_text(
            json.dumps(summary, indent=1, ensure_ascii=False), "utf-8"
        )
    folder.publish()
    return summary
