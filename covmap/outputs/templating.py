"""Templates for XML and HTML. Values are escaped, so users' text stays text."""

import re
from functools import cache
from pathlib import Path
from typing import Any

_IMPORT = r'(?m)^import .* from "(.*)";\n'
TEMPLATE_DIR = Path(__file__).parent / "templates"
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


@cache
def _environment() -> Any:
    import jinja2

    return jinja2.Environment(
        loader=jinja2.FileSystemLoader(TEMPLATE_DIR),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )


def template(name: str) -> Any:
    """A template, compiled on first use."""
    return _environment().get_template(name)


def render(name: str, /, **values: Any) -> str:
    return _NOT_IN_XML.sub("\ufffd", template(name).render(**values))


def bundled(module: Path) -> str:
    """A JavaScript module and those that it imports, as one script for a page that stands alone."""
    texts: dict[Path, str] = {}

    def add(path: Path) -> None:
        if path not in texts:
            text = path.read_text("utf-8")
            for name in re.findall(_IMPORT, text):
                add((path.parent / name).resolve())
            texts[path] = re.sub(r"(?m)^export ", "", re.sub(_IMPORT, "", text))

    add(module)
    return "\n".join(['"use strict";', *texts.values()])
