"""How the loss of Longley-Rice varies over time, locations and situations, in each radio climate."""

import math
from typing import NamedTuple

import numpy as np

from covmap.core.numbers import Values, rough_deviate
from covmap.models.base import Climate, Options
from covmap.models.path_specific.itm_reference import ItmWave, roughness_m
from covmap.terrain.itm.itm_survey import ItmPaths


class Curve(NamedTuple):
    """A fit to one of the curves over effective distance in NBS Technical Note 101."""

    far_db: float
    peak_db: float
    rise_km: float
    peak_km: float
    width_km: float

    def at(self, distance_km: np.ndarray) -> np.ndarray:
        risen = (distance_km * (1 / self.rise_km)) ** 2
        off_peak = ((distance_km - self.peak_km) * (1 / self.width_km)) ** 2
        return (self.far_db + self.peak_db / (1 + off_peak)) * risen / (1 + risen)


class FrequencyFactor(NamedTuple):
    far: float = 1.0
    peak: float = 0.0
    sharpness: float = 0.0

    def at(self, wave: ItmWave) -> float:
        off_peak = self.sharpness * math.log(0.133 * wave.number_per_m)
        return self.far + self.peak / (1 + off_peak**2)


class ClimateCurves(NamedTuple):
    median: Curve
    fades: Curve  # the deviation over time, below the median level
    peaks: Curve  # and above it
    ducting_ratio: float  # the deviation's factor beyond `ducting_deviate`
    ducting_deviate: float
    fade_factor: FrequencyFactor = FrequencyFactor()
    peak_factor: FrequencyFactor = FrequencyFactor()


# fmt: off
CLIMATES: dict[Climate, ClimateCurves] = {  # in the order of their numbers, from 1
    "equatorial": ClimateCurves(
        Curve(-9.67, 12.7, 144.9, 190.3, 133.8), Curve(2.13, 159.5, 762.2, 123.6, 94.5),
        Curve(2.11, 102.3, 636.9, 134.8, 95.6), 1.224, 1.282,
    ),
    "continental_subtropical": ClimateCurves(
        Curve(-0.62, 9.19, 228.9, 205.2, 143.6), Curve(2.66, 7.67, 100.4, 172.5, 136.4),
        Curve(6.87, 15.53, 138.7, 143.7, 98.6), 0.801, 2.161,
        peak_factor=FrequencyFactor(0.93, 0.31, 2.0),
    ),
    "maritime_subtropical": ClimateCurves(
        Curve(1.26, 15.5, 262.6, 185.2, 99.8), Curve(6.11, 6.65, 138.2, 242.2, 178.6),
        Curve(10.08, 9.6, 165.3, 225.7, 129.7), 1.38, 1.282,
    ),
    "desert": ClimateCurves(
        Curve(-9.21, 9.05, 84.1, 101.1, 98.6), Curve(1.98, 13.11, 139.1, 132.7, 193.5),
        Curve(3.68, 159.3, 464.4, 93.1, 94.2), 1.0, 20.0,
        peak_factor=FrequencyFactor(0.93, 0.19, 1.79),
    ),
    "continental_temperate": ClimateCurves(
        Curve(-0.62, 9.19, 228.9, 205.2, 143.6), Curve(2.68, 7.16, 93.7, 186.8, 133.5),
        Curve(4.75, 8.12, 93.2, 135.9, 113.4), 1.224, 1.282,
        FrequencyFactor(0.92, 0.25, 1.77), FrequencyFactor(0.93, 0.31, 2.0),
    ),
    "maritime_temperate_land": ClimateCurves(
        Curve(-0.39, 2.86, 141.7, 315.9, 167.4), Curve(6.86, 10.38, 187.8, 169.6, 108.9),
        Curve(8.58, 13.97, 216.0, 152.0, 122.7), 1.518, 1.282,
    ),
    "maritime_temperate_sea": ClimateCurves(
        Curve(3.15, 857.9, 2222.0, 164.8, 116.3), Curve(8.51, 169.8, 609.8, 119.9, 106.6),
        Curve(8.43, 8.19, 136.2, 188.5, 122.9), 1.518, 1.282,
    ),
}
# fmt: on


def location_percent(options: Options) -> float:
    """The one in force: every mode but broadcast ties the locations to another percentage."""
    if not options.location_variability:
        return 50.0
    tied = {"broadcast": options.location_percent, "mobile": options.time_percent}
    return tied.get(options.variability, options.situation_percent)


def _time_spread_db(
    climate: ClimateCurves, wave: ItmWave, distance_km: np.ndarray, z: float
) -> Values:
    if z < 0:
        return climate.fades.at(distance_km) * climate.fade_factor.at(wave)
    ducted = max(1 - climate.ducting_deviate / z, 0) if z else 0.0
    factor = climate.peak_factor.at(wave) * (1 + ducted * (climate.ducting_ratio - 1))
    return climate.peaks.at(distance_km) * factor


def variability_gain_db(
    paths: ItmPaths, wave: ItmWave, distance_m: np.ndarray, options: Options
) -> np.ndarray:
    """How far the wanted quantile of the level lies above that of the reference attenuation."""
    climate = CLIMATES[options.climate]
    mode = options.variability
    k = wave.number_per_m
    knee_m = np.sqrt(18e6 * paths.effective_m).sum(0) + (575.7e12 / k) ** (1 / 3)
    effective_km = (
        130 * np.minimum(distance_m / knee_m, 1) + np.maximum(distance_m - knee_m, 0) / 1000
    )
    gain_db = climate.median.at(effective_km)
    time_percent = options.situation_percent if mode == "single_message" else options.time_percent
    percents = time_percent, location_percent(options), options.situation_percent
    if percents == (50, 50, 50):
        return gain_db
    z_time, z_location, z_situation = (rough_deviate(percent / 100) for percent in percents)

    time_db = _time_spread_db(climate, wave, effective_km, z_time)
    rough = k * roughness_m(paths.delta_h_m, distance_m)
    location_db = 10 * rough / (rough + 13) * options.location_variability
    situation_db = (5 + 3 * np.exp(effective_km * -0.01)) * options.situation_variability
    variance_db2 = (
        situation_db**2
        + (time_db * z_time) ** 2 / (7.8 + z_situation**2)
        + (location_db * z_location) ** 2 / (24 + z_situation**2)
    )
    if mode == "single_message":
        variance_db2 += time_db**2 + location_db**2
    elif mode == "accidental":
        gain_db += time_db * z_time
        variance_db2 += location_db**2
    elif mode == "mobile":
        gain_db += np.hypot(time_db, location_db) * z_time
    else:
        gain_db += time_db * z_time + location_db * z_location
    return gain_db + np.sqrt(variance_db2) * z_situation
