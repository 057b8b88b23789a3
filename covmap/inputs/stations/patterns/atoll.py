"""Atoll's antenna table: a row for each pattern, with both cuts in the one cell `Pattern`."""

import re
from functools import partial
from pathlib import Path

import numpy as np

from covmap.core.errors import Findings, InputError
from covmap.inputs.config.schema import TableKeys
from covmap.inputs.stations.patterns import cuts
from covmap.inputs.stations.patterns.catalogue import Listing
from covmap.inputs.tables.sheets import Sheet, first_rows, open_sheets
from covmap.radio.antenna import Pattern

HEADER = re.compile(r'(^|[\t;,|]) *"?pattern"? *([\t;,|]|$)', re.I | re.M)
_COLUMNS = {
    "name": "name|antenna(name)?",
    "pattern": "pattern",
    "gain": "gain(dbi|dbd)?",
    "tilt": "(pattern)?electricaltilt(deg)?",
    "model": "physicalantenna",
    "lowest": "min(imum)?frequency(mhz)?|fmin",
    "highest": "max(imum)?frequency(mhz)?|fmax",
    "measured": "frequency(mhz)?",
}
_HEADER_WITHIN_ROWS = 20


def _cuts(cell: str, place: str) -> list[cuts.Cut]:
    """Both cuts of a cell. It holds their number; then for each its plane (0 is horizontal), its
    angle to the other plane, a count, and that many pairs of angle and attenuation."""
    values = np.array([cuts.number_in(word, place) for word in cell.split()])
    count_of_cuts = int(np.clip(values[0], 0, values.size)) if values.size else 0
    planes: dict[float, cuts.Cut] = {}
    at = 1
    for _ in range(count_of_cuts):
        if at + 3 > values.size:
            break
        plane, angle_deg, count = values[at : at + 3]
        pairs = values[at + 3 : at + 3 + 2 * max(int(count), 0)]
        cuts.check_count(pairs.size // 2, max(count, 1), "a cut", place)
        if plane not in planes or angle_deg == 0:
            planes[plane] = pairs[::2], cuts.as_attenuation(pairs[1::2])
        at += 3 + pairs.size
    if planes.keys() != {0, 1}:
        raise InputError(
            f"{place}: expected a pattern like `2 0 0 360 0 0.0 1 0.1 … 1 0 360 0 2.4 …`; "
            "is it cut short?"
        )
    cuts.check_complete(planes[0][0], "horizontal", place)
    cuts.check_complete(planes[1][0], "vertical", place)
    return [planes[0], planes[1]]


def _pattern(row: dict[str, str], gain_header: str, place: str) -> Pattern:
    horizontal, vertical = _cuts(row["pattern"], place)
    gain_dbi = cuts.gain_dbi_in(row.get("gain", ""), f"{gain_header} dBi", place)
    return Pattern.from_cuts(row["name"], horizontal, vertical, gain_dbi)


def _listing(path: Path, row: dict[str, str], gain_header: str, place: str) -> Listing:
    def stated(key: str, unit: str) -> float | None:
        try:
            return cuts.number_in(row.get(key, ""), place, unit)
        except InputError:  # these columns only guide the choice, and vendors put text in them
            return None

    return Listing(
        name=row["name"],
        path=path,
        read=partial(_pattern, row, gain_header, place),
        model=row.get("model", ""),
        lowest_mhz=stated("lowest", "mhz"),
        highest_mhz=stated("highest", "mhz"),
        measured_mhz=stated("measured", "mhz") or None,
        tilt_deg=stated("tilt", "deg"),
    )


def _listings(path: Path, sheet: Sheet) -> list[Listing]:
    for _ in range(_HEADER_WITHIN_ROWS):
        found, _ = first_rows(sheet.rows, 1)
        headers = [re.sub("[^a-z]", "", str(cell).lower()) for _, cells in found for cell in cells]
        columns = {
            key: n
            for key, spelling in _COLUMNS.items()
            for n, header in enumerate(headers)
            if re.fullmatch(spelling, header)
        }
        if columns.keys() >= {"name", "pattern", "gain"}:
            break
    else:
        return []
    listings = []
    for number, cells in sheet.rows:
        row = {key: str(cells[n]) for key, n in columns.items() if n < len(cells)}
        if row.get("pattern"):  # notes and totals have none
            row["name"] = row.get("name") or f"row {number}"
            place = f"{sheet.label} {number}"
            listings.append(_listing(path, row, headers[columns["gain"]], place))
    return listings


def list_atoll(path: Path) -> list[Listing]:
    for sheet in open_sheets(path, TableKeys(), Findings()):
        if listings := _listings(path, sheet):
            return listings
    raise InputError(
        f"{path}: holds no antenna; an Atoll table has rows under the headers Name, Gain and Pattern"
    )
