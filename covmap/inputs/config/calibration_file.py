"""The schema and the reader of calibration.yaml.

Format 1 was fitted to the DEM as it is, with diffraction down to the mobile and no buildings, and
keeps those terms. Format 2 adds the stations' offsets and the residuals.
"""

from pathlib import Path

import numpy as np

from covmap.core import limits
from covmap.core.errors import Findings, InputError
from covmap.inputs.config.model_schema import ModelOptions
from covmap.inputs.config.schema_base import Number, Section, key, validate
from covmap.inputs.files.yaml_file import read_yaml
from covmap.models.residuals import CovarianceScale, Residuals

CALIBRATION_FORMAT = 2


class ScaleKeys(Section):
    range_m: Number = key(..., "From here on, residuals have nothing in common.", gt=0, le=5000)
    place_db2: Number = key(..., "The variance that all masts share.", ge=0)
    mast_db2: Number = key(..., "The variance that belongs to one mast.", ge=0)


class ResidualKeys(Section):
    scales: list[ScaleKeys] = key(..., "Of the covariance.", min_length=1)
    masts: list[tuple[Number, Number]] = key(..., "Latitude and longitude of each.", min_length=1)
    knots: str = key(..., "Lines of latitude, longitude, mast from 0, and kriging weight.")

    def residuals(self, path: Path) -> Residuals:
        try:
            knots = np.array(self.knots.split(), float).reshape(-1, 4)
        except ValueError:
            knots = np.zeros((0, 4))
        if not (knots.size and np.isfinite(knots).all() and (np.abs(knots[:, 0]) <= 90).all()):
            raise InputError(f"{path}: residuals.knots is damaged or cut short; calibrate again")
        scales = tuple(CovarianceScale(**scale.model_dump()) for scale in self.scales)
        return Residuals(scales, np.array(self.masts), knots)


class CalibrationFile(Section):
    format_version: int = key(..., "This should be a file from `covmap calibrate`.")
    model: ModelOptions = key(..., "The model and options that were fitted.")
    offset_db: Number = key(0.0, "Added to every loss.")
    slope_db_per_decade: Number = key(0.0, "Added for each decade of distance beyond 1 km.")
    weights: dict[str, Number] = key({}, "Factor for each of the model's terms.")
    clutter_db: dict[str, Number] = key({}, "Added for a mobile in each land class.")
    horizontal_pattern_weight: Number = key(1.0, "Factor for the antenna's horizontal cut.")
    vertical_pattern_weight: Number = key(1.0, "Factor for the antenna's vertical cut.")
    spread_db: Number = key(..., "Held-out standard deviation; it sets coverage probability.", gt=0)
    frequencies_mhz: list[Number] = key([], "Of the stations that were measured.")
    with_buildings: bool = key(False, "Whether the building terms took part in the fit.")
    station_offsets_db: dict[str, Number] = key({}, "Added to each station's losses, by its id.")
    residuals: ResidualKeys | None = key(None, "Kriged, to follow the drive test near its route.")


def read_calibration(path: Path) -> CalibrationFile:
    findings = Findings()
    document = read_yaml(path, findings, limits.CALIBRATION_BYTES)
    version = document.get("format_version")
    if isinstance(version, str) and version.isdigit() and int(version) > CALIBRATION_FORMAT:
        raise InputError(
            f"{path}: format {version} is from a newer covmap; upgrade covmap to read it"
        )
    calibration = validate(CalibrationFile, document, findings)
    findings.raise_faults()
    assert calibration is not None
    return calibration
