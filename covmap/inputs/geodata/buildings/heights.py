"""Which features of a file are buildings, and how high they are."""

import math
import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from covmap.core.errors import Findings, InputError, some
from covmap.inputs.config.geodata_schema import Buildings
from covmap.inputs.files import vectors
from covmap.inputs.files.values import BLANKS, parse_number
from covmap.inputs.geodata.dem.tiles import DemSurface
from covmap.inputs.tables import advice
from covmap.inputs.tables.columns import told_meaning
from covmap.inputs.tables.headers import Vocabulary
from covmap.inputs.tables.units import FOOT_M, stated_unit
from covmap.inputs.tables.words import notions_of

LEVEL_M = 3.0
TALLEST_M = 1_000.0
_HEIGHTS = (
    "height height_m height_ft building_height building_height_m measured_height height_agl "
    "rel_h2 relhmax hoehe höhe hauteur altura hoogte"
)
_OSM_LEVELS = "building_levels building_l"
_LEVELS = f"{_OSM_LEVELS} levels num_floors floors storeys stories nb_etages b3_bouwlagen"
# Altitudes, as 3DBAG, BD TOPO and Ordnance Survey name them.
_ROOFS = (
    "b3_h_70p b3_h_dak_70p h_dak_70p b3_h_50p b3_h_dak_50p b3_h_max altitude_maximale_toit abs_h2"
)
_GROUNDS = "b3_h_maaiveld h_maaiveld altitude_minimale_sol abs_hmin"
_LIKE_HEIGHT = re.compile(
    "h(ei)?gh?t|h[oö]e?he|floor|level|stor(ey|ies)|roof|(^|_)[hz](_|$|m)", re.I
)
_NO_WALLS = ("no", "roof", "carport", "bridge", "construction_site")
_NOT_STANDING = {
    "building": _NO_WALLS,
    "class": _NO_WALLS[1:3],
    "location": ["underground"],
    "parking": ["underground"],
    "is_underground": ["true", "1", "1.0"],
}
_FEET = re.compile(r"""([\d.]+) ?(?:ft|feet|')(?: ?([\d.]+) ?(?:in|"))?""")
_NO_HEIGHT = -1  # as Microsoft's files have it
_PROBES = 200


def _number(cell: Any, per_unit: float) -> float:
    """A cell's number: NaN if blank, infinite if unreadable, the largest of several like `12;15`."""
    if not isinstance(cell, str):
        return per_unit * float(cell)
    if cell.strip().lower() in BLANKS:
        return math.nan
    try:
        if feet := _FEET.fullmatch(cell.strip()):
            return FOOT_M * (float(feet[1]) + float(feet[2] or 0) / 12)
        parts = cell.replace(",", ".").split(";")
        return per_unit * max(parse_number(part, unit="m") for part in parts)
    except (InputError, ValueError):
        return math.inf


def _numbers(frame: Any, header: str | None, per_unit: float = 1.0) -> np.ndarray:
    if header is None:
        return np.full(len(frame), np.nan)
    codes, cells = frame[header].factorize()
    return np.array([*(_number(cell, per_unit) for cell in cells), np.nan])[codes]


def _header(frame: Any, usual: str, told: str | None = None, path: Path = Path()) -> str | None:
    if told:
        return vectors.column_of(frame, told, path).name
    present = {Vocabulary.key(header): header for header in frame.columns}
    return next(
        (present[key] for key in map(Vocabulary.key, usual.split()) if key in present), None
    )


def standing(frame: Any) -> np.ndarray:
    """Which features are buildings: not canopies, and not what is under the ground."""
    has_height = _numbers(frame, _header(frame, _HEIGHTS)) > 0
    kept = has_height | (_numbers(frame, _header(frame, _OSM_LEVELS)) != 0)
    for name in _NOT_STANDING.keys() & set(frame.columns):
        kept &= ~frame[name].astype(str).str.lower().isin(_NOT_STANDING[name]).to_numpy()
    return kept


def above_sea_level(path: Path, what: str) -> str:
    return (
        f"{path}: {what} seems to hold heights above sea level; give heights above the ground, name "
        "the ground's altitude as `ground_column:` or, if this is a surface model, give it as `dem:`"
    )


