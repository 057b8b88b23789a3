"""Finding users' files and decoding their text."""

import codecs
import glob
import os
import re
from collections.abc import Iterator
from pathlib import Path

from covmap.core.errors import Findings, InputError, nearest
from covmap.core.files import OWN_FOLDER
from covmap.inputs.files import in_memory
from covmap.inputs.files.archives import unpacked

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# In order of preference where the text does not tell them apart.
_LATIN_PAGES = ["cp1252", "cp1250"]
_OTHER_PAGES = ["cp1251", "cp932", "gb18030", "cp949", "cp1253", "koi8_r"]
# A few short names are too little for statistics, but in the right page they look like words.
_WORD_SHAPES = {
    ("cp1251", "cp1251"): "[A-ZА-ЯЁІЇЄҐ№]*[a-zа-яёіїєґ]*",
    ("euc_kr", "cp949"): "[A-Za-z가-힣]+",
    ("gb2312", "gb18030"): "[A-Za-z一-鿿]+",
    ("cp932", "cp932"): "[A-Za-zぁ-ヿ一-鿿]+",
}


def missing_file(path: Path) -> InputError:
    text = str(path)
    if re.search(r"[\x00-\x1f]", text):
        return InputError(
            f"{text!r} holds a control character; in YAML, write a Windows path without double "
            "quotes, or with forward slashes"
        )
    try:
        similar = nearest(path.name, [entry.name for entry in path.parent.iterdir()])
    except OSError:
        similar = None
    cure = f"did you mean {similar!r}?" if similar else "paths count from the file that names them"
    return InputError(f"{path}: no such file; {cure}")


def resolve(name: str, folder: Path) -> Path:
    """A path as a user wrote it, from `folder`. Backslashes work on every system."""
    if in_memory.is_name(name):
        return Path(name)
    try:
        name = os.path.expanduser(name)
        return folder / (name if (folder / name).exists() else name.replace("\\", "/"))
    except OSError as error:
        raise InputError(f"{name[:80]!r} is not a usable path: {error.strerror}") from None


def files_under(folder: Path, suffixes: tuple[str, ...]) -> Iterator[Path]:
    """The files in a tree, but for hidden ones and covmap's results, which would pass for terrain."""
    for parent, folders, names in os.walk(folder):
        visible = [name for name in folders if name[0] != "."]
        folders[:] = [name for name in visible if not Path(parent, name, OWN_FOLDER).exists()]
        yield from (Path(parent, n) for n in names if n.lower().endswith(suffixes) and n[0] != ".")


def find_files(names: list[str], folder: Path, suffixes: tuple[str, ...]) -> list[Path]:
    """Files, the matches of globs, and the files with these suffixes in folders."""
    found: list[Path] = []
    for name in names:
        path = resolve(name, folder)
        if path.is_dir():
            matches = list(files_under(path, suffixes))
            if not matches:
                raise InputError(f"{path}: the folder holds no {', '.join(suffixes[:6])} file")
        elif in_memory.is_name(name) or path.exists():
            matches = [path]
        else:
            matches = [folder / hit for hit in glob.glob(name, root_dir=folder, recursive=True)]
            if not matches:
                raise missing_file(path)
        found += sorted(matches)
    return list(dict.fromkeys(found))


def check_size(path: Path, limit_bytes: int) -> None:
    if not path.exists():
        raise missing_file(path)
    size = path.stat().st_size
    if path.is_file() and size > limit_bytes:
        raise InputError(
            f"{path}: {size / 2**20:,.0f} MB is over the limit of {limit_bytes / 2**20:,.0f} MB "
            "for this kind of file; check that it is the right one, or split it"
        )


def _guess_code_page(data: bytes) -> str:
    import charset_normalizer

    words = re.findall(rb"(?<![A-Za-z])[A-Za-z]*[\x80-\xff][@-{\x80-\xff]*", data[:200_000])
    sample = b" ".join(words)
    # Latin scripts have an accent here and there; the others have whole words above ASCII.
    is_latin = len(re.findall(rb"[\x80-\xff]", sample)) < 0.5 * len(b"".join(words))
    is_latin |= max(map(len, words), default=0) < 4
    if not is_latin:
        for (strict_page, page), shape in _WORD_SHAPES.items():
            fitting = [w for w in words if re.fullmatch(shape, w.decode(strict_page, "replace"))]
            if len(fitting) >= 0.9 * len(words):
                return page
    pages = _LATIN_PAGES if is_latin else _OTHER_PAGES
    matches = charset_normalizer.from_bytes(sample, cp_isolation=pages, threshold=1.0)
    chaos = {page: match.chaos for match in matches for page in match.could_be_from_charset}
    return min(pages, key=lambda page: round(chaos.get(page, 9), 1))


def _detect_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    start = data[:2000]
    if start.count(0) > len(start) / 5:
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    text = data.decode("utf-8", "replace")
    damaged = text.count("\ufffd")
    sound = len(text) - len(text.encode("ascii", "ignore")) - damaged
    return "utf-8" if sound >= 3 * damaged else None  # with a stray byte it is still UTF-8


def read_text(
    path: Path,
    limit_bytes: int,
    findings: Findings | None = None,
    encoding: str | None = None,
    unpack: bool = False,
) -> str:
    """A file's text with Unix line ends. A code page has to be guessed, which draws a warning."""
    check_size(path, limit_bytes)
    if not path.is_file():
        raise InputError(f"{path}: not a file; give the file's own path")
    try:
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    data = unpacked(data, path, limit_bytes) if unpack else data
    encoding = encoding or _detect_encoding(data)
    if encoding is None:
        encoding = _guess_code_page(data)
        if findings:
            findings.warn(
                f"{path.name} is not UTF-8 and was read as {encoding}; if names look wrong, save "
                "it as UTF-8 (or, for a table, set `encoding:`)"
            )
    try:
        text = data.decode(encoding)
    except LookupError:
        raise InputError(f"{path}: unknown encoding {encoding!r}; try utf-8 or cp1252") from None
    except UnicodeError as error:
        line = data[: getattr(error, "start", 0)].count(b"\n") + 1
        fault = f"holds a byte that is not {encoding}; retype it, and save as UTF-8"
        raise InputError(f"{path}, line {line}: {fault}") from None
    if "\x00" in text:
        raise InputError(f"{path}: not a text file; check that it is the right one")
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
