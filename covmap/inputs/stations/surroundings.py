"""What covmap makes of the stations' surroundings: said in `check` and the summary, or warned of."""

from typing import Any

import numpy as np

from covmap.core import geo
from covmap.core.errors import Findings
from covmap.inputs.geodata.buildings.sources import BuildingSource
from covmap.inputs.geodata.dem.bare_earth import BareEarth
from covmap.inputs.geodata.terrain import Roofs, Terrain
from covmap.network.station import Station

_DISCS_PROBED = 12
_PROBED_CELLS = 250  # to each side of a mast
_CLUTTER_M = 1.0


def tallest_roofs(stations: list[Station]) -> Roofs:
    """In each land class, the highest roof level of any station's model."""
    kinds = {station.propagation.roofs_m for station in stations} - {()}
    return tuple(map(max, zip(*kinds, strict=True)))


def buildings_among(terrain: Terrain, stations: list[Station]) -> BuildingSource | None:
    """The user's buildings; or those of a fine DEM, if it shows any within the stations' reach."""
    roofs_m = tallest_roofs(stations)
    source = terrain.building_source(roofs_m)
    bare = terrain.bare_earth(roofs_m)
    if terrain.buildings or source is None or not isinstance(bare, BareEarth):
        return source
    boxes = (
        bare.lattice.box_around(disc, disc.lon) for disc in dict.fromkeys(s.disc for s in stations)
    )
    blocks = dict.fromkeys(block for box in boxes for block in box.blocks(1024))
    return source if any(bare.buildings_m(block).any() for block in blocks) else None


def warn_of_buildings(source: BuildingSource, stations: list[Station], findings: Findings) -> None:
    lon, lat = np.array([(station.lon, station.lat) for station in stations]).T
    for station, building_m in zip(stations, source.heights_at(lon, lat), strict=True):
        model = station.propagation
        if building_m > station.height_m + 0.5:
            findings.warn_about(
                station.id,
                "the antenna is inside a taller building, which is ignored; height_m counts from "
                "the ground, so for a mast on a roof add the building's height",
            )
        if model.as_format_1:
            findings.warn(
                "the calibration is of format 1, which knows no buildings, so they cast no "
                "shadows; calibrate again"
            )
        elif not model.uses_buildings:
            findings.warn(
                f"{model.name} does not use buildings, so they only mark what is indoors; "
                "okumura_lee does"
            )


def _clutter_near(terrain: Terrain, stations: list[Station]) -> np.ndarray:
    """What was taken off the DEM's cells near some of the masts."""
    masts = list(dict.fromkeys((s.disc, s.propagation.roofs_m) for s in stations))
    found = [np.zeros(0)]
    for disc, roofs_m in masts[:: len(masts) // _DISCS_PROBED + 1]:
        near = geo.Disc(disc.lat, disc.lon, min(disc.radius_m, _PROBED_CELLS * terrain.dem.cell_m))
        box = terrain.dem.lattice.box_around(near, disc.lon)
        clutter_m = terrain.dem.read(box) - terrain.bare_earth(roofs_m).read(box)
        found.append(clutter_m[np.isfinite(clutter_m)])
    return np.concatenate(found)


def describe_ground(terrain: Terrain, stations: list[Station]) -> dict[str, Any]:
    """For the summary. `text` says the same in words."""
    roofs_m = tallest_roofs(stations)
    looked = bool(roofs_m) and terrain.kind != "ground"
    clutter_m = _clutter_near(terrain, stations) if looked else np.zeros(1)
    removed_m = clutter_m[clutter_m > _CLUTTER_M]
    share = removed_m.size / max(clutter_m.size, 1)
    mean_m = float(removed_m.mean()) if removed_m.size else 0.0
    if removed_m.size:
        text = (
            f"{'a surface model' if share > 0.05 else 'mostly bare'}: {mean_m:.0f} m of buildings, "
            f"trees or noise come off {max(100 * share, 0.1):.1f} % of its cells near the masts"
        )
    elif looked:
        text = "bare ground: nothing was found to stand on it near the masts"
    elif terrain.kind == "ground":
        text = "bare ground, as dem.kind says"
    elif any(s.propagation.as_format_1 for s in stations):
        text = "the DEM as it is, which is what a calibration of format 1 was fitted to"
    elif any(s.propagation.model.has_median for s in stations):
        text = "the DEM as it is, since no land class is built up"
    else:
        text = "the DEM as it is, since the model counts no clutter of its own"
    levels_m = sorted(set(roofs_m) - {0.0})
    if levels_m:
        listed = ", ".join(f"{level_m:g}" for level_m in levels_m)
        if all(s.propagation.clutter_m for s in stations if s.propagation.roofs_m):
            text += f"; the model sets clutter of {listed} m on it"
        else:
            text += f"; in built-up land, diffraction ends at roof level ({listed} m)"
    return {
        "kind": terrain.kind,
        "clutter_share": round(share, 4),
        "mean_clutter_m": round(mean_m, 1),
        "roof_levels_m": levels_m,
        "text": text,
    }
