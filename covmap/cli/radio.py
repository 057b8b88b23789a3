"""Commands for one path, one cell, one cluster, and two systems."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from covmap.cli.options import (
    ConfigFile,
    Set,
    app,
    check_output,
    check_table_output,
    load,
    parse_place,
)
from covmap.cli.printing import number, say, table, warn
from covmap.core.errors import Findings, InputError

if TYPE_CHECKING:
    from covmap.studies.cell_range import CellRange
    from covmap.studies.link_profile import LinkStudy
    from covmap.studies.profile import PathStudy

Station = Annotated[str | None, typer.Option(metavar="ID", help="The station.")]
Picture = Annotated[Path | None, typer.Option("--out", metavar="PNG", help="Draw it here.")]
Number = float | None
_PAIRS_LISTED = 20


@app.command()
def profile(
    config: ConfigFile,
    to: Annotated[
        str, typer.Option(metavar="LAT,LON|ID", help="The far end: a place, or another station.")
    ],
    station: Station = None,
    out: Picture = None,
    settings: Set = None,
) -> None:
    """One path, drawn and itemised from the transmitter's power to the margin."""
    from covmap.studies.profile import study_path

    findings, scenario = Findings(), load(config, settings)
    check_output(out, scenario.input_files)
    study: PathStudy | LinkStudy
    if any(to == each.id for each in scenario.stations) or not set(to) & set(",;"):
        from covmap.studies.link_profile import study_link

        study = study_link(scenario, station, to, findings)
    else:
        study = study_path(scenario, station, *parse_place(to, "--to"))
    say(f"{study.station.id}: {study.heading}")
    table(
        ("", "", ""), [(name, number(value), unit) for name, value, unit in study.items()], (0, 2)
    )
    warn(scenario.warnings + findings.warnings)
    if out:
        from covmap.outputs.plots.profile import plot_path

        plot_path(out, study.station, study.side_view, study.heading, study.items())
        say(f"Profile: {out}")


def _print_ranges(ranges: list["CellRange"]) -> None:
    budget = ranges[0].station.budget
    down = [*budget.transmit_items(), ("EIRP", budget.eirp_dbm), *budget.mobile_items()]
    down += [
        ("sensitivity", budget.mobile.sensitivity_dbm),
        ("ALLOWED LOSS AND MARGIN", budget.downlink_max_loss_db),
    ]
    directions: dict[str, list[Any]] = {"Downlink": down}
    if budget.uplink_max_loss_db is not None:
        end = [
            ("sensitivity", budget.base_sensitivity_dbm),
            ("ALLOWED LOSS AND MARGIN", budget.uplink_max_loss_db),
        ]
        directions["Uplink"] = [*budget.uplink_items(), *end]
    for title, items in directions.items():
        table((title, "dBm or dB"), [(name, number(value)) for name, value in items])
        say()
    rows = [
        (
            cell.station.propagation.name,
            number(cell.downlink_km, 2),
            number(cell.uplink_km, 2),
            number(cell.radius_km, 2),
            "downlink" if cell.radius_km == cell.downlink_km else "uplink",
            number(cell.margin_at_db(cell.radius_km)),
            "; ".join(cell.caveats),
        )
        for cell in ranges
    ]
    table(
        ("Model", "Down km", "Up km", "Radius km", "Limit", "Fade margin dB", ""), rows, (0, 4, 6)
    )
    if budget.uplink_max_loss_db is None:
        say("For the uplink give --standard, or --mobile-power-dbm and --base-sensitivity-dbm.")


