"""The command that calibrates."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import covmap
from covmap.cli.options import ConfigFile, OutFolder, Set, app, overrides_of
from covmap.cli.printing import number, on_terminal, say, table, warn


class FitKind(StrEnum):
    FULL = "full"
    OFFSET = "offset"
    INTERCEPT_SLOPE = "intercept-slope"


def _error_cells(figures: dict[str, float]) -> list[str]:
    return [number(figures[name]) for name in ("mean_db", "std_db", "rmse_db")]


@app.command()
def calibrate(
    config: ConfigFile,
    measurements: Annotated[
        Path,
        Argument(
            metavar="MEASUREMENTS", help="lat, lon, station; rx_dbm, rsrp_dbm or path_loss_db."
        ),
    ],
    out: OutFolder,
    fit: Annotated[
        FitKind, Option(help="What to fit; intercept-slope is Lee's method.")
    ] = FitKind.FULL,
    group: Annotated[
        str | None, Option(metavar="COLUMN", help="Hold out by this column, not by blocks.")
    ] = None,
    block_m: Annotated[float | None, Option(min=1, help="Size of the held-out blocks.")] = None,
    noise_floor_dbm: Annotated[
        float | None, Option(help="Readings up to 3 dB above this are upper bounds.")
    ] = None,
    average_m: Annotated[
        float | None, Option(min=0.01, help="Default: 40 wavelengths, 10 m or more.")
    ] = None,
    settings: Set = None,
) -> None:
    """Fit the model to a drive test, and report its error on held-out places."""
    with on_terminal():
        fitted = covmap.calibrate(
            config,
            measurements,
            out=out,
            fit=fit.value,
            group=group,
            block_m=block_m,
            noise_floor_dbm=noise_floor_dbm,
            average_m=average_m,
            overrides=overrides_of(settings),
        )
    report = fitted.report
    say(
        f"{report['readings']:,} readings, {report['dropped_at_noise_floor']:,} of them at the noise "
        f"floor, averaged to {report['points']:,} points and {report['censored_points']:,} "
        "that only bound the level. Held out in turn: "
        f"{report['held_out']}.\n"
    )
    rows = [
        (row["model"], *_error_cells(row["before"]), *_error_cells(row["after"]))
        for row in report["ranking"]
    ]
    rows.append(("(plain distance fit)", "–", "–", "–", *_error_cells(report["distance_fit"])))
    headers = ("Published: mean", "deviation", "RMSE", "Fitted: mean", "deviation", "RMSE")
    table(("Error in dB", *headers), rows)
    say(f"\n{report['model']}: {report['verdict']}")
    say(
        f"With station offsets and the map of residuals: {report['after_local']['rmse_db']:.1f} dB, "
        f"against {report['after']['rmse_db']:.1f} dB for the model alone."
    )
    warn(fitted.warnings)
    say(f"Report: {(out / 'report.html').resolve()}")
    say(f"Use it as  model: {{calibration: {(out / 'calibration.yaml').as_posix()}}}")
