"""Giving the free columns their fields: by name, then by their words and values."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from covmap.core.errors import Findings
from covmap.inputs.tables import advice
from covmap.inputs.tables.clues import Clue, Reading, filled, readings_by
from covmap.inputs.tables.columns import POSITION, Layout
from covmap.inputs.tables.headers import Rank, Vocabulary, vocabulary
from covmap.inputs.tables.position_columns import assign_position
from covmap.inputs.tables.sheets import Cell, Row, as_text
from covmap.inputs.tables.split_cells import coordinate_part
from covmap.inputs.tables.units import Meaning
from covmap.inputs.tables.words import notions_of

LABELS = ("id", "site", "station", "cell", "node", "operator", "technology")
"""Fields for which any of several columns will do."""
_ID_WORDS = {"cell", "name", "id", "number", "station"}


@dataclass
class Matcher:
    layout: Layout
    rows: list[Row]
    clues: Sequence[Clue]
    alternatives: Sequence[Sequence[str]]  # fields that say one thing
    guessed: list[Reading] = field(default_factory=list)  # those taken by their words

    @property
    def words(self) -> Vocabulary:
        return vocabulary(tuple(self.layout.fields))

    def cells(self, index: int) -> list[Cell]:
        return [cells[index] for _, cells in self.rows]

    def named(self, header: str) -> Meaning | None:
        return self.words.meaning_of(header)

    def giver_of(self, name: str) -> str | None:
        """The field that has a column, of one field and its alternatives."""
        group = next((group for group in self.alternatives if name in group), [name])
        return next((other for other in (name, *group) if other in self.layout.columns), None)

    def readings(self, clue: Clue, index: int) -> list[Reading]:
        header = self.layout.headers[index]
        if not clue.speaks_of(header):
            return []
        kind = self.layout.fields[clue.field]
        return list(readings_by(clue, kind, header, filled(self.cells(index)), self.layout.columns))

    def _joined(self, index: int, meaning: Meaning) -> bool:
        """Fill the blanks of a field's column from another one, if the two never differ."""
        layout = self.layout
        first, taken = layout.columns[meaning.field]
        pairs = [(as_text(cells[first]), as_text(cells[index])) for _, cells in self.rows]
        if meaning.field in layout.keys.columns or meaning.value_of(1) != taken.value_of(1):
            return False
        if any(one and other and one != other for one, other in pairs):
            return False
        if any(other and not one for one, other in pairs):
            for _, cells in self.rows:
                cells[first] = cells[index] if cells[first] == "" else cells[first]
            layout.headers[first] += f" + {layout.headers[index]}"
            layout.hidden.add(index)
        layout.spoken_for.add(index)
        return True

    def _by_name(self, ranks: Sequence[Rank], findings: Findings) -> None:
        layout = self.layout
        settled = {"id", *layout.columns, *(POSITION if "lat" in layout.columns else ())}
        claims = [
            (self.words.rank(header), index, meaning)
            for index, header in layout.free().items()
            if (meaning := self.named(header)) and meaning.field not in settled
        ]
        winning: dict[str, Rank] = {}
        for rank, index, meaning in sorted(claims, key=lambda claim: claim[:2]):
            name = meaning.field
            if rank not in ranks or (rank == Rank.VAGUE and self._is_guessed(name)):
                continue
            header = layout.headers[index]
            part = coordinate_part(header)
            if name not in winning:
                winning[name] = rank
                layout.take(index, meaning)
            elif name in LABELS or (part and part[1] != "degrees"):
                continue  # `lat_s` beside `lat_deg` is its seconds
            elif rank == winning[name] and not self._joined(index, meaning) and rank < Rank.LIKELY:
                findings.fault(
                    f"{layout.path}: the columns {layout.header_of(name)!r} and {header!r} both "
                    f"give {name}; remove one, or choose as in {advice.column_line(name, header)}"
                )

    def _is_guessed(self, name: str) -> bool:
        return any(reading.meaning.field == name for reading in self.guessed)

    def _is_unique(self, *indices: int) -> bool:
        names = {tuple(as_text(cells[index]) for index in indices) for _, cells in self.rows}
        return len(names) == len(self.rows) and all(map(all, names))

    def _id_claims(self) -> list[tuple[int, bool, int]]:
        """The columns that may name the rows, best first: their rank, and their index last."""
        claims = []
        for index, header in self.layout.free().items():
            meaning = self.named(header)
            notions = notions_of(header)
            if meaning and meaning.field == "id":
                claims.append((int(self.words.rank(header)), "name" not in notions, index))
            elif "cell" in notions and notions <= _ID_WORDS and self._is_unique(index):
                claims.append((len(Rank), "name" not in notions, index))
        return sorted(claims)

    def _choose_id(self) -> None:
        """The column that tells the rows apart; or else a site's name with a cell's number."""
        layout = self.layout
        if "id" not in layout.fields or "id" in layout.columns:
            return
        if layout.known and layout.known.id_parts:
            layout.append_id(self.rows, [layout.index_of(h, "id") for h in layout.known.id_parts])
            return
        claims = self._id_claims()
        if not claims:
            return
        rank, _, best = claims[0]
        layout.has_guessed_id = rank == len(Rank)
        unique = [index for *_, index in claims if self._is_unique(index)]
        if rank == Rank.OWN_NAME or unique:
            layout.take(best if rank == Rank.OWN_NAME else unique[0], Meaning("id"))
            return
        sites = [i for i, header in enumerate(layout.headers) if "site" in notions_of(header)]
        for site in sites:
            for *_, index in claims:
                if site not in layout.ignored and self._is_unique(site, index):
                    layout.append_id(self.rows, [site, index])
                    return
        most_varied = max((index for *_, index in claims), key=lambda i: len(set(self.cells(i))))
        layout.take(most_varied, Meaning("id"))

    def _by_words(self) -> None:
        layout = self.layout
        for clue in self.clues:
            for index, header in layout.free().items():
                named = self.named(header)
                if clue.strays(header) or (named and self.words.rank(header) != Rank.VAGUE):
                    continue
                reading = next(iter(self.readings(clue, index)), None)
                if reading is None or not reading.is_settled:
                    continue
                if clue.field in layout.columns:
                    self._joined(index, reading.meaning)
                elif named and named.field == clue.field:
                    continue  # its name serves, unless a later column says more
                elif self.giver_of(clue.field) is None and not self._is_named_otherwise(clue.field):
                    layout.take(index, reading.meaning)
                    self.guessed.append(reading)

    def _is_named_otherwise(self, name: str) -> bool:
        """Whether a free column will give one of a field's alternatives by its name."""
        named = {
            meaning.field for meaning in map(self.named, self.layout.free().values()) if meaning
        }
        return any(name in group and (named - {name}) & {*group} for group in self.alternatives)

    def assign(self) -> None:
        findings = Findings()
        self._by_name([Rank.OWN_NAME, Rank.OTHER_NAME, Rank.LIKELY], findings)
        assign_position(self.layout, self.rows)
        self._choose_id()
        self._by_words()
        self._by_name([Rank.VAGUE], findings)
        findings.raise_faults()
