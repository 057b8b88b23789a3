"""The files behind a raster, and whether they are whole. GDAL reads some cut files as zeros."""

import gzip
import math
import os
import re
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any
from xml.etree import ElementTree as ET

import numpy as np
import rasterio
from rasterio.errors import RasterioError

from covmap.core.errors import InputError

_REMOTE = re.compile(r"/vsi(curl|s3|gs|az|adls|oss|swift|hdfs|webhdfs)|(https?|ftp|s3|gs)://")
_ARCHIVE_PREFIX = re.compile(r"/vsi(zip|gzip|tar|7z|rar)/|/vsisubfile/[\d_]+,|[{}]")
_SUBDATASET = re.compile(r'(\w{2,}:(?://|\d+:)?"?)((?:[A-Za-z]:)?[^":?]+)(.*)')
_PCRASTER_HEADER_BYTES = 256
_PCIDSK_BLOCK_BYTES = 512
_DEEPEST_VRT = 8
_SELF_CONTAINED = (".tif", ".tiff", ".hgt", ".hgt.zip")


def cut_short(name: object) -> InputError:
    return InputError(
        f"{name}: part of the raster cannot be read; the file is truncated or damaged, so fetch or "
        "export it again"
    )


def _on_disk(address: str) -> str:
    """The file that holds a GDAL address: itself, its archive, or the file around a variable."""
    inner = _SUBDATASET.fullmatch(address)
    if inner and not os.path.exists(address):
        address = inner[2]
    if not address.startswith("/vsi"):
        return address
    path = Path(_ARCHIVE_PREFIX.sub("", address))
    return str(next((p for p in (path, *path.parents) if p.is_file()), path))


@contextmanager
def _opened(address: str) -> Iterator[Any]:
    """The bytes at an address; None inside a kind of archive that only GDAL opens."""
    path = _on_disk(address)
    if not address.startswith("/vsi"):
        with open(path, "rb") as file:
            yield file
    elif address.startswith("/vsigzip/"):
        with gzip.open(path) as stream:
            yield stream
    elif zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            names = [name for name in archive.namelist() if address.endswith(f"/{name}")]
            yield archive.open(max(names, key=len)) if names else None
    else:
        yield None


def _envi_is_whole(dataset: Any, file: Any, cell_bytes: int) -> bool:
    header = dataset.tags(ns="ENVI")
    if header.get("file_compression", "0") != "0":
        file = gzip.open(file)  # noqa: SIM115 (it closes with the file under it)
    return file.seek(0, os.SEEK_END) >= int(header.get("header_offset", 0)) + cell_bytes


def _netcdf_is_whole(dataset: Any, file: Any, cell_bytes: int) -> bool:
    """Check versions 1 and 2, whose layout scipy knows. The HDF5 library checks netCDF-4 itself."""
    from scipy.io import netcdf_file

    version = file.read(4)
    if version not in (b"CDF\x01", b"CDF\x02"):
        return version != b"CDF\x05" or file.seek(0, os.SEEK_END) > cell_bytes
    file.seek(0)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            netcdf_file(file, mmap=not dataset.files[0].startswith("/vsi")).close()
        except (ValueError, TypeError, IndexError):
            return False
    return True


def _ascii_grid_is_whole(dataset: Any, file: Any, cell_bytes: int) -> bool:
    """Count rows or values, since GDAL takes exponential time to fail on a row past the end."""
    if sum(chunk.count(b"\n") for chunk in iter(lambda: file.read(2**22), b"")) >= dataset.height:
        return True
    file.seek(0)
    return sum(len(line.split()) for line in file) > math.prod(dataset.shape)


_IS_WHOLE = {
    "ENVI": _envi_is_whole,
    "netCDF": _netcdf_is_whole,
    "AAIGrid": _ascii_grid_is_whole,
    "PCRaster": lambda _, file, cell_bytes: (
        file.seek(0, os.SEEK_END) >= _PCRASTER_HEADER_BYTES + cell_bytes
    ),
    "PCIDSK": lambda _, file, __: (
        _PCIDSK_BLOCK_BYTES * int(file.read(32)[16:]) <= file.seek(0, os.SEEK_END)
    ),
}
"""A check for each driver that would not report a cut itself."""


def _check_whole(dataset: Any) -> None:
    if dataset.driver in _IS_WHOLE and dataset.count and dataset.files:
        cell_bytes = math.prod(dataset.shape) * sum(np.dtype(t).itemsize for t in dataset.dtypes)
        try:
            with _opened(dataset.files[0]) as file:
                is_whole = file is None or _IS_WHOLE[dataset.driver](dataset, file, cell_bytes)
        except (OSError, EOFError, ValueError, zlib.error, zipfile.BadZipFile):
            is_whole = False
        if not is_whole:
            raise cut_short(_on_disk(dataset.files[0]))


def _check_raw_band(dataset: Any, band: ET.Element, address: str) -> None:
    """Check the size of a file of bare numbers that a VRT describes; GDAL would pad it with zeros."""
    cell = np.dtype(dataset.dtypes[int(band.get("band", 1)) - 1]).itemsize
    across = int(band.findtext("PixelOffset") or cell)
    down = int(band.findtext("LineOffset") or across * dataset.width)
    last = max(down, 0) * (dataset.height - 1) + max(across, 0) * (dataset.width - 1)
    needed_bytes = int(band.findtext("ImageOffset") or 0) + last + cell
    if os.path.isfile(address) and os.path.getsize(address) < needed_bytes:
        raise cut_short(address)


def _source_address(element: ET.Element, folder: str) -> str:
    name = (element.text or "").strip()
    if element.get("relativeToVRT", element.get("relativetoVRT")) != "1":
        return name
    if inner := _SUBDATASET.fullmatch(name):
        return inner[1] + os.path.join(folder, inner[2]) + inner[3]
    return os.path.join(folder, name)


def checked_files(dataset: Any, depth: int = 0) -> list[str]:
    """Every local file that the raster's values depend on. One that is cut short is an error."""
    _check_whole(dataset)
    files = [_on_disk(name) for name in dataset.files]
    if dataset.driver != "VRT" or depth >= _DEEPEST_VRT:
        return files
    root = ET.fromstring(dataset.tags(ns="xml:VRT")["xml:VRT"])
    folder = os.path.dirname(dataset.name)
    addresses = []
    for parent in root.iter():
        for element in (*parent.findall("SourceFilename"), *parent.findall("SourceDataset")):
            addresses.append(_source_address(element, folder))
            if parent.get("subClass") == "VRTRawRasterBand":
                _check_raw_band(dataset, parent, addresses[-1])
    for address in dict.fromkeys(addresses):
        if _REMOTE.search(address):
            continue
        files.append(_on_disk(address))
        if address.lower().endswith(_SELF_CONTAINED):  # a world of tiles takes too long to open
            files += [address + ending for ending in (".aux.xml", ".msk", ".ovr")]
            files.append(os.path.splitext(address)[0] + ".tfw")
        else:
            # A source that is missing fails when it is read, which may be never.
            with suppress(RasterioError), rasterio.open(address) as source:
                files += checked_files(source, depth + 1)
    return files
