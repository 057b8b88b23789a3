"""MSI/Planet text files: keywords, then a horizontal and a vertical cut."""

import re
from dataclasses import replace
from pathlib import Path

from covmap.core.errors import InputError
from covmap.inputs.stations.patterns import cuts
from covmap.radio.antenna import Pattern

_FREQUENCY = re.compile(r"^FREQUENCY\s+([0-9]{2,5})(?:[.,][0-9]+)?\s*(?:MHz)?\s*$", re.I | re.M)


def parse_msi(text: str, name: str) -> Pattern:
    """The pattern in an MSI file. TILT lines only describe the cuts, so they are not applied."""
    gain_dbi = None
    section = None
    sections: dict[str, cuts.Lines] = {}
    counts: dict[str, str] = {}
    for number, words in cuts.split_lines(text):
        keyword = words[0].upper().rstrip(":")
        place = f"{name}, line {number}"
        if keyword in sections:
            raise InputError(f"{place}: a second {keyword} cut; keep one pattern a file")
        if keyword in ("HORIZONTAL", "VERTICAL"):
            section = sections.setdefault(keyword, [])
            counts[keyword] = "".join(words[1:2])
        elif keyword == "GAIN":
            gain_dbi = cuts.gain_dbi_in(" ".join(words[1:]), "dBd", place)
        elif section is not None and not keyword[:1].isalpha():
            section.append((number, words))
    planes = []
    for title in ("HORIZONTAL", "VERTICAL"):
        if title not in sections:
            raise InputError(
                f"{name}: no {title} cut; expected an MSI/Planet, NSMA, Atoll or .pafx file"
            )
        angles_deg, loss_db = cuts.numbers_in(sections[title], 2, name).T
        if re.fullmatch("[0-9]{1,6}", counts[title]):
            cuts.check_count(angles_deg.size, int(counts[title]), title, name)
        cuts.check_complete(angles_deg, title, name)
        planes.append((angles_deg, cuts.as_attenuation(loss_db)))
    stated = _FREQUENCY.search(text)
    pattern = Pattern.from_cuts(Path(name).name, planes[0], planes[1], gain_dbi)
    return replace(pattern, frequency_mhz=float(stated[1]) if stated else None)
