"""Changing keys in a config's text, which keeps its comments and its layout."""

import io
import re
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.comments import CommentedMap, CommentedSeq
from ruamel.yaml.error import YAMLError
from ruamel.yaml.resolver import VersionedResolver
from ruamel.yaml.util import load_yaml_guess_indent

from covmap.core.errors import InputError
from covmap.inputs.config.schema import SHORT_FORMS
from covmap.inputs.config.sources import changed_settings, source_in

_COMMENT = re.compile(r"(?:^|(?<=\s))#.*\S", re.MULTILINE)


class _TextResolver(VersionedResolver):
    """As for covmap's reader, a scalar is text. So `045` and `1e3` are written back as they were."""

    def resolve(self, kind: Any, value: Any, implicit: Any) -> Any:
        tag = super().resolve(kind, value, implicit)
        is_typed = str(tag).endswith(("bool", "int", "float", "timestamp"))
        return self.DEFAULT_SCALAR_TAG if is_typed else tag


def _round_trip() -> YAML:
    yaml = YAML()
    yaml.Resolver = _TextResolver
    yaml.preserve_quotes = True
    yaml.width = 4096
    return yaml


def _on_one_line(value: Any) -> Any:
    node: Any
    if isinstance(value, dict):
        node = CommentedMap({key: _on_one_line(item) for key, item in value.items()})
    elif isinstance(value, list):
        node = CommentedSeq(map(_on_one_line, value))
    else:
        return value
    node.fa.set_flow_style()
    return node


def _set(tree: CommentedMap, dotted: str, value: Any) -> None:
    name, _, key = dotted.partition(".")
    section = tree
    if key and not isinstance(tree.get(name), dict):
        short = SHORT_FORMS.get(name)
        if key == short:
            key = ""
        else:
            tree[name] = _on_one_line({short: tree[name]} if tree.get(name) else {})
    if key:
        section, name = tree[name], key
    if value is None:
        section.pop(name, None)
    else:
        section[name] = _on_one_line(value)


def _rewritten(text: str, settings: dict[str, Any]) -> str:
    yaml = _round_trip()
    tree, indent, dash_offset = load_yaml_guess_indent(text, yaml=yaml)
    yaml.indent(sequence=indent or 2, offset=dash_offset or 0)
    for dotted, value in settings.items():
        _set(tree, dotted, value)
    written = io.StringIO()
    yaml.dump(tree, written)
    return written.getvalue()


def with_settings(text: str, path: Path, settings: dict[str, Any]) -> str:
    """The text with new values for dotted keys. A comment that loses its key moves to the end."""
    wanted = source_in(text, path).changed(settings, "")
    try:
        new = _rewritten(text, settings)
    except (YAMLError, KeyError):
        new = text
    new += "".join(f"{comment}\n" for comment in _COMMENT.findall(text) if comment not in new)
    written = source_in(new, path)
    if changed_settings(wanted, written) or (
        wanted.document.get("stations") != written.document.get("stations")
    ):
        raise InputError(
            f"{path.name} cannot be changed key by key; write out the sections that it shares through "
            "YAML's anchors (& and *), and save again"
        )
    return new
