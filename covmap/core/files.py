"""Where covmap keeps its caches, and writing a file whole or not at all."""

import hashlib
import os
import re
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path

import platformdirs
from isal import isal_zlib

from covmap.core.errors import writing

PACKAGE_DIR = Path(__file__).parent.parent
OWN_FOLDER = ".covmap"  # inside a folder of results


def user_cache_dir() -> Path:
    return platformdirs.user_cache_path("covmap", appauthor=False)


def cache_dir() -> Path:
    """Home of path losses and downloads."""
    return Path(os.environ.get("COVMAP_CACHE_DIR") or user_cache_dir()).absolute()


def digest(*parts: object) -> str:
    """A short hash of values whose repr is complete and stable."""
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:32]


@cache
def source_digest() -> str:
    """A hash of covmap's own source files, so that no cache outlives the code that filled it."""
    hasher = hashlib.sha256()
    for path in sorted(PACKAGE_DIR.rglob("*.py")):
        hasher.update(path.read_bytes())
    return hasher.hexdigest()[:16]


def fingerprint(paths: Iterable[str | Path]) -> tuple[tuple[str, int, int, int], ...]:
    """What changes when any of the files does. The change time also catches a restored mtime."""
    stats = [(str(path), os.stat(path)) for path in paths if os.path.exists(path)]
    return tuple((path, s.st_size, s.st_mtime_ns, s.st_ctime_ns) for path, s in stats)


def checksum(path: Path, length: int | None = None) -> int:
    """CRC-32 of a file, or of its first `length` bytes."""
    remaining = path.stat().st_size if length is None else length
    crc = 0
    with path.open("rb") as file:
        while chunk := file.read(min(remaining, 2**20)):
            crc = isal_zlib.crc32(chunk, crc)
            remaining -= len(chunk)
    return crc


def spare_beside(path: Path) -> Path:
    """A temporary name that no other thread or machine takes. A clock is too coarse for that."""
    return path.with_name(f".{uuid.uuid4().hex[:16]}.part{path.suffix}")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a temporary path that takes the place of `path` once the block succeeds."""
    temporary = spare_beside(path)
    with writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield temporary
            temporary.replace(path)
        finally:
            temporary.unlink(missing_ok=True)


def folder_name(label: str) -> str:
    """A user's text as one harmless path component."""
    name = re.sub(r"[^\w.+-]+", "_", label).strip("._")[:60] or "run"
    is_reserved = re.fullmatch(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?|index\.html", name, re.I)
    return f"{name}_" if is_reserved else name
