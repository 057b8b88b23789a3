"""`covmap check`: what a run would meet, without running it."""

from collections.abc import Iterator

import numpy as np

from covmap.core import geo
from covmap.core.errors import Findings, some
from covmap.core.progress import Progress
from covmap.engine.job import Job
from covmap.engine.tasks.executors import Threads, available_cores
from covmap.engine.warnings import missing_tiles, short_dem_warning
from covmap.inputs.config.sources import Source
from covmap.inputs.scenario import Scenario, load_scenario
from covmap.inputs.stations.surroundings import describe_ground, shaved_hills_warnings

_DISCS_PROBED = 2_000


def terrain_warnings(scenario: Scenario) -> list[str]:
    """Whether the stations' rims have terrain. With `grid.area` only a run can tell what matters."""
    terrain = scenario.terrain
    if terrain.outside == "sea" or scenario.area:
        return []
    discs = list(dict.fromkeys(station.disc for station in scenario.stations))
    discs = discs[:: len(discs) // _DISCS_PROBED + 1]
    lat, lon, radius_m = np.array([(disc.lat, disc.lon, disc.radius_m) for disc in discs]).T[
        ..., None
    ]
    rim_lon, rim_lat = geo.destination(lat, lon, np.arange(0, 360, 10), radius_m)
    heights_m = terrain.dem.heights_at(rim_lon.ravel(), rim_lat.ravel(), scenario.grid.centre_lon)
    short = [
        disc
        for disc, rim_m in zip(discs, heights_m.reshape(rim_lon.shape), strict=True)
        if np.isnan(rim_m).any()
    ]
    if not short:
        return []
    message = (
        f"radius_km reaches past the DEM, where pixels stay empty; add terrain for "
        f"{some(missing_tiles(scenario, short)) or 'its voids'}"
    )
    return [short_dem_warning(scenario, message)]


def check_all(sources: list[Source], progress: Progress) -> list[Job]:
    """A job for each variant, or the faults of all."""
    jobs = []
    findings = Findings()
    for source in sources:
        with findings.collecting():
            scenario = load_scenario(source, progress, Threads().each)
            jobs.append(Job(scenario))
            scenario.warnings += terrain_warnings(scenario)
            scenario.warnings += shaved_hills_warnings(scenario.terrain, scenario.stations)
    findings.raise_faults()
    return jobs


def _size(count_bytes: float) -> str:
    return (
        f"{count_bytes / 1e9:,.1f} GB"
        if count_bytes >= 1e9
        else f"{max(count_bytes / 1e6, 1):,.0f} MB"
    )


def _model_advice(scenario: Scenario) -> Iterator[tuple[str, str]]:
    models = (station.propagation for station in scenario.stations)
    if any(model.name == "okumura_lee" and not model.is_calibrated for model in models):
        yield (
            "Model",
            "okumura_lee is uncalibrated; without a drive test, `model: {name: okumura_lee_fitted}` is "
            "usually closer",
        )


def estimates(job: Job) -> list[tuple[str, str]]:
    """What was read, and what a run would take, in words."""
    scenario = job.scenario
    grid = job.scenario.grid
    workers = available_cores()
    unused = dict.fromkeys(header for station in scenario.stations for header in station.extra)
    return [
        *(("Read", note) for note in scenario.notes),
        ("Not used", f"the columns {some(unused, 40)}" if unused else "no column"),
        ("Stations", f"{len(scenario.stations):,} on {len(job.masts):,} masts"),
        (
            "Map",
            f"{grid.shape[1]:,} × {grid.shape[0]:,} pixels of {scenario.terrain.resolution_m:g} m in "
            f"{grid.crs[:60]}",
        ),
        ("Ground", describe_ground(scenario.terrain, scenario.stations)["text"]),
        *([("Buildings", scenario.buildings_text)] if scenario.buildings_text else []),
        *_model_advice(scenario),
        ("Work", f"{job.path_pixels / 1e6:,.1f} million mast pixels, {len(job.layers)} layers"),
        ("Memory", f"about {_size(job.memory_bytes(workers))} with {workers} workers"),
        (
            "Disk",
            f"about {_size(job.working_bytes)} while running, {_size(job.result_bytes)} of results",
        ),
    ]