@app.command("range")
def cell_radius(
    config: Annotated[
        Path | None, typer.Argument(metavar="[CONFIG]", help="Take the values from here.")
    ] = None,
    station: Station = None,
    model: Annotated[
        list[str] | None, typer.Option(help="Repeat it, or join with commas; or `all`.")
    ] = None,
    standard: Annotated[str | None, typer.Option(help="A preset, such as gsm900.")] = None,
    environment: str | None = None,
    frequency_mhz: Number = None,
    height_m: Annotated[Number, typer.Option(help="Of the base. Without a config: 30.")] = None,
    power_dbm: Number = None,
    eirp_dbm: Number = None,
    gain_dbi: Number = None,
    sensitivity_dbm: Annotated[Number, typer.Option(help="Of the mobile.")] = None,
    mobile_power_dbm: Number = None,
    base_sensitivity_dbm: Number = None,
    reliability: Number = None,
    delta_h_m: Annotated[
        float, typer.Option(min=0, help="Roughness, for okumura and the spread.")
    ] = 0.0,
    street_at_km: Annotated[
        Number, typer.Option(min=0.001, help="xia_bertoni: default the radius.")
    ] = None,
    out: Picture = None,
    settings: Set = None,
) -> None:
    """Link budget and cell radius both ways over flat ground, for one model or several."""
    from covmap.inputs.config.sources import Override, parse_overrides, read_source, source_from
    from covmap.inputs.flat_scenario import load_flat_stations
    from covmap.inputs.scenario import criteria_of
    from covmap.studies.cell_range import cell_range

    options = [
        Override("override.standard", standard, "--standard"),
        Override("override.environment", environment, "--environment"),
        Override("override.frequency_mhz", frequency_mhz, "--frequency-mhz"),
        Override("override.height_m", height_m, "--height-m"),
        Override("override.power_dbm", power_dbm, "--power-dbm"),
        Override("override.eirp_dbm", eirp_dbm, "--eirp-dbm"),
        Override("override.gain_dbi", gain_dbi, "--gain-dbi"),
        Override("override.base_sensitivity_dbm", base_sensitivity_dbm, "--base-sensitivity-dbm"),
        Override("receiver.sensitivity_dbm", sensitivity_dbm, "--sensitivity-dbm"),
        Override("receiver.power_dbm", mobile_power_dbm, "--mobile-power-dbm"),
        Override("coverage.reliability", reliability, "--reliability"),
    ]
    if power_dbm is not None and eirp_dbm is not None:
        raise InputError("give --power-dbm or --eirp-dbm, not both")
    if not (
        config or standard or settings or (frequency_mhz and (power_dbm, eirp_dbm) != (None, None))
    ):
        raise InputError(
            "give a config, or --standard (such as gsm900), or --frequency-mhz and --power-dbm"
        )
    changes = [option for option in options if option.value is not None]
    changes += parse_overrides(settings or [])
    source = (
        read_source(config, changes)
        if config
        else source_from({"defaults": {"height_m": 30}}, "options", changes)
    )
    findings, models = (
        Findings(),
        [name.strip() for names in model or [] for name in names.split(",")],
    )
    keys, stations = load_flat_stations(source, station, models, findings)
    ranges = [cell_range(each, criteria_of(keys), delta_h_m) for each in stations]
    first = stations[0]
    say(
        f"{first.frequency_mhz:g} MHz, base at {first.height_m:g} m, mobile at "
        f"{first.link.mobile_m:g} m, {first.propagation.options.environment}, "
        f"{100 * keys.coverage.reliability:g} % of locations\n"
    )
    _print_ranges(ranges)
    street = next(
        (
            c.across_street(street_at_km)
            for c in ranges
            if c.station.propagation.name == "xia_bertoni"
        ),
        None,
    )
    if street:
        say(
            f"xia_bertoni: at {street.range_km:.2f} km the shadow zone takes {street.shadow_m:.1f} "
            f"m of the street's {street.across_m[-1]:g} m."
        )
    warn(findings.warnings)
    if out:
        from covmap.outputs.plots.cell_range import plot_ranges

        plot_ranges(out, [cell.curve for cell in ranges], street)
        say(f"Plot: {out}")


