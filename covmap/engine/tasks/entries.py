"""The file that holds one mast's path results: the codes, then a JSON note, its length and a CRC.

The file is named after its key, and the note repeats the key, so no entry can pass for another.
"""

import json
import math
import mmap
import struct
from pathlib import Path
from typing import Any

import numpy as np
from isal import isal_zlib

from covmap.core.errors import CovmapError
from covmap.core.files import checksum, replacing

_TAIL = struct.Struct("<II")
# For a larger write Linux takes huge pages, which a virtual machine must first get from its host.
_PIECE_BYTES = 2**19


def write_entry(path: Path, codes: np.ndarray, note: dict[str, Any], with_checksum: bool) -> None:
    text = json.dumps({"key": path.stem, "note": note}).encode()
    crc = isal_zlib.crc32(text, isal_zlib.crc32(codes.data)) if with_checksum else 0
    with replacing(path) as part, part.open("wb") as file:
        content = codes.data.cast("B")
        file.writelines(
            content[at : at + _PIECE_BYTES] for at in range(0, len(content), _PIECE_BYTES)
        )
        file.write(text + _TAIL.pack(len(text), crc))


def read_sound_note(path: Path) -> dict[str, Any] | None:
    """The entry's note, or None if the file is absent, changed in any byte, or another key's."""
    try:
        with path.open("rb") as file:
            checked_bytes = file.seek(-_TAIL.size, 2)
            length, expected = _TAIL.unpack(file.read())
            if checksum(path, checked_bytes) != expected:
                return None
            file.seek(-_TAIL.size - length, 2)
            stored = json.loads(file.read(length))
            return stored["note"] if stored.get("key") == path.stem else None
    except (OSError, ValueError):
        return None


def map_codes(path: Path, shape: tuple[int, int, int]) -> np.ndarray:
    """The codes without reading them; the mapping ends with the array."""
    try:
        with path.open("rb") as file:
            mapped = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
        return np.frombuffer(mapped, np.uint16, math.prod(shape)).reshape(shape)
    except (OSError, ValueError):
        raise CovmapError(
            f"the working file {path} was removed during the run; run again"
        ) from None
