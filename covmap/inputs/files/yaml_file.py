"""YAML with every scalar kept as text and every line remembered.

The schema decides what a value means, so `045` is 45 for an azimuth and stays `045` for a name.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import takewhile
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML, events
from ruamel.yaml.error import MarkedYAMLError, YAMLError

from covmap.core import limits
from covmap.core.errors import Findings, InputError
from covmap.inputs.files.text import read_text


class Mapping(dict[str, Any]):
    """A dict that knows where each of its keys was written."""

    def __init__(self, place: str, items: dict[str, Any] | None = None) -> None:
        super().__init__(items or {})
        self.place = place
        self.places = dict.fromkeys(self, place)

    def put(self, key: str, value: Any, place: str) -> None:
        self[key] = value
        self.places[key] = place

    def copy(self) -> "Mapping":
        other = Mapping(self.place, self)
        other.places = self.places.copy()
        return other


def place_of(root: Any, keys: Sequence[str | int]) -> str:
    """File and line of a value, or of the nearest thing around it."""
    place = root.place
    for key in keys:
        if isinstance(root, Mapping) and key in root:
            place = root.places.get(str(key), place)
            root = root[str(key)]
        elif isinstance(root, list) and isinstance(key, int) and key < len(root):
            root = root[key]
            place = getattr(root, "place", place)
    return place


@dataclass
class _Builder:
    """Builds from parser events, so that a file past the limits is refused before it is built."""

    stream: Iterator[Any]
    name: str
    numbered: bool  # whether a place names its line
    findings: Findings
    anchors: dict[str, tuple[Any, int]] = field(default_factory=dict)  # a value and its nodes
    nodes: int = 0

    def place(self, event: Any) -> str:
        return f"{self.name}, line {event.start_mark.line + 1}" if self.numbered else self.name

    def value(self, event: Any, depth: int = 0) -> Any:
        nodes_before = self.nodes
        is_alias = isinstance(event, events.AliasEvent)
        if is_alias and event.anchor not in self.anchors:
            raise InputError(
                f"{self.place(event)}: *{event.anchor} refers to no anchor above it; put a value "
                "that starts with * in quotes"
            )
        self.nodes += self.anchors[event.anchor][1] if is_alias else 1
        if depth > limits.YAML_DEPTH or self.nodes > limits.YAML_NODES:
            raise InputError(
                f"{self.place(event)}: over the limit of {limits.YAML_DEPTH} levels or "
                f"{limits.YAML_NODES:,} values, aliases expanded; flatten it, and put long station "
                "lists in a CSV file"
            )
        value: Any
        if is_alias:
            return self.anchors[event.anchor][0]
        if isinstance(event, events.ScalarEvent):
            is_null = not event.style and event.value in ("", "~", "null", "Null", "NULL")
            value = None if is_null else event.value
        elif isinstance(event, events.SequenceStartEvent):
            value = [self.value(item, depth + 1) for item in self.until(events.SequenceEndEvent)]
        else:
            value = self.mapping(event, depth + 1)
        if event.anchor:
            self.anchors[event.anchor] = value, self.nodes - nodes_before
        return value

    def until(self, end: type) -> Iterator[Any]:
        return takewhile(lambda event: not isinstance(event, end), self.stream)

    def mapping(self, start: Any, depth: int) -> Mapping:
        mapping = Mapping(self.place(start))
        inherited = []
        for event in self.until(events.MappingEndEvent):
            key = self.value(event, depth)
            value = self.value(next(self.stream), depth)
            if not isinstance(key, str):
                self.findings.fault(f"{self.place(event)}: a key must be text; put it in quotes")
            elif key == "<<":
                inherited += value if isinstance(value, list) else [value]
            elif key in mapping:
                first = mapping.places[key]
                self.findings.fault(f"{self.place(event)}: {key!r} repeats {first}; keep one")
            else:
                mapping.put(key, value, self.place(event))
        for parent in inherited:
            if not isinstance(parent, Mapping):
                raise InputError(f"{mapping.place}: << needs a mapping, as in `<<: *name`")
            for key in [key for key in parent if key not in mapping]:
                mapping.put(key, parent[key], parent.places[key])
        return mapping


def parse_yaml(text: str, name: str, findings: Findings, numbered: bool = True) -> Any:
    text = text.replace("\xa0", " ")  # as in text copied from a web page
    stream = iter(YAML(typ="base", pure=True).parse(text))
    builder = _Builder(stream, name, numbered, findings)
    try:
        starts = (event for event in stream if isinstance(event, events.DocumentStartEvent))
        documents = [builder.value(next(stream)) for _ in starts]
    except MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if numbered and error.problem_mark else ""
        cure = "check the indentation (spaces, not tabs), brackets and quotes there"
        if "escape" in str(error.problem) or "double-quoted" in str(error.context):
            cure = "write a Windows path without double quotes, or with forward slashes"
        raise InputError(f"{name}{line}: not valid YAML ({error.problem}); {cure}") from None
    except (YAMLError, ValueError, AssertionError) as error:
        raise InputError(f"{name}: not valid YAML ({str(error).splitlines()[0]})") from None
    documents = [document for document in documents if document is not None]
    if len(documents) > 1:
        raise InputError(f"{name}: holds several YAML documents; use `variants:` or several files")
    return documents[0] if documents else None


def read_yaml(path: Path, findings: Findings, limit_bytes: int = limits.YAML_BYTES) -> Mapping:
    document = parse_yaml(read_text(path, limit_bytes, findings), str(path), findings)
    if not isinstance(document, Mapping):
        raise InputError(
            f"{path}: expected `key: value` lines; `covmap init DIR` writes an example"
        )
    document.place = str(path)
    return document