@app.command()
def reuse(
    cluster: Annotated[
        list[int] | None,
        typer.Option(metavar="N", help="Cluster size; repeat it. The first is drawn."),
    ] = None,
    sectors: Annotated[
        int, typer.Option(help="1, 3 or 6, for the drawing and the station file.")
    ] = 1,
    exponent: Annotated[float, typer.Option(min=1, max=8, help="Of the path loss.")] = 4.0,
    radius_km: Annotated[
        float, typer.Option(min=0.01, max=50, help="Of a cell, to its corners.")
    ] = 1.0,
    out: Picture = None,
    stations: Annotated[
        Path | None, typer.Option(metavar="CSV", help="Write seven clusters here.")
    ] = None,
    centre: Annotated[str | None, typer.Option(metavar="LAT,LON", help="The middle site.")] = None,
) -> None:
    """Reuse distance and cell-edge SIR of hexagonal clusters."""
    from covmap.radio import hexagons

    if sectors not in (1, 3, 6):
        raise InputError(f"--sectors is {sectors}; give 1, 3 or 6")
    if stations and not centre:
        raise InputError("--stations needs --centre LAT,LON")
    check_table_output(stations)
    kinds = ((1, True), (3, True), (3, False), (6, True), (6, False))
    rows = [
        (
            size,
            number(hexagons.reuse_ratio(size), 2),
            number(hexagons.reuse_ratio(size) * radius_km, 2),
            *(number(hexagons.edge_sir_db(size, exponent, *kind), 2) for kind in kinds),
        )
        for size in cluster or hexagons.USUAL_SIZES
    ]
    say(f"Median SIR in dB at the cell's edge; radius {radius_km:g} km, exponent {exponent:g}")
    table(("Cluster", "D/R", "D km", "Omni", "3 ideal", "3 × 65°", "6 ideal", "6 × 33°"), rows, ())
    size = cluster[0] if cluster else 7
    if out:
        from covmap.outputs.plots.reuse import plot_cluster

        plot_cluster(out, size, sectors, exponent)
        say(f"Drawing: {out}")
    if stations and centre:
        from covmap.outputs.spreadsheets import write_rows
        from covmap.studies.reuse import station_rows

        network = station_rows(size, sectors, *parse_place(centre, "--centre"), radius_km)
        write_rows(stations, network)
        say(
            f"Wrote {len(network)} stations to {stations}. Give height, frequency and power under "
            "`defaults:`."
        )


@app.command()
def emc(
    config: ConfigFile,
    others: Annotated[
        Path, typer.Argument(metavar="OTHERS", help="Table of the other systems' stations.")
    ],
    out: Annotated[Path | None, typer.Option(metavar="CSV", help="Write every pair here.")] = None,
    protection_db: Annotated[
        float, typer.Option(help="Signal over interference that a victim needs.")
    ] = 9.0,
    adjacent_rejection_db: Annotated[
        float, typer.Option(min=0, help="Where two bands just touch.")
    ] = 45.0,
    far_rejection_db: Annotated[
        float, typer.Option(min=0, help="Where they are far apart.")
    ] = 80.0,
    settings: Set = None,
) -> None:
    """Interference between our stations and other systems, in both directions."""
    from covmap.inputs.other_systems import read_other_systems
    from covmap.outputs.spreadsheets import write_rows
    from covmap.studies.emc import COLUMNS, Protection, check_compatibility

    findings, scenario = Findings(), load(config, settings)
    check_table_output(out, [others, *scenario.input_files])
    protection = Protection(protection_db, adjacent_rejection_db, far_rejection_db)
    rows = check_compatibility(
        scenario, read_other_systems(others, scenario, findings), protection, findings
    )
    places = {
        "distance_km": 2,
        "offset_mhz": 3,
        "interference_dbm": 1,
        "rejection_db": 1,
        "margin_db": 1,
        "passes_from_km": 2,
        "passes_from_offset_mhz": 3,
    }
    table(
        (
            "Interferer",
            "Victim",
            "Verdict",
            "km",
            "Offset MHz",
            "Level dBm",
            "Rejection dB",
            "Margin dB",
            "Passes from km",
            "or MHz",
        ),
        [
            (
                r["interferer"],
                r["victim"],
                r["verdict"],
                *(number(r.get(k), p) for k, p in places.items()),
            )
            for r in rows[:_PAIRS_LISTED]
        ],
        (0, 1, 2),
    )
    say(f"{sum(row['verdict'] == 'fail' for row in rows):,} of {len(rows):,} pairs fail.")
    say(f"Path loss by {', '.join(sorted({row['model'] for row in rows if 'model' in row}))}.")
    warn(scenario.warnings + findings.warnings)
    if out:
        write_rows(
            out,
            [
                {k: round(v, 4) if isinstance(v, float) else v for k, v in row.items()}
                for row in rows
            ],
            COLUMNS,
        )
        say(f"All pairs: {out}")
