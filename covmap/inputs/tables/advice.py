"""Lines of YAML for messages. Each is in backticks, and goes beside the table's `path:` as it is."""

import json
import re
from collections.abc import Iterable
from typing import Any

_PLAIN = re.compile(r"\w(?:[\w .()°/+-]*[\w.)°])?")


def _flow(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_flow(k)}: {_flow(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_flow, value)) + "]"
    if not isinstance(value, str):
        return f"{value:g}"
    if _PLAIN.fullmatch(value) and value.lower() != "null":
        return value
    return json.dumps(value, ensure_ascii=False).replace("`", "\\u0060")


def line(key: str, value: Any) -> str:
    return f"`{key}: {_flow(value)}`"


def column_line(field: str, header: str, **more: Any) -> str:
    """`more` are the further keys of a column, such as its unit."""
    return line("columns", {field: {"column": header, **more} if more else header})


def ignore_line(headers: Iterable[str]) -> str:
    return line("ignore", list(headers))
