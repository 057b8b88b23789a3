"""SPLAT! .az and .el files: a line of settings, then angles and relative field strengths."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from covmap.core.errors import InputError
from covmap.inputs.stations.patterns import cuts
from covmap.radio.antenna import DOWN_DEG, RIGHT_DEG, Antenna, Pattern


def _fields(text: str, name: str) -> tuple[list[float], np.ndarray, np.ndarray]:
    """The first line's settings, the angles in order, and the mean field listed for each."""
    lines = cuts.split_lines(re.sub(";.*", "", text))
    if len(lines) < 3:
        raise InputError(f"{name}: holds no pattern; expected a first line, then angles and fields")
    settings = cuts.numbers_in(lines[:1], min(len(lines[0][1]), 2), name)[0].tolist()
    listed_deg, field = cuts.numbers_in(lines[1:], 2, name).T
    if field.min() < 0 or not 0 < field.max() <= 1.1:
        raise InputError(f"{name}: expected relative field strengths from 0 to 1, not dB")
    angles_deg, which = np.unique(listed_deg, return_inverse=True)
    return settings, angles_deg, np.bincount(which, field) / np.bincount(which)


def parse_splat(azimuth_text: str | None, elevation_text: str | None, stem: str) -> Antenna:
    """An antenna, with the .az file's azimuth and the .el file's mechanical tilt and its direction.

    Like SPLAT!, this interpolates fields, not decibels, and multiplies the cuts without a floor.
    """
    horizontal = vertical = cuts.FLAT
    rotation = [0.0]
    tilt = [0.0]
    if azimuth_text is not None:
        rotation, angles_deg, field = _fields(azimuth_text, f"{stem}.az")
        cuts.check_complete(angles_deg, "horizontal", f"{stem}.az")
        right_deg = RIGHT_DEG[:-1]
        horizontal = (
            right_deg,
            cuts.field_to_db(np.interp(right_deg, angles_deg, field, period=360)),
        )
    if elevation_text is not None:
        tilt, angles_deg, field = _fields(elevation_text, f"{stem}.el")
        vertical = DOWN_DEG, cuts.field_to_db(np.interp(DOWN_DEG, angles_deg, field))
    pattern = Pattern.from_cuts(Path(stem).name, horizontal, vertical)
    deepest_db = float(pattern.horizontal_db.max() + pattern.vertical_db.max())
    tilt_towards_deg = tilt[1] if len(tilt) > 1 else None
    return Antenna(replace(pattern, floor_db=deepest_db), rotation[0], tilt[0], tilt_towards_deg)
