"""Overture's buildings: GeoParquet files of the whole world, of which a few row groups are fetched.

URL/catalog.json                  names the `latest` release
URL/RELEASE/collections.parquet   lists each file of that release, with its box and its address
"""

import io
import json
import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any
from urllib.parse import urljoin, urlsplit

import numpy as np

from covmap.core import limits
from covmap.core.errors import CovmapError, InputError, quoted
from covmap.core.files import digest, replacing
from covmap.core.progress import Progress
from covmap.inputs.config.geodata_schema import OVERTURE_RELEASE
from covmap.inputs.files import regions
from covmap.inputs.files.parquet import row_group_bounds
from covmap.inputs.files.regions import Region
from covmap.inputs.geodata.downloads import Unusable, cache_of, get

URL = "https://stac.overturemaps.org"
CREDIT = "Buildings © OpenStreetMap contributors, Overture Maps Foundation (ODbL)"
_COLUMNS = ("geometry", "height", "num_floors", "class", "is_underground")
_CURE = "or fetch the buildings yourself and give their file"
_EDGES = ("xmin", "ymin", "xmax", "ymax")
_DAMAGE = (ValueError, KeyError, TypeError, IndexError, OSError)  # as pyarrow and json report it


class _NotCached(Exception):
    pass


def _unusable(url: str, what: str) -> CovmapError:
    return CovmapError(f"cannot use {url}: {what}. Check `url:` and try again, {_CURE}")


class _RemoteFile(io.RawIOBase):
    """A file on a server, read by ranges of bytes."""

    def __init__(self, url: str, gone: CovmapError) -> None:
        self._url = url
        self._gone = gone
        self._position = 0
        self._size = self._range(0, 1)[1]

    def _range(self, start: int, count: int) -> tuple[bytes, int]:
        """Those bytes, and the size of the file."""

        def take(response: Any) -> tuple[bytes, int]:
            span = re.fullmatch(r"bytes (\d+)-\d+/(\d+)", response.headers.get("Content-Range", ""))
            if span is None or int(span[1]) != start:
                raise Unusable("the server does not send parts of a file")
            if len(response.content) != count:
                raise Unusable("the connection broke off")
            return response.content, int(span[2])

        found = get(self._url, take, _CURE, {"Range": f"bytes={start}-{start + count - 1}"})
        if found is None:
            raise self._gone
        return found

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._position = offset + (0, self._position, self._size)[whence]
        return self._position

    def read(self, size: int = -1) -> bytes:
        left = self._size - self._position
        count = left if size < 0 else min(size, left)
        content = self._range(self._position, count)[0] if count > 0 else b""
        self._position += len(content)
        return content


def _write_json(path: Path, content: Any) -> None:
    with replacing(path) as part:
        part.write_text(json.dumps(content), "utf-8")


def _read_json(path: Path) -> Any:
    try:
        return json.loads(path.read_text("utf-8"))
    except (OSError, ValueError):
        return None


def _is_whole(path: Path) -> bool:
    from pyarrow import parquet

    try:
        return parquet.read_metadata(path).num_rows > 0
    except _DAMAGE:
        return False


def _latest(url: str) -> str:
    def take(response: Any) -> str:
        try:
            return re.findall(f"^{OVERTURE_RELEASE}$", json.loads(response.content)["latest"])[0]
        except _DAMAGE:
            raise Unusable("what came is no catalogue that names the latest release") from None

    name = get(f"{url}/catalog.json", take, _CURE)
    if name is None:
        raise _unusable(f"{url}/catalog.json", "the server has no such catalogue")
    return name