@dataclass
class HeightReader:
    """Reads the heights of one file after another, and counts where they came from."""

    keys: Buildings
    dem: DemSurface
    findings: Findings
    counts: Counter[str]

    def _ground_m(self, frame: Any) -> np.ndarray:
        """The DEM under some of the features; NaN for the rest."""
        import shapely

        ground_m = np.full(len(frame), np.nan)
        probed = slice(None, None, len(frame) // _PROBES + 1)
        lon, lat = shapely.bounds(np.array(frame.geometry)[probed])[:, :2].T
        ground_m[probed] = self.dem.heights_at(lon, lat, float(lon[0]))
        return ground_m

    def _headers(self, frame: Any, path: Path) -> tuple[str | None, str | None]:
        """Of the height, or of the roof's altitude and the ground's."""
        keys = self.keys
        top = _header(frame, _HEIGHTS, keys.column, path)
        ground = _header(frame, _GROUNDS, keys.ground_column, path)
        roof = _header(frame, _ROOFS)
        is_roof = top is None or Vocabulary.key(top) in map(Vocabulary.key, _ROOFS.split())
        if keys.ground_column or (ground and is_roof):
            return top or roof, ground if top or roof else None
        return top, None

    def _warn_of_feet(self, frame: Any, path: Path, top: str, levels: np.ndarray) -> None:
        """Metres would make the storeys, the ground's altitudes or the houses too high."""
        import shapely

        def median(values: np.ndarray) -> float:
            return (
                float(np.median(values[np.isfinite(values)])) if np.isfinite(values).any() else 0.0
            )

        heights = _numbers(frame, top)
        heights[heights <= 0] = np.nan
        shapes = np.array(frame.geometry)
        side_m = 111_200 * np.sqrt(
            shapely.area(shapes) * np.cos(np.radians(shapely.bounds(shapes)[:, 1]))
        )
        ground_m = self._ground_m(frame)
        ground_m[ground_m < 10] = np.nan
        grounds = (header for header in map(str, frame.columns) if "ground" in notions_of(header))
        has_high_ground = any(
            2.8 < median(_numbers(frame, each) / ground_m) < 3.8 for each in grounds
        )
        has_high_storeys = median(heights / np.where(levels > 0, levels, np.nan)) > 7
        is_slender = median(heights) > 22 and median(heights / side_m) > 1.3 and len(frame) >= 10
        if has_high_ground or has_high_storeys or is_slender:
            self.findings.warn(
                f"{path.name}: {top!r} is taken as metres, but looks like feet; if it is, write "
                f"{advice.line('unit', 'ft')} under `buildings:`, and if not, {advice.line('unit', 'm')}"
            )

    def _check_above_ground(self, frame: Any, path: Path, heights_m: np.ndarray) -> None:
        """Refuse heights above sea level. Any inland town has buildings lower than its altitude."""
        known = frame[np.isfinite(heights_m)]
        if known.empty:
            return
        ground_m = self._ground_m(known)
        over_m = (heights_m[np.isfinite(heights_m)] - ground_m)[np.isfinite(ground_m)]
        if over_m.size and np.nanmedian(ground_m) > 35 and np.quantile(over_m, 0.05) > -10:
            raise InputError(above_sea_level(path, "the height column"))

    def _warn_of_unused(self, frame: Any, path: Path) -> None:
        others = [header for header in map(str, frame.columns) if _LIKE_HEIGHT.search(header)]
        if others:
            self.findings.warn(
                f"{path.name}: no column is taken for the heights; if one of {some(others, 12)} holds "
                "them, name it as buildings.column (with buildings.ground_column if it is an altitude) "
                "or buildings.levels_column"
            )

    def heights_m(self, frame: Any, path: Path) -> np.ndarray:
        keys = self.keys
        top, ground = self._headers(frame, path)
        storeys = _header(frame, _LEVELS, keys.levels_column, path)
        try:
            per_unit = told_meaning("height_m", top or "", keys.unit, keys.scale).value_of(1.0)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        stated_m = _numbers(frame, top, per_unit)
        if ground:
            stated_m -= _numbers(frame, ground, per_unit)
        levels = _numbers(frame, storeys)
        is_stated, has_levels = ((m > 0) & (m <= TALLEST_M) for m in (stated_m, levels * LEVEL_M))
        if np.mean(np.isfinite(stated_m) & (stated_m > TALLEST_M)) > 0.2:
            raise InputError(above_sea_level(path, f"the column {top!r}"))
        is_faulty = ((stated_m < 0) & (stated_m != _NO_HEIGHT * per_unit)) | (stated_m > TALLEST_M)
        if is_faulty.any():
            self.findings.warn(
                f"{path.name}: {is_faulty.sum():,} values of {top!r} are no heights from 0 to "
                f"{TALLEST_M:,.0f} m, so the levels or buildings.default_height_m stand in"
            )
        if top is None and storeys is None:
            self._warn_of_unused(frame, path)
        heights_m = np.select([is_stated, has_levels], [stated_m, levels * LEVEL_M], np.nan)
        self._check_above_ground(frame, path, heights_m)
        if top and not (ground or keys.unit or keys.scale != 1 or stated_unit(top)):
            self._warn_of_feet(frame, path, top, levels)
        origin = f"{top!r} less {ground!r}" if ground else repr(top)
        self.counts[f"heights from {origin}"] += int(is_stated.sum())
        self.counts[f"from {storeys!r}"] += int((has_levels & ~is_stated).sum())
        self.counts[f"at the default {keys.default_height_m:g} m"] += int(np.isnan(heights_m).sum())
        return np.nan_to_num(heights_m, nan=keys.default_height_m)
