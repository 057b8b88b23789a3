"""The path-loss cache, and each run's private folder of the entries that it uses.

A run hard-links its entries, so other runs may evict or clear them at any time.
"""

import os
import shutil
import tempfile
import time
from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from covmap.core.errors import InputError, writing
from covmap.core.files import cache_dir, spare_beside
from covmap.engine.tasks.entries import read_sound_note

DEFAULT_LIMIT_GB = 10.0
_SUFFIX = ".loss"


def limit_bytes() -> int:
    text = os.environ.get("COVMAP_CACHE_LIMIT_GB") or str(DEFAULT_LIMIT_GB)
    try:
        return max(int(float(text) * 1e9), 0)
    except (ValueError, OverflowError):
        raise InputError(
            f"COVMAP_CACHE_LIMIT_GB is {text!r}; set it to a number of gigabytes"
        ) from None


def _files(folder: Path, pattern: str) -> list[tuple[float, int, Path]]:
    found = []
    for path in folder.glob(pattern):
        with suppress(OSError):  # another run may be evicting
            status = path.stat()
            found.append((status.st_mtime, status.st_size, path))
    return found


def _entry_path(folder: Path, key: str) -> Path:
    return folder / f"{key}{_SUFFIX}"


def _entries() -> list[tuple[float, int, Path]]:
    return _files(cache_dir() / "losses", f"*{_SUFFIX}")


def _downloads() -> list[tuple[float, int, Path]]:
    folder = cache_dir() / "downloads"
    return _files(folder, "*/*.tif") + _files(folder, "*/*.absent")


def usage() -> dict[str, Any]:
    entries = _entries()
    downloads = _downloads()
    return {
        "folder": cache_dir(),
        "entries": len(entries),
        "entry_bytes": sum(size for _, size, _ in entries),
        "limit_bytes": limit_bytes(),
        "download_bytes": sum(size for _, size, _ in downloads),
    }


def prune(to_bytes: int) -> None:
    """Drop the entries that were used longest ago."""
    held_bytes = 0
    for _, size, path in sorted(_entries(), reverse=True):
        held_bytes += size
        if held_bytes > to_bytes:
            with suppress(OSError):
                path.unlink()


def clear(with_downloads: bool) -> None:
    with writing(cache_dir()):
        for _, _, path in _entries() + (_downloads() if with_downloads else []):
            path.unlink(missing_ok=True)
    _remove_abandoned(cache_dir() / "runs", older_than_s=1)


def _remove_abandoned(runs: Path, older_than_s: float = 5) -> None:
    """Folders of runs that were killed: nobody holds their lock. A new one may not have it yet."""
    for modified, _, folder in _files(runs, "covmap-run-*"):
        with suppress(OSError, Timeout):
            if time.time() - modified > older_than_s and (folder / "lock").exists():
                with FileLock(folder / "lock", timeout=0):
                    pass
                shutil.rmtree(folder, ignore_errors=True)


def _remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()


def _link(source: Path, target: Path) -> None:
    spare = spare_beside(target.with_suffix(""))  # without the suffix, pruning passes it by
    try:
        try:
            os.link(source, spare)
        except (FileNotFoundError, FileExistsError):  # a copy would write through another's link
            raise
        except OSError:  # a file system without hard links
            shutil.copyfile(source, spare)
        spare.replace(target)
    finally:
        spare.unlink(missing_ok=True)


@dataclass(frozen=True)
class Workspace:
    folder: Path
    store: Path | None  # the cache's entries; None when it is off

    def path(self, key: str) -> Path:
        return _entry_path(self.folder, key)

    def is_cached(self, key: str) -> bool:
        return self.store is not None and _entry_path(self.store, key).exists()

    def reuse(self, key: str) -> dict[str, Any] | None:
        """Take an entry from the cache and return its note; None if there is no sound one."""
        if self.store is None:
            return None
        try:
            _link(_entry_path(self.store, key), self.path(key))
            os.utime(_entry_path(self.store, key))
        except OSError:
            return None
        return read_sound_note(self.path(key))

    def drop(self, keys: Collection[str]) -> None:
        """They stay in the cache, as far as its limit allows."""
        for key in keys:
            self.path(key).unlink(missing_ok=True)
        if keys and self.store is not None:
            prune(limit_bytes())

    def share(self, key: str) -> None:
        if self.store is not None:
            with suppress(OSError):  # the run does not depend on it
                _link(self.path(key), _entry_path(self.store, key))


@contextmanager
def _run_folder(parent: Path) -> Iterator[Path]:
    parent.mkdir(parents=True, exist_ok=True)
    _remove_abandoned(parent)
    folder = Path(tempfile.mkdtemp(prefix="covmap-run-", dir=parent))
    try:
        folder.chmod(parent.stat().st_mode & 0o2777 | 0o700)  # a cluster's workers write here too
        with FileLock(folder / "lock"):
            yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


@contextmanager
def open_workspace(use_cache: bool, fallback: Path, warnings: list[str]) -> Iterator[Workspace]:
    """In the cache if that is on and can be written; else in `fallback`."""
    most_bytes = limit_bytes()
    with ExitStack() as stack:
        workspace = None
        if use_cache:
            try:
                store = cache_dir() / "losses"
                store.mkdir(parents=True, exist_ok=True)
                stack.callback(prune, most_bytes)
                workspace = Workspace(stack.enter_context(_run_folder(cache_dir() / "runs")), store)
            except OSError as error:
                warnings.append(
                    f"the cache in {cache_dir()} cannot be written ({error.strerror}), so it is "
                    "off; set COVMAP_CACHE_DIR to another folder"
                )
        if workspace is None:
            # In a folder of our own, because abandoned runs are cleared from it.
            home = fallback.absolute() / ".covmap-work"
            stack.callback(_remove_if_empty, home)
            with writing(fallback):
                workspace = Workspace(stack.enter_context(_run_folder(home)), None)
        yield workspace
