"""Error statistics, also for losses that are only known to exceed a bound (the Tobit model)."""

import numpy as np
from scipy import special

_ROUNDS = 200


def beyond(
    bound: np.ndarray, mean: np.ndarray | float, spread: float
) -> tuple[np.ndarray, np.ndarray]:
    """Mean and variance of normal values, given that each exceeds its bound."""
    z = (bound - mean) / spread
    hazard = np.sqrt(2 / np.pi) / special.erfcx(z / np.sqrt(2))
    return mean + spread * hazard, spread**2 * np.clip(1 + hazard * (z - hazard), 0, 1)


def errors(
    predicted_db: np.ndarray, measured_db: np.ndarray, censored: np.ndarray | None = None
) -> dict[str, float]:
    """Mean, deviation and RMSE of predicted minus measured loss; a positive mean is pessimistic.

    With censored losses, these are the figures of the normal law most likely to have given them.
    """
    excess_db = measured_db - predicted_db
    mean_db, std_db = excess_db.mean(), excess_db.std()
    if censored is not None and censored.any():
        bound_db = excess_db[censored]
        for _ in range(_ROUNDS):
            excess_db[censored], variance_db2 = beyond(bound_db, mean_db, max(std_db, 1e-3))
            mean_db = excess_db.mean()
            std_db = np.sqrt(excess_db.var() + variance_db2.sum() / excess_db.size)
    figures = {"mean_db": -mean_db, "std_db": std_db, "rmse_db": np.hypot(mean_db, std_db)}
    return {name: round(float(value), 3) + 0.0 for name, value in figures.items()}
