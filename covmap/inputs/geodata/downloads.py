"""Downloads with retries; and the tiles of Copernicus and WorldCover, fetched once into the cache."""

import itertools
import math
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import rasterio

from covmap.core import geo, limits
from covmap.core.errors import CovmapError, Findings, InputError, some, writing
from covmap.core.files import cache_dir, digest, replacing
from covmap.core.progress import Progress
from covmap.inputs.geodata.dem.tiles import tile_name

COPERNICUS_URL = "https://copernicus-dem-{resolution}m.s3.amazonaws.com"
WORLDCOVER_URL = "https://esa-worldcover.s3.eu-central-1.amazonaws.com"
COPERNICUS_CREDIT = (
    "Produced using Copernicus WorldDEM-{resolution} © DLR e.V. 2010-2014 and © Airbus Defence and "
    "Space GmbH 2014-2018 provided under COPERNICUS by the European Union and ESA; all rights "
    "reserved. The organisations in charge of the Copernicus programme by law or by delegation do "
    "not incur any liability for any use of the Copernicus WorldDEM-{resolution}"
)
WORLDCOVER_CREDIT = (
    "© ESA WorldCover project 2021 / Contains modified Copernicus Sentinel data (2021) processed "
    "by ESA WorldCover consortium"
)
Reply = TypeVar("Reply")
TIMEOUT_S = 30.0
PAUSES_S = (0.5, 2.0, 5.0)  # before each further attempt
_ABSENCE_HOLDS_S = 30 * 86_400  # tiles do get added
_EDGE_M = 200.0  # interpolating just inside a tile's edge needs the neighbour


def _edges(degrees: np.ndarray, size_deg: int) -> range:
    first = math.floor(degrees.min() / size_deg) * size_deg
    return range(first, math.ceil(degrees.max()), size_deg)


def tiles_under(
    discs: list[geo.Disc], size_deg: int = 1, margin_m: float = 0
) -> list[tuple[int, int]]:
    """South and west edges of the tiles that the discs touch."""
    tiles = set()
    for disc in set(discs):
        reach_m = disc.radius_m + margin_m
        lon, lat = geo.rims(disc.lat, disc.lon, reach_m)
        for south, west in itertools.product(_edges(lat, size_deg), _edges(lon, size_deg)):
            tile = south, (west + 180) % 360 - 180
            if tile not in tiles:
                closest_lat = np.clip(disc.lat, south, south + size_deg)
                closest_lon = np.clip(disc.lon, west, west + size_deg)
                if geo.bearing(disc.lat, disc.lon, closest_lat, closest_lon)[1] <= 1.005 * reach_m:
                    tiles.add(tile)
    return sorted(tiles)


def _is_whole(path: Path) -> bool:
    """Whether the file is a raster whose last block is there."""
    try:
        with rasterio.open(path, driver="GTiff") as dataset:
            rows, columns = dataset.shape
            dataset.read(1, window=((rows - 1, rows), (columns - 1, columns)))
    except rasterio.errors.RasterioError:
        return False
    return True


class Unusable(Exception):
    """A reply that another attempt may better."""


def _attempt(url: str, take: Callable[[Any], Reply], headers: dict[str, str]) -> Reply | None:
    import requests

    try:
        with requests.get(url, headers=headers, stream=True, timeout=TIMEOUT_S) as response:
            if response.status_code == 404:
                return None
            if response.status_code not in (200, 206):
                raise Unusable(f"the server answered {response.status_code}")
            try:
                return take(response)
            except requests.RequestException:
                raise Unusable("the connection broke off") from None
    except requests.Timeout:
        raise Unusable(f"no answer within {TIMEOUT_S:g} s") from None
    except requests.RequestException:
        raise Unusable("no connection") from None


def get(
    url: str, take: Callable[[Any], Reply], cure: str, headers: dict[str, str] | None = None
) -> Reply | None:
    """What `take` makes of the response, or None if the server says that there is none."""
    for pause_s in (0, *PAUSES_S):
        time.sleep(pause_s)
        try:
            return _attempt(url, take, headers or {})
        except Unusable as error:
            cause = str(error)
    raise CovmapError(
        f"cannot download {url}: {cause}, {1 + len(PAUSES_S)} times. Check the network and `url:`, "
        f"{cure}. What has arrived is kept"
    )


