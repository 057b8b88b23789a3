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


def _only_table(content: IO[bytes], path: Path) -> IO[bytes]:
    archive = zipfile.ZipFile(content)
    names = [n for n in archive.namelist() if n[-1] != "/" and not Path(n).name.startswith(".")]
    by_suffix = [[n for n in names if n.lower().endswith(s)] for s in ((".csv", ".tsv"), ".txt")]
    tables = by_suffix[0] or by_suffix[1]
    if len(tables) != 1:
        raise InputError(
            f"{path}: holds {some(names) or 'nothing'}, not one CSV table; unpack it, and name the "
            "file that you mean"
        )
    return archive.open(tables[0])


_OPENERS: dict[bytes, Any] = {
    b"\x1f\x8b": lambda content, _: gzip.open(content),  # noqa: SIM115
    b"BZh[1-9]1AY": lambda content, _: bz2.open(content),  # noqa: SIM115
    b"\xfd7zXZ": lambda content, _: lzma.open(content),  # noqa: SIM115
    b"PK\x03\x04": _only_table,
}


def unpacked(data: bytes, path: Path, limit_bytes: int) -> bytes:
    opener = next((o for magic, o in _OPENERS.items() if re.match(magic, data)), None)
    if opener is None:
        return data
    try:
        with opener(io.BytesIO(data), path) as file:
            content = file.read(limit_bytes + 1)
    except (OSError, EOFError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile):
        raise InputError(
            f"{path}: the archive is cut short, damaged or locked; fetch it again"
        ) from None
    if len(content) > limit_bytes:
        raise InputError(
            f"{path}: unpacks to more than the limit of {limit_bytes / 2**20:,.0f} MB; unpack it, "
            "and cut it to your area"
        )
    return content
