"""What ITU-R P.1812 takes from a path's profile."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from covmap.core.numbers import Values
from covmap.terrain.exact.paths import GroundProfile
from covmap.terrain.p1812 import p1812_kernels as kernels
from covmap.terrain.p1812 import zone_kernels as zones
from covmap.terrain.p1812.clutter_kernels import Cluttered
from covmap.terrain.p1812.p1812_sweep_kernels import SweepScratch, survey_fan
from covmap.terrain.ray_kernels import Antennas, Fan, PathEnds
from covmap.terrain.survey import Origin
from covmap.terrain.survey_kernels import STEP_M
from covmap.terrain.sweep.search_kernels import Skyline

TRUE_RADIUS_KM = 6371.0
ANOMALOUS_RADIUS_KM = 3 * TRUE_RADIUS_KM
UNPLACED_LAT = 45.0  # of profiles that lie nowhere, such as those of `covmap range`


def median_radius_km(refractivity_gradient: float) -> float:
    return TRUE_RADIUS_KM * 157 / (157 - refractivity_gradient)


class P1812Paths(NamedTuple):
    """What P.1812 measures, with its symbols. Pairs have two rows: the base's and the mobile's."""

    centre_lat: np.ndarray  # φ
    sea_m: np.ndarray  # ω d
    longest_land_m: np.ndarray  # dtm
    longest_inland_m: np.ndarray  # dlm
    coasts_m: np.ndarray  # pair: dct, dcr
    antennas_asl_m: np.ndarray  # pair: hts, hrs
    duct_heights_m: np.ndarray  # pair: hte, hre
    smooth_heights_m: np.ndarray  # pair: hts − hstd, hrs − hsrd
    gradients: np.ndarray  # pair: tan θt, tan θr
    horizons_m: np.ndarray  # pair: dlt, dlr
    roughness_m: np.ndarray  # hm
    median_edge: np.ndarray  # Bullington's, over the clutter
    anomalous_edge: np.ndarray
    step_m: np.ndarray
    mobile_m: np.ndarray


def _samples(count: int) -> Cluttered:
    return Cluttered(
        x=np.arange(count) * STEP_M,
        z=np.empty(count),
        clutter_m=np.empty(count),
        zone=np.zeros(count, np.uint8),
        land=np.zeros(count, np.uint8),
        spare=np.empty(count),
        probes=np.empty((3, count)),
    )


def _centre_lat(lat: float, azimuth_rad: np.ndarray, distance_m: np.ndarray) -> np.ndarray:
    half = distance_m * (0.5e-3 / TRUE_RADIUS_KM)
    start = np.radians(lat).item()
    north = np.cos(start).item() * np.sin(half) * np.cos(azimuth_rad)
    return np.degrees(np.arcsin(np.sin(start).item() * np.cos(half) + north))


def _paths(rows: np.ndarray, centre_lat: Values, mobile_m: Values) -> P1812Paths:
    return P1812Paths(
        centre_lat=np.full(rows.shape[1], centre_lat, np.float32),
        sea_m=rows[zones.SEA_LENGTH],
        longest_land_m=rows[zones.LONGEST_LAND],
        longest_inland_m=rows[zones.LONGEST_INLAND],
        coasts_m=rows[zones.BASE_COAST : zones.MOBILE_COAST + 1],
        antennas_asl_m=rows[kernels.BASE_ASL : kernels.MOBILE_ASL + 1],
        duct_heights_m=rows[kernels.BASE_DUCT : kernels.MOBILE_DUCT + 1],
        smooth_heights_m=rows[kernels.BASE_SMOOTH : kernels.MOBILE_SMOOTH + 1],
        gradients=rows[kernels.BASE_ANGLE : kernels.MOBILE_ANGLE + 1],
        horizons_m=rows[kernels.BASE_HORIZON : kernels.MOBILE_HORIZON + 1],
        roughness_m=rows[kernels.ROUGHNESS],
        median_edge=rows[kernels.MEDIAN_EDGE],
        anomalous_edge=rows[kernels.ANOMALOUS_EDGE],
        step_m=rows[kernels.STEP],
        mobile_m=np.full(rows.shape[1], mobile_m, np.float32),
    )


@dataclass(frozen=True)
class P1812Survey:
    refractivity_gradient: float
    clutter_m: tuple[float, ...]  # by land class
    is_water: tuple[bool, ...]
    with_anomalous: bool  # needed below 50 % of time

    def _setting(self, has_buildings: bool = False) -> kernels.Setting:
        median = 0.5e-3 / median_radius_km(self.refractivity_gradient)
        drops = [0.0, median, median, 0.5e-3 / ANOMALOUS_RADIUS_KM]
        if not self.with_anomalous:
            drops = drops[: kernels.CLUTTERED + (has_buildings or any(self.clutter_m))]
        return kernels.Setting(np.array(drops), np.array(self.clutter_m, float))

    def of_fan(self, origin: Origin, fan: Fan, mobile_m: float) -> P1812Paths:
        ground, buildings = origin.around.ground, origin.around.buildings
        found = np.empty((kernels.ROW_COUNT, fan.pixel.size), np.float32)
        count = int(fan.distance_m.max() / STEP_M) + 3
        most_pixels = int(np.diff(fan.starts).max())
        scratch = SweepScratch(
            ray=_samples(count),
            near=_samples(most_pixels),
            sky=Skyline.with_room(fan.distance_m, STEP_M, 0),
            hull=np.zeros(count, np.int32),
            sums=np.empty((count, 2)),
            zones=np.empty((count, zones.ZONE_ROWS), np.float32),
            last=np.empty(most_pixels, np.int32),
            tops=np.empty((2, most_pixels), np.int32),
        )
        antennas = Antennas(float(origin.base_m), float(mobile_m))
        setting = self._setting(buildings is not None)
        survey_fan(ground, buildings, fan, antennas, setting, scratch, found)
        centre_lat = _centre_lat(
            origin.lat, fan.azimuth_deg * np.float32(np.pi / 180), fan.distance_m
        )
        return _paths(found, centre_lat, mobile_m)

    def of_ends(self, origin: Origin, ends: PathEnds) -> P1812Paths:
        ground, buildings = origin.around.ground, origin.around.buildings
        found = np.empty((kernels.ROW_COUNT, ends.distance_m.size), np.float32)
        samples = _samples(int(ends.distance_m.max() / STEP_M) + 3)
        setting = self._setting(buildings is not None)
        kernels.survey_ends(ground, buildings, ends, float(origin.base_m), setting, samples, found)
        centre_lat = _centre_lat(origin.lat, ends.azimuth_rad, ends.distance_m)
        return _paths(found, centre_lat, ends.mobile_m)

    def of_profiles(self, profiles: Sequence[GroundProfile], antennas: Antennas) -> P1812Paths:
        found = np.empty((kernels.ROW_COUNT, len(profiles)), np.float32)
        s = _samples(max(profile.ground_m.size for profile in profiles))
        setting = self._setting()
        class_zones = np.where(self.is_water, zones.SEA, zones.INLAND)
        for number, profile in enumerate(profiles):
            out = found[:, number : number + 1]
            n = profile.ground_m.size
            s.x[:n], s.z[:n] = profile.distance_m, profile.ground_m
            s.clutter_m[:n] = setting.class_heights_m[profile.land_class]
            if profile.zone is None:
                s.zone[:n] = class_zones[profile.land_class]
                zones.mark_coast(s.x[:n], s.z, s.zone)
            else:
                s.zone[:n] = profile.zone
            kernels.survey_profile(s, n, antennas, setting.drops_per_m2, out)
        return _paths(found, UNPLACED_LAT, antennas.mobile_m)