def cache_of(base_url: str) -> Path:
    return cache_dir() / "downloads" / digest(base_url)[:12]


def _save_tile(path: Path, progress: Progress, response: Any) -> Path:
    import requests

    size = int(response.headers.get("Content-Length") or 0)
    with replacing(path) as part, progress.bar(f"Fetching {path.stem[-30:]}", size or 1) as advance:
        try:
            with part.open("wb") as file:
                for chunk in response.iter_content(2**18):
                    advance(file.write(chunk))
        except requests.RequestException:  # an OSError, but not the disk's
            raise Unusable("the connection broke off") from None
        if not _is_whole(part):
            raise Unusable("what came is not a whole GeoTIFF")
    return path


def fetch(base_url: str, name: str, progress: Progress) -> Path | None:
    """The cached tile, or None if the server says that there is none. Any other failure raises."""
    path = cache_of(base_url) / name.rpartition("/")[2]
    absent = path.with_suffix(".absent")
    if path.exists() and _is_whole(path):
        return path
    if absent.exists() and time.time() - absent.stat().st_mtime < _ABSENCE_HOLDS_S:
        return None
    cure = "or fetch the tiles yourself and give their folder"
    if get(f"{base_url.rstrip('/')}/{name}", partial(_save_tile, path, progress), cure):
        return path
    with writing(absent):
        absent.parent.mkdir(parents=True, exist_ok=True)
        absent.touch()
    return None


def _needed(discs: list[geo.Disc], size_deg: int) -> list[tuple[int, int]]:
    tiles = tiles_under(discs, size_deg, _EDGE_M)
    if len(tiles) > limits.DOWNLOAD_TILES:
        raise InputError(
            f"{len(tiles):,} tiles are needed, over the limit of {limits.DOWNLOAD_TILES:,}; check "
            "the stations' positions, or split the job"
        )
    return tiles


def _require_some(paths: list[str], url: str, names: list[str]) -> list[str]:
    if not paths:
        raise InputError(
            f"{url} has none of the tiles {some(names)}; check `url:` and the positions"
        )
    return paths


def fetch_copernicus(
    discs: list[geo.Disc], url: str | None, findings: Findings, progress: Progress
) -> tuple[list[str], list[str]]:
    """Files and credits. GLO-30 lacks some land, so a tile is sea only if GLO-90 lacks it too."""
    url = url or COPERNICUS_URL
    paths = []
    coarse = []
    sea = []
    used = set()
    for south, west in _needed(discs, 1):
        name = tile_name(south, west)
        for resolution, code in ((30, 10), (90, 30)):
            stem = f"Copernicus_DSM_COG_{code}_{name[:3]}_00_{name[3:]}_00_DEM"
            base_url = url.replace("{resolution}", str(resolution))
            if path := fetch(base_url, f"{stem}/{stem}.tif", progress):
                paths.append(str(path))
                used.add(resolution)
                if resolution == 90:
                    coarse.append(name)
                break
        else:
            sea.append(name)
    if coarse:
        findings.warn(
            f"Copernicus has no 30 m tile for {some(coarse)}; its 90 m terrain is used there"
        )
    if sea:
        findings.warn(f"Copernicus has no tile for {some(sea)} at 30 m or 90 m; taken as open sea")
    credited = [COPERNICUS_CREDIT.format(resolution=resolution) for resolution in sorted(used)]
    return _require_some(paths, url, sea), credited


def fetch_worldcover(
    discs: list[geo.Disc], url: str | None, findings: Findings, progress: Progress
) -> list[str]:
    url = url or WORLDCOVER_URL
    names = [tile_name(*tile) for tile in _needed(discs, 3)]
    pattern = "v200/2021/map/ESA_WorldCover_10m_2021_v200_{}_Map.tif"
    found = {name: fetch(url, pattern.format(name), progress) for name in names}
    if absent := [name for name, path in found.items() if path is None]:
        findings.warn(
            f"WorldCover has no tile {some(absent)}; level ground at 0 m is taken as sea there, and "
            "`model.environment` applies to the rest"
        )
    return _require_some([str(path) for path in found.values() if path], url, names)
