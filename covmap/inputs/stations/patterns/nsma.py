"""NSMA WG16.99.050 and TIA-804 files (.adf): `KEYWORD:,value` lines, and cuts for each frequency."""

import re
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import numpy as np

from covmap.core.errors import InputError
from covmap.inputs.stations.patterns import cuts
from covmap.inputs.stations.patterns.catalogue import Listing
from covmap.radio.antenna import Pattern

MARK = re.compile(r"^\W*(PATCUT|REVNUM|GUNITS) *:", re.I | re.M)
_KEYWORD = re.compile(r"([A-Z][A-Z0-9]{4,6}) *:[\s,;]*(.*)", re.I)
_PLANES = {"H": "horizontal", "AZ": "horizontal", "V": "vertical", "EL": "vertical"}


@dataclass
class _Block:
    """A cut's lines, with the keywords in force where it stands."""

    keywords: dict[str, str]
    lines: cuts.Lines = field(default_factory=list)


def _blocks(text: str) -> list[_Block]:
    blocks: list[_Block] = []
    keywords: dict[str, str] = {}
    for number, line in enumerate(text.split("\n"), 1):
        line = re.sub('[!#].*|"', "", line).strip(" \t\xa0,;")
        if match := _KEYWORD.fullmatch(line):
            keyword = match[1].upper()
            if keyword == "ENDFIL":
                blocks.append(_Block({}))
            elif keyword == "PATCUT":
                blocks.append(_Block(keywords | {keyword: match[2].upper()}))
            elif keyword in ("POLARI", "NUPOIN") and blocks:
                blocks[-1].keywords[keyword] = match[2].upper()
            else:
                keywords[keyword] = match[2]
        elif line and blocks:
            words = re.split(r"\s*[;\t]\s*" if re.search("[;\t]", line) else r"[\s,]+", line)
            pair = [word.rstrip(",") for word in words[:2]]  # a phase may follow
            blocks[-1].lines.append((number, pair))
    return blocks


def _cut(block: _Block, title: str, path: Path) -> cuts.Cut:
    angles_deg, values = cuts.numbers_in(block.lines, 2, str(path)).T
    count = cuts.number_in(block.keywords.get("NUPOIN", "1"), f"{path}, NUPOIN")
    cuts.check_count(angles_deg.size, max(count, 1), f"the {title} cut", str(path))
    unit = block.keywords.get("GUNITS", "").upper().partition("/")[2].strip()
    if unit == "LIN":
        loss_db = cuts.field_to_db(values)
    else:
        loss_db = -values if unit in ("DBI", "DBD") else cuts.as_attenuation(values)
    if title == "horizontal" or not (-90 <= angles_deg.min() < 0 < angles_deg.max() <= 90):
        cuts.check_complete(angles_deg, title, str(path))
    elif np.ptp(angles_deg) < 180:  # the front half is all that counts; hold its ends
        ends = loss_db[[angles_deg.argmin(), angles_deg.argmax()]]
        angles_deg = np.append(angles_deg, [-91, 91])
        loss_db = np.append(loss_db, ends)
    return (angles_deg if title == "horizontal" else -angles_deg), loss_db  # elevations run up


def _stated(keywords: dict[str, str], keyword: str) -> float | None:
    """The first number after a keyword that only guides the choice."""
    match = re.match(r"[-+]?\d+(\.\d+)?", keywords.get(keyword, ""))
    return float(match[0]) if match else None


def _pattern(name: str, planes: dict[str, _Block], path: Path) -> Pattern:
    for title in ("horizontal", "vertical"):
        if title not in planes:
            raise InputError(f"{path}: {name} has no {title} cut (PATCUT); is the file cut short?")
    keywords = planes["horizontal"].keywords
    unit = keywords.get("GUNITS", "").partition("/")[0]
    gain = re.sub(r"(?<=\.)(\d*),.*", r"\1", keywords.get("MDGAIN", ""))
    gain_dbi = cuts.gain_dbi_in(gain, unit, f"{path}, MDGAIN and GUNITS")
    horizontal = _cut(planes["horizontal"], "horizontal", path)
    vertical = _cut(planes["vertical"], "vertical", path)
    pattern = Pattern.from_cuts(name, horizontal, vertical, gain_dbi)
    return cuts.tilted_as_stated(pattern, _stated(keywords, "ELTILT"))


def list_nsma(text: str, path: Path) -> list[Listing]:
    """A pattern for each frequency and polarisation. Cross-polar cuts are left out."""
    groups: dict[tuple[str, ...], dict[str, _Block]] = {}
    for block in _blocks(text):
        said = block.keywords
        fed, _, measured = said.get("POLARI", "").replace(" ", "").partition("/")
        if said.get("PATCUT") in _PLANES and measured in ("", fed):
            key = said.get("MODNUM", ""), said.get("PATFRE", ""), fed, said.get("ELTILT", "")
            planes = groups.setdefault(key, {})
            if planes.setdefault(_PLANES[said["PATCUT"]], block) is not block:
                raise InputError(
                    f"{path}: has two {said['PATCUT']} cuts for one frequency and polarisation; keep one"
                )
    if not groups:
        raise InputError(
            f"{path}: holds no co-polar cut with PATCUT AZ or H, and EL or V; is it cut short?"
        )
    differs = [len(set(values)) > 1 for values in zip(*groups, strict=True)]
    listings = []
    for parts, planes in groups.items():
        said = next(iter(planes.values())).keywords
        labels = [label for label, shown in zip(parts[1:], differs[1:], strict=True) if shown]
        model = parts[0] or path.stem
        name = " ".join([model, *labels])
        listing = Listing(
            name=name,
            path=path,
            read=partial(_pattern, name, planes, path),
            model=model,
            lowest_mhz=_stated(said, "LOWFRQ"),
            highest_mhz=_stated(said, "HGHFRQ"),
            measured_mhz=_stated(said, "PATFRE") or None,
            tilt_deg=_stated(said, "ELTILT"),
        )
        listings.append(listing)
    return listings
