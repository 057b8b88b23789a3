"""Warnings of columns that look like a field and are not used, each with the YAML that settles it."""

from covmap.core.errors import Findings, InputError, nearest, quoted, some
from covmap.inputs.tables import advice
from covmap.inputs.tables.clues import Reading, filled
from covmap.inputs.tables.columns import POSITION
from covmap.inputs.tables.headers import Vocabulary
from covmap.inputs.tables.matching import LABELS, Matcher
from covmap.inputs.tables.sheets import as_text
from covmap.inputs.tables.units import spelt, stated_unit, unit_of, units_for

_MOST_READINGS = 3


def _readings(matcher: Matcher, index: int) -> list[Reading]:
    """What a column could be, by the clues that account for most of its header."""
    header = matcher.layout.headers[index]
    found = [
        (clue.strays(header), reading)
        for clue in matcher.clues
        for reading in matcher.readings(clue, index)
        if clue.field not in LABELS
    ]
    fewest = min((strays for strays, _ in found), default=0)
    distinct = {reading.advice: reading for strays, reading in found if strays == fewest}
    readings = list(distinct.values())
    still_open = [reading for reading in readings if not matcher.giver_of(reading.meaning.field)]
    return (still_open or readings)[:_MOST_READINGS]


def _choices(readings: list[Reading]) -> str:
    return "; ".join(f"if it means {each.text}, write {each.advice}" for each in readings)


def _lookalike(matcher: Matcher, header: str) -> str | None:
    """The field of which a header is a name, a misspelling or all the words."""
    word = Vocabulary.key(header)
    meanings = matcher.words.meanings
    plain = (c.field for c in matcher.clues if c.cure and c.is_all_of(header))
    if word in meanings:
        return meanings[word].field
    if name := next(plain, None):
        return name
    open_words = [w for w, meaning in meanings.items() if not matcher.giver_of(meaning.field)]
    misspelt = nearest(word, open_words, cutoff=0.82) if len(word) > 3 else None
    return meanings[misspelt].field if misspelt else None


def refuse_unitless(matcher: Matcher) -> None:
    """A bare `Power` whose values could be in several units, where no other column gives the power."""
    layout = matcher.layout
    for index, header in layout.free().items():
        fields = matcher.words.unitless.get(Vocabulary.key(header), [])
        if fields and filled(matcher.cells(index)) and not matcher.giver_of(fields[0]):
            readings = _readings(matcher, index)
            cure = _choices(readings) if readings else f"rename it to {' or '.join(fields)}"
            raise InputError(
                f"{layout.path}: the column {header!r} does not say its unit; {cure}; and if it is "
                f"something else, write {advice.ignore_line([header])}"
            )


def _warn_of_assumed_units(matcher: Matcher, findings: Findings) -> None:
    for reading in matcher.guessed:
        name = reading.meaning.field
        if "" not in units_for(name) and not stated_unit(reading.header):
            others = {"dbi": "dBd", "dbm": "dBW", "w": "dBm"}
            other = others[unit_of(name)]
            findings.warn(
                f"{matcher.layout.path.name}: {reading.header!r} states no unit, and is taken as "
                f"{name} in {spelt(reading.meaning.unit)}; to confirm that, write {reading.advice}; "
                f"if it is in {other}, write {advice.column_line(name, reading.header, unit=other)}"
            )


def _unfit(matcher: Matcher, index: int, name: str) -> str:
    header = matcher.layout.headers[index]
    ignoring = advice.ignore_line([header])
    cures = (c.cure for c in matcher.clues if c.field == name and c.is_all_of(header))
    if cure := next(filter(None, cures), None):
        example = quoted(as_text(filled(matcher.cells(index))[0]))
        return (
            f"the column {header!r} is not used, since values such as {example} are not what {name} "
            f"usually holds; {cure}, or else write {ignoring}"
        )
    return (
        f"the column {header!r} is not used; if it means {name}, write "
        f"{advice.column_line(name, header)}; and if not, {ignoring}"
    )


def warn_of_unused(matcher: Matcher, findings: Findings, of_rivals: bool) -> None:
    """With `of_rivals`, also of the columns that resemble a field which another column gives."""
    layout = matcher.layout
    _warn_of_assumed_units(matcher, findings)
    filtered = {layout.index_of(header, "filter") for header in layout.keys.filter}
    rivals = {}
    for index, header in layout.free().items():
        if index in filtered or not filled(matcher.cells(index)):
            continue
        readings = _readings(matcher, index)
        name = readings[0].meaning.field if readings else _lookalike(matcher, header)
        if name is None or name in (*LABELS, *POSITION):
            continue
        if giver := matcher.giver_of(name):
            rivals[header] = f"{header!r} ({giver} is from {layout.header_of(giver)!r})"
        elif readings:
            findings.cures.setdefault(name, f"for the column {header!r}: {_choices(readings)}")
            findings.warn(
                f"{layout.path.name}: the column {header!r} is not used; {_choices(readings)}; and "
                f"if not, {advice.ignore_line([header])}"
            )
        else:
            findings.warn(f"{layout.path.name}: {_unfit(matcher, index, name)}")
    if rivals and of_rivals:
        findings.warn(
            f"{layout.path.name}: columns that look like a field are not used, since others give it: "
            f"{some(rivals.values(), 30)}. Name the right one under `columns:`, or confirm this with "
            f"{advice.ignore_line(rivals)}"
        )