@dataclass(frozen=True)
class Release:
    url: str
    name: str
    may_fetch: bool = True

    @property
    def _folder(self) -> Path:
        return cache_of(self.url) / self.name

    @property
    def _gone(self) -> CovmapError:
        return CovmapError(
            f"{self.url} does not have Overture's release {self.name}, and the cache lacks this area. "
            "A release is removed after 60 days; remove `buildings.release` to take the latest"
        )

    def _address(self, assets: dict[str, Any]) -> str:
        """A file's address. A mirror holds it under the same path as Overture's own servers."""
        addresses = (asset["href"] for asset in assets.values() if asset)
        href = next(address for address in addresses if not address.startswith("s3:"))
        if self.url != URL and urlsplit(href).netloc.startswith("overturemaps"):
            return self.url + urlsplit(href).path
        return urljoin(f"{self.url}/{self.name}/", href)

    def _files(self) -> list[tuple[str, list[float]]]:
        """The address and the box of each file of buildings."""
        from pyarrow import parquet

        def take(response: Any) -> list[tuple[str, list[float]]]:
            try:
                items = parquet.read_table(io.BytesIO(response.content)).to_pylist()
                files = [
                    (self._address(item["assets"]), [item["bbox"][edge] for edge in _EDGES])
                    for item in items
                    if item["collection"] == "building"
                ]
            except (*_DAMAGE, StopIteration):
                files = []
            if not files:
                raise Unusable("what came is no list of Overture's files of buildings")
            return files

        path = self._folder / "files.json"
        if cached := _read_json(path):
            return cached
        if not self.may_fetch:
            raise _NotCached
        files = get(f"{self.url}/{self.name}/collections.parquet", take, _CURE)
        if files is None:
            raise self._gone
        _write_json(path, files)
        return files

    def _opened(self, address: str, opened: dict[str, Any]) -> Any:
        from pyarrow import parquet

        if not self.may_fetch:
            raise _NotCached
        if address not in opened:
            opened[address] = parquet.ParquetFile(
                _RemoteFile(address, self._gone), pre_buffer=False
            )
        return opened[address]

    def _row_groups(self, address: str, region: Region, opened: dict[str, Any]) -> list[int]:
        path = self._folder / f"{digest(address)[:12]}.json"
        bounds = _read_json(path)
        if bounds is None:
            bounds = row_group_bounds(self._opened(address, opened)).tolist()
            _write_json(path, bounds)
        return np.flatnonzero(regions.meets(region, np.reshape(bounds, (-1, 4)))).tolist()

    def _fetch(self, address: str, group: int, path: Path, opened: dict[str, Any]) -> None:
        from pyarrow import parquet

        file = self._opened(address, opened)
        columns = [name for name in _COLUMNS if name in file.schema_arrow.names]
        table = file.read_row_group(group, columns, use_threads=False)
        with replacing(path) as part:
            parquet.write_table(table.replace_schema_metadata(None), part)

    def paths(self, region: Region, progress: Progress | None = None) -> list[Path]:
        """A cached file for each row group that meets the region."""
        addresses, bounds = zip(*self._files(), strict=True)
        opened: dict[str, Any] = {}
        pieces = {}
        address = self.url
        try:
            for address in np.array(addresses)[regions.meets(region, np.array(bounds))].tolist():
                for group in self._row_groups(address, region, opened):
                    pieces[self._folder / f"{digest(address)[:12]}-{group}.parquet"] = (
                        address,
                        group,
                    )
            missing = [path for path in pieces if not _is_whole(path)]
            _check_count(len(missing))
            if missing and self.may_fetch:
                with (progress or Progress()).bar("Fetching buildings", len(missing)) as advance:
                    for path in missing:
                        address, group = pieces[path]
                        self._fetch(address, group, path, opened)
                        advance(1)
            elif missing:
                raise _NotCached
        except _DAMAGE as error:
            raise _unusable(
                address, f"it is no whole GeoParquet file ({quoted(error, 80)})"
            ) from None
        return list(pieces)


def _check_count(row_groups: int) -> None:
    if row_groups > limits.DOWNLOAD_TILES:
        raise InputError(
            f"{row_groups:,} pieces of Overture's buildings are needed, over the limit of "
            f"{limits.DOWNLOAD_TILES:,}; reduce radius_km, or split the job"
        )


def release_for(url: str | None, name: str | None, region: Region) -> Release:
    """The release named; else the one last used if the cache holds the region; else the latest."""
    url = (url or URL).removesuffix("/catalog.json").rstrip("/")
    if name:
        return Release(url, name)
    note = cache_of(url) / "release.json"
    if last := _read_json(note):
        release = Release(url, last, may_fetch=False)
        try:
            release.paths(region)
            return replace(release, may_fetch=True)
        except _NotCached:
            pass
    name = _latest(url)
    _write_json(note, name)
    return Release(url, name)
