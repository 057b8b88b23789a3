"""The files of the project's folder, as the page may name, list and add them."""

import filecmp
import itertools
import os
from collections.abc import AsyncIterable
from pathlib import Path, PureWindowsPath

from covmap.core.errors import InputError, writing
from covmap.core.files import spare_beside
from covmap.inputs.files import vectors
from covmap.inputs.files.text import files_under
from covmap.inputs.geodata import rasters
from covmap.inputs.stations.records import STATION_SUFFIXES

_SUFFIXES = {
    "geodata": (*rasters.SUFFIXES, *vectors.SUFFIXES, *vectors.OSM_SUFFIXES, ".csv"),
    "table": (*STATION_SUFFIXES, ".txt"),
    "pattern": (".msi", ".pln", ".ant", ".adf", ".pafx", ".az", ".nsma", ".txt", ".lrp"),
    "calibration": ("calibration.yaml",),
}
_COMPANIONS = (".dbf", ".shx", ".prj", ".cpg", ".hdr", ".tfw", ".el", ".dat", ".map", ".id", ".mid")
_REFERS_TO_OTHERS = (".vrt", ".yaml")
_MOST_LISTED = 2000
_UPLOADS = "data"


def inside(folder: Path, name: str) -> Path:
    """The path that a request names, which must lie in the project's folder, also through links.

    Its text is judged first, since Windows opens a connection to resolve `//host/share`.
    """
    written = PureWindowsPath(name)
    refusal = InputError(f"{name[:80]!r} must be a name within the project's folder, {folder}")
    if written.anchor or ":" in name or name.startswith("~") or not _are_plain(written.parts):
        raise refusal
    try:
        root = folder.resolve()
        path = root.joinpath(*written.parts).resolve()
        parts = path.relative_to(root).parts
    except (OSError, ValueError, RuntimeError):
        raise refusal from None
    if not _are_plain(parts):
        raise refusal
    return path


def _are_plain(parts: tuple[str, ...]) -> bool:
    return bool(parts) and not any(part.startswith(".") or len(part) > 200 for part in parts)


def existing(folder: Path, name: str) -> Path:
    path = inside(folder, name)
    if not os.path.exists(path):
        raise InputError(f"the project's folder has no {name[:80]!r}; choose a file, or add one")
    return path


def unused(folder: Path, stem: str, suffix: str = "") -> Path:
    names = itertools.chain([stem], (f"{stem}-{number}" for number in itertools.count(2)))
    paths = (folder / f"{name}{suffix}" for name in names)
    return next(path for path in paths if not os.path.lexists(path))


def listing(folder: Path) -> dict[str, list[str]]:
    """By the kinds of file that forms ask for."""
    known = tuple(itertools.chain(*_SUFFIXES.values()))
    paths = [*itertools.islice(files_under(folder, known), _MOST_LISTED)]
    paths += folder.glob("*/calibration.yaml")  # in folders of results, which are not searched
    names = sorted({path.relative_to(folder).as_posix() for path in paths})
    return {
        kind: [name for name in names if name.lower().endswith(suffixes)]
        for kind, suffixes in _SUFFIXES.items()
    }


async def take_upload(folder: Path, name: str, chunks: AsyncIterable[bytes]) -> str:
    """Store a file among the project's data, replacing none, and return its name there."""
    accepted = (*itertools.chain(*_SUFFIXES.values()), *_COMPANIONS)
    if not name.lower().endswith(accepted) or name.lower().endswith(_REFERS_TO_OTHERS):
        raise InputError(
            f"{name[:80]!r} is no kind of file that the page takes; give a sheet as .csv or .xlsx, or "
            "copy the file into the project's folder yourself"
        )
    path = inside(folder, f"{_UPLOADS}/{PureWindowsPath(name).name}")
    part = spare_beside(path)
    with writing(path):
        path.parent.mkdir(exist_ok=True)
        try:
            with part.open("wb") as file:
                async for chunk in chunks:
                    file.write(chunk)
            if path.exists() and not filecmp.cmp(path, part, shallow=False):
                path = unused(path.parent, "new") / path.name  # a tile's name says where it lies
                path.parent.mkdir()
            if not path.exists():
                part.replace(path)
        finally:
            part.unlink(missing_ok=True)
    return path.relative_to(folder.resolve()).as_posix()
