"""The config's `model:` section and calibration files, as Propagation objects."""

import dataclasses
import typing
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

from covmap.core.errors import Findings, InputError, suggestion
from covmap.inputs.config.calibration_file import CalibrationFile, read_calibration
from covmap.inputs.config.model_schema import ModelKeys, ModelOptions
from covmap.inputs.config.schema_base import as_keyword
from covmap.inputs.files.text import resolve
from covmap.models.base import UNCLASSIFIED, Environment, LandClass, Options
from covmap.models.path_specific.itm_variability import location_percent
from covmap.models.propagation import Propagation, Tuning, term_names
from covmap.models.registry import MODELS
from covmap.models.urban.buildings import SHADOW_TERMS

_OPTION_NAMES = {field.name for field in dataclasses.fields(Options)}
# They say what is asked of a model, so a calibration, which is fitted at the median, leaves them free.
_PERCENTS = ("time_percent", "location_percent", "situation_percent", "interferer_time_percent")

Changes = tuple[tuple[str, Any], ...]
"""Fields of Options with their values, for one station."""


def _options(keys: ModelOptions) -> dict[str, Any]:
    return keys.model_dump(include=_OPTION_NAMES, exclude_none=True)


def _asked_percents(propagation: Propagation) -> dict[str, float]:
    percents = {name: getattr(propagation.options, name) for name in _PERCENTS}
    return {name: percent for name, percent in percents.items() if percent not in (50, None)}


def model_warnings(propagation: Propagation) -> Iterator[str]:
    """Of options that the model ignores, or that mislead."""
    model = propagation.model
    options = propagation.options
    if model.name == "okumura" and propagation.diffraction != "none":
        yield (
            "okumura with diffraction counts every hill twice, and is far too pessimistic; "
            "use okumura_lee"
        )
    for name, percent in _asked_percents(propagation).items():
        if model.time_percent is None or (name == "situation_percent" and model.name != "itm"):
            cure = "use itm" if name == "situation_percent" else "use itm or p1812"
            yield f"{model.name} ignores model.{name}; remove it, or {cure}"
        elif model.name == "itm" and (
            (name == "location_percent" and location_percent(options) != percent)
            or ("time" in name and options.variability == "single_message")
        ):
            yield (
                f"itm ignores model.{name} with this variability; remove it, or set "
                "`variability: broadcast` and `location_variability: true`"
            )
    if propagation.understates_interference and options.interferer_time_percent is None:
        yield (
            f"{model.name}'s percentages above 50 weaken interferers too, which flatters the "
            "SINR; for a network set model.interferer_time_percent, such as 50 or 10"
        )
    if propagation.holds_location_margin:
        yield (
            f"{model.name}'s loss holds the margin for its share of locations, so "
            "coverage.reliability adds none outdoors, and the probability of coverage is 0 or 1"
        )
    has_slopes = any(land.slope_db_per_decade for land in propagation.classes)
    if model.name == "segment_hata" and not has_slopes:
        yield (
            "segment_hata has no slopes, so it treats all ground as a city; give the land "
            "classes a `slope_db_per_decade`"
        )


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
        self._has_land = classes is not None
        classes = classes or (UNCLASSIFIED,)
        self.findings = findings
        self._stated = keys.model_fields_set | (
            _OPTION_NAMES - set(_PERCENTS) if keys.calibration else set()
        )
        self.calibration: CalibrationFile | None = None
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
        fitted = read_calibration(path)
        for name in sorted(
            keys.model_fields_set & (_OPTION_NAMES | {"name"}) - {"spread", *_PERCENTS}
        ):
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
        unknown = fitted.clutter_db.keys() - {land.name for land in classes}
        if self._has_land and unknown:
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
        if keys.local_corrections:
            tuning = dataclasses.replace(
                tuning,
                station_offsets_db=tuple(fitted.station_offsets_db.items()),
                residuals=fitted.residuals.residuals(path) if fitted.residuals else None,
            )
        asked = {name: getattr(keys, name) for name in _PERCENTS if name in keys.model_fields_set}
        options = dataclasses.replace(Options(**_options(fitted.model) | asked), spread=spread)
        self.configured = Propagation(
            fitted.model.name,
            options,
            tuning,
            classes,
            as_format_1=fitted.format_version < 2,
            is_calibrated=True,
        )
        self.calibration = fitted

    def _check(self, propagation: Propagation) -> None:
        own, optional = term_names(propagation.name, propagation.options)
        known = list(dict.fromkeys([*own, *optional, "diffraction", "land_cover"]))
        known += ["street_canyon", *SHADOW_TERMS] if propagation.model.has_building_terms else []
        known += ["reflections"] if propagation.model.has_streets else []
        for name, _ in propagation.tuning.weights:
            if name not in known:
                raise InputError(
                    f"weights: {propagation.name} has no term {name!r}; {suggestion(name, known)}"
                )
        is_method = propagation.name == "delta_bullington" or propagation.model.surveyed_terms
        if is_method and propagation.options.diffraction:
            raise InputError(
                f"{propagation.name} is a diffraction method itself; remove `diffraction:`"
            )
        span = propagation.model.time_percent
        for name, percent in _asked_percents(propagation).items():
            if span and "time" in name and not span[0] <= percent <= span[1]:
                raise InputError(
                    f"{name}: {propagation.name} covers {span[0]:g} to {span[1]:g} % of time, not "
                    f"{percent:g}; for a margin against fading set coverage.time_reliability, or use itm"
                )

    def _choose(
        self, name: str | None, environment: str | None, changes: Changes = ()
    ) -> Propagation:
        """Weights and calibrations belong to one model, so another model goes without them."""
        chosen = self.configured
        if name is not None and as_keyword(name) != chosen.name:
            if as_keyword(name) not in MODELS:
                cure = f"{suggestion(name, MODELS)} (if the column is something else, `ignore:` it)"
                raise InputError(f"model: {name!r} is not a propagation model; {cure}")
            chosen = dataclasses.replace(self.published, name=as_keyword(name))
            self._check(chosen)
        if changes:  # what the config or a calibration says comes first
            chosen = chosen.with_options(**{k: v for k, v in changes if k not in self._stated})
            self._check(chosen)
        if environment is None:
            return chosen
        word: Any = as_keyword(environment)
        known = typing.get_args(Environment)
        if word not in known:
            raise InputError(
                f"environment: {environment!r} is not known; {suggestion(word, known)}"
            )
        return chosen.with_options(environment=word)
