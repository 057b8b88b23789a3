"""The planners: each returns a changed list of stations, and writes it if asked to."""

import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from covmap.api.arguments import Keys, PathLike, listener, output_table, report, scenario_of
from covmap.core.errors import Findings, InputError
from covmap.engine.job import Job
from covmap.engine.runner import Runner, Settings, open_runner
from covmap.inputs.scenario import Scenario
from covmap.inputs.stations.builder import layered
from covmap.inputs.tables.reader import Record
from covmap.network.station import Station
from covmap.outputs.tables.spreadsheets import station_rows, write_rows, write_station_file

if TYPE_CHECKING:
    import pandas as pd

Rows = list[dict[str, Any]]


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
    """

    stations: "pd.DataFrame"
    details: "pd.DataFrame"
    before: dict[str, Any]
    after: dict[str, Any]
    warnings: list[str]
    files: list[Path]

    def __repr__(self) -> str:
        return (
            f"<covmap.StationPlan: {len(self.stations):,} stations, {len(self.details):,} details>"
        )


@dataclass
class _Planning:
    scenario: Scenario
    settings: Settings
    files: list[Path]
    findings: Findings = field(default_factory=Findings)

    @classmethod
    def of(
        cls, scenario: Scenario, settings: Settings, out: PathLike | None, second: str
    ) -> "_Planning":
        """`second` ends the name of the file that goes beside the station file."""
        path = output_table(out, scenario.input_files)
        files = [path, path.with_name(path.stem + second)] if path else []
        if files and second.endswith(".csv"):
            output_table(files[1], scenario.input_files)
        return cls(scenario, settings, files)

    @contextmanager
    def runner(self) -> Iterator[Runner]:
        scratch = self.files[0].parent if self.files else Path(tempfile.gettempdir())
        with open_runner(self.settings, scratch, listener().progress()) as runner:
            yield runner
        self.findings.warn_all(runner.warnings)

    def conclude(
        self,
        stations: Sequence[Station],
        changes: Rows,
        details: Rows,
        columns: Sequence[str],
        figures: tuple[dict[str, Any], dict[str, Any]],
    ) -> StationPlan:
        import pandas as pd

        pairs = zip(stations, changes, strict=True)
        records = [Record(s.place, layered(s.given, change), s.extra) for s, change in pairs]
        records += [record for record in self.scenario.records if record.values.get("switched_off")]
        if self.files:
            write_station_file(self.files[0], records)
        if self.files and self.files[1].suffix == ".csv":
            write_rows(self.files[1], details, columns)
        rows, headers = station_rows(records)
        return StationPlan(
            pd.DataFrame(rows, columns=headers),
            pd.DataFrame(details, columns=list(columns)),
            *figures,
            report(self.scenario.warnings + self.findings.warnings),
            self.files,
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

    `details` lists the handover neighbours. `before` and `after` are a run's statistics.
    """
    from covmap.planning import channels as planner

    _at_least(1, channels=channels, co_site_spacing=co_site_spacing)
    _at_least(0, first_channel=first_channel, seed=seed)
    scenario = scenario_of(config, overrides)
    planning = _Planning.of(scenario, Settings(workers, cache, scheduler), out, "_neighbours.csv")
    available = range(first_channel, first_channel + channels)
    with planning.runner() as runner:
        plan = planner.plan_channels(
            Job(scenario), runner, available, co_site_spacing, seed, planning.findings
        )
    return planning.conclude(
        scenario.stations,
        plan.changes,
        plan.neighbours,
        planner.NEIGHBOUR_COLUMNS,
        (plan.before, plan.after),
    )


def plan_pci(
    config: PathLike | Keys,
    *,
    out: PathLike | None = None,
    first_pci: int = 0,
    last_pci: int | None = None,
    seed: int = 0,
    overrides: Keys | None = None,
    workers: int | None = None,
    cache: bool = True,
    scheduler: str | None = None,
) -> StationPlan:
    """Audit and assign the PCIs of LTE and NR cells, like `covmap plan pci`.

    `details` lists the collisions and confusions. `before` and `after` count them, and give the
    overlap of cells whose PCIs are equal mod 3 and mod 30.
    """
    from covmap.planning import pci as planner

    _at_least(0, first_pci=first_pci, last_pci=last_pci, seed=seed)
    scenario = scenario_of(config, overrides)
    planning = _Planning.of(scenario, Settings(workers, cache, scheduler), out, "_audit.csv")
    with planning.runner() as runner:
        plan = planner.plan_pci(Job(scenario), runner, first_pci, last_pci, seed, planning.findings)
    return planning.conclude(
        scenario.stations,
        plan.changes,
        plan.clashes,
        planner.AUDIT_COLUMNS,
        (plan.before, plan.after),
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
    """Choose tilts and azimuths, like `covmap plan antennas`, whose options the arguments are.

    `details` lists the changes by their benefit. `before` and `after` hold each band's statistics
    by its label, from a run on every pixel.
    """
    from covmap.planning import antennas as planner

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
    scenario = scenario_of(config, overrides)
    planning = _Planning.of(scenario, Settings(workers, cache, scheduler), out, "_changes.csv")
    with planning.runner() as runner:
        plan = planner.plan_antennas(Job(scenario), runner, limits, seed, planning.findings)
    return planning.conclude(
        scenario.stations,
        plan.changes,
        plan.ranking,
        planner.CHANGE_COLUMNS,
        (plan.before, plan.after),
    )


def plan_sites(
    config: PathLike | Keys,
    *,
    out: PathLike | None = None,
    count: int | None = None,
    target: float | None = None,
    by: Literal["area", "population"] = "area",
    find: int = 0,
    time_limit_s: float = 20.0,
    overrides: Keys | None = None,
    workers: int | None = None,
    cache: bool = True,
    scheduler: str | None = None,
) -> StationPlan:
    """Choose `count` sites that cover the most, or the cheapest that cover the share `target`, like
    `covmap plan sites`.

    `details` is the share that a greedy choice covers with each number of sites. `before` gives the
    number of candidates and the `whole` to cover, in km² or people; `after` what was chosen.
    """
    from covmap.planning import sites as planner
    from covmap.planning.high_points import with_high_points

    _at_least(0, find=find)
    if by not in ("area", "population"):
        raise InputError(f"by is {by!r}; choose area or population")
    scenario = scenario_of(config, overrides)
    planning = _Planning.of(scenario, Settings(workers, cache, scheduler), out, "_coverage.png")
    planning.scenario = with_high_points(scenario, find) if find else scenario
    goal = planner.Goal(count, target, by == "population", time_limit_s)
    with planning.runner() as runner:
        plan = planner.plan_sites(Job(planning.scenario), runner, goal, planning.findings)
    before = {"sites": plan.candidate_count, "whole": plan.whole}
    after = {
        "sites": plan.site_count,
        "cost": plan.cost,
        "covered": plan.value,
        "greedy": plan.greedy_value,
        "bound": plan.bound,
        "gap": plan.gap,
    }
    curve = [{"sites": int(n), "share": float(share)} for n, share in zip(*plan.curve, strict=True)]
    result = planning.conclude(
        plan.stations, [{}] * len(plan.stations), curve, ("sites", "share"), (before, after)
    )
    if planning.files:
        from covmap.outputs.plots.sites import plot_site_curve

        plot_site_curve(
            planning.files[1], *plan.curve, (plan.site_count, plan.value / plan.whole), by
        )
    return result
