"""Commands for one path, one cell, one cluster, and two systems."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import covmap
from covmap.cli.options import ConfigFile, PairsFile, Set, app, overrides_of
from covmap.cli.printing import column_table, number, numbers, on_terminal, say, table, warn

Station = Annotated[str | None, Option(metavar="ID", help="The station.")]
Picture = Annotated[Path | None, Option("--out", metavar="PNG", help="Draw it here.")]
Number = float | None
_PAIRS_LISTED = 20


@app.command()
def profile(
    config: ConfigFile,
    to: Annotated[
        str, Option(metavar="LAT,LON|ID", help="The far end: a place, or another station.")
    ],
    station: Station = None,
    out: Picture = None,
    settings: Set = None,
) -> None:
    """One path, drawn and itemised from the transmitter's power to the margin."""
    with on_terminal() as warnings:
        path = covmap.profile(
            config, to, station=station, out=out, overrides=overrides_of(settings)
        )
    say(f"{path.station}: {path.heading}")
    rows = [(name, number(value), unit) for name, value, unit in path.budget.values]
    table(("", "", ""), rows, (0, 2))
    warn(warnings)
    if out:
        say(f"Profile: {out}")


@app.command("range")
def cell_radius(
    config: Annotated[
        Path | None, Argument(metavar="[CONFIG]", help="Take the values from here.")
    ] = None,
    station: Station = None,
    model: Annotated[
        list[str] | None, Option(help="Repeat it, or join with commas; or `all`.")
    ] = None,
    standard: Annotated[str | None, Option(help="A preset, such as gsm900.")] = None,
    environment: str | None = None,
    frequency_mhz: Number = None,
    height_m: Annotated[Number, Option(help="Of the base. Without a config: 30.")] = None,
    power_dbm: Number = None,
    eirp_dbm: Number = None,
    gain_dbi: Number = None,
    sensitivity_dbm: Annotated[Number, Option(help="Of the mobile.")] = None,
    mobile_power_dbm: Number = None,
    base_sensitivity_dbm: Number = None,
    reliability: Number = None,
    delta_h_m: Annotated[float, Option(min=0, help="Roughness, for okumura and the spread.")] = 0.0,
    street_at_km: Annotated[
        Number, Option(min=0.001, help="xia_bertoni: default the radius.")
    ] = None,
    out: Picture = None,
    settings: Set = None,
) -> None:
    """Link budget and cell radius both ways over flat ground, for one model or several."""
    with on_terminal() as warnings:
        ranges = covmap.cell_range(
            config,
            station=station,
            models=model or (),
            delta_h_m=delta_h_m,
            street_at_km=street_at_km,
            out=out,
            overrides=overrides_of(settings),
            standard=standard,
            environment=environment,
            frequency_mhz=frequency_mhz,
            height_m=height_m,
            power_dbm=power_dbm,
            eirp_dbm=eirp_dbm,
            gain_dbi=gain_dbi,
            base_sensitivity_dbm=base_sensitivity_dbm,
            sensitivity_dbm=sensitivity_dbm,
            mobile_power_dbm=mobile_power_dbm,
            reliability=reliability,
        )
    say(f"{ranges.attrs['heading']}\n")
    for direction, items in ranges.attrs["budgets"].items():
        table((direction.title(), "dBm or dB"), [(name, number(value)) for name, value in items])
        say()
    rows = [
        (name, *numbers(radii_km, 2), limit, number(margin_db), caveats)
        for name, *radii_km, limit, margin_db, caveats in ranges.values
    ]
    headers = ("Model", "Down km", "Up km", "Radius km", "Limit", "Fade margin dB", "")
    table(headers, rows, (0, 4, 6))
    if "uplink" not in ranges.attrs["budgets"]:
        say("For the uplink give --standard, or --mobile-power-dbm and --base-sensitivity-dbm.")
    if street := ranges.attrs["street"]:
        say(
            f"xia_bertoni: at {street['range_km']:.2f} km the shadow zone takes "
            f"{street['shadow_m']:.1f} m of the street's {street['width_m']:g} m."
        )
    warn(warnings)
    if out:
        say(f"Plot: {out}")


@app.command()
def reuse(
    cluster: Annotated[
        list[int] | None, Option(metavar="N", help="Cluster size; repeat it. The first is drawn.")
    ] = None,
    sectors: Annotated[int, Option(help="1, 3 or 6, for the drawing and the station file.")] = 1,
    exponent: Annotated[float, Option(min=1, max=8, help="Of the path loss.")] = 4.0,
    radius_km: Annotated[float, Option(min=0.01, max=50, help="Of a cell, to its corners.")] = 1.0,
    out: Picture = None,
    stations: Annotated[
        Path | None, Option(metavar="CSV", help="Write seven clusters here.")
    ] = None,
    centre: Annotated[str | None, Option(metavar="LAT,LON", help="The middle site.")] = None,
) -> None:
    """Reuse distance and cell-edge SIR of hexagonal clusters."""
    found = covmap.reuse(
        cluster or (),
        sectors=sectors,
        exponent=exponent,
        radius_km=radius_km,
        out=out,
        stations=stations,
        centre=centre,
    )
    rows = [(int(size), *numbers(values, 2)) for size, *values in found.values]
    say(f"Median SIR in dB at the cell's edge; radius {radius_km:g} km, exponent {exponent:g}")
    table(("Cluster", "D/R", "D km", "Omni", "3 ideal", "3 × 65°", "6 ideal", "6 × 33°"), rows, ())
    if out:
        say(f"Drawing: {out}")
    if stations:
        say(
            f"Wrote {found.attrs['stations_written']} stations to {stations}. Give height, frequency "
            "and power under `defaults:`."
        )


@app.command()
def emc(
    config: ConfigFile,
    others: Annotated[
        Path, Argument(metavar="OTHERS", help="Table of the other systems' stations.")
    ],
    out: PairsFile = None,
    protection_db: Annotated[
        float, Option(help="Signal over interference that a victim needs.")
    ] = 9.0,
    adjacent_rejection_db: Annotated[
        float, Option(min=0, help="Where two bands just touch.")
    ] = 45.0,
    far_rejection_db: Annotated[float, Option(min=0, help="Where they are far apart.")] = 80.0,
    settings: Set = None,
) -> None:
    """Interference between our stations and other systems, in both directions."""
    with on_terminal() as warnings:
        pairs = covmap.emc(
            config,
            others,
            out=out,
            protection_db=protection_db,
            adjacent_rejection_db=adjacent_rejection_db,
            far_rejection_db=far_rejection_db,
            overrides=overrides_of(settings),
        )
    listed = pairs[:_PAIRS_LISTED]
    columns = {
        "Interferer": listed.interferer,
        "Victim": listed.victim,
        "Verdict": listed.verdict,
        "km": numbers(listed.distance_km, 2),
        "Offset MHz": numbers(listed.offset_mhz, 3),
        "Level dBm": numbers(listed.interference_dbm),
        "Rejection dB": numbers(listed.rejection_db),
        "Margin dB": numbers(listed.margin_db),
        "Passes from km": numbers(listed.passes_from_km, 2),
        "or MHz": numbers(listed.passes_from_offset_mhz, 3),
    }
    column_table(columns, (0, 1, 2))
    say(f"{(pairs.verdict == 'fail').sum():,} of {len(pairs):,} pairs fail.")
    say(f"Path loss by {', '.join(sorted(set(pairs.model.dropna())))}.")
    warn(warnings)
    if out:
        say(f"All pairs: {out}")
