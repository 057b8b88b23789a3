"""The closing tables of the planners."""

from typing import TYPE_CHECKING

from covmap.cli.printing import column_table, number, percent, say, table, warn
from covmap.core.errors import some

if TYPE_CHECKING:
    from covmap import StationPlan

_CHANGES_LISTED = 10


def report_channels(plan: "StationPlan") -> None:
    both = plan.before, plan.after
    columns = {
        "": ["Before", "After"],
        "Covered km²": [number(f["covered_km2"]) for f in both],
        "Interfered km²": [number(f["interfered_km2"], 2) for f in both],
        "Share": [percent(f["interfered_share"]) for f in both],
    }
    column_table(columns)
    warn(plan.warnings)
    say(f"Stations: {plan.files[0]}\nNeighbours: {plan.files[1]}")


def report_pci(plan: "StationPlan") -> None:
    from covmap.planning.pci.plan import FIGURES

    rows = [
        (label, *(number(figures[name], places) for figures in (plan.before, plan.after)))
        for label, name, places in FIGURES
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
    say(f"Stations: {plan.files[0]}\nAudit: {plan.files[1]}\nNeighbours: {plan.files[2]}")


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
    if all(f"{of}uplink_throughput_mbps" in band for band in after):
        columns["Median uplink Mbit/s"] = both(f"{of}uplink_throughput_mbps", 2, "p50")
    column_table(columns)
    who = "the people who were" if by_people else "the ground that was"
    say(f"  Gains are means over {who} covered before; the rest, over what is covered at the time.")


def report_antennas(plan: "StationPlan", by_people: bool) -> None:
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
    _report_bands(plan, by_people)
    warn(plan.warnings)
    say(f"Stations: {plan.files[0]}\nChanges: {plan.files[1]}")


def report_sites(plan: "StationPlan", by_people: bool, band: str | None, has_target: bool) -> None:
    given = plan.before
    chosen = plan.after

    def amount(value: float) -> str:
        size = f"{number(value, 0)} people" if by_people else f"{number(value)} km²"
        has_share = given["has_fixed_extent"] or has_target
        return f"{size} ({percent(value / given['whole'])})" if has_share else size

    rows = [("Sites", f"{chosen['sites']} of {given['sites']}, cost {chosen['cost']:g}")]
    if given["locked"]:
        rows.append(
            ("Locked", f"{given['locked']} of them, which cover {amount(given['covered'])}")
        )
    by_which = f" by {band or 'any band'}" if chosen["bands"] else ""
    way = {"down": "", "up": " on the uplink", "both": " both ways"}[given["link"]]
    rows.append(("Covered", amount(chosen["covered"]) + way + by_which))
    rows += [(f"  {label}", amount(covered)) for label, covered in chosen["bands"].items()]
    rows.append(("Greedy choice", f"{amount(chosen['greedy'])} with as many"))
    if has_target:
        rows.append(("Bound", f"no choice costs less than {chosen['bound']:.6g}"))
    else:
        rows.append(("Bound", f"no choice covers more than {amount(chosen['bound'])}"))
    rows.append(("Gap", f"{100 * chosen['gap']:.2f} %"))
    table(("", ""), rows, (0, 1))
    warn(plan.warnings)
    say(f"Stations: {plan.files[0]}\nPlot: {plan.files[1]}")


def report_relief(plan: "StationPlan") -> None:
    steps = plan.details
    columns = {
        "Added": ["", *steps.added[1:]],
        "Sites": steps.sites,
        "Overloaded cells": steps.overloaded_cells,
        "Excess load, in cells": [number(load, 2) for load in steps.excess_load],
    }
    column_table(columns)
    warn(plan.warnings)
    say(f"Stations: {plan.files[0]}\nSteps: {plan.files[1]}")
