"""`covmap init`: a working example to start from."""

import shutil
from pathlib import Path

from covmap.core.errors import InputError, some, writing
from covmap.core.files import PACKAGE_DIR

_CONFIGS = {  # the source of each, and the folder for its results
    "covmap.yaml": ("demo", "out"),
    "city.yaml": ("city", "out-city"),
    "network.yaml": ("network", "out-network"),
}


def write_example(folder: Path) -> Path:
    """Returns the main config's path."""
    installed = PACKAGE_DIR / "example"
    home = installed if installed.exists() else PACKAGE_DIR.parent  # else a checkout
    copies = {
        folder / "data" / path.name: path
        for path in (home / "sample_dem").glob("*.*")
        if path.suffix != ".py"
    }
    if taken := [str(p) for p in (*(folder / name for name in _CONFIGS), *copies) if p.exists()]:
        raise InputError(f"{some(taken, 2)} would be replaced; choose another folder")
    with writing(folder):
        (folder / "data").mkdir(parents=True, exist_ok=True)
        for target, source in copies.items():
            shutil.copyfile(source, target)
        for name, (example, out) in _CONFIGS.items():
            text = (home / "configs" / f"{example}.yaml").read_text("utf-8")
            text = text.replace("../sample_dem/", "data/").replace(f"../out/{example}", out)
            (folder / name).write_text(text, "utf-8")
    return folder / "covmap.yaml"
