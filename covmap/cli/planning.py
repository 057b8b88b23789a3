"""Commands that plan."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Option, Typer

import covmap
from covmap.cli import plan_reports
from covmap.cli.options import ConfigFile, NoCache, Scheduler, Set, Workers, app, run_options
from covmap.cli.printing import on_terminal

StationFile = Annotated[Path, Option(metavar="CSV", help="The station file to write.")]
Seed = Annotated[int, Option(min=0, help="The same seed gives the same plan.")]


class Tilt(StrEnum):
    ELECTRICAL = "electrical"
    MECHANICAL = "mechanical"
    NONE = "none"


class Objective(StrEnum):
    AREA = "area"
    POPULATION = "population"


class Direction(StrEnum):
    DOWN = "down"
    UP = "up"
    BOTH = "both"


class SiteObjective(StrEnum):
    AREA = "area"
    POPULATION = "population"
    OVERLOAD = "overload"


plan_app = Typer(no_args_is_help=True, rich_markup_mode=None)
app.add_typer(
    plan_app, name="plan", help="Plan channels, PCIs, antennas or sites, and write a station file."
)


@plan_app.command("channels")
def plan_channels(
    config: ConfigFile,
    channels: Annotated[int, Option(min=1, max=10_000, metavar="N", help="How many there are.")],
    out: StationFile,
    first_channel: Annotated[int, Option(min=0, help="The lowest one's number.")] = 1,
    co_site_spacing: Annotated[
        int | None, Option(min=1, max=100, help="Default: 2 if N allows, else 1.")
    ] = None,
    seed: Seed = 0,
    settings: Set = None,
    workers: Workers = None,
    no_cache: NoCache = False,
    scheduler: Scheduler = None,
) -> None:
    """Assign channels for the least interference, and list handover neighbours."""
    with on_terminal():
        plan = covmap.plan_channels(
            config,
            channels,
            out=out,
            first_channel=first_channel,
            co_site_spacing=co_site_spacing,
            seed=seed,
            **run_options(settings, workers, no_cache, scheduler),
        )
    plan_reports.report_channels(plan)


@plan_app.command("pci")
def plan_pci(
    config: ConfigFile,
    out: StationFile,
    first_pci: Annotated[int, Option(min=0, help="The lowest that may be given.")] = 0,
    last_pci: Annotated[
        int | None, Option(min=0, help="Default: 503 for LTE, 1007 for NR.")
    ] = None,
    replan: Annotated[
        bool, Option("--replan", help="Start afresh, and keep only locked cells' values.")
    ] = False,
    seed: Seed = 0,
    settings: Set = None,
    workers: Workers = None,
    no_cache: NoCache = False,
    scheduler: Scheduler = None,
) -> None:
    """Audit PCIs and PRACH roots, mend what clashes, and list the neighbours."""
    with on_terminal():
        plan = covmap.plan_pci(
            config,
            out=out,
            first_pci=first_pci,
            last_pci=last_pci,
            replan=replan,
            seed=seed,
            **run_options(settings, workers, no_cache, scheduler),
        )
    plan_reports.report_pci(plan)


@plan_app.command("antennas")
def plan_antennas(
    config: ConfigFile,
    out: StationFile,
    tilt: Annotated[Tilt, Option(help="Which tilt to change.")] = Tilt.ELECTRICAL,
    min_tilt_deg: Annotated[float, Option(help="Positive is down.")] = 0.0,
    max_tilt_deg: Annotated[float, Option()] = 12.0,
    max_turn_deg: Annotated[float, Option(help="How far an azimuth may change.")] = 0.0,
    max_changes: Annotated[
        int | None, Option(min=0, metavar="N", help="Change at most N cells.")
    ] = None,
    max_coverage_loss: Annotated[
        float, Option(min=0, help="In percent of each band's coverage.")
    ] = 1.0,
    coverage_weight: Annotated[
        float, Option(min=0, help="dB of mean SINR that a percent is worth.")
    ] = 0.5,
    by: Annotated[Objective, Option(help="What the means are taken over.")] = Objective.AREA,
    band: Annotated[list[str] | None, Option(help="Only this band; may be repeated.")] = None,
    seed: Seed = 0,
    settings: Set = None,
    workers: Workers = None,
    no_cache: NoCache = False,
    scheduler: Scheduler = None,
) -> None:
    """Choose tilts and azimuths for more SINR, at little cost in coverage."""
    with on_terminal():
        plan = covmap.plan_antennas(
            config,
            out=out,
            tilt=tilt.value,
            min_tilt_deg=min_tilt_deg,
            max_tilt_deg=max_tilt_deg,
            max_turn_deg=max_turn_deg,
            max_changes=max_changes,
            max_coverage_loss=max_coverage_loss,
            coverage_weight=coverage_weight,
            by=by.value,
            bands=band or (),
            seed=seed,
            **run_options(settings, workers, no_cache, scheduler),
        )
    plan_reports.report_antennas(plan, by == Objective.POPULATION)


@plan_app.command("sites")
def plan_sites(
    config: ConfigFile,
    out: StationFile,
    count: Annotated[
        int | None, Option(metavar="K", help="Sites to have, locked ones included.")
    ] = None,
    add: Annotated[
        int | None, Option(min=0, metavar="K", help="Or: sites to add to the locked ones.")
    ] = None,
    target: Annotated[
        float | None, Option(metavar="SHARE", help="Or: the cheapest set that covers this.")
    ] = None,
    by: Annotated[SiteObjective, Option(help="What to cover, or to relieve.")] = SiteObjective.AREA,
    band: Annotated[str | None, Option(help="Count only this band. Default: any.")] = None,
    link: Annotated[Direction, Option(help="Which way it must work.")] = Direction.DOWN,
    find: Annotated[
        int, Option(min=0, max=10_000, metavar="N", help="Add candidates on N high points.")
    ] = 0,
    time_limit_s: Annotated[float, Option(min=0.1, help="For the solver.")] = 20.0,
    settings: Set = None,
    workers: Workers = None,
    no_cache: NoCache = False,
    scheduler: Scheduler = None,
) -> None:
    """Choose the sites that cover the most, or the cheapest that cover enough."""
    with on_terminal():
        plan = covmap.plan_sites(
            config,
            out=out,
            count=count,
            add=add,
            target=target,
            band=band,
            by=by.value,
            link=link.value,
            find=find,
            time_limit_s=time_limit_s,
            **run_options(settings, workers, no_cache, scheduler),
        )
    if by == SiteObjective.OVERLOAD:
        plan_reports.report_relief(plan)
    else:
        plan_reports.report_sites(plan, by == SiteObjective.POPULATION, band, target is not None)
