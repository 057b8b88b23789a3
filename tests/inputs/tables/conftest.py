from pathlib import Path

import pytest
from support import config


@pytest.fixture
def read(load, flat_dem):
    def scenario(text, name="s.csv", more=None, **keys):
        if text is not None:
            Path(name).write_text(text, "utf-8")
        return load(config(flat_dem, {"path": name} | keys) | (more or {}))

    return scenario
