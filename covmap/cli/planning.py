"""Commands that calibrate and plan."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from covmap.cli.options import (
    ConfigFile,
    NoCache,
    Scheduler,
    Set,
    Workers,
    app,
    check_table_output,
    load,
)
from covmap.cli.printing import Bars, number, percent, say, table, warn
from covmap.core.errors import Findings

StationFile = Annotated[Path, typer.Option(metavar="CSV", help="The station file to write.")]


class FitKind(StrEnum):
    FULL = "full"
    OFFSET = "offset"
    INTERCEPT_SLOPE = "intercept-slope"


class Objective(StrEnum):
    AREA = "area"
    POPULATION = "population"


def _error_cells(figures: dict[str, float]) -> list[str]:
    return [number(figures[name]) for name in ("mean_db", "std_db", "rmse_db")]


@app.command()
def calibrate(
    config: ConfigFile,
    measurements: Annotated[
        Path,
        typer.Argument(metavar="MEASUREMENTS", help="lat, lon, station, rx_dbm or path_loss_db."),
    ],
    out: Annotated[Path, typer.Option(metavar="DIR")],
    fit: Annotated[
        FitKind, typer.Option(help="What to fit; intercept-slope is Lee's method.")
    ] = FitKind.FULL,
    group: Annotated[
        str | None, typer.Option(metavar="COLUMN", help="Hold out by this column, not by blocks.")
    ] = None,
    block_m: Annotated[
        float | None, typer.Option(min=1, help="Size of the held-out blocks.")
    ] = None,
    noise_floor_dbm: Annotated[
        float | None, typer.Option(help="Readings up to 3 dB above this are upper bounds.")
    ] = None,
    average_m: Annotated[
        float | None, typer.Option(min=0.01, help="Default: 40 wavelengths, 10 m or more.")
    ] = None,
    settings: Set = None,
) -> None:
    """Fit the model to a drive test, and report its error on held-out places."""
    from covmap.calibration import drive_test
    from covmap.calibration import files as calibration_files
    from covmap.inputs.measurements import read_measurements
    from covmap.outputs.folder import ResultFolder

    findings, scenario = Findings(), load(config, settings)
    findings.warn_all(scenario.warnings)
    readings = read_measurements(
        measurements, scenario.stations, group, noise_floor_dbm, average_m, findings
    )
    with ResultFolder(out, "calibration") as folder:
        folder.claim(calibration_files.FILES)
        kind: Any = fit.value
        result = drive_test.calibrate(scenario, readings, kind, block_m, findings)
        findings.warn_all(folder.notices())
        calibration_files.write_calibration(folder, result, scenario, findings.warnings)
    report = result.report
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
    table(
        (
            "Error in dB",
            "Published: mean",
            "deviation",
            "RMSE",
            "Fitted: mean",
            "deviation",
            "RMSE",
        ),
        rows,
    )
    say(f"\n{report['model']}: {report['verdict']}")
    say(
        f"With station offsets and the map of residuals: {report['after_local']['rmse_db']:.1f} dB, "
        f"against {report['after']['rmse_db']:.1f} dB for the model alone."
    )
    warn(findings.warnings)
    say(f"Report: {(out / 'report.html').resolve()}")
    say(f"Use it as  model: {{calibration: {(out / 'calibration.yaml').as_posix()}}}")


plan_app = typer.Typer(no_args_is_help=True, rich_markup_mode=None)
app.add_typer(plan_app, name="plan", help="Plan channels or sites, and write a station file.")


@plan_app.command("channels")
def plan_channels(
    config: ConfigFile,
    channels: Annotated[
        int, typer.Option(min=1, max=10_000, metavar="N", help="How many there are.")
    ],
    out: StationFile,
    first_channel: Annotated[int, typer.Option(min=0, help="The lowest one's number.")] = 1,
    co_site_spacing: Annotated[
        int | None, typer.Option(min=1, max=100, help="Default: 2 if N allows, else 1.")
    ] = None,
    seed: Annotated[int, typer.Option(min=0)] = 0,
    settings: Set = None,
    workers: Workers = None,
    no_cache: NoCache = False,
    scheduler: Scheduler = None,
) -> None:
    """Assign channels for the least interference, and list handover neighbours."""
    from covmap.engine.session import Plan, Settings, open_session
    from covmap.outputs.spreadsheets import write_rows, write_station_file
    from covmap.planning import channels as planner

    findings, scenario = Findings(), load(config, settings)
    neighbours = out.with_name(f"{out.stem}_neighbours.csv")
    for path in (out, neighbours):
        check_table_output(path, scenario.input_files)
    available = range(first_channel, first_channel + channels)
    with open_session(Settings(workers, not no_cache, scheduler), out.parent, Bars()) as session:
        plan = planner.plan_channels(
            Plan(scenario), session, available, co_site_spacing, seed, findings
        )
    write_station_file(out, scenario.stations, plan.changes)
    write_rows(neighbours, plan.neighbours, planner.NEIGHBOUR_COLUMNS)
    rows = [
        (
            name,
            number(f["covered_km2"]),
            number(f["interfered_km2"], 2),
            percent(f["interfered_share"]),
        )
        for name, f in (("Before", plan.before), ("After", plan.after))
    ]
    table(
        ("", "Covered km²", f"SINR below {scenario.criteria.min_sinr_db:g} dB, km²", "Share"), rows
    )
    warn(scenario.warnings + session.warnings + findings.warnings)
    say(f"Stations: {out}\nNeighbours: {neighbours}")


@plan_app.command("sites")
def plan_sites(
    config: ConfigFile,
    out: StationFile,
    count: Annotated[
        int | None, typer.Option(metavar="K", help="Sites to have, locked ones included.")
    ] = None,
    target: Annotated[
        float | None, typer.Option(metavar="SHARE", help="Or: the cheapest set that covers this.")
    ] = None,
    by: Annotated[Objective, typer.Option(help="What to cover.")] = Objective.AREA,
    find: Annotated[
        int, typer.Option(min=0, max=10_000, metavar="N", help="Add candidates on N high points.")
    ] = 0,
    time_limit_s: Annotated[float, typer.Option(min=0.1, help="For the solver.")] = 20.0,
    settings: Set = None,
    workers: Workers = None,
    no_cache: NoCache = False,
    scheduler: Scheduler = None,
) -> None:
    """Choose the sites that cover the most, or the cheapest that cover enough."""
    from covmap.engine.session import Plan, Settings, open_session
    from covmap.outputs.plots.sites import plot_site_curve
    from covmap.outputs.spreadsheets import write_station_file
    from covmap.planning import sites
    from covmap.planning.high_points import with_high_points

    findings, scenario = Findings(), load(config, settings)
    check_table_output(out, scenario.input_files)
    scenario = with_high_points(scenario, find) if find else scenario
    goal = sites.Goal(count, target, by == Objective.POPULATION, time_limit_s)
    with open_session(Settings(workers, not no_cache, scheduler), out.parent, Bars()) as session:
        plan = sites.plan_sites(Plan(scenario), session, goal, findings)
    write_station_file(out, plan.stations, [{}] * len(plan.stations))
    picture = out.with_name(f"{out.stem}_coverage.png")
    plot_site_curve(picture, *plan.curve, (plan.site_count, plan.value / plan.whole), by.value)

    def amount(value: float) -> str:
        size = f"{number(value, 0)} people" if goal.by_population else f"{number(value)} km²"
        return f"{size} ({percent(value / plan.whole)})"

    rows = [
        ("Sites", f"{plan.site_count} of {plan.candidate_count}, cost {plan.cost:g}"),
        ("Covered", amount(plan.value)),
        ("Greedy choice", f"{amount(plan.greedy_value)} with as many"),
        (
            "Bound",
            f"no choice covers more than {amount(plan.bound)}"
            if count
            else f"no choice costs less than {plan.bound:.6g}",
        ),
        ("Gap", f"{100 * plan.gap:.2f} %"),
    ]
    table(("", ""), rows, (0, 1))
    warn(scenario.warnings + session.warnings + findings.warnings)
    say(f"Stations: {out}\nPlot: {picture}")
