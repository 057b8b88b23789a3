"""Making, opening, comparing and serving maps."""

import io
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


def init(folder: PathLike) -> Path:
    """Write working examples, like `covmap init`, and return the path of the first config."""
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
        A YAML file, or the same keys as a dict, whose paths count from the current folder. In a
        dict or in `overrides`, a DataFrame, a GeoDataFrame or shapely shapes may stand for a file.
    out
        The result folder, in place of `output.dir`.
    overrides
        Like `--set`: `{"model.name": "lee"}`.
    workers, cache, scheduler
        Like `--workers`, `--no-cache` and `--scheduler`.

    Returns
    -------
    Result
        Its `summary["warnings"]` deserve a look.

    Raises
    ------
    InputError
        With every fault found. Other failures that covmap can explain are a CovmapError.
    """
    asked = Run("run", source_of(config, overrides))
    run_batch(
        [asked],
        None if out is None else Path(out),
        Settings(workers, cache, scheduler),
        listener().progress(),
    )
    return read_result(asked.folder)


def open_result(folder: PathLike) -> Result:
    """Open the folder of an earlier run."""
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

    One that fails does not stop the others; a run that is alone raises its error.
    """
    paths = [Path(configs)] if isinstance(configs, str | os.PathLike) else [*map(Path, configs)]
    runs = list_runs(paths, list(dict(overrides or {}).items()))
    settings = Settings(workers, cache, scheduler)
    index = run_batch(runs, None if out is None else Path(out), settings, listener().progress())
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
    resolution_m: float | None = None,
    workers: int | None = None,
    cache: bool = True,
) -> Result:
    """Map one site at (latitude, longitude) without a config, like `covmap site`.

    The config that the arguments stand for is saved as `site.yaml` in `out`.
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
    )
    keys = given(
        name=f"Site at {lat:g}, {lon:g}",
        dem="copernicus" if dem == "copernicus" else str(Path(dem).expanduser().absolute()),
        stations=[station],
        model=given(name=model, environment=environment),
        receiver=given(sensitivity_dbm=sensitivity_dbm),
        grid=given(resolution_m=resolution_m),
        output={"dir": "."},
    )
    asked = Run("site", source_from(keys, "covmap site"))
    with ResultFolder(Path(out), "site") as folder:
        folder.claim([_SITE_CONFIG])
        run_batch([asked], folder.path, Settings(workers, cache), listener().progress())
        YAML().dump(keys, text := io.StringIO())
        with writing(folder.path):
            (folder.staging / _SITE_CONFIG).write_text(text.getvalue(), "utf-8")
        notices = folder.notices()
        folder.publish()
    result = read_result(asked.folder)
    result.summary["warnings"] += notices
    return result


def compare(
    first: Result | PathLike, second: Result | PathLike, *, out: PathLike = "comparison"
) -> Result:
    """What changed from the first run to the second, like `covmap compare`.

    The result's layers are `change` and the differences, and its statistics the areas gained and lost.
    """
    from covmap.studies.compare import compare as compare_results

    one, other = (
        each if isinstance(each, Result) else open_result(each) for each in (first, second)
    )
    compare_results(one, other, Path(out))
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
    """Serve a result folder on 127.0.0.1 in the background, with street tiles, like `covmap view`."""
    from covmap.outputs.web.server import open_server

    server, url = open_server(folder.path if isinstance(folder, Result) else Path(folder), port)
    threading.Thread(target=server.serve_forever, args=[0.05], daemon=True).start()

    def close() -> None:
        server.shutdown()
        server.server_close()

    return Server(url, close)
