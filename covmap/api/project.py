"""A network kept open for changes, in Python and in the editor."""

import os
import weakref
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rasterio.crs import CRS

from covmap.api.arguments import Keys, PathLike, listener, report, scenario_of, source_of
from covmap.api.maps import Server
from covmap.core.errors import CovmapError
from covmap.engine.runner import Settings
from covmap.inputs.config.sources import Source
from covmap.inputs.edits import Addition, Change, Edit, Removal
from covmap.inputs.scenario import load_scenario
from covmap.outputs.results import Raster, Result, read_result
from covmap.project.open_project import OpenProject
from covmap.project.saving import has_no_stations, new_source, save_stations, without_stations

if TYPE_CHECKING:
    import geopandas


def _listed(ids: str | Sequence[str]) -> list[str]:
    return [str(each) for each in ids] if isinstance(ids, list | tuple) else [str(ids)]


class Project:
    """A config with its path losses and tiles at hand, so that a change recomputes only what it reaches.

    Its layers always equal those of a run of its stations. A bad change raises InputError and changes
    nothing. Use `open_project` to get one, and `close` it or use it in a `with` block.
    """

    def __init__(self, project: OpenProject) -> None:
        self._project = project
        self._close = weakref.finalize(self, project.close)

    def _apply(self, edits: Sequence[Edit]) -> None:
        known = self._project.current.warnings
        self._project.apply(edits)
        report(warning for warning in self._project.current.warnings if warning not in known)

    def change(self, ids: str | Sequence[str], /, **fields: Any) -> None:
        """Set any station fields of one or several stations. None brings a field's default back."""
        self._apply([Change(name, fields) for name in _listed(ids)])

    def add(self, **fields: Any) -> None:
        """Add a station. It needs an id and a position, and takes the rest from the config's defaults."""
        self._apply([Addition(fields)])

    def remove(self, ids: str | Sequence[str], /) -> None:
        """Remove one or several stations. To keep one in the list, set its `switched_off` instead."""
        self._apply([Removal(name) for name in _listed(ids)])

    def undo(self) -> None:
        self._project.undo()

    def redo(self) -> None:
        self._project.redo()

    @property
    def statistics(self) -> dict[str, Any]:
        """As in a run's summary."""
        return self._project.current.evaluation.statistics()

    @property
    def bands(self) -> dict[str, dict[str, Any]]:
        """Each band's statistics by its label; none for a network of one band."""
        return self._project.current.evaluation.band_statistics

    @property
    def layers(self) -> list[str]:
        return [layer.name for layer in self._project.current.job.layers]

    @property
    def stations(self) -> "geopandas.GeoDataFrame":
        """Those that are switched on, with every value in force."""
        from covmap.outputs.tables.frames import station_frame

        stations = self._project.current.losses.network.stations
        return station_frame(
            [station.describe() | {"extra": station.extra} for station in stations]
        )

    def layer(self, name: str, band: str | None = None) -> Raster:
        """One raster whole: that of one band, or else that of all together."""
        if not self._project.is_open:
            raise CovmapError("the project is closed; open it again")
        view = self._project.current.of_band(band)
        values = view.read(name)
        grid = view.state.grid
        return Raster(
            values,
            CRS.from_user_input(grid.crs),
            grid.transform,
            view.layers[name].nodata,
            view.layers[name].unit,
        )

    def save_stations(self, path: PathLike, *, overwrite: bool = False) -> Path:
        """Write a CSV file that the same config reads as its `stations`, with the user's own columns.

        The config's own station file is replaced only with `overwrite`, and a copy of it is kept.
        """
        save_stations(self._project, Path(path), overwrite, keeps_copy=overwrite)
        return Path(path)

    def export(self, out: PathLike) -> Result:
        """Write the result folder that a run of the present stations would."""
        self._project.export(Path(out))
        return read_result(Path(out))

    def close(self) -> None:
        self._close()

    def __enter__(self) -> "Project":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        name = self._project.scenario.name[:40]
        count = len(self._project.current.ids)
        return f"<covmap.Project {name!r}: {count:,} stations>"


def open_project(
    config: PathLike | Keys,
    *,
    overrides: Keys | None = None,
    workers: int | None = None,
    cache: bool = True,
) -> Project:
    """Compute a config's map and keep it open for changes. Nothing is written until you save.

    Parameters
    ----------
    config, overrides, workers, cache
        As for `run`.

    Returns
    -------
    Project

    Examples
    --------
    >>> with covmap.open_project("covmap.yaml") as project:
    ...     project.change("LAF-1", downtilt_deg=6)
    """
    project = OpenProject(
        scenario_of(config, overrides), Settings(workers, cache), listener().progress()
    )
    report(project.current.warnings)
    return Project(project)


def edit(
    config: PathLike | Keys | None = None,
    *,
    port: int = 0,
    overrides: Keys | None = None,
    workers: int | None = None,
    cache: bool = True,
) -> Server:
    """Serve the editor on 127.0.0.1 in the background, like `covmap edit`.

    Parameters
    ----------
    config
        As for `run`. By default it is `covmap.yaml`, and if there is none, a new project starts here.
    port
        0 takes any free one.
    overrides, workers, cache
        As for `run`.

    Returns
    -------
    Server

    Examples
    --------
    >>> with covmap.edit("covmap.yaml") as server:
    ...     address = server.url
    """
    from covmap.editor.server import serve

    def read() -> Source:
        if config is None and not path.exists():
            source = new_source(path).changed(dict(overrides or {}), "--set")
        else:
            source = source_of(path if config is None else config, overrides)
        return without_stations(source) if has_no_stations(source) else source

    def open_it() -> OpenProject:
        source = read()
        progress = listener().progress()
        start = source if has_no_stations(source) else load_scenario(source, progress)
        project = OpenProject(start, Settings(workers, cache), progress, is_interactive=True)
        report(project.state.warnings if project.state else [])
        return project

    path = Path("covmap.yaml").absolute()
    is_file = config is None or isinstance(config, str | os.PathLike)
    return Server(*serve(open_it, is_file, port))
