"""CSV files that are safe to open in a spreadsheet."""

import csv
import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from covmap.core.files import replacing
from covmap.inputs.config.station_schema import PATH_FIELDS
from covmap.inputs.stations.records import FIELDS, WHOLE_FIELDS, looks_like_field
from covmap.inputs.tables.reader import Record

_CHUNK_ROWS = 20_000


def _cell(value: Any) -> Any:
    """Text that a spreadsheet would run as a formula gets an apostrophe; covmap's reader drops it."""
    if not isinstance(value, str) or not value.startswith(("=", "+", "-", "@", "\t", "\r", "'")):
        return int(value) if isinstance(value, bool) else value
    is_number = value[1:].replace(",", ".", 1).replace(".", "", 1).isdigit() and value[0] == "-"
    return value if is_number else f"'{value}"


def _write(path: Path, headers: Iterable[str], rows: Iterable[Sequence[Any]]) -> None:
    with replacing(path) as part, part.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(map(_cell, headers))
        writer.writerows(rows)


def write_rows(path: Path, rows: list[dict[str, Any]], headers: Sequence[str] = ()) -> None:
    headers = headers or list(dict.fromkeys(name for row in rows for name in row))
    _write(path, headers, ([_cell(row.get(name)) for name in headers] for row in rows))


def write_columns(path: Path, columns: dict[str, np.ndarray]) -> None:
    def cells(name: str, values: np.ndarray) -> list[Any]:
        if values.dtype.kind != "f":
            return [_cell(value) for value in values.tolist()]
        places = 9 if name in ("lat", "lon") else 5 if name == "distance_km" else 3
        rounded = (values.round(places) + 0.0).astype(object)
        rounded[np.isnan(values)] = None
        return rounded.tolist()

    def rows() -> Iterable[Sequence[Any]]:
        for start in range(0, len(next(iter(columns.values()))), _CHUNK_ROWS):
            part = [
                cells(name, values[start : start + _CHUNK_ROWS]) for name, values in columns.items()
            ]
            yield from zip(*part, strict=True)

    _write(path, columns, rows())


def station_rows(records: Sequence[Record]) -> tuple[list[dict[str, Any]], list[str]]:
    """The stations' own fields and columns, and the headers for them."""
    rows = []
    for record in records:
        given = record.values
        row = {
            name: given[name] for name in FIELDS if name in given and name not in ("x", "y", "crs")
        }
        row |= {name: int(row[name]) for name in WHOLE_FIELDS & row.keys()}
        for header, text in record.extra.items():  # a column that was set aside must stay so
            row[f"original {header}" if looks_like_field(header) else header] = text
        rows.append(row)
    present = dict.fromkeys(name for row in rows for name in row)
    order = list(FIELDS)
    return rows, sorted(
        present, key=lambda name: order.index(name) if name in FIELDS else len(order)
    )


def write_station_file(path: Path, records: Sequence[Record]) -> None:
    """To be read under the same `defaults`."""
    rows, headers = station_rows(records)
    for row in rows:
        for name in row.keys() & PATH_FIELDS:
            if Path(row[name]).anchor == path.absolute().anchor:
                row[name] = Path(os.path.relpath(row[name], path.absolute().parent)).as_posix()
    write_rows(path, rows, headers)


def write_coverage_table(path: Path, summary: dict[str, Any]) -> None:
    figures = ["area_km2", "covered_km2", "covered_share"]
    if "people" in summary["statistics"]:
        figures += ["people", "people_covered", "people_covered_share"]
    if summary["districts"]:
        figures.append("mapped_share")
    rows = [summary["statistics"] | {"kind": "total", "name": summary["name"]}]
    rows += [district | {"kind": "district"} for district in summary["districts"]]
    rows += [
        s | {"kind": "station", "name": s["id"], "covered_share": None} for s in summary["stations"]
    ]
    write_rows(path, rows, ["kind", "name", *figures])
