"""Two cuts through an antenna's main beam, as it is mounted and as the maps use it."""

from typing import NamedTuple

import numpy as np

from covmap.network.station import Station
from covmap.radio.antenna import Directions


class Cuts(NamedTuple):
    ahead_deg: float
    down_deg: float
    around_db: np.ndarray  # the loss clockwise from north, at the beam's tilt
    over_db: np.ndarray  # and from ahead downwards


def cuts_of(station: Station, turn_deg: np.ndarray) -> Cuts:
    antenna = station.antenna
    ahead_deg = antenna.azimuth_deg + antenna.pattern.peak_right_deg if antenna else 0.0
    down_deg = antenna.pattern.peak_down_deg + antenna.downtilt_deg if antenna else 0.0
    around = Directions.towards(turn_deg, np.full_like(turn_deg, -down_deg))
    over = Directions.towards(np.full_like(turn_deg, ahead_deg), -turn_deg)
    around_db, over_db = (
        np.broadcast_to(station.antenna_loss_db(each), turn_deg.shape) for each in (around, over)
    )
    return Cuts(ahead_deg % 360, down_deg, around_db, over_db)
