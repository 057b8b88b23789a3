"""MSI/Planet text files: keywords, then a horizontal and a vertical cut."""

import re
from dataclasses import replace
from pathlib import Path

from covmap.core.errors import InputError
from covmap.inputs.stations.patterns.cuts import (
    Lines,
    as_attenuation,
    check_complete,
    check_count,
    gain_dbi_in,
    numbers_in,
    split_lines,
)
from covmap.radio.antenna import Pattern


def parse_msi(text: str, name: str) -> Pattern:
    """TILT lines only describe the cuts, so they are not applied."""
    gain_dbi, section = None, None
    sections: dict[str, Lines] = {}
    counts: dict[str, str] = {}
    for number, words in split_lines(text):
        keyword = words[0].upper().rstrip(":")
        if keyword in ("HORIZONTAL", "VERTICAL"):
            if keyword in sections:
                raise InputError(
                    f"{name}, line {number}: a second {keyword} cut; keep one pattern a file"
                )
            section = sections.setdefault(keyword, [])
            counts[keyword] = "".join(words[1:2])
        elif keyword == "GAIN":
            gain_dbi = gain_dbi_in(" ".join(words[1:]), "dBd", f"{name}, line {number}")
        elif section is not None and not keyword[:1].isalpha():
            section.append((number, words))
    cuts = []
    for title in ("HORIZONTAL", "VERTICAL"):
        if title not in sections:
            raise InputError(
                f"{name}: no {title} cut; expected an MSI/Planet, NSMA, Atoll or .pafx file"
            )
        angles_deg, loss_db = numbers_in(sections[title], 2, name).T
        if re.fullmatch("[0-9]{1,6}", counts[title]):
            check_count(angles_deg.size, int(counts[title]), title, name)
        check_complete(angles_deg, title, name)
        cuts.append((angles_deg, as_attenuation(loss_db)))
    stated = re.search(
        r"^FREQUENCY\s+([0-9]{2,5})(?:[.,][0-9]+)?\s*(?:MHz)?\s*$", text, re.I | re.M
    )
    pattern = Pattern.from_cuts(Path(name).name, cuts[0], cuts[1], gain_dbi)
    return replace(pattern, frequency_mhz=float(stated[1]) if stated else None)
