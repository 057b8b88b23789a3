"""The planners as jobs. Each gives its figures before and after, and its changes."""

from collections.abc import Callable
from functools import partial
from typing import Any, Literal

from covmap.editor.work.changes import proposed_by
from covmap.editor.work.jobs import Outcome, Task
from covmap.engine.job import Job
from covmap.engine.runner import open_runner
from covmap.inputs.config.schema_base import Number, Section, key
from covmap.inputs.edits import Change, edited
from covmap.planning.proposal import Proposal

Weight = Literal["area", "population"]
_SOLVER_LIMIT_S = 20.0


def _propose(planner: Callable[..., Proposal], task: Task) -> Proposal:
    with open_runner(task.settings, task.scenario.source.folder, task.progress) as runner:
        return planner(Job(task.scenario), runner, findings=task.findings)


def _row(label: str, values: list[Any], places: int) -> list[str]:
    return [label, *("–" if value is None else f"{value:,.{places}f}" for value in values)]


def _outcome(proposal: Proposal, task: Task, table: list[list[str]]) -> Outcome:
    proposed = proposed_by(proposal, task.scenario)
    summary = (
        "The figures are for all changes together." if proposed else "No change is worth making."
    )
    return Outcome({"summary": summary, "table": table}, proposed=proposed)


class AntennaOptions(Section):
    """Choose tilts and azimuths for more SINR, at little cost in coverage."""

    tilt: Literal["electrical", "mechanical", "none"] = key("electrical", "Which tilt may change.")
    min_tilt_deg: Number = key(0.0, "Positive down.")
    max_tilt_deg: Number = key(12.0, "Positive down.", title="Greatest tilt, °")
    max_turn_deg: Number = key(0.0, "How far an azimuth may turn.", title="Greatest turn, °")
    max_changes: int | None = key(None, "How many cells may change.", ge=0)
    max_coverage_loss: Number = key(1.0, "Of each band.", title="Most coverage lost, %")
    by: Weight = key("area", "What the means are taken over.", title="Weigh by")


def antennas(options: AntennaOptions, task: Task) -> Outcome:
    from covmap.planning.antennas.plan import Limits, plan_antennas

    proposal = _propose(partial(plan_antennas, limits=Limits(**options.model_dump()), seed=0), task)
    of, covered, unit = "", "covered_km2", "km²"
    if options.by == "population":
        of, covered, unit = "people_", "people_covered", "people"
    table = []
    for band in proposal.after:
        both = proposal.before[band], proposal.after[band]
        old_db = both[0][f"{of}mean_sinr_db"]
        means_db = [old_db, old_db and old_db + both[1][f"{of}sinr_gain_db"]]
        table.append(_row(f"{band}: mean SINR where it covered before, dB", means_db, 2))
        table.append(_row(f"{band}: {unit} covered", [each[covered] for each in both], 1))
    return _outcome(proposal, task, table)


class PciOptions(Section):
    """Mend the PCIs and PRACH roots that clash, and fill in those that are missing."""

    first_pci: int = key(0, "The lowest to give.", ge=0)
    last_pci: int | None = key(None, "Default: 503 for LTE, 1007 for NR.", ge=0)
    replan: bool = key(
        False, "In place of changing as few cells as possible.", title="Start afresh"
    )


def pcis(options: PciOptions, task: Task) -> Outcome:
    from covmap.planning.pci.plan import FIGURES, Rules, plan_pci

    proposal = _propose(partial(plan_pci, rules=Rules(**options.model_dump(), seed=0)), task)
    both = proposal.before, proposal.after
    table = [_row(label, [each[name] for each in both], places) for label, name, places in FIGURES]
    return _outcome(proposal, task, table)


class ChannelOptions(Section):
    """Assign channels for the least interference."""

    channels: int = key(12, "How many there are.", ge=1, le=1000)
    first_channel: int = key(1, "The number of the lowest.", ge=0, le=10**6)


def channels(options: ChannelOptions, task: Task) -> Outcome:
    from covmap.planning.channels import plan_channels

    available = range(options.first_channel, options.first_channel + options.channels)
    proposal = _propose(partial(plan_channels, channel_range=available, spacing=None, seed=0), task)
    interfered_km2 = [each["interfered_km2"] for each in (proposal.before, proposal.after)]
    return _outcome(proposal, task, [_row("Interfered, km²", interfered_km2, 2)])


class SiteOptions(Section):
    """Add sites on high points, or keep only the best of those that are there."""

    aim: Literal["add", "keep"] = key("add", "Add so many sites, or keep so many.")
    sites: int = key(1, "To add, or to keep.", ge=1, title="Number of sites")
    find: int = key(20, "Candidates for adding.", ge=0, le=1000, title="High points to try")
    by: Weight = key("area", "What to cover.", title="Cover")
    link: Literal["down", "up", "both"] = key("down", "Which way it must work.", title="Direction")


def sites(options: SiteOptions, task: Task) -> Outcome:
    from covmap.planning.sites.candidates import Goal
    from covmap.planning.sites.plan import plan_sites

    is_adding = options.aim == "add"
    if is_adding and not any(station.locked for station in task.scenario.stations):
        locks = [Change(station.id, {"locked": True}) for station in task.scenario.stations]
        task = task._replace(scenario=edited(task.scenario, locks))
    goal = Goal(
        count=None if is_adding else options.sites,
        added=options.sites if is_adding else None,
        target_share=None,
        by=options.by,
        band=None,
        seconds=_SOLVER_LIMIT_S,
        high_points=options.find if is_adding else 0,
        link=options.link,
    )
    proposal = _propose(partial(plan_sites, goal=goal), task)
    before, after = proposal.before, proposal.after
    label = "People covered" if options.by == "population" else "Covered, km²"
    table = [
        _row("Sites", [before["locked" if is_adding else "sites"], after["sites"]], 0),
        _row(label, [before["covered"] if is_adding else None, after["covered"]], 1),
    ]
    return _outcome(proposal, task, table)
