"""The command for the links between sites."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

import covmap
from covmap.cli.options import ConfigFile, PairsFile, Set, Workers, app, overrides_of
from covmap.cli.printing import column_table, numbers, on_terminal, percent, say, warn
from covmap.core.errors import some

if TYPE_CHECKING:
    import pandas as pd

_PAIRS_LISTED, _GROUPS_LISTED, _NAMES_LISTED = 20, 10, 8


def _print(found: "pd.DataFrame", min_margin_db: float) -> None:
    site_numbers = {name: number for number, name in enumerate(dict.fromkeys(found["from"]))}
    pairs = found[found["from"].map(site_numbers) < found["to"].map(site_numbers)]
    listed = pairs.sort_values("worse_margin_db", ascending=False, kind="stable")[:_PAIRS_LISTED]
    columns = {
        "Between": listed["from"],
        "and": listed["to"],
        "km": numbers(listed.distance_km, 2),
        "Loss dB": numbers(listed.path_loss_db),
        "Worse margin dB": numbers(listed.worse_margin_db),
        "Fresnel": map(percent, listed.fresnel_clearance),
        "Raise both m": numbers(listed.raise_both_m),
        "Usable": ["yes" if usable else "no" for usable in listed.usable],
        "": listed.note,
    }
    column_table(columns, (0, 1, 7, 8))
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
            say(f"{label}: {some(names, _NAMES_LISTED)}")


@app.command()
def links(
    config: ConfigFile,
    out: PairsFile = None,
    picture: Annotated[
        Path | None, Option("--map", metavar="PNG", help="Draw the usable links here.")
    ] = None,
    min_margin_db: Annotated[
        float, Option(help="That a usable link has in both directions.")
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
