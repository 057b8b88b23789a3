"""The layout of a cloud-optimised GeoTIFF, written in one pass.

GDAL's own driver needs the whole raster in a file first, and takes five times as long. So GDAL only
makes the tags, in a file of one pixel, and they are set before blocks that are compressed here.
"""

import struct
from collections.abc import Callable, Sequence
from functools import partial
from itertools import accumulate
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from isal import isal_zlib

from covmap.core.grid import Box
from covmap.core.progress import Each
from covmap.outputs.gis.tiff_kernels import predict_floats

BLOCK_PIXELS = 512
BIG_FROM_BYTES = 2**31  # before compression. A classic TIFF, which more programs read, ends at 4 GB

_SUBFILE, _WIDTH, _HEIGHT, _BITS = 254, 256, 257, 258
_BLOCK_WIDTH, _BLOCK_HEIGHT, _OFFSETS, _LENGTHS = 322, 323, 324, 325
_IN_OVERVIEWS_TOO = {_BITS, 259, 262, 277, 284, 317, 339, 42113}  # the pixels' format, and nodata
_LONG, _LONG8 = 4, 16
_VALUE_BYTES = {1: 1, 2: 1, 3: 2, _LONG: 4, 12: 8, _LONG8: 8}
_PROMISES = (
    b"LAYOUT=IFDS_BEFORE_DATA\nBLOCK_ORDER=ROW_MAJOR\nBLOCK_LEADER=SIZE_AS_UINT4\n"
    b"BLOCK_TRAILER=LAST_4_BYTES_REPEATED\nKNOWN_INCOMPATIBLE_EDITION=NO\n "
)

Tags = dict[int, tuple[int, bytes]]
"""By number, each tag's type and values."""

Pick = Callable[[np.ndarray, np.ndarray], np.ndarray]
"""Gives a raster's values in some of its rows and columns."""


class _Flavour(NamedTuple):
    magic: bytes
    tag_count: str  # struct's letters for the number of tags, and for an offset
    offset: str
    offset_type: int


_CLASSIC, _BIG = _Flavour(b"II*\0", "H", "I", _LONG), _Flavour(b"II+\0\10\0\0\0", "Q", "Q", _LONG8)


def sample_options(dtype: str) -> dict[str, Any]:
    """What rasterio must be told, for the one pixel whose tags `write_cog` takes."""
    predictor = 3 if dtype == "float32" else 1
    blocks = {"tiled": True, "blockxsize": 16, "blockysize": 16}
    return blocks | {"compress": "deflate", "predictor": predictor, "endianness": "little"}


def _tags_of(classic_tiff: bytes) -> Tags:
    (start,) = struct.unpack_from("<I", classic_tiff, 4)
    tags = {}
    for n in range(*struct.unpack_from("<H", classic_tiff, start)):
        entry = start + 2 + 12 * n
        number, kind, count, offset = struct.unpack_from("<HHII", classic_tiff, entry)
        size = count * _VALUE_BYTES[kind]
        tags[number] = kind, classic_tiff[entry + 8 if size <= 4 else offset :][:size]
    return tags


def _even(data: bytes) -> bytes:
    return data + bytes(len(data) % 2)


def _header(images: Sequence[Tags], flavour: _Flavour) -> bytes:
    """Every image's directory, and after them the values that do not fit into those."""
    offset, count = struct.Struct(f"<{flavour.offset}"), struct.Struct(f"<{flavour.tag_count}")
    note = _even(b"GDAL_STRUCTURAL_METADATA_SIZE=%06d bytes\n" % len(_PROMISES) + _PROMISES)
    sizes = (count.size + len(tags) * (4 + 2 * offset.size) + offset.size for tags in images)
    *starts, end = accumulate(sizes, initial=len(flavour.magic) + offset.size + len(note))
    header = flavour.magic + offset.pack(starts[0]) + note
    long_values = b""
    for tags, following in zip(images, [*starts[1:], 0], strict=True):
        header += count.pack(len(tags))
        for number, (kind, values) in sorted(tags.items()):
            header += struct.pack("<HH", number, kind)
            header += offset.pack(len(values) // _VALUE_BYTES[kind])
            if len(values) > offset.size:
                header += offset.pack(end + len(long_values))
                long_values += _even(values)
            else:
                header += values.ljust(offset.size, b"\0")
        header += offset.pack(following)
    return header + long_values


def _compressed(pick: Pick, whole: Box, image: Box, block: Box) -> bytes:
    """One block of an image. An overview takes the nearest pixel, so that classes do not blend."""
    rows = ((np.arange(block.top, block.bottom) + 0.5) * (whole.bottom / image.bottom)).astype(int)
    columns = ((np.arange(block.left, block.right) + 0.5) * (whole.right / image.right)).astype(int)
    values = pick(rows, columns)
    if values.shape != (BLOCK_PIXELS, BLOCK_PIXELS):
        values = np.pad(values, [(0, BLOCK_PIXELS - side) for side in values.shape])
    if values.dtype == np.float32:
        bits = values.view(np.uint32)
        values = np.empty((BLOCK_PIXELS, 4 * BLOCK_PIXELS), np.uint8)
        predict_floats(bits, values)
    return isal_zlib.compress(values, 2)


def write_cog(file: BinaryIO, sample: bytes, whole: Box, pick: Pick, each: Each = map) -> None:
    tags = _tags_of(sample)
    images = [whole]
    while max(images[-1].shape) > BLOCK_PIXELS:
        images.append(Box(0, 0, *(max(side // 2, 1) for side in images[-1].shape)))
    blocks = [image.tiles(BLOCK_PIXELS) for image in images]
    flavour = _BIG if whole.pixels * tags[_BITS][1][0] // 8 >= BIG_FROM_BYTES else _CLASSIC
    offsets = [np.zeros(len(boxes), f"<{flavour.offset}") for boxes in blocks]
    lengths = [np.zeros(len(boxes), "<I") for boxes in blocks]

    def directory(level: int) -> Tags:
        numbers = {_WIDTH: images[level].right, _HEIGHT: images[level].bottom, _SUBFILE: level > 0}
        numbers |= dict.fromkeys((_BLOCK_WIDTH, _BLOCK_HEIGHT), BLOCK_PIXELS)
        own = {n: tag for n, tag in tags.items() if level == 0 or n in _IN_OVERVIEWS_TOO}
        own |= {number: (_LONG, struct.pack("<I", value)) for number, value in numbers.items()}
        own[_OFFSETS] = flavour.offset_type, offsets[level].tobytes()
        own[_LENGTHS] = _LONG, lengths[level].tobytes()
        return own

    levels = range(len(images))
    file.write(_header([*map(directory, levels)], flavour))
    for level in reversed(levels):
        compress = partial(_compressed, pick, whole, images[level])
        for n, data in enumerate(each(compress, blocks[level])):
            offsets[level][n] = file.tell() + 4
            lengths[level][n] = len(data)
            file.writelines([struct.pack("<I", len(data)), data, data[-4:]])
    file.seek(0)
    file.write(_header([*map(directory, levels)], flavour))
