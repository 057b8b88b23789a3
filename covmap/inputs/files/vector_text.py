"""Vector files that are text, brought into the UTF-8 and the regular form that GDAL expects."""

import codecs
import mmap
import re
import tempfile
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from covmap.core import limits
from covmap.core.errors import Findings, InputError
from covmap.core.notices import announce_once
from covmap.inputs.files import geojson
from covmap.inputs.files.archives import first_bytes
from covmap.inputs.files.text import read_text

_JSON = (".geojson", ".json")
_XML = (".kml", ".gml")
TEXT_SUFFIXES = (*_JSON, *_XML, ".kmz")
_DECLARATION = re.compile(r"\A\s*<\?xml[^>]*\?>")
_MISCASED_PLACEMARK = re.compile(rb"(</?)(?:placemark|PLACEMARK|PlaceMark)\b")  # GDAL skips it
_DECLARED = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)""")


def _is_utf8(content: Any) -> bool:
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        for start in range(0, len(content), 2**24):
            decoder.decode(content[start : start + 2**24])
    except UnicodeError:
        return False
    return b"\0" not in content[:100]


def _declared_encoding(xml: Any) -> str:
    match = _DECLARED.match(xml[:200])
    return match[1].decode() if match else "utf-8"


def _is_plain_xml(content: Any) -> bool:
    is_regular = not content[:1].isspace() and not _MISCASED_PLACEMARK.search(content)
    return _declared_encoding(content).lower() == "utf-8" and is_regular and _is_utf8(content)


def _text(path: Path, encoding: str | None) -> str:
    findings = Findings()
    text = read_text(path, limits.VECTOR_BYTES, findings, encoding)
    for warning in findings.warnings:
        announce_once(f"Warning: {warning}")
    return text


def _as_utf8_xml(path: Path, content: Any) -> bytes:
    page = _declared_encoding(content)
    # An editor may leave a false claim to Unicode.
    is_credible = not page.lower().startswith("utf") and not _is_utf8(content)
    text = _DECLARATION.sub("", _text(path, page if is_credible else None))
    return _MISCASED_PLACEMARK.sub(rb"\1Placemark", text.encode())


def is_sequence(path: Path) -> bool:
    """Whether a file has a GeoJSON feature on each line, as Microsoft's `.csv.gz` files do."""
    start = first_bytes(path, 2**18)
    geojson.refuse_cityjson(start, path)
    return geojson.is_sequence(start)


def _mend_kmz(path: Path, copy: Path) -> None:
    with zipfile.ZipFile(path) as archive:
        members = [m for m in archive.infolist() if m.filename.lower().endswith(".kml")]
        if sum(member.file_size for member in members) > limits.VECTOR_BYTES:
            raise InputError(f"{path}: unpacks to more than the limit for vector files; split it")
        documents = {member.filename: archive.read(member) for member in members}
    if all(map(_is_plain_xml, documents.values())):
        return
    unpacked = copy.with_suffix(".kml")
    with zipfile.ZipFile(copy, "w") as archive:
        for name, content in documents.items():
            unpacked.write_bytes(content)
            archive.writestr(name, _as_utf8_xml(unpacked, content))


@contextmanager
def readable_copy(path: Path) -> Iterator[tuple[Path, int | None]]:
    """The file, or a mended copy of it; and how many features it holds, if that was counted."""
    suffix = path.suffix.lower()
    if suffix not in TEXT_SUFFIXES or not path.stat().st_size or is_sequence(path):
        yield path, None
        return
    with tempfile.TemporaryDirectory(prefix="covmap-") as folder, path.open("rb") as file:
        copy = Path(folder, path.name)
        count = None
        with mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
            if suffix in _JSON:
                geojson.refuse_cityjson(content, path)
            if suffix in _JSON and not (_is_utf8(content) and geojson.is_regular(content)):
                text, count = geojson.mended(_text(path, None), path)
                copy.write_bytes(text.encode())
            elif suffix in _XML and not _is_plain_xml(content):
                copy.write_bytes(_as_utf8_xml(path, content))
            elif suffix == ".kmz":
                _mend_kmz(path, copy)
        yield copy if copy.exists() else path, count
