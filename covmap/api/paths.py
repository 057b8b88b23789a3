"""Exact paths: to points, along one profile, and between sites."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from covmap.api.arguments import (
    Keys,
    PathLike,
    output_file,
    output_table,
    place_of,
    report,
    scenario_of,
    table_at,
)
from covmap.core import limits
from covmap.core.errors import Findings, InputError
from covmap.engine.evaluate import stations_in_operation
from covmap.engine.runner import Settings
from covmap.inputs.files import in_memory
from covmap.inputs.points import HEIGHT_RANGE_M, Points, read_points
from covmap.inputs.scenario import NO_ENVIRONMENT, Scenario
from covmap.outputs.tables.spreadsheets import write_columns

if TYPE_CHECKING:
    import pandas as pd

    from covmap.studies.link_profile import LinkStudy
    from covmap.studies.links import Links
    from covmap.studies.profile import PathStudy


def _points_of(points: Any, findings: Findings) -> Points:
    if isinstance(points, str | os.PathLike) or in_memory.is_data(points):
        with table_at(points, "points") as path:
            return read_points(path, findings)
    try:
        lat, lon, *more = np.array(points, float, ndmin=2).T
        (height_m,) = more or [None]
    except (ValueError, TypeError):
        raise InputError(
            "points: expected a file, a DataFrame, or (latitude, longitude) pairs"
        ) from None
    if not (lat.size and (np.abs(lat) <= limits.LATITUDE_DEG).all() and (np.abs(lon) <= 360).all()):
        raise InputError("points: expected (latitude, longitude) pairs in degrees, latitude first")
    low_m, high_m = HEIGHT_RANGE_M
    if height_m is not None and ((height_m < low_m) | (height_m > high_m)).any():
        raise InputError(
            f"points: a third value is a height above the ground, from {low_m:g} to {high_m:g} m"
        )
    return Points(lat, lon, {}, height_m)


def predict(
    config: PathLike | Keys,
    points: Any,
    *,
    overrides: Keys | None = None,
    out: PathLike | None = None,
    workers: int | None = None,
) -> "pd.DataFrame":
    """Compute the exact path from every station to some points, like `covmap predict`.

    Parameters
    ----------
    config, overrides, workers
        As for `run`.
    points
        A table file, a DataFrame, a GeoDataFrame, shapely points, or a sequence of (latitude,
        longitude) in degrees or (latitude, longitude, height in metres).
    out
        A CSV file to write.

    Returns
    -------
    DataFrame
        A row for each point and station, with every term of the loss.

    Examples
    --------
    >>> loss_db = covmap.predict("covmap.yaml", [(36.35, -84.15)]).path_loss_db
    """
    import pandas as pd

    from covmap.studies.predict import predict as predicted

    findings = Findings()
    scenario = scenario_of(config, overrides)
    own_file = Path(points) if isinstance(points, str | os.PathLike) else None
    path = output_table(out, [own_file, *scenario.input_files]) if out else None
    columns = predicted(scenario, _points_of(points, findings), findings, workers)
    if path:
        write_columns(path, columns)
    report(scenario.warnings + findings.warnings)
    return pd.DataFrame(columns)


@dataclass(frozen=True, repr=False)
class Profile:
    """One path.

    Attributes
    ----------
    budget
        From the transmitter's power to the margin, with the columns `item`, `value` and `unit`.
    ground
        `distance_km`, the `ground_m` that the model sees, and the DEM's own `surface_m`.
    plot
        Called with the name of a PNG, SVG or PDF file, it draws the path there.
    """

    station: str
    heading: str
    budget: "pd.DataFrame"
    ground: "pd.DataFrame"
    plot: Callable[[PathLike], None]

    def __repr__(self) -> str:
        return f"<covmap.Profile from {self.station[:40]!r}: {self.heading}>"


def _plot_profile(study: "PathStudy | LinkStudy", inputs: list[Path], out: PathLike) -> None:
    from covmap.outputs.plots.profile import plot_path

    output_file(out, inputs)
    plot_path(Path(out), study.station, study.side_view, study.heading, study.items())


def profile(
    config: PathLike | Keys,
    to: Any,
    *,
    station: str | None = None,
    out: PathLike | None = None,
    overrides: Keys | None = None,
) -> Profile:
    """Itemise one path from a station, like `covmap profile`.

    Parameters
    ----------
    config, overrides
        As for `run`.
    to, station
        The far end, as (latitude, longitude) in degrees, a shapely point or another station's id; and
        the id of the station at the near end.
    out
        A picture to draw the path in.

    Returns
    -------
    Profile
        The link budget and the ground along the path.

    Examples
    --------
    >>> budget = covmap.profile("covmap.yaml", (36.35, -84.15), station="LAF-3").budget
    """
    import pandas as pd

    from covmap.studies.link_profile import study_link
    from covmap.studies.profile import chosen_station, study_path

    findings = Findings()
    scenario = scenario_of(config, overrides)
    study: PathStudy | LinkStudy
    ids = {each.id for each in scenario.stations}
    if isinstance(to, str) and (to in ids or not set(to) & set(",;")):
        study = study_link(scenario, station, to, findings)
    else:
        stations = stations_in_operation(scenario, Settings())
        study = study_path(scenario, chosen_station(stations, station), *place_of(to, "--to"))
    view = study.side_view
    plot = partial(_plot_profile, study, scenario.input_files)
    if out:
        plot(out)
    report(scenario.warnings + findings.warnings)
    ground = {
        "distance_km": view.profile.distance_m / 1000,
        "ground_m": view.profile.ground_m,
        "surface_m": view.surface_m,
    }
    budget = pd.DataFrame(study.items(), columns=["item", "value", "unit"])
    return Profile(study.station.id, study.heading, budget, pd.DataFrame(ground), plot)


def _draw_links(path: Path, found: "Links", scenario: Scenario, min_margin_db: float) -> None:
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


def links(
    config: PathLike | Keys,
    *,
    out: PathLike | None = None,
    picture: PathLike | None = None,
    min_margin_db: float = 10.0,
    overrides: Keys | None = None,
    workers: int | None = None,
) -> "pd.DataFrame":
    """Compute loss, margin and Fresnel clearance between every two sites, like `covmap links`.

    Parameters
    ----------
    config, overrides, workers
        As for `run`.
    out, picture
        A CSV file for all pairs, and a picture for a map of the usable ones.
    min_margin_db
        The margin that a usable link has in both directions.

    Returns
    -------
    DataFrame
        A row for each ordered pair. `attrs` hold the `model`, and the `groups` that reach each other.

    Examples
    --------
    >>> usable = covmap.links("covmap.yaml", min_margin_db=20).query("usable")
    """
    import pandas as pd

    from covmap.studies.links import find_links

    findings = Findings()
    scenario = scenario_of(config, overrides)
    table = output_table(out, scenario.input_files)
    drawing = output_file(picture, scenario.input_files)
    found = find_links(scenario, findings, min_margin_db, workers)
    margin_db = np.where(np.isfinite(found.worse_margin_db), found.worse_margin_db, np.nan)
    columns = found.columns | {"worse_margin_db": margin_db}
    frame = pd.DataFrame(columns).astype({"line_of_sight": "boolean"})
    frame.attrs = {"model": found.model, "groups": found.groups}
    if table:
        in_sight = np.array(frame.line_of_sight.astype(object).replace({pd.NA: None}))
        write_columns(table, columns | {"line_of_sight": in_sight})
    if drawing:
        _draw_links(drawing, found, scenario, min_margin_db)
    is_moot = found.model == "delta_bullington"  # which knows no environment
    warnings = [w for w in scenario.warnings if not (is_moot and w == NO_ENVIRONMENT)]
    report(warnings + findings.warnings)
    return frame
