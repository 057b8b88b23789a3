"""`covmap init`: a working example to start from."""

import shutil
from pathlib import Path

from covmap.core.errors import InputError, some, writing
from covmap.core.files import PACKAGE_DIR


def write_example(folder: Path) -> Path:
    """Returns the config's path."""
    installed = PACKAGE_DIR / "example"
    home = installed if installed.exists() else PACKAGE_DIR.parent  # else a checkout
    config = folder / "covmap.yaml"
    copies = {
        folder / "data" / path.name: path
        for path in (home / "sample_dem").glob("*.*")
        if path.suffix != ".py"
    }
    if taken := [str(path) for path in (config, *copies) if path.exists()]:
        raise InputError(f"{some(taken, 2)} would be replaced; choose another folder")
    with writing(folder):
        (folder / "data").mkdir(parents=True, exist_ok=True)
        for target, source in copies.items():
            shutil.copyfile(source, target)
        text = (home / "configs" / "demo.yaml").read_text("utf-8")
        config.write_text(
            text.replace("../sample_dem/", "data/").replace("../out/demo", "out"), "utf-8"
        )
    return config
