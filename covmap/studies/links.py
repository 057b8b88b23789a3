"""`covmap links`: the budget between every two sites, and the groups that can reach each other."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.sparse import csgraph

from covmap.core.errors import Findings, InputError
from covmap.inputs.geodata.terrain import ground_warnings
from covmap.inputs.scenario import Scenario
from covmap.network.station import Station
from covmap.radio.antenna import Directions
from covmap.radio.link_kernels import received_dbm
from covmap.radio.units import wavelength_m
from covmap.studies.mast_paths import LinkEnd, MastPaths, trace_masts
from covmap.studies.predict import range_reasons
from covmap.terrain import clearance
from covmap.terrain.clearance_kernels import CLEAR_SHARE
from covmap.terrain.ray_kernels import NO_EDGE

USUAL_MARGIN_DB = 10.0
MOST_STATIONS = 5_000
_ONE_BAND = 1.1  # the ratio of two frequencies up to which one radio is taken to hear the other
_PATH_FLAGS = 0b111  # of the range flags, those about frequency and distance
_NEVER_DB = 1e4


class Site(NamedTuple):
    name: str
    lat: float
    lon: float


@dataclass(frozen=True)
class Links:
    columns: dict[str, np.ndarray]  # a row for each ordered pair of sites
    groups: list[list[str]]  # of sites that reach each other, if need be by relays; largest first
    sites: list[Site]
    ends: np.ndarray  # for each row, the numbers of its two sites
    worse_margin_db: np.ndarray  # for each row, of its two directions
    group_of_site: np.ndarray
    model: str


class Budgets:
    """Square arrays, by the station that sends and the one that receives."""

    def __init__(self, paths: MastPaths, stations: list[Station]) -> None:
        self.paths, self.stations = paths, stations
        numbers = {mast: number for number, mast in enumerate(paths.masts)}
        self.mast = mast = np.array([numbers[LinkEnd.of(station)] for station in stations])
        self.frequency_mhz = np.array([station.frequency_mhz for station in stations])
        shape = (mast.size, mast.size)
        elevation_deg = np.nan_to_num(paths.elevation_deg)
        self.pattern_db, self.loss_db = np.zeros((2, *shape), np.float32)
        self.flags = np.zeros(shape, np.uint8)
        for i, station in enumerate(stations):
            if station.antenna:
                towards = paths.azimuth_deg[mast[i], mast], elevation_deg[mast[i], mast]
                self.pattern_db[i] = station.antenna.attenuation_db(Directions.towards(*towards))
        for frequency_mhz in np.unique(self.frequency_mhz).tolist():
            senders = self.frequency_mhz == frequency_mhz
            used, place = np.unique(paths.path_number[mast[senders]][:, mast], return_inverse=True)
            place = place.reshape(-1, mast.size)
            self.loss_db[senders] = np.sum([*paths.terms(frequency_mhz, used).values()], 0)[place]
            flags = paths.propagation.range_flags(paths.case(frequency_mhz, used))
            self.flags[senders] = (flags & _PATH_FLAGS)[place]
        budgets = [station.budget for station in stations]
        eirp_dbm = np.array([budget.eirp_dbm for budget in budgets], np.float32)
        self._is_silent = np.array([station.receive_only for station in stations])
        eirp_dbm[self._is_silent] = np.nan
        gain_db = np.array([b.receive_gain_db + b.lna_gain_db for b in budgets], np.float32)
        least_dbm = np.array([budget.receive_sensitivity_dbm for budget in budgets], np.float32)
        patterns_db = self.pattern_db + self.pattern_db.T
        self.signal_dbm = received_dbm(eirp_dbm[:, None] + gain_db, self.loss_db, patterns_db)
        self.margin_db = self.signal_dbm - least_dbm
        reaches = self.frequency_mhz[:, None] <= _ONE_BAND * self.frequency_mhz
        self.in_one_band = reaches & reaches.T

    def best_pairs(self, site: np.ndarray) -> np.ndarray:
        """For two sites, the station at the first of the pair whose worse direction is best."""
        merit_db = np.nan_to_num(np.minimum(self.margin_db, self.margin_db.T), nan=-_NEVER_DB)
        merit_db -= np.float32(_NEVER_DB) * ~self.in_one_band
        members = [np.flatnonzero(site == number) for number in range(site.max() + 1)]
        best = np.zeros((len(members), len(members)), int)
        for a, own in enumerate(members):
            partner = own[merit_db[own].argmax(0)]
            others = np.flatnonzero(site > a)
            ranked = others[np.lexsort((-merit_db[partner[others], others], site[others]))]
            winners = ranked[np.unique(site[ranked], return_index=True)[1]]
            best[a, a + 1 :] = partner[winners]
            best[a + 1 :, a] = winners
        return best

    def columns(self, sender: np.ndarray, receiver: np.ndarray) -> dict[str, np.ndarray]:
        paths = self.paths
        pair = (sender, receiver)
        masts = self.mast[sender], self.mast[receiver]
        found = paths.clearance[masts]
        frequency_mhz = self.frequency_mhz[sender]
        edge = found[:, clearance.EDGE]
        share = -edge / np.sqrt(2 * wavelength_m(frequency_mhz))
        lacks = np.where(share >= CLEAR_SHARE, 0.0, 1.0)
        raise_m, both_m = (
            lacks * np.maximum(found[:, column], 0)
            for column in (clearance.BASE_RAISE, clearance.BOTH_RAISE)
        )
        ids = np.array([station.id for station in self.stations], object)
        return {
            "distance_km": paths.distance_m[masts] / 1000,
            "path_loss_db": self.loss_db[pair].astype(float),
            "margin_db": self.margin_db[pair].astype(float),
            "line_of_sight": (edge <= 0) + 0 * edge,
            "fresnel_clearance": np.where(edge > NO_EDGE, share, np.nan),
            "clearing_height_m": np.array([mast.height_m for mast in paths.masts])[masts[0]]
            + raise_m,
            "raise_both_m": both_m,
            "signal_dbm": self.signal_dbm[pair].astype(float),
            "frequency_mhz": frequency_mhz,
            "azimuth_deg": paths.azimuth_deg[masts],
            "elevation_deg": paths.elevation_deg[masts],
            "from_station": ids[sender],
            "to_station": ids[receiver],
        }

    def notes(self, sender: np.ndarray, receiver: np.ndarray) -> np.ndarray:
        flags = self.flags[sender, receiver]
        notes = np.where(flags > 0, "out of range: " + range_reasons(flags), "")
        notes[~self.in_one_band[sender, receiver]] = "the stations are in different bands"
        notes[self._is_silent[sender]] = "the sender only receives"
        notes[np.isnan(self.loss_db[sender, receiver])] = "the path leaves the DEM"
        return notes


def _sites(stations: list[Station]) -> tuple[list[Site], np.ndarray]:
    """A site without a name takes the id of its first station. Also each station's site."""
    sites: dict[object, Site] = {}
    for station in stations:
        sites.setdefault(
            station.site_key, Site(station.site or station.id, station.lat, station.lon)
        )
    numbers = {key: number for number, key in enumerate(sites)}
    return list(sites.values()), np.array([numbers[station.site_key] for station in stations])


