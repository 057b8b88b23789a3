"""The config's `model:` section and calibration files, as Propagation objects."""

import dataclasses
import typing
from functools import cache
from pathlib import Path
from typing import Any

from covmap.core.errors import Findings, InputError, suggestion
from covmap.inputs.config.schema import ModelKeys, ModelOptions
from covmap.inputs.config.schema_base import Number, Section, as_keyword, key, validate
from covmap.inputs.files.text import resolve
from covmap.inputs.files.yaml_file import read_yaml
from covmap.models.base import UNCLASSIFIED, Environment, LandClass, Options
from covmap.models.propagation import Propagation, Tuning, term_names
from covmap.models.registry import MODELS

CALIBRATION_FORMAT = 1
_OPTION_NAMES = {field.name for field in dataclasses.fields(Options)}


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


def _read_calibration(path: Path) -> CalibrationFile:
    findings = Findings()
    document = read_yaml(path, findings)
    version = document.get("format_version")
    if isinstance(version, str) and version.isdigit() and int(version) > CALIBRATION_FORMAT:
        raise InputError(
            f"{path}: format {version} is from a newer covmap; upgrade covmap to read it"
        )
    calibration = validate(CalibrationFile, document, findings)
    findings.raise_faults()
    assert calibration is not None
    return calibration


def _options(keys: ModelOptions) -> dict[str, Any]:
    return keys.model_dump(include=_OPTION_NAMES, exclude_none=True)


class ModelChooser:
    """Gives the configured model, or the one that a station asks for instead."""

    def __init__(
        self,
        keys: ModelKeys,
        folder: Path,
        classes: tuple[LandClass, ...] | None,
        findings: Findings,
    ) -> None:
        """`classes` is None where there is no map, and so no land cover to check against."""
        self._has_land, classes = classes is not None, classes or (UNCLASSIFIED,)
        self.findings = findings
        self.calibrated_mhz: list[float] = []
        tuning = Tuning(keys.offset_db, weights=tuple(sorted(keys.weights.items())))
        self.published = self.configured = Propagation(
            keys.name, Options(**_options(keys)), Tuning(), classes
        )
        if keys.calibration is None:
            self.configured = dataclasses.replace(self.published, tuning=tuning)
        else:
            self._calibrate(keys, resolve(keys.calibration, folder))
        self._check(self.configured)
        self.choose = cache(self._choose)

    def _calibrate(self, keys: ModelKeys, path: Path) -> None:
        fitted = _read_calibration(path)
        for name in sorted(keys.model_fields_set & (_OPTION_NAMES | {"name"}) - {"spread"}):
            if getattr(keys, name) != getattr(fitted.model, name):
                self.findings.warn(
                    f"model.{name} is {getattr(keys, name)}, but {path.name} was fitted with "
                    f"{getattr(fitted.model, name)}, which is used; remove the key or the "
                    "calibration"
                )
        classes = self.published.classes
        if keys.offset_db or keys.weights:
            self.findings.warn(
                f"model.offset_db and model.weights act on top of {path.name}, which was fitted "
                "without them"
            )
        if self._has_land and (
            unknown := fitted.clutter_db.keys() - {land.name for land in classes}
        ):
            raise InputError(
                f"{path} has losses for the land classes {', '.join(sorted(unknown))}, which this "
                "config lacks; use the `land_cover:` that it was fitted with"
            )
        spread = keys.spread if "spread" in keys.model_fields_set else fitted.spread_db
        tuning = Tuning(
            offset_db=fitted.offset_db + keys.offset_db,
            slope_db_per_decade=fitted.slope_db_per_decade,
            weights=tuple(sorted((fitted.weights | keys.weights).items())),
            clutter_db=tuple(sorted(fitted.clutter_db.items())),
            antenna_weights=(fitted.horizontal_pattern_weight, fitted.vertical_pattern_weight),
        )
        options = dataclasses.replace(Options(**_options(fitted.model)), spread=spread)
        self.configured = Propagation(fitted.model.name, options, tuning, classes)
        self.calibrated_mhz = fitted.frequencies_mhz

    def _check(self, propagation: Propagation) -> None:
        own, optional = term_names(propagation.name, propagation.options)
        known = list(dict.fromkeys([*own, *optional, "diffraction", "land_cover"]))
        for name, _ in propagation.tuning.weights:
            if name not in known:
                raise InputError(
                    f"weights: {propagation.name} has no term {name!r}; {suggestion(name, known)}"
                )
        if propagation.name == "okumura" and propagation.diffraction != "none":
            self.findings.warn(
                "okumura with diffraction counts every hill twice, and is far too pessimistic; "
                "use okumura_lee"
            )
        if propagation.name == "delta_bullington" and propagation.options.diffraction:
            raise InputError(
                "delta_bullington is a diffraction method itself; remove `diffraction:`"
            )
        if propagation.name == "segment_hata" and not any(
            land.slope_db_per_decade for land in propagation.classes
        ):
            self.findings.warn(
                "segment_hata has no slopes, so it treats all ground as a city; give the land "
                "classes a `slope_db_per_decade`"
            )

    def _choose(self, name: str | None, environment: str | None) -> Propagation:
        """Weights and calibrations belong to one model, so another model goes without them."""
        chosen = self.configured
        if name is not None and as_keyword(name) != chosen.name:
            if as_keyword(name) not in MODELS:
                cure = f"{suggestion(name, MODELS)} (if the column is something else, `ignore:` it)"
                raise InputError(f"model: {name!r} is not a propagation model; {cure}")
            chosen = dataclasses.replace(self.published, name=as_keyword(name))
            self._check(chosen)
        if environment is None:
            return chosen
        word: Any = as_keyword(environment)
        if word not in (known := typing.get_args(Environment)):
            raise InputError(
                f"environment: {environment!r} is not known; {suggestion(word, known)}"
            )
        return dataclasses.replace(
            chosen, options=dataclasses.replace(chosen.options, environment=word)
        )
