"""Surveys: what one model alone needs to know of its paths, measured in the way that it prescribes.

A survey has kernels of its own, so only the runs that use its model compile and pay for them.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from covmap.terrain.exact.paths import GroundProfile
from covmap.terrain.geometry import EVERYTHING, Need
from covmap.terrain.ray_kernels import Antennas, Fan, PathEnds
from covmap.terrain.surroundings import Surroundings
from covmap.terrain.survey_kernels import step_count


class Origin(NamedTuple):
    """The mast from which some paths start."""

    around: Surroundings
    lat: float
    base_m: float
    needs: Need = EVERYTHING


class Survey(Protocol):
    """What a model measures for itself. Hashable; each method returns a `PathGeometry.surveyed`."""

    def of_fan(self, origin: Origin, fan: Fan, mobile_m: float) -> Any:
        """Survey a fan's pixels by a sweep."""

    def of_ends(self, origin: Origin, ends: PathEnds) -> Any:
        """Survey the exact profile to each end."""

    def of_profiles(self, profiles: Sequence[GroundProfile], antennas: Antennas) -> Any:
        """Survey given profiles, which need no DEM."""


def flat_profiles(distance_m: np.ndarray) -> list[GroundProfile]:
    """Unclassified land at sea level, sampled as a survey samples the terrain."""
    counts = [step_count(d) + 1 for d in distance_m.tolist()]
    ground_m = np.zeros(max(counts))
    land = np.zeros(max(counts), np.uint8)
    return [
        GroundProfile(np.linspace(0, d, count), ground_m[:count], land[:count])
        for d, count in zip(distance_m.tolist(), counts, strict=True)
    ]
