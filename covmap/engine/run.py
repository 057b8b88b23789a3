"""One run, from a job to a published result folder."""

import json
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

from covmap.core.errors import InputError, writing
from covmap.core.progress import Progress
from covmap.engine.cells import cell_rows, overload_warnings
from covmap.engine.districts import district_rows, district_warnings
from covmap.engine.evaluate import Evaluation, evaluate
from covmap.engine.formats import (
    drawing_relief,
    files_of,
    formats_of,
    layers_behind,
    write_formats,
)
from covmap.engine.job import Job
from covmap.engine.runner import Runner
from covmap.engine.summary import summarise
from covmap.engine.tasks.tile_task import PathLosses, TileWork
from covmap.network.layers import layer_for
from covmap.network.tally import Tally
from covmap.outputs.folder import ResultFolder
from covmap.outputs.gis.geotiff import check_can_hold
from covmap.outputs.map_layers import MapLayers, band_folders
from covmap.outputs.palettes import palettes_for
from covmap.outputs.results import CELLS_FILE, SUMMARY
from covmap.outputs.station_colours import station_colours
from covmap.outputs.tables import spreadsheets
from covmap.outputs.tile_store import TileStore


def _tile_store(job: Job, runner: Runner, band: str | None = None) -> TileStore:
    names = [layer.name for layer in (job.layers if band is None else job.layers_of(band))]
    names += layers_behind(job, band)
    if job.scenario.districts and band is None:
        names.append("covered")
    layers = [layer_for(name, len(job.scenario.stations)) for name in dict.fromkeys(names)]
    return TileStore.create(
        runner.workspace.folder, job.scenario.grid, layers, runner.settings.tile_pixels
    )


def _map_layers(
    evaluation: Evaluation,
    store: TileStore,
    band_stores: dict[str, TileStore],
    summary: dict[str, Any],
) -> MapLayers:
    job = evaluation.job
    scenario = job.scenario
    network = job.network
    people = evaluation.losses.people
    legends = scenario.config.output.legends
    colours = station_colours(len(scenario.stations), [store, *band_stores.values()])
    whole = MapLayers(
        title=scenario.name,
        grid=scenario.grid,
        store=store,
        layers=job.layers,
        palettes=palettes_for(network, colours, legends),
        summary=summary,
        scenario=scenario,
        people=people.read if people else None,
        opening=job.opening_layer(),
    )
    bands = {
        band: replace(
            whole,
            store=band_stores[band],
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


def _add_districts(
    summary: dict[str, Any], evaluation: Evaluation, store: TileStore, progress: Progress
) -> None:
    scenario = evaluation.job.scenario
    if not scenario.districts:
        return
    with progress.stage("Counting people and districts"):
        summary["districts"] = district_rows(evaluation, store)
    summary["warnings"] += district_warnings(list(scenario.districts), summary["districts"])


def run_job(job: Job, runner: Runner, folder: ResultFolder) -> dict[str, Any]:
    """Write a job's results and return their summary. Earlier ones stay until these are complete."""
    progress = runner.progress
    formats = formats_of(job)
    if "geotiff" in formats:
        check_can_hold(job.scenario.grid)
    has_coverage_table = bool(job.scenario.population or job.scenario.districts)
    folder.claim([SUMMARY, *files_of(job)])
    if has_coverage_table:
        folder.claim(["coverage.csv"])
    with writing(runner.workspace.folder), ExitStack() as stack:
        store = stack.enter_context(_tile_store(job, runner))
        stores = {band: stack.enter_context(_tile_store(job, runner, band)) for band in job.bands}
        relief = stack.enter_context(drawing_relief(job, runner.threads))

        def merge(losses: PathLosses) -> Tally:
            return runner.map_tiles(job, TileWork(losses, store, stores))

        evaluation = evaluate(job, runner, merge, in_waves=True)
        summary = summarise(evaluation)
        _add_districts(summary, evaluation, store, progress)
        summary["warnings"] += overload_warnings(evaluation)
        cells = cell_rows(evaluation)
        maps = replace(
            _map_layers(evaluation, store, stores, summary), cells=cells, relief=relief()
        )
        if "geotiff" in formats:
            summary |= maps.listing
        with writing(folder.path):
            _write_cells(folder, cells, summary)
            write_formats(maps, formats, folder.staging, runner.threads, progress)
            if has_coverage_table:
                spreadsheets.write_coverage_table(folder.staging / "coverage.csv", summary)
    summary["timings_s"] = {name: round(seconds, 3) for name, seconds in progress.seconds.items()}
    summary["warnings"] += folder.notices()
    with writing(folder.path), (folder.staging / SUMMARY).open("w", encoding="utf-8") as file:
        json.dump(summary, file, indent=1, ensure_ascii=False)
    folder.publish()
    return summary