def warn_of_sensitivity(stations: list[Station], findings: Findings) -> None:
    for station in stations:
        if station.budget.base_sensitivity_dbm is None:
            findings.warn_about(
                station.id, "no base_sensitivity_dbm; the mobile's sensitivity stands in"
            )


def find_links(
    scenario: Scenario,
    findings: Findings,
    min_margin_db: float = USUAL_MARGIN_DB,
    workers: int | None = None,
) -> Links:
    """A link is usable if both its directions have `min_margin_db`, in one band."""
    stations = scenario.stations
    sites, site = _sites(stations)
    if len(sites) < 2:
        raise InputError(
            f"{scenario.source.place('stations')}: links need two sites or more, and there is only "
            f"{sites[0].name}; add a station at another place"
        )
    if len(stations) > MOST_STATIONS:
        raise InputError(
            f"{len(stations):,} stations are over the limit of {MOST_STATIONS:,} for links; choose "
            "some with `filter:`"
        )
    if not math.isfinite(min_margin_db):
        raise InputError(f"the least margin is {min_margin_db}; give a number of dB, such as 10")
    budgets = Budgets(trace_masts(scenario, stations, workers), stations)
    best = budgets.best_pairs(site)
    (start, end) = np.nonzero(~np.eye(len(sites), dtype=bool))
    works = (budgets.margin_db >= min_margin_db) & budgets.in_one_band
    usable = works[best, best.T] & works[best.T, best]

    label = csgraph.connected_components(usable, directed=False)[1]
    group_of_site = np.argsort(np.argsort(-np.bincount(label), kind="stable"))[label]
    names = np.array([each.name for each in sites], object)
    pairs = (best[start, end], best[end, start])
    columns = {"from": names[start], "to": names[end]} | budgets.columns(*pairs)
    columns |= {
        "usable": usable[start, end],
        "from_group": group_of_site[start] + 1,
        "note": budgets.notes(*pairs),
    }

    warn_of_sensitivity(stations, findings)
    findings.warn_all(ground_warnings([budgets.paths.ground.notes]))
    if unknown := int(np.isnan(columns["path_loss_db"]).sum()) // 2:
        findings.warn(
            f"{unknown:,} of {start.size // 2:,} paths leave the DEM "
            f"({scenario.terrain.dem.describe_bounds()}) and have no result; add terrain"
        )
    if apart := int((~budgets.in_one_band[pairs]).sum()) // 2:
        findings.warn(
            f"{apart:,} of {start.size // 2:,} pairs share no band, and count as unusable"
        )
    return Links(
        columns=columns,
        groups=[names[group_of_site == n].tolist() for n in range(group_of_site.max() + 1)],
        sites=sites,
        ends=np.column_stack([start, end]),
        worse_margin_db=np.minimum(budgets.margin_db[pairs], budgets.margin_db[pairs[::-1]]),
        group_of_site=group_of_site,
        model=budgets.paths.propagation.name,
    )
