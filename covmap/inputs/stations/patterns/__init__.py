"""Antenna pattern files. Each format has a module; this one tells which a file is."""

import re
from functools import lru_cache
from pathlib import Path

from covmap.core import limits
from covmap.core.errors import InputError
from covmap.core.files import fingerprint
from covmap.inputs.files.text import check_size, read_text
from covmap.inputs.stations.patterns import atoll, nsma
from covmap.inputs.stations.patterns.az_el import parse_splat
from covmap.inputs.stations.patterns.catalogue import Listing, choose
from covmap.inputs.stations.patterns.msi import parse_msi
from covmap.inputs.stations.patterns.pafx import list_pafx
from covmap.inputs.stations.patterns.radio_mobile import parse_ant
from covmap.radio.antenna import Antenna

_MSI_MARK = re.compile(r"^\s*HORIZONTAL\b", re.I | re.M)


def _splat_pair(path: Path) -> list[Path]:
    if path.suffix.lower() not in (".az", ".el"):
        return []
    return [path.with_suffix(s.upper() if path.suffix.isupper() else s) for s in (".az", ".el")]


@lru_cache(maxsize=4096)
def _contents(path: Path, stamp: object) -> Antenna | list[Listing] | InputError:
    """A file's patterns or its fault, kept until `stamp` changes: thousands of stations may ask."""
    try:
        return _parse(path)
    except InputError as error:
        return error


def _parse(path: Path) -> Antenna | list[Listing]:
    suffix = path.suffix.lower()
    if suffix == ".pafx":
        return list_pafx(path)
    if suffix == ".xlsx":
        return atoll.list_atoll(path)
    text = read_text(path, limits.PATTERN_BYTES)
    if not text.strip():
        raise InputError(f"{path}: the pattern file is empty; export it again")
    if pair := _splat_pair(path):
        texts = [read_text(p, limits.PATTERN_BYTES) if p.exists() else None for p in pair]
        return parse_splat(texts[0], texts[1], str(path.with_suffix("")))
    if not _MSI_MARK.search(text):
        if nsma.MARK.search(text):
            return nsma.list_nsma(text, path)
        if atoll.HEADER.search(text[:10_000]):
            return atoll.list_atoll(path)
        if suffix == ".ant":
            return Antenna(parse_ant(text, str(path)))
    return Antenna(parse_msi(text, str(path)))


def read_antenna(
    path: Path,
    name: str | None = None,
    frequency_mhz: float | None = None,
    tilt_deg: float | None = None,
) -> Antenna:
    """The pattern in a file, pointing north unless the file says otherwise.

    From a format that lists patterns, this takes the one called `name`, or else the one that fits
    the frequency and the electrical tilt. The same choice gives the same object.
    """
    check_size(path, limits.PATTERN_BYTES)
    contents = _contents(path, fingerprint([path, *_splat_pair(path)]))
    if isinstance(contents, InputError):
        raise InputError(*contents.faults)
    if isinstance(contents, Antenna):
        return contents
    return choose(contents, name, frequency_mhz, tilt_deg)
