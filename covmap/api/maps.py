"""Making, opening, comparing and serving maps."""

import os
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from covmap.api.arguments import Keys, PathLike, listener, place_of, source_of
from covmap.core.errors import InputError, writing
from covmap.engine.batch import Run, list_runs, run_batch
from covmap.engine.runner import Settings
from covmap.inputs.config.sources import source_from
from covmap.outputs.folder import ResultFolder
from covmap.outputs.results import Result, read_result

_SITE_CONFIG = "site.yaml"


@dataclass(frozen=True, repr=False)
class Batch:
    """Several runs, each as its label and its result or, if it failed, its error."""

    runs: list[tuple[str, Result | Exception]]
    index: Path | None  # the page that lists them; None for a single run

    @property
    def results(self) -> list[Result]:
        return [each for _, each in self.runs if isinstance(each, Result)]

    @property
    def errors(self) -> list[Exception]:
        return [each for _, each in self.runs if isinstance(each, Exception)]

    def __repr__(self) -> str:
        return f"<covmap.Batch: {len(self.results)} done, {len(self.errors)} failed>"


def _run_batch(runs: list[Run], out: PathLike | None, settings: Settings) -> Path | None:
    """Compute the runs, and return the page that lists them, if there is one."""
    folder = None if out is None else Path(out)
    return run_batch(runs, folder, settings, listener().progress())


def init(folder: PathLike) -> Path:
    """Write three working examples and their data, like `covmap init`.

    Parameters
    ----------
    folder
        Where to write them. No file is overwritten: one that is in the way is an InputError.

    Returns
    -------
    Path
        The first config, covmap.yaml. Beside it are city.yaml and network.yaml.

    Examples
    --------
    >>> config = covmap.init("example")
    """
    from covmap.engine.example import write_example

    return write_example(Path(folder))


def run(
    config: PathLike | Keys,
    *,
    out: PathLike | None = None,
    overrides: Keys | None = None,
    workers: int | None = None,
    cache: bool = True,
    scheduler: str | None = None,
) -> Result:
    """Make the maps of one config, like `covmap run`. Its `variants` are not run.

    Parameters
    ----------
    config
        A YAML file, or the same keys as a dict, whose paths count from the current folder. In a dict or
        in `overrides`, a DataFrame, a GeoDataFrame or shapely shapes may stand for a file.
    out
        The result folder, in place of `output.dir`.
    overrides
        Like `--set`: `{"model.name": "lee"}`.
    workers, cache, scheduler
        How many threads (default: all cores), whether to cache path losses, and a Dask address.

    Returns
    -------
    Result
        Its `summary["warnings"]` deserve a look.

    Raises
    ------
    InputError
        With every fault found. Other failures that covmap can explain are a CovmapError.

    Examples
    --------
    >>> signal = covmap.run("covmap.yaml").layer("signal_dbm")
    """
    asked = Run("run", source_of(config, overrides))
    _run_batch([asked], out, Settings(workers, cache, scheduler))
    return read_result(asked.folder)


def open_result(folder: PathLike) -> Result:
    """Open the results of an earlier run or comparison.

    Parameters
    ----------
    folder
        The result folder.

    Returns
    -------
    Result
        Its rasters are read when asked for.

    Examples
    --------
    >>> folder = covmap.run("covmap.yaml").path
    >>> covered_km2 = covmap.open_result(folder).statistics["covered_km2"]
    """
    return read_result(Path(folder))


def run_all(
    configs: PathLike | Sequence[PathLike],
    *,
    out: PathLike | None = None,
    overrides: Keys | None = None,
    workers: int | None = None,
    cache: bool = True,
    scheduler: str | None = None,
) -> Batch:
    """Run config files with all their `variants`, like `covmap run`.

    Parameters
    ----------
    configs
        One YAML file or several.
    out, overrides, workers, cache, scheduler
        As for `run`. Several runs get a subfolder each.

    Returns
    -------
    Batch
        One run that fails does not stop the others; a run that is alone raises its error.

    Examples
    --------
    >>> covmap.run_all(["covmap.yaml", "network.yaml"], overrides={"grid.resolution_m": 200})
    <covmap.Batch: 2 done, 0 failed>
    """
    paths = [Path(configs)] if isinstance(configs, str | os.PathLike) else [*map(Path, configs)]
    runs = list_runs(paths, list(dict(overrides or {}).items()))
    index = _run_batch(runs, out, Settings(workers, cache, scheduler))
    return Batch([(each.label, each.error or read_result(each.folder)) for each in runs], index)


