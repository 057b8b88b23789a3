"""A result folder that changes whole or not at all, and never loses a file that covmap did not write.

New files are staged under `.covmap/`. Publishing moves the old ones aside and the new ones in under
a journal; if it is cut short, the next covmap to open the folder puts the old ones back.
"""

import json
import shutil
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from covmap.core.errors import CovmapError, InputError, held_open, some, writing
from covmap.core.files import OWN_FOLDER, checksum, replacing

LAST_FILE = "summary.json"  # its presence says that the rest is there


def _move(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    source.replace(target)


def _mark(path: Path) -> tuple[Any, ...]:
    """What tells later whether a file was edited."""
    status = path.stat()
    return status.st_size, status.st_mtime_ns, checksum(path)


class ResultFolder:
    """A folder that is published whole. `kind` keeps apart what different commands put into it."""

    def __init__(self, path: Path, kind: str = "run") -> None:
        self.path = path
        self._own = path / OWN_FOLDER
        self.staging, self._backup = self._own / f"{kind}-new", self._own / f"{kind}-old"
        self._journal = self._own / f"{kind}-journal.json"
        self._lock_path = self._own / f"{kind}.lock"
        self._manifest = f"{OWN_FOLDER}/{kind}.json"

    def __enter__(self) -> "ResultFolder":
        if self.path.exists() and not self.path.is_dir():
            raise InputError(f"{self.path} is a file; results need a folder")
        self._created = [p for p in (self._own, self.path, *self.path.parents) if not p.exists()]
        with writing(self.path):
            self._own.mkdir(parents=True, exist_ok=True)
            self._lock = FileLock(self._lock_path, timeout=0)
            try:
                self._lock.acquire()
            except Timeout:
                raise CovmapError(
                    f"another covmap is writing to {self.path}; wait, or use --out"
                ) from None
            self._roll_back()
            self.staging.mkdir()
        return self

    def __exit__(self, *_: object) -> None:
        with suppress(OSError):
            self._roll_back()
        self._lock.release()
        with suppress(OSError):  # a failed first run leaves nothing behind
            if self._created and all(entry.suffix == ".lock" for entry in self._own.iterdir()):
                for lock in self._own.iterdir():
                    with FileLock(lock, timeout=0):  # unless another covmap has come meanwhile
                        pass
                    lock.unlink(missing_ok=True)
                for folder in self._created:
                    folder.rmdir()

    def recover(self) -> None:
        """Undo a publication that was cut short, if there was one."""
        if self._journal.exists():
            with self:
                pass

    def _roll_back(self) -> None:
        if self._journal.exists():
            journal = json.loads(self._journal.read_text("utf-8"))
            for name in filter(self._is_inside, reversed(journal["new"])):
                if not (self.staging / name).exists() and (self.path / name).exists():
                    _move(self.path / name, self.staging / name)
            for name in filter(self._is_inside, reversed(journal["old"])):
                if (self._backup / name).exists():
                    _move(self._backup / name, self.path / name)
            self._journal.unlink()
        for folder in (self.staging, self._backup):
            shutil.rmtree(folder, ignore_errors=True)

    @staticmethod
    def _is_inside(name: str) -> bool:
        return not Path(name).anchor and ".." not in Path(name).parts

    @cached_property
    def _previous(self) -> dict[str, Any]:
        """The files of the last publication that are still there."""
        try:
            listed = dict(json.loads((self.path / self._manifest).read_text("utf-8")))
        except (OSError, ValueError, TypeError):
            return {}
        inside = filter(self._is_inside, listed)
        return {name: listed[name] for name in inside if (self.path / name).is_file()}

    def claim(self, names: list[str]) -> None:
        """Refuse, before any work, to replace what somebody else put here."""
        if foreign := [n for n in names if (self.path / n).exists() and n not in self._previous]:
            raise InputError(
                f"{self.path} holds {some(foreign)}, which this command did not write and will not "
                "replace; move that away, or choose another folder with --out"
            )

    @cached_property
    def _edited(self) -> dict[str, Path]:
        """Earlier results that the user has changed since, and the names they are kept under."""
        kept = {}
        for name, (size, modified_ns, crc) in self._previous.items():
            path = self.path / name
            status = path.stat()
            was_touched = (status.st_size, status.st_mtime_ns) != (size, modified_ns)
            if was_touched and checksum(path) != crc:
                spares = (path.with_stem(f"{path.stem}.edited-{n}") for n in range(1, 10**6))
                kept[name] = next(spare for spare in spares if not spare.exists())
        return kept

    def notices(self) -> list[str]:
        edited = self._edited.items()
        return [f"{name} had been edited, and is kept as {kept.name}" for name, kept in edited]

    def publish(self) -> None:
        with writing(self.path):
            files = [path for path in sorted(self.staging.rglob("*")) if path.is_file()]
            marks = {path.relative_to(self.staging).as_posix(): _mark(path) for path in files}
            self.claim(list(marks))
            (self.staging / OWN_FOLDER).mkdir()
            (self.staging / self._manifest).write_text(json.dumps(marks), "utf-8")
            for name, kept in self._edited.items():
                shutil.copy2(self.path / name, kept)
            old = sorted(self._previous, key=lambda name: name != LAST_FILE)
            if (self.path / self._manifest).exists():
                old.append(self._manifest)
            new = [self._manifest, *sorted(marks, key=lambda name: name == LAST_FILE)]
            with replacing(self._journal) as part:
                part.write_text(json.dumps({"old": old, "new": new}), "utf-8")
            for name in old:
                try:
                    _move(self.path / name, self._backup / name)
                except PermissionError:  # Windows does not move a file that is open
                    raise held_open(self.path / name) from None
            for name in new:
                _move(self.staging / name, self.path / name)
            self._journal.unlink()
        for folder in {(self.path / name).parent for name in old} - {self.path, self._own}:
            with suppress(OSError):
                folder.rmdir()
