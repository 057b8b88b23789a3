"""Studies that need no map: cell radius, frequency reuse, and compatibility with other systems."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import pandas as pd

from covmap.api.arguments import (
    Keys,
    PathLike,
    output_file,
    output_table,
    place_of,
    report,
    scenario_of,
    source_of,
    table_at,
)
from covmap.core.errors import Findings, InputError, suggestion
from covmap.inputs.config.sources import Override, source_from
from covmap.outputs.tables.spreadsheets import write_rows

if TYPE_CHECKING:
    from covmap.radio.budget import Budget

_RANGE_KEYS = {
    "standard": "override.standard",
    "environment": "override.environment",
    "frequency_mhz": "override.frequency_mhz",
    "height_m": "override.height_m",
    "power_dbm": "override.power_dbm",
    "eirp_dbm": "override.eirp_dbm",
    "gain_dbi": "override.gain_dbi",
    "base_sensitivity_dbm": "override.base_sensitivity_dbm",
    "sensitivity_dbm": "receiver.sensitivity_dbm",
    "mobile_power_dbm": "receiver.power_dbm",
    "reliability": "coverage.reliability",
}
_REUSE_COLUMNS = {
    "omni_db": (1, True),
    "ideal_3_db": (3, True),
    "real_3_db": (3, False),
    "ideal_6_db": (6, True),
    "real_6_db": (6, False),
}


def _budgets(budget: "Budget") -> dict[str, list[tuple[str, Any]]]:
    budgets: dict[str, list[tuple[str, Any]]] = {}
    budgets["downlink"] = [
        *budget.transmit_items(),
        ("EIRP", budget.eirp_dbm),
        *budget.mobile_items(),
        *budget.broadcast_items(),
        ("sensitivity", budget.mobile.sensitivity_dbm),
        ("ALLOWED LOSS AND MARGIN", budget.downlink_max_loss_db),
    ]
    if budget.uplink_max_loss_db is not None:
        budgets["uplink"] = [
            *budget.uplink_items(),
            ("sensitivity", budget.base_sensitivity_dbm),
            ("ALLOWED LOSS AND MARGIN", budget.uplink_max_loss_db),
        ]
    return budgets


def cell_range(
    config: PathLike | Keys | None = None,
    *,
    station: str | None = None,
    models: str | Sequence[str] = (),
    delta_h_m: float = 0.0,
    street_at_km: float | None = None,
    out: PathLike | None = None,
    overrides: Keys | None = None,
    **values: Any,
) -> pd.DataFrame:
    """Find the cell radius both ways over flat ground, like `covmap range`.

    Parameters
    ----------
    config, overrides, station
        As for `run`, and the id of the station to take the values from. No config is needed.
    models
        One model's name, several, or "all".
    delta_h_m
        The terrain's roughness, for okumura and the spread.
    street_at_km
        Where xia_bertoni looks across a street. Default: at the downlink's radius.
    out
        A picture to draw the levels in.
    **values
        The command's other options, such as `standard`, `frequency_mhz`, `power_dbm` or `height_m`.

    Returns
    -------
    DataFrame
        A row for each model. `attrs` hold both `budgets`, a `heading`, and xia_bertoni's `street`.

    Examples
    --------
    >>> radius_km = covmap.cell_range(standard="gsm900", height_m=45).radius_km
    """
    from covmap.inputs.flat_scenario import load_flat_stations
    from covmap.inputs.scenario import criteria_of
    from covmap.studies.cell_range import cell_range as range_of

    for name in values.keys() - _RANGE_KEYS.keys():
        raise InputError(f"no option {name!r}; {suggestion(name, _RANGE_KEYS)}")
    values = {name: value for name, value in values.items() if value is not None}
    powers = values.keys() & {"power_dbm", "eirp_dbm"}
    if len(powers) > 1:
        raise InputError("give --power-dbm or --eirp-dbm, not both")
    if not (config or overrides or "standard" in values or (powers and "frequency_mhz" in values)):
        raise InputError(
            "give a config, or --standard (such as gsm900), or --frequency-mhz and --power-dbm"
        )
    options = [
        Override(_RANGE_KEYS[name], value, f"--{name.replace('_', '-')}")
        for name, value in values.items()
    ]
    if config:
        source = source_of(config, overrides, options)
    else:
        changes: list[Any] = [*options, *(overrides or {}).items()]
        source = source_from({"defaults": {"height_m": 30}}, "options", changes)
    listed = [models] if isinstance(models, str) else models
    names = [name.strip() for each in listed for name in each.split(",")]
    findings = Findings()
    keys, stations = load_flat_stations(source, station, names, findings)
    ranges = [range_of(each, criteria_of(keys), delta_h_m) for each in stations]
    in_streets = [cell for cell in ranges if cell.station.propagation.name == "xia_bertoni"]
    street = in_streets[0].across_street(street_at_km) if in_streets else None
    first = stations[0]
    if picture := output_file(out):
        from covmap.outputs.plots.cell_range import plot_ranges

        plot_ranges(picture, [cell.curve for cell in ranges], street)
    frame = pd.DataFrame(
        {
            "model": cell.station.propagation.name,
            "downlink_km": cell.downlink_km,
            "uplink_km": cell.uplink_km,
            "radius_km": cell.radius_km,
            "limit": "downlink" if cell.radius_km == cell.downlink_km else "uplink",
            "fade_margin_db": cell.margin_at_db(cell.radius_km),
            "caveats": "; ".join(cell.caveats),
        }
        for cell in ranges
    )
    frame.attrs = {
        "budgets": _budgets(first.budget),
        "heading": f"{first.frequency_mhz:g} MHz, base at {first.height_m:g} m, mobile at "
        f"{first.link.mobile_m:g} m, {first.propagation.options.environment}, "
        f"{100 * keys.coverage.reliability:g} % of locations",
        "street": None,
    }
    if street:
        figures = {"range_km": street.range_km, "shadow_m": street.shadow_m}
        frame.attrs["street"] = figures | {"width_m": street.across_m[-1]}
    report(findings.warnings)
    return frame


def reuse(
    clusters: int | Sequence[int] = (),
    *,
    sectors: int = 1,
    exponent: float = 4.0,
    radius_km: float = 1.0,
    out: PathLike | None = None,
    stations: PathLike | None = None,
    centre: Any = None,
) -> pd.DataFrame:
    """Compute reuse distance and cell-edge SIR of hexagonal clusters, like `covmap reuse`.

    Parameters
    ----------
    clusters
        One cluster size or several. Default: the usual ones.
    exponent, radius_km
        The path-loss exponent, and a cell's radius to its corners.
    out, sectors
        A picture of the first size, or of 7; and 1, 3 or 6 sectors a site, there and in `stations`.
    stations, centre
        A CSV file for seven such clusters, and their middle as (latitude, longitude) in degrees.

    Returns
    -------
    DataFrame
        A row for each size, with the SIR in dB for each kind of antenna.

    Examples
    --------
    >>> covmap.reuse([3, 12]).reuse_ratio.tolist()
    [3.0, 6.0]
    """
    from covmap.radio import hexagons
    from covmap.studies.reuse import station_rows

    if sectors not in (1, 3, 6):
        raise InputError(f"--sectors is {sectors}; give 1, 3 or 6")
    if not (1 <= exponent <= 8 and 0.01 <= radius_km <= 50):
        raise InputError("the exponent must be 1 to 8, and radius_km 0.01 to 50")
    if stations and centre is None:
        raise InputError("--stations needs --centre LAT,LON")
    table = output_table(stations)
    sizes = [clusters] if isinstance(clusters, int) else list(clusters)
    frame = pd.DataFrame({"cluster": sizes or hexagons.USUAL_SIZES})
    frame["reuse_ratio"] = [hexagons.reuse_ratio(size) for size in frame.cluster]
    frame["distance_km"] = frame.reuse_ratio * radius_km
    for name, kind in _REUSE_COLUMNS.items():
        frame[name] = [hexagons.edge_sir_db(size, exponent, *kind) for size in frame.cluster]
    size = sizes[0] if sizes else 7
    if picture := output_file(out):
        from covmap.outputs.plots.reuse import plot_cluster

        plot_cluster(picture, size, sectors, exponent)
    if table:
        rows = station_rows(size, sectors, *place_of(centre, "--centre"), radius_km)
        write_rows(table, rows)
        frame.attrs = {"stations_written": len(rows)}
    return frame


def emc(
    config: PathLike | Keys,
    others: Any,
    *,
    out: PathLike | None = None,
    protection_db: float = 9.0,
    adjacent_rejection_db: float = 45.0,
    far_rejection_db: float = 80.0,
    overrides: Keys | None = None,
) -> pd.DataFrame:
    """Check for interference between our stations and other systems, like `covmap emc`.

    Parameters
    ----------
    config, overrides
        As for `run`.
    others
        A table file or (Geo)DataFrame of stations. A power transmits; a `sensitivity_dbm` receives.
    out
        A CSV file to write.
    protection_db
        The ratio of signal to interference that a victim needs.
    adjacent_rejection_db, far_rejection_db
        The rejection where two bands just touch, and where they are far apart.

    Returns
    -------
    DataFrame
        A row for each interferer and victim, worst first.

    Examples
    --------
    >>> city = covmap.check("city.yaml")[0].stations
    >>> pairs = covmap.emc("covmap.yaml", city[["geometry", "height_m", "frequency_mhz", "eirp_dbm"]])
    """
    from covmap.inputs.other_systems import read_other_systems
    from covmap.studies.emc import COLUMNS, Protection, check_compatibility

    findings = Findings()
    scenario = scenario_of(config, overrides)
    with table_at(others, "others") as path:
        table = output_table(out, [path, *scenario.input_files])
        terminals = read_other_systems(path, scenario, findings)
    protection = Protection(protection_db, adjacent_rejection_db, far_rejection_db)
    rows = check_compatibility(scenario, terminals, protection, findings)
    if table:
        rounded = [
            {k: round(v, 4) if isinstance(v, float) else v for k, v in r.items()} for r in rows
        ]
        write_rows(table, rounded, COLUMNS)
    report(scenario.warnings + findings.warnings)
    return pd.DataFrame(rows, columns=list(COLUMNS))
