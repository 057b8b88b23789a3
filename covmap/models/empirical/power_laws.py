"""Losses that depend on distance alone."""

from covmap.core.numbers import lg
from covmap.models.base import Case, Model, Terms
from covmap.radio.units import free_space_loss_db


def free_space_terms(case: Case) -> Terms:
    """32.45 + 20 lg f + 20 lg d, along the straight line between the antennas."""
    return {"free_space": case.slant_free_space_db}


def log_distance_terms(case: Case) -> Terms:
    """L(d0) + 10 n lg(d/d0). L(d0) is free space unless given."""
    options = case.options
    reference_km = options.reference_distance_m / 1000
    reference_db = options.reference_loss_db
    if reference_db is None:
        reference_db = free_space_loss_db(case.link.frequency_mhz, reference_km)
    return {
        "intercept": reference_db,
        "distance": 10 * options.exponent * (case.path.lg_distance_km - lg(reference_km)),
    }


FREE_SPACE = Model(
    "free_space",
    free_space_terms,
    (1, 100_000),
    diffraction="none",
    has_median=False,
    uses_environment=False,
)
LOG_DISTANCE = Model(
    "log_distance", log_distance_terms, (1, 100_000), diffraction="none", uses_environment=False
)
