"""Radio Mobile .ant files: one relative gain in dB a line."""

from pathlib import Path

import numpy as np

from covmap.core.errors import InputError
from covmap.inputs.stations.patterns.cuts import FLAT, numbers_in, split_lines
from covmap.radio.antenna import Pattern


def parse_ant(text: str, name: str) -> Pattern:
    """The pattern from 360 gains round the horizon and, if present, more from the zenith down."""
    loss_db = -numbers_in(split_lines(text), 1, name)[:, 0]
    if loss_db.size not in (360, 540, 541, 720):
        raise InputError(
            f"{name}: {loss_db.size} values; a Radio Mobile pattern has 360, 541 or 720"
        )
    vertical = (np.arange(loss_db.size - 360) - 90.0, loss_db[360:]) if loss_db.size > 360 else FLAT
    return Pattern.from_cuts(Path(name).name, (np.arange(360.0), loss_db[:360]), vertical)
