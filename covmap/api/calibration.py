"""Fitting the model to a drive test."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from covmap.api.arguments import Keys, PathLike, listener, report, scenario_of, table_at
from covmap.core.errors import Findings, InputError
from covmap.core.progress import Progress

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, repr=False)
class Calibration:
    """A fit. `report` holds report.json; `path` is the file for `model.calibration`, if written."""

    report: dict[str, Any]
    path: Path | None
    warnings: list[str]

    @property
    def ranking(self) -> "pd.DataFrame":
        """Each model's error as published and as fitted, best first."""
        import pandas as pd

        return pd.json_normalize(self.report["ranking"], sep="_")

    def __repr__(self) -> str:
        before_db, after_db = (self.report[when]["rmse_db"] for when in ("before", "after"))
        return f"<covmap.Calibration: RMSE {before_db:.1f} to {after_db:.1f} dB>"


def calibrate(
    config: PathLike | Keys,
    measurements: Any,
    *,
    out: PathLike | None = None,
    fit: Literal["full", "offset", "intercept-slope"] = "full",
    group: str | None = None,
    block_m: float | None = None,
    noise_floor_dbm: float | None = None,
    average_m: float | None = None,
    overrides: Keys | None = None,
) -> Calibration:
    """Fit the model to a drive test and judge it on held-out places, like `covmap calibrate`.

    Parameters
    ----------
    config, overrides
        As for `run`.
    measurements
        A table file or (Geo)DataFrame with lat, lon, station, and rx_dbm, rsrp_dbm or path_loss_db.
    out
        The folder for calibration.yaml and the reports. Without it nothing is written.
    fit
        What to fit; intercept-slope is Lee's method.
    group, block_m
        What to hold out in turn: the values of this column, or else square blocks of this size.
    noise_floor_dbm
        Readings up to 3 dB above this are upper bounds.
    average_m
        The distance over which readings are averaged. Default: 40 wavelengths, 10 m or more.

    Returns
    -------
    Calibration
        The errors before and after, and a ranking of the models.

    Examples
    --------
    >>> ranking = covmap.calibrate("covmap.yaml", "data/drive_test.csv").ranking
    """
    from covmap.calibration import files
    from covmap.inputs.measurements import read_measurements

    if fit not in ("full", "offset", "intercept-slope"):
        raise InputError(f"fit is {fit!r}; choose full, offset or intercept-slope")
    if not all(size_m is None or size_m > 0 for size_m in (block_m, average_m)):
        raise InputError("block_m and average_m must be more than 0")
    findings = Findings()
    scenario = scenario_of(config, overrides)
    findings.warn_all(scenario.warnings)
    with table_at(measurements, "measurements") as path:
        columns, stations = scenario.config.measurements, scenario.stations
        readings = read_measurements(
            path, columns, stations, group, noise_floor_dbm, average_m, findings
        )
    for note in findings.notes:
        listener().note(note)
    folder = None if out is None else Path(out)
    result = files.calibrate_into(folder, scenario, readings, fit, block_m, findings, Progress())
    written = folder / files.FILES[0] if folder else None
    return Calibration(result.report, written, report(findings.warnings))
