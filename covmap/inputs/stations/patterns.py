"""Antenna pattern files: MSI/Planet, Radio Mobile .ant, and SPLAT! .az with .el."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from covmap.core import limits
from covmap.core.errors import InputError
from covmap.inputs.files.text import read_text
from covmap.inputs.files.values import parse_number
from covmap.radio.antenna import Antenna, Pattern
from covmap.radio.units import DIPOLE_GAIN_DBI

Cut = tuple[np.ndarray, np.ndarray]  # angles clockwise or downwards, and attenuation in dB
Lines = list[tuple[int, list[str]]]
_FLAT: Cut = (np.zeros(1), np.zeros(1))
_DEEPEST_DB = 100.0
_WIDEST_GAP_DEG = 45


def _lines(text: str) -> Lines:
    split = (re.split(r"[\s;]+|,\s+", line.strip(" \t\xa0;,")) for line in text.split("\n"))
    return [(n, words) for n, words in enumerate(split, 1) if words[0] and words[0][0] not in "#!"]


def _numbers(lines: Lines, width: int, name: str) -> np.ndarray:
    rows = []
    for number, words in lines:
        words = words[0].split(",") if width == 2 and len(words) == 1 else words
        try:
            if len(words) != width:
                raise InputError(f"expected {width} number{'s' * (width > 1)} on the line")
            rows.append([parse_number(word.replace(",", ".")) for word in words])
            if max(map(abs, rows[-1])) > 1000:
                raise InputError("the value is too large for an angle or a gain; check the file")
        except InputError as error:
            raise InputError(f"{name}, line {number}: {error}") from None
    return np.array(rows).reshape(-1, width)


def _check_complete(angles_deg: np.ndarray, title: str, name: str) -> None:
    turn = np.sort(angles_deg % 360)
    if turn.size == 0 or np.diff(turn, append=turn[0] + 360).max() > _WIDEST_GAP_DEG:
        raise InputError(
            f"{name}: the {title} cut does not go all the way round; is the file cut short?"
        )


def _msi_gain_dbi(words: list[str], place: str) -> float:
    match = re.fullmatch(r"\(?(dB[id])?\)? ?([-+\d.,]+) ?\(?(dB[id]?)?\)?", " ".join(words), re.I)
    try:
        gain_db = parse_number(match[2].replace(",", ".") if match else "")
    except InputError:
        gain_db = np.inf
    if not match or abs(gain_db) > 70:
        raise InputError(f"{place}: cannot read the gain; write it like `GAIN 17.5 dBi`")
    in_dbi = "dbi" in f"{match[1]}{match[3]}".lower()
    return gain_db if in_dbi else gain_db + DIPOLE_GAIN_DBI  # the format's own unit is dBd


def parse_msi(text: str, name: str) -> Pattern:
    """TILT lines only describe the cuts, so they are not applied."""
    gain_dbi, section = None, None
    sections: dict[str, Lines] = {}
    counts: dict[str, str] = {}
    for number, words in _lines(text):
        keyword = words[0].upper().rstrip(":")
        if keyword in ("HORIZONTAL", "VERTICAL"):
            if keyword in sections:
                raise InputError(
                    f"{name}, line {number}: a second {keyword} cut; keep one pattern a file"
                )
            section, counts[keyword] = sections.setdefault(keyword, []), "".join(words[1:2])
        elif keyword == "GAIN":
            gain_dbi = _msi_gain_dbi(words[1:], f"{name}, line {number}")
        elif section is not None and not keyword[:1].isalpha():
            section.append((number, words))
    cuts = []
    for title in ("HORIZONTAL", "VERTICAL"):
        if title not in sections:
            raise InputError(f"{name}: no {title} cut; expected an MSI/Planet pattern file")
        angles_deg, loss_db = _numbers(sections[title], 2, name).T
        if re.fullmatch("[0-9]{1,6}", counts[title]) and angles_deg.size < int(counts[title]):
            raise InputError(
                f"{name}: {title} announces {counts[title]} values but has {angles_deg.size}; "
                "is the file cut short?"
            )
        _check_complete(angles_deg, title, name)
        if np.median(loss_db) < 0:  # some vendors write gains, not attenuations
            loss_db = -loss_db
        cuts.append((angles_deg, loss_db))
    stated = re.search(
        r"^FREQUENCY\s+([0-9]{2,5})(?:[.,][0-9]+)?\s*(?:MHz)?\s*$", text, re.I | re.M
    )
    pattern = Pattern.from_cuts(Path(name).name, cuts[0], cuts[1], gain_dbi)
    return replace(pattern, frequency_mhz=float(stated[1]) if stated else None)


def parse_ant(text: str, name: str) -> Pattern:
    """360 gains round the horizon; then, if present, gains from the zenith downwards."""
    loss_db = -_numbers(_lines(text), 1, name)[:, 0]
    if loss_db.size not in (360, 540, 541, 720):
        raise InputError(
            f"{name}: {loss_db.size} values; a Radio Mobile pattern has 360, 541 or 720"
        )
    vertical = (
        (np.arange(loss_db.size - 360) - 90.0, loss_db[360:]) if loss_db.size > 360 else _FLAT
    )
    return Pattern.from_cuts(Path(name).name, (np.arange(360.0), loss_db[:360]), vertical)


def _splat_cut(text: str, name: str) -> tuple[list[float], Cut]:
    """The first line's settings, and the cut. SPLAT! gives relative field strength."""
    lines = _lines(re.sub(";.*", "", text))
    if len(lines) < 3:
        raise InputError(f"{name}: holds no pattern; expected a first line, then angles and fields")
    settings = _numbers(lines[:1], min(len(lines[0][1]), 2), name)[0].tolist()
    angles_deg, field = _numbers(lines[1:], 2, name).T
    if field.min() < 0 or not 0 < field.max() <= 1.1:
        raise InputError(f"{name}: expected relative field strengths from 0 to 1, not dB")
    return settings, (angles_deg, np.minimum(-20 * np.log10(np.maximum(field, 1e-9)), _DEEPEST_DB))


