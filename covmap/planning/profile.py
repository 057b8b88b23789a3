"""One path, itemised and drawn."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from covmap.core.errors import InputError, suggestion
from covmap.engine.points import Paths, ground_for, trace
from covmap.engine.predict import range_reasons
from covmap.inputs.scenario import Scenario
from covmap.network.merge import Criteria
from covmap.outputs.figures import BLUE, INK, ORANGE, RED, literal, new_figure, save
from covmap.radio.units import wavelength_m
from covmap.terrain.exact import Profile, profile_to
from covmap.terrain.ray_kernels import DROP_PER_M2

Item = tuple[str, float, str]


@dataclass(frozen=True)
class PathStudy:
    paths: Paths
    profile: Profile
    criteria: Criteria

    @property
    def heading(self) -> str:
        geometry, station = self.paths.geometry, self.paths.station
        reasons = range_reasons(station.propagation.range_flags(self.paths.case))[0]
        return (
            f"{geometry.distance_km[0]:.2f} km at {self.paths.azimuth_deg[0]:.0f}°, "
            f"{'in sight' if geometry.line_of_sight[0] else 'obstructed'}, "
            f"{station.frequency_mhz:g} MHz, "
            f"{station.propagation.name}{f' (out of range: {reasons})' if reasons else ''}"
        )

    def items(self) -> list[Item]:
        """Gains are positive and losses negative. A name in capitals is a running total."""
        paths, budget = self.paths, self.paths.station.budget
        spread_db = paths.station.propagation.spread_db(paths.case)
        fade_db = float(
            np.ravel(self.criteria.fade_margin_db(spread_db, paths.geometry.distance_km))[0]
        )
        signal_dbm, (power, *base) = float(paths.signal_dbm[0]), budget.transmit_items()
        margin_db = signal_dbm - budget.mobile.sensitivity_dbm - fade_db
        items = [
            (*power, "dBm"),
            *((*item, "dB") for item in base),
            ("EIRP", budget.eirp_dbm, "dBm"),
            ("antenna pattern", -float(paths.antenna_loss_db[0]), "dB"),
            *(
                (f"  {name.replace('_', ' ')}", -float(term_db[0]), "dB")
                for name, term_db in paths.terms.items()
            ),
            ("PATH LOSS", -float(paths.loss_db[0]), "dB"),
            *((*item, "dB") for item in budget.mobile_items()),
            ("SIGNAL", signal_dbm, "dBm"),
            ("sensitivity", budget.mobile.sensitivity_dbm, "dBm"),
            ("fade margin", -fade_db, "dB"),
            ("MARGIN", margin_db, "dB"),
        ]
        if (uplink_db := budget.uplink_max_loss_db) is not None:
            items.append(
                ("UPLINK MARGIN", margin_db + uplink_db - budget.downlink_max_loss_db, "dB")
            )
        return [(name, value + 0.0, unit) for name, value, unit in items]


def study_path(scenario: Scenario, station_id: str | None, lat: float, lon: float) -> PathStudy:
    by_id = {station.id: station for station in scenario.stations}
    if station_id is None and len(by_id) == 1:
        station_id = scenario.stations[0].id
    if station_id not in by_id:
        raise InputError(
            f"--station: no station {station_id or ''!r}; {suggestion(station_id or '', by_id)}"
        )
    paths = trace(scenario.land, by_id[station_id], lat, lon)
    if not paths.has_terrain[0]:
        raise InputError(
            f"--to: the path to {lat:g}, {lon:g} leaves the DEM "
            f"({scenario.land.dem.describe_bounds()}); give the latitude first, or add terrain"
        )
    distance_m = float(paths.geometry.distance_m[0])
    profile = profile_to(
        ground_for(scenario.land, paths.station, distance_m), paths.azimuth_deg[0], distance_m
    )
    return PathStudy(paths, profile, scenario.criteria)


def plot_path(path: Path, study: PathStudy) -> None:
    station, profile = study.paths.station, study.profile
    x, d, km = profile.distance_m, profile.distance_m[-1], profile.distance_m / 1000
    bulge_m = x * (d - x) * DROP_PER_M2
    ground_m = profile.ground_m + bulge_m
    ends_m = ground_m[0] + station.height_m, ground_m[-1] + station.link.mobile_m
    ray_m = np.interp(x, (0, d), ends_m)
    fresnel_m = np.sqrt(wavelength_m(station.frequency_mhz) * x * (d - x) / d)
    floor_m = profile.ground_m.min() - 0.15 * (np.ptp(np.append(ground_m, ends_m)) + 10)

    figure = new_figure(12.5, 5.6)
    axes, table = figure.subplots(1, 2, width_ratios=(3.3, 1))
    axes.fill_between(
        km, floor_m, ground_m, color="#cbbfa8", linewidth=0, label="terrain on a 4/3 Earth"
    )
    axes.fill_between(
        km, floor_m, floor_m + bulge_m, color="#a3957a", linewidth=0, label="curvature"
    )
    axes.plot(km, ground_m, color="#6b5d44", linewidth=0.8)
    for kind, colour in (("water", BLUE), ("forest", "#117733")):
        marked = np.array([getattr(land, kind) for land in station.propagation.classes])[
            profile.land_class
        ]
        if marked.any():
            axes.plot(km, np.where(marked, ground_m, np.nan), color=colour, linewidth=4, label=kind)
    axes.fill_between(
        km,
        ray_m - fresnel_m,
        ray_m + fresnel_m,
        color=ORANGE,
        alpha=0.25,
        linewidth=0,
        label="first Fresnel zone",
    )
    axes.plot(km, ray_m, color=ORANGE, label="line of sight")
    axes.vlines((0, km[-1]), ground_m[[0, -1]], ends_m, color=INK, linewidth=2.5)
    nu = np.sqrt(2) * (ground_m - ray_m)[1:-1] / fresnel_m[1:-1]
    if nu.size and nu.max() > -0.78:
        worst = 1 + int(nu.argmax())
        axes.plot(
            km[worst],
            ground_m[worst],
            "v",
            color=RED,
            markersize=9,
            label=f"worst obstacle, ν = {nu.max():.2f}",
        )
    axes.set(
        xlabel="Distance, km",
        ylabel="Height above sea level, m",
        ylim=(floor_m, None),
        xmargin=0.01,
    )
    axes.set_title(f"{literal(station.id)}: {study.heading}", loc="left", fontsize=11)
    figure.legend(loc="outside lower left", ncols=7, frameon=False, fontsize=9)

    items = study.items()
    table.set(xlim=(0, 1), ylim=(len(items) - 0.5, -0.5))
    table.axis("off")
    for line, (name, value, unit) in enumerate(items):
        style = {"fontsize": 8.5, "va": "center", "weight": "bold" if name.isupper() else "normal"}
        table.text(0, line, name, **style)
        table.text(0.82, line, f"{round(value, 1) + 0.0:.1f}", ha="right", **style)
        table.text(0.85, line, unit, **style)
    save(figure, path)
