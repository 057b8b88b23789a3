"""Which column of a table holds which field."""

from pathlib import Path
from typing import Literal

from covmap.core.errors import Findings, InputError, nearest, suggestion
from covmap.inputs.config.schema import TableKeys
from covmap.inputs.tables.headers import (
    Meaning,
    Vocabulary,
    hinted_field,
    meaning_as,
    normalised,
    vocabulary,
)
from covmap.inputs.tables.sheets import GEOMETRY_HEADERS

Kind = Literal["text", "number", "flag"]
Fields = dict[str, Kind]
POSITION: Fields = {"lat": "number", "lon": "number", "x": "number", "y": "number", "crs": "text"}
GROUP_FIELD = "held_out_group"


class Layout:
    def __init__(self, path: Path, headers: list[str], fields: Fields, keys: TableKeys) -> None:
        self.path, self.headers, self.fields, self.keys = path, headers, fields, keys
        self.columns: dict[str, tuple[int, Meaning]] = {}
        self._words = vocabulary(tuple(fields))
        self._geometry = {0, 1} if headers[:2] == GEOMETRY_HEADERS else set()
        self._spoken_for = self._geometry | {self.index_of(h, "ignore") for h in keys.ignore}
        findings = Findings()
        for name in keys.columns:
            with findings.collecting():
                self._assign_as_told(name)
        if self._geometry:
            self.columns = {"lat": (0, Meaning("lat")), "lon": (1, Meaning("lon"))} | self.columns
        self._assign_by_header(findings)
        findings.raise_faults()

    def index_of(self, header: str, setting: str) -> int:
        names = [Vocabulary.key(name) for name in self.headers]
        if header in self.headers:
            return self.headers.index(header)
        if Vocabulary.key(header) not in names:
            cure = suggestion(header, self.headers)
            raise InputError(f"{self.path}: no column {header!r} for {setting}; {cure}")
        return names.index(Vocabulary.key(header))

    def _assign_as_told(self, name: str) -> None:
        column = self.keys.columns[name]
        if name not in self.fields:
            cure = suggestion(name, self.fields)
            if column.column in self.fields:
                cure = f"the field comes first, as in `{column.column}: {name}`"
            raise InputError(f"{self.path}: columns: no field {name!r}; {cure}")
        index = self.index_of(
            column.column, "--group" if name == GROUP_FIELD else f"columns.{name}"
        )
        meaning = meaning_as(name, "" if column.values else column.column)
        if meaning is None:
            raise InputError(
                f"{self.path}: columns: {column.column!r} states another unit than {name}; choose "
                "the field that has that unit"
            )
        self.columns[name] = index, meaning
        if name != GROUP_FIELD:  # measurements may be grouped by a field, such as the station
            self._spoken_for.add(index)

    def _assign_by_header(self, findings: Findings) -> None:
        settled = set(self.columns) | (set(POSITION) if "lat" in self.columns else set())
        exact = {normalised(header) for header in self.headers} & set(self.fields)
        for index, header in enumerate(self.headers):
            meaning = self._words.meanings.get(Vocabulary.key(header))
            if index in self._spoken_for or (meaning and meaning.field in settled):
                continue
            if meaning and meaning.field in exact and normalised(header) != meaning.field:
                continue  # the field's own name wins over another name for it
            if meaning and meaning.field in self.columns:
                first = self.headers[self.columns[meaning.field][0]]
                findings.fault(
                    f"{self.path}: the columns {first!r} and {header!r} both give {meaning.field}; "
                    "remove one, or choose under `columns:`"
                )
            elif meaning:
                self.columns[meaning.field] = index, meaning
            elif choices := self._words.unitless.get(Vocabulary.key(header)):
                findings.fault(
                    f"{self.path}: the column {header!r} does not say its unit; rename it to "
                    f"{' or '.join(choices)}, or list it under `columns:` or `ignore:`"
                )

    def slips(self) -> list[str]:
        """Warnings of unused columns that look like a field which no column gives."""
        meanings, warnings = self._words.meanings, []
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
        return warnings

    def extras(self) -> dict[int, str]:
        """Columns to carry along. A translated column is kept too: it names the system."""
        translated = {name for name, column in self.keys.columns.items() if column.values}
        used = {index for name, (index, _) in self.columns.items() if name not in translated}
        return {i: h for i, h in enumerate(self.headers) if h and i not in used | self._geometry}
