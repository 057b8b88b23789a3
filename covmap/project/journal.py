"""Unsaved changes, kept beside the config so that they outlive the server."""

import itertools
import json

from filelock import FileLock, Timeout

from covmap.core.errors import CovmapError, InputError, writing
from covmap.core.files import checksum, digest, replacing
from covmap.inputs.config.sources import Source
from covmap.inputs.edits import Addition, Context, Edit, Removal
from covmap.inputs.files import in_memory
from covmap.inputs.files.text import find_files
from covmap.inputs.stations.records import STATION_SUFFIXES
from covmap.project.open_project import OpenProject

_FORMAT = 3  # format 2 had no settings, and in format 1 a SPLAT! station did not name its .lrp file


class Journal:
    def __init__(self, project: OpenProject) -> None:
        source = project.draft.source
        self._project = project
        self.path = source.folder / f".{source.path.name}.edits.json"
        self._lock = FileLock(self.path.with_suffix(".lock"), timeout=0, thread_local=False)
        with writing(source.folder):
            try:
                self._lock.acquire()
            except Timeout:
                raise CovmapError(
                    f"another editor has {source.path.name} open; use that one, or stop it"
                ) from None
        self.rebase(source)

    def close(self) -> None:
        self._lock.release()

    def rebase(self, source: Source) -> None:
        """Note the state of the config's stations, to which the kept changes belong."""
        with in_memory.holding(source.frames):
            paths = find_files(Context.of_source(source).keys.path, source.folder, STATION_SUFFIXES)
        files = [checksum(path) for path in paths if path.is_file()]
        self._base = digest(source.document.get("stations"), files)

    def write(self) -> None:
        if not self._project.is_changed:
            with writing(self.path):
                self.path.unlink(missing_ok=True)
            return
        kept = {
            "format_version": _FORMAT,
            "base": self._base,
            "settings": self._project.unsaved_settings,
            "stations": [(record.values, record.extra) for record in self._project.draft.records],
        }
        with replacing(self.path) as part:
            part.write_text(json.dumps(kept), "utf-8")

    def restore(self) -> str | None:
        """Bring kept changes back as one step, and say what happened to them."""
        if not self.path.exists():
            return None
        try:
            kept = json.loads(self.path.read_text("utf-8"))
            if kept["format_version"] not in (1, 2, _FORMAT) or kept["base"] != self._base:
                raise InputError("the config's stations have changed since")
            opened = {record.values["id"]: record.values for record in self._project.draft.records}
            edits: list[Edit] = [*map(Removal, opened)]
            for fields, columns in kept["stations"]:
                if kept["format_version"] == 1:
                    fields["lrp_file"] = opened.get(fields["id"], {}).get("lrp_file")
                edits.append(Addition(fields, columns))
            self._project.apply(edits, kept.get("settings"))
        except (InputError, ValueError, LookupError, TypeError, AttributeError) as error:
            names = (
                self.path.with_name(f"{self.path.stem[1:]}-{n}.json") for n in itertools.count(1)
            )
            aside = next(name for name in names if not name.exists())
            with writing(aside):
                self.path.replace(aside)
            return f"Last time's unsaved changes do not apply ({error}). They are in {aside.name}."
        return "Unsaved changes from last time are back. Undo discards them."
