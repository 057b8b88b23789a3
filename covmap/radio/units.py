"""Conversions between the units that radio planners use."""

import math

from covmap.core.numbers import Values, lg

DIPOLE_GAIN_DBI = 2.15
THERMAL_NOISE_DBM_PER_HZ = -174.0


def wavelength_m(frequency_mhz: float) -> float:
    return 299.792458 / frequency_mhz


def watts_to_dbm(power_w: float) -> float:
    return 30 + 10 * math.log10(power_w)


def microvolts_to_dbm(voltage_uv: float, impedance_ohm: float = 50) -> float:
    """Power of a voltage across the receiver's input.

    >>> round(microvolts_to_dbm(1), 2)
    -106.99
    """
    return 20 * math.log10(voltage_uv) - 10 * math.log10(impedance_ohm) - 90


def free_space_loss_db(frequency_mhz: float, distance_km: Values) -> Values:
    """32.45 + 20 lg f + 20 lg d.

    >>> round(free_space_loss_db(1000, 1), 2)
    92.45
    """
    return 32.45 + 20 * lg(frequency_mhz) + 20 * lg(distance_km)


def field_strength_dbuv_m(isotropic_level_dbm: Values, frequency_mhz: float) -> Values:
    """Field that gives this level in an isotropic antenna. 1 kW e.r.p. at 1 km in free space:

    >>> round(field_strength_dbuv_m(62.15 - free_space_loss_db(600, 1), 600), 1)
    106.9
    """
    return isotropic_level_dbm + 77.22 + 20 * lg(frequency_mhz)


def noise_dbm(bandwidth_mhz: float, noise_figure_db: float) -> float:
    """Thermal noise at 290 K plus the noise figure.

    >>> round(noise_dbm(0.2, 7), 1)
    -114.0
    """
    return THERMAL_NOISE_DBM_PER_HZ + 10 * math.log10(bandwidth_mhz * 1e6) + noise_figure_db
