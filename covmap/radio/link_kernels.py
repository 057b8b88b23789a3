"""The steps of a link that kernels share with Python, where they take numbers or arrays."""

from typing import Any

import numpy as np

from covmap.core.jit import inline


@inline
def received_dbm(lossless_dbm: Any, path_loss_db: Any, pattern_loss_db: Any) -> Any:
    """The level at a receiver, from the one that it would have in the main beam without any loss."""
    return lossless_dbm - path_loss_db - pattern_loss_db


@inline
def covers(level_dbm: Any, fade_margin_db: Any, sensitivity_dbm: Any) -> Any:
    return level_dbm - fade_margin_db >= sensitivity_dbm


@inline
def off_aim_loss_db(apart_deg: Any, beamwidth_deg: Any, front_to_back_db: Any) -> Any:
    """What an aimed receiver loses of a station whose bearing is so far from its server's."""
    off_deg = (apart_deg + 180) % 360 - 180
    return np.minimum(12 * (off_deg / beamwidth_deg) ** 2, front_to_back_db)
