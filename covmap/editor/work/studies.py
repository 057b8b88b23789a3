"""The jobs that write files: a calibration, and the report."""

from dataclasses import replace
from typing import Literal

import numpy as np

from covmap.editor.folder import existing, unused
from covmap.editor.work.jobs import Outcome, Task
from covmap.engine.job import Job
from covmap.engine.run import run_job
from covmap.engine.runner import open_runner
from covmap.inputs.config.schema_base import Number, Section, key
from covmap.inputs.measurements import read_measurements
from covmap.outputs.folder import ResultFolder

_MOST_POINTS_SHOWN = 20_000


class CalibrationOptions(Section):
    """Fit the model to a drive test, and judge it on places that the fit has not seen."""

    measurements: str = key(..., "Positions with levels or RSRP.", title="Drive test")
    fit: Literal["full", "offset", "intercept-slope"] = key("full", "What to fit.")
    noise_floor_dbm: Number | None = key(None, "Readings up to 3 dB above this are upper bounds.")


def calibrate(options: CalibrationOptions, task: Task) -> Outcome:
    from covmap.calibration.files import FILES, calibrate_into

    scenario = task.scenario
    path = existing(scenario.source.folder, options.measurements)
    with task.progress.stage("Reading the drive test"):
        readings = read_measurements(
            path,
            scenario.config.measurements,
            scenario.stations,
            None,
            options.noise_floor_dbm,
            None,
            task.findings,
        )
    out = unused(scenario.source.folder, "calibration")  # a config may be using an earlier one
    fit = calibrate_into(out, scenario, readings, options.fit, None, task.findings, task.progress)
    report = fit.report
    measured = fit.measurements
    errors_db = [(measured.loss_db - each).round(1) for each in (fit.before_db, fit.after_db)]
    points = np.column_stack([measured.lat.round(6), measured.lon.round(6), *errors_db])
    rows = (("RMSE, dB", "rmse_db"), ("Standard deviation, dB", "std_db"))
    shown = {
        "summary": f"{report['readings']:,} readings. {report['verdict']}",
        "notes": report["notes"],
        "table": [
            [label, *(f"{report[when][name]:.1f}" for when in ("before", "after"))]
            for label, name in rows
        ],
        "points": points[:: len(points) // _MOST_POINTS_SHOWN + 1].tolist(),
        "calibration": f"{out.name}/{FILES[0]}",
    }
    return Outcome(shown, document=out / FILES[2])


class ReportOptions(Section):
    """Write a report that prints to PDF, with the web map, the GeoTIFFs and the QGIS project."""


def report(_: ReportOptions, task: Task) -> Outcome:
    config = task.scenario.config
    output = config.output.model_copy(update={"formats": [*config.output.formats, "report"]})
    scenario = replace(task.scenario, config=config.model_copy(update={"output": output}))
    out = scenario.source.folder / f"{scenario.source.path.stem}_report"
    with ResultFolder(out) as folder, open_runner(task.settings, out, task.progress) as runner:
        summary = run_job(Job(scenario), runner, folder)
    task.findings.warn_all(summary["warnings"])
    return Outcome(
        {"summary": f"The report and the other results are in {out}."}, out / "report.html"
    )
