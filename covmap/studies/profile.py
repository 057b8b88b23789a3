"""One path, itemised from the transmitter's power to the margin."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from covmap.core import geo
from covmap.core.errors import InputError, suggestion
from covmap.inputs.geodata.terrain import Terrain
from covmap.inputs.scenario import Scenario
from covmap.network.network import Criteria
from covmap.network.station import Station
from covmap.studies.points import Paths, surroundings_of, trace
from covmap.studies.predict import range_reasons
from covmap.terrain.exact.paths import SideView, buildings_to, profile_to

Item = tuple[str, float, str]


@dataclass(frozen=True)
class PathStudy:
    paths: Paths
    side_view: SideView
    criteria: Criteria

    @property
    def station(self) -> Station:
        return self.paths.station

    @property
    def heading(self) -> str:
        geometry, station = self.paths.geometry, self.paths.station
        reasons = range_reasons(station.propagation.range_flags(self.paths.case))[0]
        sight = "in sight" if geometry.line_of_sight[0] else "obstructed"
        if self.paths.indoor[0]:
            sight += ", indoors"
        return (
            f"{geometry.distance_km[0]:.2f} km at {self.paths.azimuth_deg[0]:.0f}°, "
            f"{sight}, {station.frequency_mhz:g} MHz, "
            f"{station.propagation.name}{f' (out of range: {reasons})' if reasons else ''}"
        )

    def items(self) -> list[Item]:
        """Gains are positive and losses negative. A name in capitals is a running total."""
        paths = self.paths
        station = paths.station
        budget = station.budget
        reception = paths.reception(self.criteria)
        if paths.indoor[0]:
            budget = replace(budget, mobile=budget.mobile.indoors)
        power, *base = budget.transmit_items()
        path = [
            ("antenna pattern", -paths.antenna_loss_db[0], "dB"),
            *((f"  {name.replace('_', ' ')}", -db[0], "dB") for name, db in paths.terms.items()),
            ("PATH LOSS", -paths.loss_db[0], "dB"),
        ]
        fade = ("fade margin", -reception.fade_margin_db[0], "dB")
        items = [
            (*power, "dBm"),
            *((*item, "dB") for item in base),
            ("EIRP", budget.eirp_dbm, "dBm"),
            *path,
            *((*item, "dB") for item in budget.mobile_items()),
            ("SIGNAL", reception.signal_dbm[0], "dBm"),
            *((*item, "dB") for item in budget.broadcast_items()),
            ("sensitivity", budget.mobile.sensitivity_dbm, "dBm"),
            fade,
            ("MARGIN", reception.margin_db[0], "dB"),
        ]
        if station.receive_only:
            items = [*path, fade]
        if budget.uplink_lead_db is not None:
            items.append(("UPLINK MARGIN", reception.uplink_margin_db[0], "dB"))
        if station.ofdm and not station.receive_only:
            items.append(("RSRP", reception.rsrp_dbm[0], "dBm"))
        if budget.noise_rise_db is not None:
            items.append(("uplink noise rise", budget.noise_rise_db, "dB"))
        if station.ofdm:
            items.append(("UPLINK SINR", reception.uplink_sinr_db[0], "dB"))
            items.append(("UPLINK THROUGHPUT", reception.uplink_throughput_mbps[0], "Mbit/s"))
        return [(name, float(value) + 0.0, unit) for name, value, unit in items]


def chosen_station(stations: Sequence[Station], name: str | None) -> Station:
    by_id = {station.id: station for station in stations}
    if name is None and len(by_id) == 1:
        return stations[0]
    if name not in by_id:
        raise InputError(f"--station: no station {name or ''!r}; {suggestion(name or '', by_id)}")
    return by_id[name]


def study_path(scenario: Scenario, station: Station, lat: float, lon: float) -> PathStudy:
    paths = trace(scenario.terrain, station, lat, lon)
    if not paths.has_terrain[0]:
        raise InputError(
            f"the path to {lat:g}, {lon:g} leaves the DEM "
            f"({scenario.terrain.dem.describe_bounds()}); give the latitude first, or add terrain"
        )
    return PathStudy(paths, _side_view(scenario.terrain, paths), scenario.criteria)


def _side_view(terrain: Terrain, paths: Paths) -> SideView:
    end = (paths.azimuth_deg[0], float(paths.geometry.distance_m[0]))
    station = paths.station
    around = surroundings_of(terrain, station, end[1])
    profile = profile_to(around.ground, *end)
    as_given = terrain.ground(
        geo.Disc(station.lat, station.lon, max(end[1], station.disc.radius_m))
    )
    clutter_m = station.propagation.clutter_m
    return SideView(
        profile=profile,
        surface_m=profile_to(as_given, *end).ground_m,
        roof_m=0.0 if clutter_m else float(around.ground.roofs_m[profile.land_class[-1]]),
        buildings=around.buildings and buildings_to(around.buildings, *end),
        clutter_m=clutter_m,
    )
