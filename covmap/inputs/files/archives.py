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


def unpacked(data: bytes, path: Path, limit_bytes: int) -> bytes:
    codec = next((codec for magic, codec in _STREAMS.items() if re.match(magic, data)), None)
    if codec is None and not data.startswith(_ZIP):
        return data
    packed = io.BytesIO(data)
    try:
        with codec.open(packed) if codec else _only_table(packed, path) as file:
            content = file.read(limit_bytes + 1)
    except _DAMAGE:
        fault = "the archive is cut short, damaged or locked; fetch it again"
        raise InputError(f"{path}: {fault}") from None
    if len(content) > limit_bytes:
        raise InputError(
            f"{path}: unpacks to more than the limit of {limit_bytes / 2**20:,.0f} MB; unpack it, "
            "and cut it to your area"
        )
    return content
