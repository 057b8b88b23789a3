"""Which column of a table holds which field."""

from pathlib import Path

from covmap.core.errors import Findings, InputError, suggestion
from covmap.inputs.config.schema import Column, TableKeys
from covmap.inputs.tables import advice
from covmap.inputs.tables.cells import Fields
from covmap.inputs.tables.headers import Vocabulary
from covmap.inputs.tables.known_layouts import known_layout
from covmap.inputs.tables.sheets import GEOMETRY_HEADERS, Cell, Row, as_text
from covmap.inputs.tables.units import Meaning, meaning_as, meaning_in
from covmap.inputs.tables.words import normalised

POSITION: Fields = {"lat": "number", "lon": "number", "x": "number", "y": "number", "crs": "text"}
GROUP_FIELD = "held_out_group"


def told_meaning(field: str, header: str, unit: str | None, scale: float) -> Meaning:
    """A column as the user describes it."""
    meaning = meaning_in(field, unit, header) if unit else meaning_as(field, header)
    if meaning is None:
        raise InputError(
            f"{header!r} states another unit than {field}; choose the field that has that unit, or "
            "give the column a `unit:`"
        )
    return meaning._replace(scale=scale)


class Layout:
    """The column of each field. It starts with those of `columns:` and of a known layout."""

    def __init__(self, path: Path, headers: list[str], fields: Fields, keys: TableKeys) -> None:
        self.path = path
        self.headers = list(headers)
        self.fields = fields
        self.keys = keys
        self.columns: dict[str, tuple[int, Meaning]] = {}
        self.has_guessed_id = False
        self.known = known_layout(headers)
        self.hidden = {0, 1} if headers[:2] == GEOMETRY_HEADERS else set()  # not carried along
        self.ignored = {self.index_of(header, "ignore") for header in keys.ignore}
        self.spoken_for = self.hidden | self.ignored
        findings = Findings()
        for name in keys.columns:
            with findings.collecting():
                self._assign_as_told(name)
        findings.raise_faults()
        if self.hidden:
            self.columns = {"lat": (0, Meaning("lat")), "lon": (1, Meaning("lon"))} | self.columns
        self._assign_as_known()

    def _find(self, header: str) -> int | None:
        """By its name, or else by its number from 1."""
        names = [Vocabulary.key(name) for name in self.headers]
        if header in self.headers:
            return self.headers.index(header)
        if Vocabulary.key(header) in names:
            return names.index(Vocabulary.key(header))
        return int(header) - 1 if header.isdecimal() and 0 < int(header[:9]) <= len(names) else None

    def index_of(self, header: str, setting: str) -> int:
        index = self._find(header)
        if index is None:
            cure = suggestion(header, self.headers)
            raise InputError(f"{self.path}: no column {header!r} for {setting}; {cure}")
        return index

    def header_of(self, name: str) -> str:
        return self.headers[self.columns[name][0]]

    def told(self, name: str) -> Column:
        """What `columns:` says of a field, if anything."""
        return self.keys.columns.get(name) or Column(column="")

    def advice_on(self, name: str, **more: object) -> str:
        """The YAML that reads a field's column as now, but for some keys."""
        keys = self.told(name).model_dump(exclude={"column"}, exclude_defaults=True)
        return advice.column_line(name, self.header_of(name), **keys | more)

    def free(self) -> dict[int, str]:
        """The columns whose meaning is still open."""
        return {i: h for i, h in enumerate(self.headers) if h and i not in self.spoken_for}

    def take(self, index: int, meaning: Meaning) -> None:
        self.columns[meaning.field] = index, meaning
        self.spoken_for.add(index)

    def append(self, rows: list[Row], meaning: Meaning, origin: str, cells: list[Cell]) -> None:
        """Add a column that is made from others."""
        self.take(len(self.headers), meaning)
        for (_, row), cell in zip(rows, cells, strict=True):
            row[len(self.headers) :] = [cell]
        self.headers.append(origin)

    def append_id(self, rows: list[Row], parts: list[int]) -> None:
        """Name each row by several of its cells."""
        names: list[Cell] = ["-".join(as_text(cells[i]) for i in parts) for _, cells in rows]
        self.append(rows, Meaning("id"), "-".join(self.headers[i] for i in parts), names)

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
        try:
            if self.fields[name] != "number" and (column.unit or column.scale != 1):
                raise InputError(f"{name} is no number, so it has no unit or scale; remove that")
            header = "" if column.values else self.headers[index]
            self.columns[name] = index, told_meaning(name, header, column.unit, column.scale)
        except InputError as error:
            raise InputError(f"{self.path}: columns: {error}") from None
        if name != GROUP_FIELD:  # measurements may be grouped by a field, such as the station
            self.spoken_for.add(index)

    def _assign_as_known(self) -> None:
        if self.known is None:
            return
        for name, header in self.known.columns.items():
            index = self._find(header)
            if name in self.fields and index is not None and index not in self.spoken_for:
                meaning = told_meaning(name, header, self.known.units.get(name), 1)
                self.columns.setdefault(name, (index, meaning))
                self.spoken_for.add(index)
        self.spoken_for |= {self.index_of(header, "id") for header in self.known.id_parts}

    def reading(self, in_full: bool) -> str | None:
        """What was taken as what. Unless `in_full`, columns that bear their field's name go unsaid."""
        taken = [
            f"{name} from {self.headers[index]!r}{meaning.conversion}"
            for name, (index, meaning) in sorted(self.columns.items(), key=lambda item: item[1][0])
            if index not in self.hidden and name != GROUP_FIELD
            if in_full or meaning.is_converted or normalised(self.headers[index]) != name
        ]
        kind = f" is laid out as {self.known.name}" if self.known else ""
        return f"{self.path.name}{kind}: {', '.join(taken)}" if taken else None

    def extras(self) -> dict[int, str]:
        """Columns to carry along. A translated column is kept too: it names the system."""
        used = {index for name, (index, _) in self.columns.items() if not self.told(name).values}
        return {i: h for i, h in enumerate(self.headers) if h and i not in used | self.hidden}
