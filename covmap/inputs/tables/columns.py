"""Which column of a table holds which field."""

from pathlib import Path
from typing import Literal

from covmap.core.errors import Findings, InputError, nearest, suggestion
from covmap.inputs.config.schema import TableKeys
from covmap.inputs.tables.headers import (
    Meaning,
    Vocabulary,
    axis_named,
    hinted_field,
    meaning_as,
    normalised,
    vocabulary,
)
from covmap.inputs.tables.known_layouts import known_layout
from covmap.inputs.tables.sheets import GEOMETRY_HEADERS, Row, as_text
from covmap.inputs.tables.split_cells import coordinate_part, join_coordinates, point_in

Kind = Literal["text", "number", "flag"]
Fields = dict[str, Kind]
POSITION: Fields = {"lat": "number", "lon": "number", "x": "number", "y": "number", "crs": "text"}
POINT_HEADERS = [*GEOMETRY_HEADERS, "wkt", "geom", "geometry", "the_geom", "shape", "point"]
GROUP_FIELD = "held_out_group"


def _conversion(meaning: Meaning) -> str:
    if not meaning.is_converted:
        return ""
    unit = meaning.unit.replace("db", "dB").replace("Bw", "BW") or "south or west"
    is_erp = meaning.field == "eirp_dbm" and meaning.convert(0) % 30 != 0
    return f" (converted from ERP in {unit})" if is_erp else f" (converted from {unit})"


def _parts_of(axis: str, headers: dict[int, str]) -> dict[int, str]:
    """The columns that hold a part of one axis, such as its minutes, and which part."""
    named = {index: coordinate_part(header) for index, header in headers.items()}
    return {index: part[1] for index, part in named.items() if part and part[0] == axis}


