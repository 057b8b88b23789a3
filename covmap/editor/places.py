"""Finding a place by its coordinates or its name, and the terrain of a project without sites."""

import math
from typing import Any, NamedTuple

from covmap._version import __version__
from covmap.core import geo
from covmap.core.errors import CovmapError, Findings, InputError
from covmap.core.grid import Grid
from covmap.core.progress import Progress
from covmap.inputs.config.schema import GridKeys
from covmap.inputs.config.sources import Source
from covmap.inputs.files.values import parse_place
from covmap.inputs.geodata.map_grid import choose_grid
from covmap.inputs.geodata.terrain import Terrain
from covmap.inputs.geodata.terrain_loader import TerrainLoader

_MOST_FOUND = 6
_TIMEOUT_S = 10
_AROUND_DEG = 0.03  # of a place that is a mere point
_WIDEST_BACKDROP_M = 300_000


def _found(name: str, lat: float, lon: float, box: Any = None) -> dict[str, Any]:
    south, north, west, east = map(float, box or (lat, lat, lon, lon))
    south, north = min(south, lat - _AROUND_DEG), max(north, lat + _AROUND_DEG)
    west, east = min(west, lon - _AROUND_DEG), max(east, lon + _AROUND_DEG)
    if not math.isfinite(lat + lon + south + north + west + east):
        raise ValueError(name)
    return {"name": name[:200], "bounds": [[south, west], [north, east]]}


def _ask_nominatim(url: str, text: str) -> list[dict[str, Any]]:
    import requests

    cure = "give coordinates such as 49.45, 11.08, or another geocoder under “Settings”"
    query = {"q": text, "format": "jsonv2", "limit": str(_MOST_FOUND)}
    headers = {"User-Agent": f"covmap/{__version__}"}  # its terms ask for that
    try:
        response = requests.get(url, query, headers=headers, timeout=_TIMEOUT_S)
        response.raise_for_status()
    except requests.RequestException:
        raise CovmapError(f"the geocoder at {url} does not answer; {cure}") from None
    try:
        return [
            _found(
                str(each["display_name"]),
                float(each["lat"]),
                float(each["lon"]),
                each.get("boundingbox"),
            )
            for each in response.json()[:_MOST_FOUND]
        ]
    except (ValueError, LookupError, TypeError):
        raise CovmapError(f"{url} does not answer as Nominatim does; {cure}") from None


def find_places(text: str, geocoder_url: str) -> list[dict[str, Any]]:
    """Coordinates need no geocoder."""
    for written in (text, ";".join(text.split())):
        try:
            lat, lon = parse_place(written, "")
        except InputError:
            continue
        return [_found(f"{lat:g}, {lon:g}", lat, lon)]
    return _ask_nominatim(geocoder_url, text)


class Backdrop(NamedTuple):
    """What the relief is drawn from."""

    grid: Grid
    terrain: Terrain


def backdrop_of(source: Source) -> Backdrop | None:
    """For a project without stations. None if its terrain is yet to be downloaded."""
    findings = Findings()
    config = source.validated(findings)
    only_dem = config.model_copy(update=dict.fromkeys(("land_cover", "water", "buildings")))
    terrain = TerrainLoader(source, only_dem, [], findings, Progress()).terrain()[0]
    findings.raise_faults()
    if terrain is None:
        return None
    west, south, east, north = terrain.dem.lon_lat_bounds
    lat, lon = (south + north) / 2, (west + east) / 2
    radius_m = min(float(geo.bearing(lat, lon, north, east)[1]) / 2**0.5, _WIDEST_BACKDROP_M)
    keys = GridKeys.model_construct(resolution_m=radius_m / 100)
    return Backdrop(choose_grid(keys, [geo.Disc(lat, lon, radius_m)], None, source.folder), terrain)
