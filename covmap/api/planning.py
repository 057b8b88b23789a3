"""The planners: each returns a changed list of stations, and writes it if asked to."""

import tempfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from covmap.api.arguments import Keys, PathLike, listener, output_table, report, scenario_of
from covmap.core.errors import Findings, InputError
from covmap.engine.job import Job
from covmap.engine.runner import Settings, open_runner
from covmap.inputs.edits import Change, edited
from covmap.inputs.scenario import Scenario
from covmap.outputs.tables.spreadsheets import station_rows, write_rows, write_station_file
from covmap.planning.proposal import Proposal, Table

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, repr=False)
class StationPlan:
    """What a planner proposes.

    Attributes
    ----------
    stations
        All the stations with their changes. It may be a config's `stations`, under the same defaults.
    details
        Handover neighbours, PCI clashes, antenna changes by benefit, or coverage by number of sites.
    before, after
        The planner's figures for the network as it was, and as planned.
    files
        What was written, if `out` was given; the station file is first.
    changes
        A row for each value that changes: `station`, `field`, `old` and `new`.
    neighbours
        The neighbour list of `plan_pci` and `plan_channels`; otherwise None.
    """

    stations: "pd.DataFrame"
    details: "pd.DataFrame"
    before: dict[str, Any]
    after: dict[str, Any]
    warnings: list[str]
    files: list[Path]
    changes: "pd.DataFrame | None" = None
    neighbours: "pd.DataFrame | None" = None

    def __repr__(self) -> str:
        return (
            f"<covmap.StationPlan: {len(self.stations):,} stations, {len(self.details):,} details>"
        )


def _changes(scenario: Scenario, proposal: Proposal) -> Table:
    columns = "station", "field", "old", "new"
    rows = []
    for edit in proposal.edits:
        if isinstance(edit, Change):
            old = scenario.builder.defaults | scenario.roster[edit.id].record.values
            rows += [
                dict(zip(columns, (edit.id, name, old.get(name), new), strict=True))
                for name, new in edit.fields.items()
                if new != old.get(name)
            ]
    return Table(rows, columns)


def _plan(
    planner: Callable[..., Proposal],
    scenario: Scenario,
    settings: Settings,
    out: PathLike | None,
    *endings: str,
) -> StationPlan:
    """Run a planner, and write the edited stations. `endings` name the files that go beside them."""
    import pandas as pd

    path = output_table(out, scenario.input_files)
    files = [path, *(path.with_name(path.stem + ending) for ending in endings)] if path else []
    tables = [
        output_table(file, scenario.input_files) for file in files[1:] if file.suffix == ".csv"
    ]
    findings = Findings()
    scratch = path.parent if path else Path(tempfile.gettempdir())
    with open_runner(settings, scratch, listener().progress()) as runner:
        proposal = planner(Job(scenario), runner, findings=findings)
    records = edited(scenario, proposal.edits).records
    if path:
        write_station_file(path, records)
    for file, table in zip(tables, (proposal.details, proposal.neighbours), strict=False):
        if file and table:
            write_rows(file, *table)

    def frame(table: Table) -> pd.DataFrame:
        return pd.DataFrame(table.rows, columns=list(table.columns))

    return StationPlan(
        stations=frame(Table(*station_rows(records))),
        details=frame(proposal.details),
        before=proposal.before,
        after=proposal.after,
        warnings=report(scenario.warnings + findings.warnings + runner.warnings),
        files=files,
        changes=frame(_changes(scenario, proposal)),
        neighbours=frame(proposal.neighbours) if proposal.neighbours else None,
    )


def _at_least(least: int, **values: int | None) -> None:
    for name, value in values.items():
        if value is not None and (value != int(value) or value < least):
            raise InputError(f"{name} is {value}; give a whole number of {least} or more")


def plan_channels(
    config: PathLike | Keys,
    channels: int,
    *,
    out: PathLike | None = None,
    first_channel: int = 1,
    co_site_spacing: int | None = None,
    seed: int = 0,
    overrides: Keys | None = None,
    workers: int | None = None,
    cache: bool = True,
    scheduler: str | None = None,
) -> StationPlan:
    """Assign `channels` channels for the least interference, like `covmap plan channels`.

    Parameters
    ----------
    channels, first_channel
        How many there are, and the number of the lowest.
    co_site_spacing
        The least distance between the channels of one site. Default: 2 if there are enough, else 1.
    seed
        The same seed gives the same plan.
    out
        The station file to write.
    config, overrides, workers, cache, scheduler
        As for `run`.

    Returns
    -------
    StationPlan
        `details` lists the handover neighbours. `before` and `after` are a run's statistics.

    Examples
    --------
    >>> plan = covmap.plan_channels("covmap.yaml", 12, out="channels.csv")
    """
    from covmap.planning import channels as planner

    _at_least(1, channels=channels, co_site_spacing=co_site_spacing)
    _at_least(0, first_channel=first_channel, seed=seed)
    available = range(first_channel, first_channel + channels)
    plan = partial(
        planner.plan_channels, channel_range=available, spacing=co_site_spacing, seed=seed
    )
    settings = Settings(workers, cache, scheduler)
    return _plan(plan, scenario_of(config, overrides), settings, out, "_neighbours.csv")


