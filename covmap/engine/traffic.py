"""Cell loads from traffic. Load makes interference, which lowers throughput, which raises load."""

from dataclasses import replace

import numpy as np

from covmap.core.grid import Box
from covmap.engine.job import Job
from covmap.engine.runner import Runner
from covmap.engine.tasks.demand_task import DemandWork, TileLoads, demand_task, load_task
from covmap.engine.tasks.tile_task import PathLosses

_PART_PIXELS = 256
_MOST_KEPT_BYTES = 300e6  # of demand; the rest is merged again in each round
_USUAL_ROUNDS = 20
_MOST_ROUNDS = 60
_SETTLED = 0.001  # how far a load may be from its fixed point
_UNKNOWN_SHARE = 0.01  # of the people, who may lack terrain without a warning


def _inhabited(losses: PathLosses) -> dict[Box, int]:
    """The parts of tiles that have people and that some mast reaches, with the bytes of their demand."""
    assert losses.people is not None
    parts = {}
    for strip in (strip for tile in losses.tiles for strip in tile.tiles(_PART_PIXELS)):
        rows, columns = losses.people.read(strip).nonzero()
        if rows.size:
            part = Box.around(columns + strip.left + 0.5, rows + strip.top + 0.5)
            parts[part] = 4 * rows.size * sum(len(mast.stations) for mast in losses.masts_in(part))
    return {part: size for part, size in parts.items() if size}


def _terrain_warnings(job: Job, parts: list[TileLoads]) -> list[str]:
    """Beyond the map, no empty pixels would show that demand is missing."""
    unknown = sum(part.unknown_people for part in parts)
    is_few = unknown <= _UNKNOWN_SHARE * sum(part.people for part in parts)
    if is_few or not job.scenario.has_fixed_extent:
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
    work = DemandWork(losses.uncropped(job.box), traffic.mbps_per_person)
    sizes = _inhabited(work.losses)
    tiles = list(sizes)
    kept = int(np.searchsorted(np.cumsum(list(sizes.values())), _MOST_KEPT_BYTES))

    def loaded(loads: np.ndarray) -> PathLosses:
        pairs = zip(stations, loads.round(6).tolist(), strict=True)
        return losses.with_stations([replace(s, load=load) if s.ofdm else s for s, load in pairs])

    loads = np.ones(len(stations))
    last_step = np.inf
    with runner.progress.stage("Loads from traffic", kept + _USUAL_ROUNDS) as advance:
        demands = []
        for demand in runner.executor.map(demand_task, work, tiles[:kept]):
            demands.append(demand)
            advance(1)
        for _ in range(_MOST_ROUNDS):
            work = work._replace(losses=replace(loaded(loads).uncropped(job.box), memo=None))
            parts = [demand.loads(work.losses.network) for demand in demands]
            parts += runner.executor.map(load_task, work, tiles[kept:]) if tiles[kept:] else []
            offered = sum((part.offered for part in parts), np.zeros(len(stations)))
            advance(1)
            step = float(np.abs(np.minimum(offered, 1) - loads).max())
            loads = np.minimum(offered, 1)
            # The steps shrink geometrically, so their ratio tells how far there is still to go.
            if step < _SETTLED * (1 - min(step / last_step, 0.95)):
                return loaded(loads), offered, _terrain_warnings(job, parts)
            last_step = step
    warning = f"the loads still moved by {last_step:.3f} in the last of {_MOST_ROUNDS} rounds"
    return loaded(loads), offered, [*_terrain_warnings(job, parts), warning]
