"""`covmap check`: what a run would meet, without running it."""

import numpy as np

from covmap.core import geo
from covmap.core.errors import Findings, some
from covmap.core.progress import Progress
from covmap.engine.session import Plan
from covmap.engine.summary import missing_tiles, short_dem_warning
from covmap.inputs.config.sources import Source
from covmap.inputs.scenario import Scenario, load_scenario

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


def check_all(sources: list[Source], progress: Progress) -> list[Plan]:
    """A plan for each variant, or the faults of all."""
    plans, findings = [], Findings()
    for source in sources:
        with findings.collecting():
            plans.append(Plan(load_scenario(source, progress)))
            plans[-1].scenario.warnings += terrain_warnings(plans[-1].scenario)
    findings.raise_faults()
    return plans
