"""Commands that plan."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option, Typer

import covmap
from covmap.cli.options import ConfigFile, NoCache, Scheduler, Set, Workers, app, run_options
from covmap.cli.printing import column_table, number, on_terminal, percent, say, table, warn
from covmap.core.errors import some

if TYPE_CHECKING:
    from covmap import StationPlan

StationFile = Annotated[Path, Option(metavar="CSV", help="The station file to write.")]
Seed = Annotated[int, Option(min=0, help="The same seed gives the same plan.")]
_CHANGES_LISTED = 10
_PCI_FIGURES = (
    ("Without PCI", "without_pci", 0),
    ("Collisions", "collisions", 0),
    ("Confusions", "confusions", 0),
    ("Sectors of a site equal mod 3", "mod_3_clashes", 0),
    ("Mod 3 overlap km²", "mod_3_km2", 2),
    ("Mod 30 overlap km²", "mod_30_km2", 2),
    ("Without PRACH root", "without_prach_root", 0),
    ("Pairs that share PRACH roots", "prach_clashes", 0),
)


class Tilt(StrEnum):
    ELECTRICAL = "electrical"
    MECHANICAL = "mechanical"
    NONE = "none"


class Objective(StrEnum):
    AREA = "area"
    POPULATION = "population"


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
    both = plan.before, plan.after
    columns = {
        "": ["Before", "After"],
        "Covered km²": [number(f["covered_km2"]) for f in both],
        "Interfered km²": [number(f["interfered_km2"], 2) for f in both],
        "Share": [percent(f["interfered_share"]) for f in both],
    }
    column_table(columns)
    warn(plan.warnings)
    say(f"Stations: {out}\nNeighbours: {plan.files[1]}")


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
    rows = [
        (label, *(number(figures[name], places) for figures in (plan.before, plan.after)))
        for label, name, places in _PCI_FIGURES
    ]
    table(("", "Before", "After"), rows)
    assert plan.changes is not None
    for field, label in (("pci", "PCIs"), ("prach_root", "PRACH roots")):
        changes = plan.changes[plan.changes.field == field]
        changed = changes.dropna()
        listed = some(f"{c.station} from {c.old:g} to {c.new:g}" for c in changed.itertuples())
        counts = f"{len(changes) - len(changed):,} filled in, {len(changed):,} changed"
        say(f"{label}: {counts}: {listed}" if listed else f"{label}: {counts}")
    warn(plan.warnings)
    say(f"Stations: {out}\nAudit: {plan.files[1]}\nNeighbours: {plan.files[2]}")


def _report_bands(plan: "StationPlan", by_people: bool) -> None:
    of = "people_" if by_people else ""

    def both(name: str, places: int, part: str | None = None) -> list[str]:
        pairs = ((plan.before[band][name], plan.after[band][name]) for band in plan.after)
        return [
            " to ".join(number(value[part] if part else value, places) for value in pair)
            for pair in pairs
        ]

    after = plan.after.values()
    columns = {
        "Band": list(plan.after),
        "SINR gain dB": [number(band[f"{of}sinr_gain_db"], 2) for band in after],
        "Gain Mbit/s": [number(band.get(f"{of}throughput_gain_mbps")) for band in after],
    }
    if by_people:
        columns["People covered"] = both("people_covered", 0)
    else:
        columns["Covered km²"] = both("covered_km2", 2)
    columns["SINR dB, 5 %"] = both(f"{of}sinr_db", 1, "p5")
    columns["Median"] = both(f"{of}sinr_db", 1, "p50")
    columns["Mean"] = both(f"{of}mean_sinr_db", 2)
    column_table(columns)
    who = "the people who were" if by_people else "the ground that was"
    say(f"  Gains are means over {who} covered before; the rest, over what is covered at the time.")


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

    def change(old: float, new: float) -> str:
        return f"{old:g} to {new:g}" if abs(new - old) > 0 else "–"

    changes = [
        (
            c["station"],
            change(c["tilt_from_deg"], c["tilt_to_deg"]),
            change(c["azimuth_from_deg"] or 0, c["azimuth_to_deg"] or 0),
            number(c["sinr_gain_db"], 3),
            number(c["coverage_gain_points"], 3),
        )
        for c in plan.details[:_CHANGES_LISTED].to_dict("records")
    ]
    if changes:
        say(f"{len(plan.details):,} cells change. The most useful:")
        table(("Cell", "Tilt", "Azimuth", "SINR gain dB", "Coverage gain %"), changes)
    else:
        say("0 cells change.")
    say()
    _report_bands(plan, by == Objective.POPULATION)
    warn(plan.warnings)
    say(f"Stations: {out}\nChanges: {plan.files[1]}")


@plan_app.command("sites")
def plan_sites(
    config: ConfigFile,
    out: StationFile,
    count: Annotated[
        int | None, Option(metavar="K", help="Sites to have, locked ones included.")
    ] = None,
    target: Annotated[
        float | None, Option(metavar="SHARE", help="Or: the cheapest set that covers this.")
    ] = None,
    by: Annotated[Objective, Option(help="What to cover.")] = Objective.AREA,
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
            target=target,
            by=by.value,
            find=find,
            time_limit_s=time_limit_s,
            **run_options(settings, workers, no_cache, scheduler),
        )
    chosen = plan.after

    def amount(value: float) -> str:
        size = f"{number(value)} km²" if by == Objective.AREA else f"{number(value, 0)} people"
        return f"{size} ({percent(value / plan.before['whole'])})"

    if count:
        bound = f"no choice covers more than {amount(chosen['bound'])}"
    else:
        bound = f"no choice costs less than {chosen['bound']:.6g}"
    rows = [
        ("Sites", f"{chosen['sites']} of {plan.before['sites']}, cost {chosen['cost']:g}"),
        ("Covered", amount(chosen["covered"])),
        ("Greedy choice", f"{amount(chosen['greedy'])} with as many"),
        ("Bound", bound),
        ("Gap", f"{100 * chosen['gap']:.2f} %"),
    ]
    table(("", ""), rows, (0, 1))
    warn(plan.warnings)
    say(f"Stations: {out}\nPlot: {plan.files[1]}")