def plan_pci(
    config: PathLike | Keys,
    *,
    out: PathLike | None = None,
    first_pci: int = 0,
    last_pci: int | None = None,
    replan: bool = False,
    seed: int = 0,
    overrides: Keys | None = None,
    workers: int | None = None,
    cache: bool = True,
    scheduler: str | None = None,
) -> StationPlan:
    """Audit and mend the PCIs and PRACH roots of LTE and NR cells, like `covmap plan pci`.

    Parameters
    ----------
    first_pci, last_pci
        The range to give. It ends at 503 for LTE and 1007 for NR by default.
    replan
        Start afresh, in place of changing as few cells as possible.
    seed
        The same seed gives the same plan.
    out
        The station file to write.
    config, overrides, workers, cache, scheduler
        As for `run`.

    Returns
    -------
    StationPlan
        `details` lists the clashes. `before` and `after` count them, and give the overlap of cells
        whose PCIs are equal mod 3 and mod 30.

    Examples
    --------
    >>> plan = covmap.plan_pci("city.yaml", out="pcis.csv")
    """
    from covmap.planning.pci import plan as planner

    _at_least(0, first_pci=first_pci, last_pci=last_pci, seed=seed)
    plan = partial(planner.plan_pci, rules=planner.Rules(first_pci, last_pci, replan, seed))
    settings = Settings(workers, cache, scheduler)
    return _plan(
        plan, scenario_of(config, overrides), settings, out, "_audit.csv", "_neighbours.csv"
    )


def plan_antennas(
    config: PathLike | Keys,
    *,
    out: PathLike | None = None,
    tilt: Literal["electrical", "mechanical", "none"] = "electrical",
    min_tilt_deg: float = 0.0,
    max_tilt_deg: float = 12.0,
    max_turn_deg: float = 0.0,
    max_changes: int | None = None,
    max_coverage_loss: float = 1.0,
    coverage_weight: float = 0.5,
    by: Literal["area", "population"] = "area",
    bands: str | Sequence[str] = (),
    seed: int = 0,
    overrides: Keys | None = None,
    workers: int | None = None,
    cache: bool = True,
    scheduler: str | None = None,
) -> StationPlan:
    """Choose tilts and azimuths for more SINR, like `covmap plan antennas`.

    Parameters
    ----------
    tilt, min_tilt_deg, max_tilt_deg
        Which tilt may change, and its range; positive is down.
    max_turn_deg, max_changes
        How far an azimuth may turn, and how many cells may change.
    max_coverage_loss, coverage_weight
        The percent of each band's coverage that may be lost, and the dB of mean SINR that one is worth.
    by, bands
        What the means are taken over, and the labels of the bands to plan; by default all.
    seed
        The same seed gives the same plan.
    out
        The station file to write.
    config, overrides, workers, cache, scheduler
        As for `run`.

    Returns
    -------
    StationPlan
        `details` lists the changes by their benefit. `before` and `after` hold each band's statistics,
        and `after` its `sinr_gain_db` on the ground that it covered before.

    Examples
    --------
    >>> plan = covmap.plan_antennas("covmap.yaml", max_changes=3)
    """
    from covmap.planning.antennas import plan as planner

    _at_least(0, max_changes=max_changes, seed=seed)
    limits = planner.Limits(
        tilt=tilt,
        min_tilt_deg=min_tilt_deg,
        max_tilt_deg=max_tilt_deg,
        max_turn_deg=max_turn_deg,
        max_changes=max_changes,
        max_coverage_loss=max_coverage_loss,
        coverage_weight=coverage_weight,
        by=by,
        bands=(bands,) if isinstance(bands, str) else tuple(bands),
    )
    plan = partial(planner.plan_antennas, limits=limits, seed=seed)
    settings = Settings(workers, cache, scheduler)
    return _plan(plan, scenario_of(config, overrides), settings, out, "_changes.csv")


def plan_sites(
    config: PathLike | Keys,
    *,
    out: PathLike | None = None,
    count: int | None = None,
    add: int | None = None,
    target: float | None = None,
    by: Literal["area", "population", "overload"] = "area",
    band: str | None = None,
    link: Literal["down", "up", "both"] = "down",
    find: int = 0,
    time_limit_s: float = 20.0,
    overrides: Keys | None = None,
    workers: int | None = None,
    cache: bool = True,
    scheduler: str | None = None,
) -> StationPlan:
    """Choose which sites to build, like `covmap plan sites`.

    Parameters
    ----------
    count, add, target
        Give one: the most sites to have, the most to add to the locked ones, or the share to cover at
        least cost.
    by
        What to cover; or "overload", to relieve a locked network under `traffic`.
    band
        The label of the band that counts. By default, any band's coverage does.
    link
        The direction that must work for a place to count as covered.
    find
        How many high points to add as candidates.
    time_limit_s
        For the solver.
    out
        The station file to write.
    config, overrides, workers, cache, scheduler
        As for `run`.

    Returns
    -------
    StationPlan
        `details` is the share that a greedy choice covers with each number of sites. `before` gives
        the number of candidates and the `whole` to cover, in km² or people; `after` what was chosen.
        By overload, all three give the `excess_load` and the `overloaded_cells`.

    Examples
    --------
    >>> plan = covmap.plan_sites("covmap.yaml", count=3)
    """
    from covmap.planning.sites import plan as planner
    from covmap.planning.sites.candidates import Goal

    _at_least(0, find=find, add=add)
    goal = Goal(count, add, target, by, band, time_limit_s, find, link)
    plan = partial(planner.plan_sites, goal=goal)
    settings = Settings(workers, cache, scheduler)
    ending = "_relief.csv" if by == "overload" else "_coverage.png"
    result = _plan(plan, scenario_of(config, overrides), settings, out, ending)
    if result.files and by != "overload":
        from covmap.outputs.plots.sites import plot_site_curve

        amounts = result.details.share.values * result.before["whole"]
        chosen = result.after["sites"], result.after["covered"]
        unit = "km²" if by == "area" else "people"
        plot_site_curve(result.files[1], result.details.sites.values, amounts, chosen, unit)
    return result