class Layout:
    """The column of each field: by `columns:`, else a known layout, its names, or likely names."""

    def __init__(self, path: Path, headers: list[str], fields: Fields, keys: TableKeys) -> None:
        self.path = path
        self.headers = list(headers)
        self.fields = fields
        self.keys = keys
        self.columns: dict[str, tuple[int, Meaning]] = {}
        self.known = known_layout(headers)
        self._words = vocabulary(tuple(fields))
        self._hidden = {0, 1} if headers[:2] == GEOMETRY_HEADERS else set()
        self._ignored = {self.index_of(header, "ignore") for header in keys.ignore}
        self._spoken_for = self._hidden | self._ignored
        findings = Findings()
        for name in keys.columns:
            with findings.collecting():
                self._assign_as_told(name)
        if self._hidden:
            self.columns = {"lat": (0, Meaning("lat")), "lon": (1, Meaning("lon"))} | self.columns
        self._assign_as_known()
        self._assign_by_header(findings)
        self._assign_axes()
        findings.raise_faults()

    def _find(self, header: str) -> int | None:
        names = [Vocabulary.key(name) for name in self.headers]
        if header in self.headers:
            return self.headers.index(header)
        return names.index(Vocabulary.key(header)) if Vocabulary.key(header) in names else None

    def index_of(self, header: str, setting: str) -> int:
        index = self._find(header)
        if index is None:
            cure = suggestion(header, self.headers)
            raise InputError(f"{self.path}: no column {header!r} for {setting}; {cure}")
        return index

    def translations(self, name: str) -> dict[str, str | float]:
        """What `values:` puts in place of a field's cells."""
        column = self.keys.columns.get(name)
        return column.values if column and column.values else {}

    def _assign_as_told(self, name: str) -> None:
        column = self.keys.columns[name]
        if name not in self.fields:
            cure = suggestion(name, self.fields)
            if column.column in self.fields:
                cure = f"the field comes first, as in `{column.column}: {name}`"
            raise InputError(f"{self.path}: columns: no field {name!r}; {cure}")
        setting = "--group" if name == GROUP_FIELD else f"columns.{name}"
        index = self.index_of(column.column, setting)
        meaning = meaning_as(name, "" if column.values else column.column)
        if meaning is None:
            raise InputError(
                f"{self.path}: columns: {column.column!r} states another unit than {name}; choose "
                "the field that has that unit"
            )
        self.columns[name] = index, meaning
        if name != GROUP_FIELD:  # measurements may be grouped by a field, such as the station
            self._spoken_for.add(index)

    def _assign_as_known(self) -> None:
        if self.known is None:
            return
        for name, header in self.known.columns.items():
            index = self._find(header)
            if name in self.fields and index is not None and index not in self._spoken_for:
                meaning = meaning_as(name, f"{header} {self.known.units.get(name, '')}")
                assert meaning is not None
                self.columns.setdefault(name, (index, meaning))
                self._spoken_for.add(index)
        self._spoken_for |= {self.index_of(header, "id") for header in self.known.id_parts}

    def _assign_by_header(self, findings: Findings) -> None:
        settled = set(self.columns) | (set(POSITION) if "lat" in self.columns else set())
        exact = {normalised(header) for header in self.headers} & set(self.fields)
        meanings = [self._words.meanings.get(Vocabulary.key(header)) for header in self.headers]
        is_likely = [meaning is not None and meaning.is_likely for meaning in meanings]
        for index in sorted(range(len(meanings)), key=is_likely.__getitem__):
            header = self.headers[index]
            meaning = meanings[index]
            choices = self._words.unitless.get(Vocabulary.key(header))
            if index in self._spoken_for or (meaning and meaning.field in settled):
                continue
            if meaning and meaning.field in exact and normalised(header) != meaning.field:
                continue  # the field's own name wins over another name for it
            if meaning and meaning.field not in self.columns:
                self.columns[meaning.field] = index, meaning
            elif meaning and not meaning.is_likely:
                part = coordinate_part(header)
                if part and part[1] != "degrees":
                    continue  # `lat_s` beside `lat_deg` is its seconds
                first = self.headers[self.columns[meaning.field][0]]
                findings.fault(
                    f"{self.path}: the columns {first!r} and {header!r} both give {meaning.field}; "
                    "remove one, or choose under `columns:`"
                )
            elif not meaning and choices:
                findings.fault(
                    f"{self.path}: the column {header!r} does not say its unit; rename it to "
                    f"{' or '.join(choices)}, or list it under `columns:` or `ignore:`"
                )

    def _assign_axes(self) -> None:
        """Take for each axis the one header that names it, or else the column of its degrees."""
        if "lat" not in self.fields or "x" in self.columns:
            return
        free = {i: h for i, h in enumerate(self.headers) if i not in self._spoken_for}
        for axis in ("lat", "lon"):
            parts = _parts_of(axis, free)
            whole = [i for i, h in free.items() if i not in parts and axis_named(h) == axis]
            found = whole or [index for index, part in parts.items() if part == "degrees"]
            is_open = axis not in self.columns or parts.get(self.columns[axis][0]) == "seconds"
            meaning = meaning_as(axis, free[found[0]]) if len(found) == 1 else None
            if is_open and meaning:
                self.columns[axis] = found[0], meaning

    def _append(self, rows: list[Row], meaning: Meaning, origin: str, cells: list[str]) -> None:
        """Add a column that is made from others."""
        self.columns[meaning.field] = len(self.headers), meaning
        for (_, row), cell in zip(rows, cells, strict=True):
            row[len(self.headers) :] = [cell]
        self.headers.append(origin)

    def gather(self, rows: list[Row]) -> None:
        """Give each field that is spread over columns, or shares one, a column to itself."""
        for axis in self.columns.keys() & {"lat", "lon"}:
            parts = _parts_of(axis, self.extras())
            others = {part: index for index, part in parts.items() if index not in self._ignored}
            index = self.columns[axis][0]
            taken = join_coordinates(rows, index, others) if others else []
            self.headers[index] = " + ".join(self.headers[i] for i in (index, *taken))
            self._hidden.update(taken)
        if "lat" in self.fields and self.columns.keys().isdisjoint(("lat", "x")):
            self._gather_points(rows)
        if self.known and self.known.id_parts and "id" in self.fields and "id" not in self.columns:
            indices = [self.index_of(header, "id") for header in self.known.id_parts]
            names = ["-".join(as_text(cells[index]) for index in indices) for _, cells in rows]
            self._append(rows, Meaning("id"), "-".join(self.known.id_parts), names)

    def _gather_points(self, rows: list[Row]) -> None:
        for index, header in self.extras().items():
            if index not in self._ignored and any(point_in(cells[index]) for _, cells in rows[:20]):
                texts = [as_text(cells[index]) for _, cells in rows]
                points = [point_in(text) or (text, text, "") for text in texts]
                x, y, crs = zip(*points, strict=True)
                is_projected = any(crs) or self.keys.crs
                parts = {"x": x, "y": y, "crs": crs} if is_projected else {"lon": x, "lat": y}
                for name, cells in parts.items():
                    self._append(rows, Meaning(name), header, list(cells))
                self._hidden.add(index)
                return

    def set_aside(self, name: str) -> None:
        self._spoken_for.add(self.columns.pop(name)[0])

    def reading(self, in_full: bool) -> str | None:
        """What was taken as what. Unless `in_full`, columns that bear their field's name go unsaid."""
        taken = [
            f"{name} from {self.headers[index]!r}" + _conversion(meaning)
            for name, (index, meaning) in sorted(self.columns.items(), key=lambda item: item[1][0])
            if index not in self._hidden and name != GROUP_FIELD
            if in_full or meaning.is_converted or normalised(self.headers[index]) != name
        ]
        kind = f" is laid out as {self.known.name}" if self.known else ""
        return f"{self.path.name}{kind}: {', '.join(taken)}" if taken else None

    def slips(self) -> list[str]:
        """Warnings of unused columns that look like a field which no column gives."""
        meanings = self._words.meanings
        warnings = []
        unused = {word: m.field for word, m in meanings.items() if m.field not in self.columns}
        for index, header in self.extras().items():
            word = Vocabulary.key(header)
            if index in self._spoken_for or word in meanings:
                continue
            misspelt = nearest(word, unused, cutoff=0.82) if len(word) > 3 else None
            field = hinted_field(header, self.fields, self.columns) or unused.get(misspelt or "")
            if field:
                warnings.append(
                    f"{self.path.name}: the column {header!r} is not used; if it means {field}, "
                    "rename it or list it under `columns:`, and if not, under `ignore:`"
                )
        index, meaning = self.columns.get("radius_km", (0, None))
        if meaning and index not in self._spoken_for and normalised(self.headers[index]) == "range":
            warnings.append(
                f"{self.path.name}: the column {self.headers[index]!r} is taken as radius_km; if it "
                "is in metres, rename it to range_m, and if it is no radius, list it under `ignore:`"
            )
        return warnings

    def extras(self) -> dict[int, str]:
        """Columns to carry along. A translated column is kept too: it names the system."""
        used = {index for name, (index, _) in self.columns.items() if not self.translations(name)}
        return {i: h for i, h in enumerate(self.headers) if h and i not in used | self._hidden}
