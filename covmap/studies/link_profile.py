"""The path from one station to another, itemised with the figures of `covmap links`."""

from dataclasses import dataclass, replace

import numpy as np

from covmap.core.errors import Findings, InputError, suggestion
from covmap.inputs.scenario import Scenario
from covmap.network.station import Station
from covmap.studies.links import Budgets, warn_of_sensitivity
from covmap.studies.mast_paths import trace_masts
from covmap.studies.profile import Item, chosen_station
from covmap.terrain.clearance_kernels import CLEAR_SHARE
from covmap.terrain.exact.paths import SideView, buildings_to, profile_to

_SENDER, _RECEIVER = np.array([0]), np.array([1])


@dataclass(frozen=True)
class LinkStudy:
    budgets: Budgets  # of the two stations
    side_view: SideView

    @property
    def station(self) -> Station:
        """The sender, under the link's model, with the far antenna's height as its mobile's."""
        sender, receiver = self.budgets.stations
        mobile = replace(sender.budget.mobile, height_m=receiver.height_m)
        budget = replace(sender.budget, mobile=mobile)
        return replace(sender, budget=budget, propagation=self.budgets.paths.propagation)

    @property
    def _row(self) -> dict[str, float]:
        return {name: cell[0] for name, cell in self.budgets.columns(_SENDER, _RECEIVER).items()}

    @property
    def heading(self) -> str:
        row = self._row
        note = self.budgets.notes(_SENDER, _RECEIVER)[0]
        return (
            f"{row['distance_km']:.2f} km at {row['azimuth_deg']:.0f}° to {row['to_station']}, "
            f"{'in sight' if row['line_of_sight'] else 'obstructed'}, {row['frequency_mhz']:g} MHz, "
            f"{self.budgets.paths.propagation.name}{f' ({note})' if note else ''}"
        )

    def items(self) -> list[Item]:
        """As those of a path to a mobile."""
        budgets = self.budgets
        row = self._row
        (sender, receiver) = self.budgets.stations
        terms = budgets.paths.terms(sender.frequency_mhz, np.array([0]))
        power, *base = sender.budget.transmit_items()
        items = [
            (*power, "dBm"),
            *((*item, "dB") for item in base),
            ("EIRP", sender.budget.eirp_dbm, "dBm"),
            ("antenna pattern", -budgets.pattern_db[0, 1], "dB"),
            *((f"  {name.replace('_', ' ')}", -db[0], "dB") for name, db in terms.items()),
            ("PATH LOSS", -row["path_loss_db"], "dB"),
            ("far antenna pattern", -budgets.pattern_db[1, 0], "dB"),
            ("far antenna", receiver.budget.gain_dbi, "dB"),
            ("far feeder and others", -receiver.budget.two_way_loss_db, "dB"),
            ("low-noise amplifier", receiver.budget.lna_gain_db, "dB"),
            ("SIGNAL", row["signal_dbm"], "dBm"),
            ("sensitivity", receiver.budget.receive_sensitivity_dbm, "dBm"),
            ("MARGIN", row["margin_db"], "dB"),
            ("RETURN MARGIN", budgets.margin_db[1, 0], "dB"),
        ]
        if np.isfinite(row["fresnel_clearance"]):
            items.append(("Fresnel clearance", 100 * row["fresnel_clearance"], "%"))
        if row["fresnel_clearance"] < CLEAR_SHARE:
            items.append(("clearing height", row["clearing_height_m"], "m"))
            items.append(("or raise both by", row["raise_both_m"], "m"))
        return [(name, float(value) + 0.0, unit) for name, value, unit in items]


def study_link(
    scenario: Scenario, station_id: str | None, far_id: str, findings: Findings
) -> LinkStudy:
    by_id = {station.id: station for station in scenario.stations}
    far = by_id.get(far_id)
    if far is None:
        raise InputError(
            f"--to {far_id}: expected LAT,LON, as in 49.5,11.25, or a station's id; "
            f"{suggestion(far_id, by_id)}"
        )
    others = [station for station in scenario.stations if station is not far]
    if station_id == far_id or not others:
        raise InputError(f"--to: {far_id} is the station that sends; name another, or give LAT,LON")
    stations = [chosen_station(others, station_id), far]
    if len({(station.lat, station.lon) for station in stations}) == 1:
        raise InputError(f"--to: {far_id} stands where {stations[0].id} does; name another station")
    paths = trace_masts(scenario, stations, workers=1)
    budgets = Budgets(paths, stations)
    if np.isnan(budgets.loss_db[0, 1]):
        raise InputError(
            f"--to: the path to {far_id} leaves the DEM "
            f"({scenario.terrain.dem.describe_bounds()}); add terrain"
        )
    warn_of_sensitivity(stations, findings)

    start, end = budgets.mast.tolist()
    azimuth_deg, distance_m = paths.azimuth_deg[start, end], paths.distance_m[start, end]
    around, far_around = (
        paths.ground.origin(paths.masts[mast], distance_m, bool(scenario.buildings)).around
        for mast in budgets.mast
    )
    buildings = None
    if around.buildings and far_around.buildings:
        x, near_m = buildings_to(around.buildings, azimuth_deg, distance_m / 2)
        back, far_m = buildings_to(
            far_around.buildings, paths.azimuth_deg[end, start], distance_m / 2
        )
        buildings = np.append(x, distance_m - back[::-1]), np.append(near_m, far_m[::-1])
    profile = profile_to(around.ground, azimuth_deg, distance_m)
    view = SideView(
        profile=profile,
        surface_m=profile.ground_m,
        roof_m=0.0,
        buildings=buildings,
        clutter_m=paths.propagation.clutter_m,
    )
    return LinkStudy(budgets, view)
