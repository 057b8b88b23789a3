"""Cell loads from traffic. Load makes interference, which lowers throughput, which raises load."""

from dataclasses import replace

import numpy as np

from covmap.core.grid import Box
from covmap.engine.job import Job
from covmap.engine.runner import Runner
from covmap.engine.tasks.tile_task import PathLosses, whole_service
from covmap.network.station import Station
from covmap.radio.ofdm import LOWEST_SINR_DB

_MOST_ROUNDS = 60
_SETTLED = 0.001  # how far a load may be from its fixed point
_UNKNOWN_SHARE = 0.01  # of the people, who may lack terrain without a warning


def _least_mbps(station: Station) -> float:
    return float(station.throughput_mbps(LOWEST_SINR_DB)) if station.ofdm else 1.0


def load_task(work: tuple[PathLosses, float], tile: Box) -> np.ndarray:
    """The share of each cell's time that the tile's people take.

    Their demand is shared among the bands that cover them, as those bands' peak rates are.
    """
    losses, mbps_per_person = work
    assert losses.people is not None
    network = losses.network
    demand_mbps = losses.people.read(tile) * mbps_per_person
    offered = np.zeros(len(network.stations))
    peak_mbps = network.column("peak", lambda s: s.peak_mbps)
    least_mbps = network.column("least", _least_mbps)
    services = losses.services(tile).values()
    weights = [np.where(s.covered, peak_mbps[s.merged.server], 0) for s in services]
    for service, weight in zip(services, weights, strict=True):
        at = weight > 0
        server = service.merged.server[at]
        share_mbps = demand_mbps[at] * weight[at] / sum(each[at] for each in weights)
        with np.errstate(invalid="ignore"):
            rate_mbps = np.maximum(service.throughput_mbps[at], least_mbps[server])
        offered += np.bincount(server, share_mbps / rate_mbps, offered.size)
    return offered


def _inhabited(losses: PathLosses) -> list[Box]:
    """Of each tile, the part that has people and that some mast reaches."""
    assert losses.people is not None
    parts = []
    for tile in losses.tiles:
        rows, columns = losses.people.read(tile).nonzero()
        if rows.size:
            parts.append(Box.around(columns + tile.left + 0.5, rows + tile.top + 0.5))
    return [part for part in parts if losses.masts_in(part)]


def unknown_people_task(losses: PathLosses, tile: Box) -> float:
    """How many of a tile's people no cell serves, where some path lacks terrain."""
    assert losses.people is not None
    whole = whole_service(losses.network, losses.services(tile))
    return float(losses.people.read(tile)[whole.lacks_terrain & ~whole.served].sum())


def _terrain_warnings(losses: PathLosses, tiles: list[Box], runner: Runner) -> list[str]:
    """Beyond the map, no empty pixels would show that demand is missing."""
    assert losses.people is not None
    unknown = sum(runner.executor.map(unknown_people_task, losses, tiles))
    if unknown <= _UNKNOWN_SHARE * sum(losses.people.read(tile).sum() for tile in tiles):
        return []
    return [
        f"{unknown:,.0f} people within the cells' reach live beyond the DEM, so the loads may be too "
        "low; add terrain, also beyond grid.area"
    ]


def under_traffic(
    job: Job, losses: PathLosses, runner: Runner
) -> tuple[PathLosses, np.ndarray | None, list[str]]:
    """The losses with their stations' loads, those loads before they are capped at 1, and warnings.

    From full load downwards, each round lowers the loads towards their one fixed point.
    """
    traffic = job.scenario.config.traffic
    if traffic is None:
        return losses, None, []
    stations = losses.network.stations
    tiles = _inhabited(losses.uncropped(job.box))

    def loaded(loads: np.ndarray) -> PathLosses:
        pairs = zip(stations, loads.round(6).tolist(), strict=True)
        return losses.with_stations([replace(s, load=load) if s.ofdm else s for s, load in pairs])

    loads = np.ones(len(stations))
    last_step = np.inf
    with runner.progress.stage("Loads from traffic"):
        warnings = (
            _terrain_warnings(losses.uncropped(job.box), tiles, runner)
            if job.scenario.has_fixed_extent
            else []
        )
        for _ in range(_MOST_ROUNDS):
            work = loaded(loads).uncropped(job.box), traffic.mbps_per_person
            offered = sum(runner.executor.map(load_task, work, tiles), np.zeros(len(stations)))
            step = float(np.abs(np.minimum(offered, 1) - loads).max())
            loads = np.minimum(offered, 1)
            # The steps shrink geometrically, so their ratio tells how far there is still to go.
            if step < _SETTLED * (1 - min(step / last_step, 0.95)):
                return loaded(loads), offered, warnings
            last_step = step
    warning = f"the loads still moved by {last_step:.3f} in the last of {_MOST_ROUNDS} rounds"
    return loaded(loads), offered, [*warnings, warning]