def parse_splat(azimuth_text: str | None, elevation_text: str | None, stem: str) -> Antenna:
    """The .az file also gives the azimuth, and the .el file the mechanical tilt and its direction."""
    horizontal = vertical = _FLAT
    rotation, tilt = [0.0], [0.0]
    if azimuth_text is not None:
        rotation, horizontal = _splat_cut(azimuth_text, f"{stem}.az")
        _check_complete(horizontal[0], "horizontal", f"{stem}.az")
    if elevation_text is not None:
        tilt, (angles_deg, loss_db) = _splat_cut(elevation_text, f"{stem}.el")
        ends = loss_db[[angles_deg.argmin(), angles_deg.argmax()]]  # held beyond what is listed
        vertical = np.append(angles_deg, [-91.0, 91.0]), np.append(loss_db, ends)
    pattern = Pattern.from_cuts(Path(stem).name, horizontal, vertical)
    return Antenna(pattern, rotation[0], tilt[0], tilt[1] if len(tilt) > 1 else None)


def read_antenna(
    path: Path,
    name: str | None = None,
    frequency_mhz: float | None = None,
    tilt_deg: float | None = None,
) -> Antenna:
    """The pattern in a file, pointing north unless the file says otherwise."""
    text = read_text(path, limits.PATTERN_BYTES)
    if not text.strip():
        raise InputError(f"{path}: the pattern file is empty; export it again")
    if path.suffix.lower() in (".az", ".el"):
        pair = [path.with_suffix(s.upper() if path.suffix.isupper() else s) for s in (".az", ".el")]
        texts = [read_text(p, limits.PATTERN_BYTES) if p.exists() else None for p in pair]
        return parse_splat(texts[0], texts[1], str(path.with_suffix("")))
    is_ant = path.suffix.lower() == ".ant" and "HORIZONTAL" not in text.upper()
    return Antenna((parse_ant if is_ant else parse_msi)(text, str(path)))
