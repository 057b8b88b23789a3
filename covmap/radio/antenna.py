"""Antenna patterns, and antennas as mounted.

Azimuth runs clockwise from true north. Tilts, and angles in the vertical cut, are positive down.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from covmap.core.numbers import Values, from_db, lg
from covmap.radio.antenna_kernels import STEPS_PER_DEGREE, Beam, combined_db, read_cuts

RIGHT_DEG = np.linspace(-180, 180, 360 * STEPS_PER_DEGREE + 1)
DOWN_DEG = np.linspace(-90, 90, 180 * STEPS_PER_DEGREE + 1)
DEFAULT_BEAMWIDTH_DEG = 65.0
DEFAULT_VERTICAL_BEAMWIDTH_DEG = 10.0
FRONT_TO_BACK_DB = 25.0  # these two as in 3GPP TR 36.814
SIDE_LOBE_DB = 20.0


@dataclass(frozen=True, eq=False)
class Pattern:
    """Attenuation below the peak in two cuts, at RIGHT_DEG and DOWN_DEG."""

    name: str
    horizontal_db: np.ndarray
    vertical_db: np.ndarray
    floor_db: float  # the two cuts never add up to more
    gain_dbi: float | None = None
    frequency_mhz: float | None = None  # that it was measured at

    @classmethod
    def from_cuts(
        cls,
        name: str,
        horizontal: tuple[np.ndarray, np.ndarray],
        vertical: tuple[np.ndarray, np.ndarray],
        gain_dbi: float | None = None,
    ) -> "Pattern":
        """A pattern from (angles, attenuations). Each cut is lifted so that its peak is 0 dB: a cut
        that misses the main lobe would otherwise count the same shortfall twice."""
        right = np.interp(RIGHT_DEG, *horizontal, period=360)
        down = np.interp(DOWN_DEG, *vertical, period=360)
        right, down = right - right.min(), down - down.min()
        floor_db = float(max(right.max(), down.max(), min(right.max() + down.max(), 30)))
        return cls(name, right.astype(np.float32), down.astype(np.float32), floor_db, gain_dbi)

    @cached_property
    def beamwidth_deg(self) -> float:
        """How much of the horizon is within 3 dB of the peak."""
        return float(np.mean(self.horizontal_db <= 3) * 360)

    @cached_property
    def implied_gain_dbi(self) -> float:
        """31,000 over the product of the beamwidths in degrees, the rule for practical antennas."""
        return 10 * math.log10(31_000 / (self.beamwidth_deg * np.mean(self.vertical_db <= 3) * 180))

    @cached_property
    def is_omnidirectional(self) -> bool:
        return bool(self.horizontal_db.max() < 3)

    @cached_property
    def peak_right_deg(self) -> float:
        return _peak(RIGHT_DEG, self.horizontal_db)

    @cached_property
    def peak_down_deg(self) -> float:
        return _peak(DOWN_DEG, self.vertical_db)


def _peak(angles_deg: np.ndarray, attenuation_db: np.ndarray) -> float:
    """Middle of the flat top nearest to straight ahead; files round their values."""
    top = np.flatnonzero(attenuation_db <= attenuation_db.min() + 1e-4)
    runs = np.split(top, np.flatnonzero(np.diff(top) > 1) + 1)
    return min((float(angles_deg[run].mean()) for run in runs), key=abs)


@lru_cache(maxsize=256)
def parabolic_pattern(
    beamwidth_deg: float | None, vertical_beamwidth_deg: float, electrical_tilt_deg: float
) -> Pattern:
    """The 3GPP pattern, 12 (angle / beamwidth)² dB in each cut. No beamwidth: omnidirectional."""
    right = 12 * (RIGHT_DEG / beamwidth_deg) ** 2 if beamwidth_deg else np.zeros_like(RIGHT_DEG)
    down = 12 * ((DOWN_DEG - electrical_tilt_deg) / vertical_beamwidth_deg) ** 2
    return Pattern(
        f"{beamwidth_deg or 360:g}° × {vertical_beamwidth_deg:g}°",
        np.minimum(right, FRONT_TO_BACK_DB).astype(np.float32),
        np.minimum(down, SIDE_LOBE_DB).astype(np.float32),
        FRONT_TO_BACK_DB,
    )


@lru_cache(maxsize=256)
def with_electrical_tilt(pattern: Pattern, tilt_deg: float) -> Pattern:
    """The pattern with its peak at `tilt_deg`; a tilt that the file already has is not added."""
    shift_deg = tilt_deg - pattern.peak_down_deg
    shifted = np.interp(DOWN_DEG - shift_deg, DOWN_DEG, pattern.vertical_db)
    return replace(pattern, vertical_db=shifted.astype(np.float32))


@lru_cache(maxsize=1024)
def with_filled_nulls(pattern: Pattern, depth_db: float) -> Pattern:
    """The pattern with no loss over `depth_db`: what is scattered from the main beam fills nulls."""
    if pattern.floor_db <= depth_db:
        return pattern
    horizontal_db = np.minimum(pattern.horizontal_db, np.float32(depth_db))
    vertical_db = np.minimum(pattern.vertical_db, np.float32(depth_db))
    return replace(pattern, horizontal_db=horizontal_db, vertical_db=vertical_db, floor_db=depth_db)


class Directions(NamedTuple):
    """Unit vectors, as flat float32 arrays."""

    east: np.ndarray
    north: np.ndarray
    up: np.ndarray

    @classmethod
    def towards(cls, azimuth_deg: np.ndarray, elevation_deg: np.ndarray) -> "Directions":
        azimuth = np.asarray(azimuth_deg, np.float32).ravel() * (math.pi / 180)
        elevation = np.asarray(elevation_deg, np.float32).ravel() * (math.pi / 180)
        level = np.cos(elevation)
        return cls(np.sin(azimuth) * level, np.cos(azimuth) * level, np.sin(elevation))


@dataclass(frozen=True)
class Antenna:
    pattern: Pattern
    azimuth_deg: float = 0.0
    downtilt_deg: float = 0.0  # mechanical
    tilt_azimuth_deg: float | None = None  # SPLAT! can lean an antenna away from its boresight

    @cached_property
    def axes(self) -> np.ndarray:
        """Ahead, right and up, as rows of (east, north, up)."""
        towards_deg = self.azimuth_deg if self.tilt_azimuth_deg is None else self.tilt_azimuth_deg
        towards = math.radians(towards_deg)
        tilt = math.radians(self.downtilt_deg)
        level = np.array([math.sin(towards), math.cos(towards), 0])
        side = np.array([math.cos(towards), -math.sin(towards), 0])
        zenith = np.array([0, 0, 1])
        dipped = level * math.cos(tilt) - zenith * math.sin(tilt)
        up = level * math.sin(tilt) + zenith * math.cos(tilt)
        turn = math.radians(self.azimuth_deg) - towards
        ahead = dipped * math.cos(turn) + side * math.sin(turn)
        right = side * math.cos(turn) - dipped * math.sin(turn)
        return np.array([ahead, right, up], np.float32)

    def beam(self, weights: tuple[float, float] = (1.0, 1.0)) -> Beam:
        pattern = self.pattern
        numbers = np.array([pattern.floor_db, *weights], np.float32)
        return Beam(self.axes, pattern.horizontal_db, pattern.vertical_db, *numbers)

    def cuts_db(self, directions: Directions) -> tuple[np.ndarray, np.ndarray]:
        """Attenuation by the horizontal and by the vertical cut, before the floor applies."""
        right, down = np.empty_like(directions.east), np.empty_like(directions.east)
        read_cuts(self.beam(), *directions, right, down)
        return right, down

    def terms_db(self, directions: Directions) -> tuple[np.ndarray, np.ndarray]:
        """The two cuts as terms that add up: the vertical one stops at the floor."""
        horizontal_db, vertical_db = self.cuts_db(directions)
        return horizontal_db, np.minimum(vertical_db, self.pattern.floor_db - horizontal_db)

    def attenuation_db(
        self, directions: Directions, weights: tuple[float, float] = (1.0, 1.0)
    ) -> np.ndarray:
        """Loss against the peak gain. A calibration may weigh the horizontal and vertical term."""
        return combined_db(self.beam(weights), *self.cuts_db(directions))


def left_by_scattering(pattern_db: np.ndarray, scattered_share: Values) -> np.ndarray:
    """The share of a pattern's loss in dB that is left, when some power comes by way of any direction.

    >>> round(30 * float(left_by_scattering(np.array(30.0), 0.009)), 1)
    20.0
    """
    pattern_db = np.maximum(pattern_db, np.float32(0.01))
    passed = from_db(-pattern_db)
    return -10 * lg(passed + scattered_share * (1 - passed)) / pattern_db