def site(
    place: Any,
    *,
    dem: PathLike,
    height_m: float,
    out: PathLike,
    frequency_mhz: float | None = None,
    eirp_dbm: float | None = None,
    radius_km: float | None = None,
    standard: str | None = None,
    model: str | None = None,
    environment: str | None = None,
    sensitivity_dbm: float | None = None,
    receiver_height_m: float | None = None,
    spreading_factor: int | None = None,
    resolution_m: float | None = None,
    workers: int | None = None,
    cache: bool = True,
) -> Result:
    """Map one site without a config, like `covmap site`.

    Parameters
    ----------
    place, height_m
        (latitude, longitude) in degrees or a shapely point, and the antenna's height above ground.
    dem
        The terrain: a file, a folder of tiles, or "copernicus" to download it.
    standard, frequency_mhz, eirp_dbm
        A preset such as "lora", or else both of the other two. They override a preset.
    model, environment, sensitivity_dbm
        The model (by default okumura_lee_fitted), its land class, and the receiver's sensitivity.
    receiver_height_m, spreading_factor
        The receiver's height above ground, and LoRa's spreading factor in place of the preset's.
    radius_km, resolution_m
        How far to compute, and the size of a pixel.
    out, workers, cache
        As for `run`.

    Returns
    -------
    Result
        Its folder also holds `site.yaml`, the config that the arguments stand for.

    Examples
    --------
    >>> place, dem = (36.33, -84.17), "data/jacksboro.tif"
    >>> result = covmap.site(place, dem=dem, height_m=30, standard="lora", radius_km=5, out="mast")
    """
    from ruamel.yaml import YAML

    def given(**keys: Any) -> dict[str, Any]:
        return {
            name: float(value) if hasattr(value, "dtype") else value
            for name, value in keys.items()
            if value not in (None, {})
        }

    if standard is None and None in (frequency_mhz, eirp_dbm):
        raise InputError("give --frequency-mhz and --eirp-dbm, or a --standard such as lora")
    lat, lon = place_of(place, "the site")
    station = given(
        id="site",
        lat=lat,
        lon=lon,
        height_m=height_m,
        frequency_mhz=frequency_mhz,
        eirp_dbm=eirp_dbm,
        radius_km=radius_km,
        standard=standard,
        spreading_factor=spreading_factor,
    )
    keys = given(
        name=f"Site at {lat:g}, {lon:g}",
        dem="copernicus" if dem == "copernicus" else str(Path(dem).expanduser().absolute()),
        stations=[station],
        model=given(name=model or "okumura_lee_fitted", environment=environment),
        receiver=given(height_m=receiver_height_m, sensitivity_dbm=sensitivity_dbm),
        grid=given(resolution_m=resolution_m),
        output={"dir": "."},
    )
    asked = Run("site", source_from(keys, "covmap site"))
    with ResultFolder(Path(out), "site") as folder:
        folder.claim([_SITE_CONFIG])
        _run_batch([asked], folder.path, Settings(workers, cache))
        with (
            writing(folder.path),
            (folder.staging / _SITE_CONFIG).open("w", encoding="utf-8") as file,
        ):
            YAML().dump(keys, file)
        notices = folder.notices()
        folder.publish()
    result = read_result(asked.folder)
    result.summary["warnings"] += notices
    return result


def compare(
    first: Result | PathLike, second: Result | PathLike, *, out: PathLike = "comparison"
) -> Result:
    """Map what changed from one run to another, like `covmap compare`.

    Parameters
    ----------
    first, second
        The earlier and the later result, or their folders.
    out
        The folder for the comparison.

    Returns
    -------
    Result
        Its layers are `change` and the differences, and its statistics the areas gained and lost.

    Examples
    --------
    >>> weaker = covmap.run("covmap.yaml", out="weaker", overrides={"defaults.power_dbm": 37})
    >>> lost_km2 = covmap.compare(covmap.run("covmap.yaml"), weaker).statistics["lost_km2"]
    """
    from covmap.studies.compare import compare as compare_results

    results = [each if isinstance(each, Result) else open_result(each) for each in (first, second)]
    compare_results(results[0], results[1], Path(out))
    return open_result(out)


@dataclass(frozen=True, repr=False)
class Server:
    """A page that is being served at `url`, until `close()` or the end of a `with` block."""

    url: str
    close: Callable[[], None]

    def __enter__(self) -> "Server":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<covmap.Server at {self.url}>"


def view(folder: Result | PathLike, *, port: int = 0) -> Server:
    """Serve a result on 127.0.0.1 in the background, with street tiles, like `covmap view`.

    Parameters
    ----------
    folder, port
        A result or its folder, and the port; 0 takes any free one.

    Returns
    -------
    Server
        It runs until it is closed.

    Examples
    --------
    >>> with covmap.view(covmap.run("covmap.yaml")) as server:
    ...     url = server.url
    """
    from covmap.outputs.web.server import open_server

    server, url = open_server(folder.path if isinstance(folder, Result) else Path(folder), port)
    threading.Thread(target=server.serve_forever, args=[0.05], daemon=True).start()

    def close() -> None:
        server.shutdown()
        server.server_close()

    return Server(url, close)
