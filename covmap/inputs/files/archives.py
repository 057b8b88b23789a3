"""Text files that come compressed. Their first bytes say how, whatever they are called."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from pathlib import Path
from typing import IO, Any

from covmap.core import limits
from covmap.core.errors import InputError, some

_STREAMS: dict[bytes, Any] = {b"\x1f\x8b": gzip, b"BZh[1-9]1AY": bz2, b"\xfd7zXZ": lzma}
_ZIP = b"PK\x03\x04"
_DAMAGE = (OSError, EOFError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)


def _only_table(content: IO[bytes], path: Path) -> IO[bytes]:
    archive = zipfile.ZipFile(content)
    names = [n for n in archive.namelist() if n[-1] != "/" and not Path(n).name.startswith(".")]
    tables = [name for name in names if name.lower().endswith((".csv", ".tsv"))]
    tables = tables or [name for name in names if name.lower().endswith(".txt")]
    if len(tables) != 1:
        raise InputError(
            f"{path}: holds {some(names) or 'nothing'}, not one CSV table; unpack it, and name the "
            "file that you mean"
        )
    return archive.open(tables[0])


def _lines(file: IO[bytes], path: Path, limit_bytes: int) -> bytes:
    """A table's bytes, to just past a limit. A few kB of archive can hold one line of 400 MB."""
    pieces: list[bytes] = []
    while len(pieces) * limits.LINE_BYTES <= limit_bytes and (
        piece := file.read(limits.LINE_BYTES)
    ):
        if len(piece) == limits.LINE_BYTES and b"\n" not in piece and b"\r" not in piece:
            raise InputError(
                f"{path}: has a line of over {limits.LINE_BYTES // 2**20} MB, so it is no table; check "
                "that it is the right file"
            )
        pieces.append(piece)
    return b"".join(pieces)


def _opened(file: IO[bytes], path: Path) -> IO[bytes]:
    """What a file holds, whether it is packed or not."""
    start = file.read(16)
    file.seek(0)
    if start.startswith(_ZIP):
        return _only_table(file, path)
    codec = next((codec for magic, codec in _STREAMS.items() if re.match(magic, start)), None)
    return codec.open(file) if codec else file


def first_bytes(path: Path, count: int) -> bytes:
    """Of a file or of the one table in it, to tell its format; none if it cannot be read."""
    try:
        with path.open("rb") as packed, _opened(packed, path) as file:
            return file.read(count)
    except (InputError, *_DAMAGE):
        return b""


def unpacked(data: bytes, path: Path, limit_bytes: int) -> bytes:
    try:
        with _opened(io.BytesIO(data), path) as file:
            content = _lines(file, path, limit_bytes)
    except _DAMAGE:
        fault = "the archive is cut short, damaged or locked; fetch it again"
        raise InputError(f"{path}: {fault}") from None
    if len(content) > limit_bytes:
        raise InputError(
            f"{path}: unpacks to more than the limit of {limit_bytes / 2**20:,.0f} MB; unpack it, "
            "and cut it to your area"
        )
    return content
