"""The command for the links between sites."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from covmap.cli.options import ConfigFile, Set, Workers, app, check_output, check_table_output, load
from covmap.cli.printing import number, percent, say, table, warn
from covmap.core.errors import Findings

if TYPE_CHECKING:
    from covmap.inputs.scenario import Scenario
    from covmap.studies.links import Links

_PAIRS_LISTED, _GROUPS_LISTED, _NAMES_LISTED = 20, 10, 8
_CHUNK_ROWS = 20_000


def _rows(found: "Links", chosen: Any) -> Iterator[dict[str, Any]]:
    """With None for what is unknown."""
    for start in range(0, len(chosen), _CHUNK_ROWS):
        cells = []
        for name, column in found.columns.items():
            part = column[chosen[start : start + _CHUNK_ROWS]]
            if part.dtype.kind == "f":
                unknown, part = part != part, part.round(5 if name == "distance_km" else 3) + 0.0
                part = (part > 0 if name == "line_of_sight" else part).astype(object)
                part[unknown] = None
            cells.append(part.tolist())
        yield from (dict(zip(found.columns, row, strict=True)) for row in zip(*cells, strict=True))


def _print(found: "Links", min_margin_db: float) -> None:
    columns, is_first = found.columns, found.ends[:, 0] < found.ends[:, 1]
    order = (-found.worse_margin_db).argsort(kind="stable")
    listed = order[is_first[order]][:_PAIRS_LISTED]
    rows = [
        (
            row["from"],
            row["to"],
            number(row["distance_km"], 2),
            number(row["path_loss_db"]),
            number(None if row["margin_db"] is None else margin_db),
            percent(row["fresnel_clearance"]),
            number(row["raise_both_m"]),
            "yes" if row["usable"] else "no",
            row["note"],
        )
        for row, margin_db in zip(_rows(found, listed), found.worse_margin_db[listed], strict=True)
    ]
    headers = (
        "Between",
        "and",
        "km",
        "Loss dB",
        "Worse margin dB",
        "Fresnel",
        "Raise both m",
        "Usable",
        "",
    )
    table(headers, rows, (0, 1, 7, 8))
    say(
        f"{columns['usable'].sum() // 2:,} of {is_first.sum():,} pairs have {min_margin_db:g} dB of "
        f"margin both ways. Path loss by {found.model}."
    )
    groups = [names for names in found.groups if len(names) > 1]
    lines = [(f"Group {n}", names) for n, names in enumerate(groups[:_GROUPS_LISTED], 1)]
    lines.append(("Smaller groups", [name for names in groups[_GROUPS_LISTED:] for name in names]))
    lines.append(("No link", [names[0] for names in found.groups if len(names) == 1]))
    for label, names in lines:
        if names:
            more = f" and {len(names) - _NAMES_LISTED:,} more" * (len(names) > _NAMES_LISTED)
            say(f"{label}: {', '.join(names[:_NAMES_LISTED])}{more}")


def _draw(path: Path, found: "Links", scenario: "Scenario", min_margin_db: float) -> None:
    import numpy as np

    from covmap.outputs.plots.links import LinkMap, plot_links

    shown = found.columns["usable"] & (found.ends[:, 0] < found.ends[:, 1])
    links = LinkMap(
        names=[site.name for site in found.sites],
        lat=np.array([site.lat for site in found.sites]),
        lon=np.array([site.lon for site in found.sites]),
        group=found.group_of_site,
        ends=found.ends[shown],
        margin_db=found.worse_margin_db[shown],
        fresnel_clearance=found.columns["fresnel_clearance"][shown],
    )
    title = f"Links with {min_margin_db:g} dB of margin both ways, by {found.model}"
    plot_links(path, links, scenario.terrain.dem, title)


@app.command()
def links(
    config: ConfigFile,
    out: Annotated[Path | None, typer.Option(metavar="CSV", help="Write every pair here.")] = None,
    picture: Annotated[
        Path | None, typer.Option("--map", metavar="PNG", help="Draw the usable links here.")
    ] = None,
    min_margin_db: Annotated[
        float, typer.Option(help="That a usable link has in both directions.")
    ] = 10.0,
    workers: Workers = None,
    settings: Set = None,
) -> None:
    """Loss, margin and Fresnel clearance between every two sites, and who can reach whom."""
    import numpy as np

    from covmap.outputs.spreadsheets import write_rows
    from covmap.studies.links import find_links

    findings, scenario = Findings(), load(config, settings)
    check_table_output(out, scenario.input_files)
    check_output(picture, scenario.input_files)
    found = find_links(scenario, findings, min_margin_db, workers)
    _print(found, min_margin_db)
    warn(scenario.warnings + findings.warnings)
    if out:
        rows: Any = _rows(found, np.arange(len(found.ends)))  # too many to hold as a list
        write_rows(out, rows, list(found.columns))
        say(f"All pairs: {out}")
    if picture:
        _draw(picture, found, scenario, min_margin_db)
        say(f"Map: {picture}")
