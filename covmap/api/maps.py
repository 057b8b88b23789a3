"""Making maps, opening them, and predicting points."""

import os
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from covmap.api.arguments import Keys, PathLike, source_of
from covmap.core import limits
from covmap.core.errors import Findings, InputError
from covmap.core.progress import Progress
from covmap.engine import predict as prediction
from covmap.engine.batch import Run, run_batch
from covmap.engine.example import write_example
from covmap.engine.session import Settings
from covmap.inputs.points import Points, read_points
from covmap.inputs.scenario import load_scenario
from covmap.outputs.results import Result, read_result

if TYPE_CHECKING:
    import pandas as pd


def init(folder: PathLike) -> Path:
    """Write a working example, like `covmap init`, and return the path of its config."""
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
        A YAML file, or the same keys as a dict, whose paths count from the current folder.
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
    job = Run("run", source_of(config, overrides))
    run_batch(
        [job], None if out is None else Path(out), Settings(workers, cache, scheduler), Progress()
    )
    return read_result(job.folder)


def open_result(folder: PathLike) -> Result:
    """Open the folder of an earlier run."""
    return read_result(Path(folder))


def predict(
    config: PathLike | Keys, points: Any, *, overrides: Keys | None = None
) -> "pd.DataFrame":
    """Exact paths from every station to some points, with the columns of `covmap predict`.

    `points` is a table file, or a sequence of (latitude, longitude) pairs. Warnings are issued
    through the `warnings` module.
    """
    import pandas as pd

    findings = Findings()
    if isinstance(points, str | os.PathLike):
        places = read_points(Path(points), findings)
    else:
        try:
            lat, lon = np.array(points, float, ndmin=2).T
        except (ValueError, TypeError):
            raise InputError("points: expected a file, or (latitude, longitude) pairs") from None
        if not (
            lat.size and (np.abs(lat) <= limits.LATITUDE_DEG).all() and (np.abs(lon) <= 360).all()
        ):
            raise InputError(
                "points: expected (latitude, longitude) pairs in degrees, latitude first"
            )
        places = Points(lat, lon, {})
    scenario = load_scenario(source_of(config, overrides))
    columns = prediction.predict(scenario, places, findings)
    for message in scenario.warnings + findings.warnings:
        warnings.warn(message, stacklevel=2)
    return pd.DataFrame(columns)
