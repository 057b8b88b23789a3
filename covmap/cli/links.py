"""The command for the links between sites."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import covmap
from covmap.cli.options import ConfigFile, Set, Workers, app, overrides_of
from covmap.cli.printing import number, on_terminal, percent, say, table, warn

if TYPE_CHECKING:
    import pandas as pd

_PAIRS_LISTED, _GROUPS_LISTED, _NAMES_LISTED = 20, 10, 8


def _print(found: "pd.DataFrame", min_margin_db: float) -> None:
    site_numbers = {name: number for number, name in enumerate(dict.fromkeys(found["from"]))}
    pairs = found[found["from"].map(site_numbers) < found["to"].map(site_numbers)]
    listed = pairs.sort_values("worse_margin_db", ascending=False, kind="stable")[:_PAIRS_LISTED]
    rows = [
        (
            row["from"],
            row["to"],
            number(row["distance_km"], 2),
            number(row["path_loss_db"]),
            number(row["worse_margin_db"]),
            percent(row["fresnel_clearance"]),
            number(row["raise_both_m"]),
            "yes" if row["usable"] else "no",
            row["note"],
        )
        for row in listed.to_dict("records")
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
        f"{pairs.usable.sum():,} of {len(pairs):,} pairs have {min_margin_db:g} dB of "
        f"margin both ways. Path loss by {found.attrs['model']}."
    )
    groups = [names for names in found.attrs["groups"] if len(names) > 1]
    lines = [(f"Group {n}", names) for n, names in enumerate(groups[:_GROUPS_LISTED], 1)]
    lines.append(("Smaller groups", [name for names in groups[_GROUPS_LISTED:] for name in names]))
    lines.append(("No link", [names[0] for names in found.attrs["groups"] if len(names) == 1]))
    for label, names in lines:
        if names:
            more = f" and {len(names) - _NAMES_LISTED:,} more" * (len(names) > _NAMES_LISTED)
            say(f"{label}: {', '.join(names[:_NAMES_LISTED])}{more}")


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
    with on_terminal() as warnings:
        found = covmap.links(
            config,
            out=out,
            picture=picture,
            min_margin_db=min_margin_db,
            overrides=overrides_of(settings),
            workers=workers,
        )
    _print(found, min_margin_db)
    warn(warnings)
    if out:
        say(f"All pairs: {out}")
    if picture:
        say(f"Map: {picture}")
