"""What all plots share. No pyplot, so no window and no global state."""

import io
import warnings
from pathlib import Path

from matplotlib.figure import Figure

from covmap.core.errors import InputError
from covmap.core.files import replacing

INK, BLUE, RED, ORANGE, GREY = "#16212e", "#0077bb", "#cc3311", "#ee7733", "#8a94a0"


def new_figure(width_in: float, height_in: float) -> Figure:
    return Figure((width_in, height_in), dpi=110, layout="constrained")


def literal(text: str, longest: int = 80) -> str:
    """A user's text, which matplotlib must not read as mathematics."""
    return " ".join(text.split())[:longest].replace("$", r"\$")


def encoded(figure: Figure, kind: str = "png") -> bytes:
    file = io.BytesIO()
    with warnings.catch_warnings():  # a glyph that the font lacks
        warnings.simplefilter("ignore", UserWarning)
        figure.savefig(file, format=kind)
    return file.getvalue()


def save(figure: Figure, path: Path) -> None:
    kind = path.suffix.lower().lstrip(".")
    if kind not in ("png", "svg", "pdf", "jpg", "jpeg"):
        raise InputError(f"{path}: not a kind of picture; name it .png, .svg or .pdf")
    content = encoded(figure, kind)
    with replacing(path) as part:
        part.write_bytes(content)
