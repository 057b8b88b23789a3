"""The table of points that `covmap predict` reads."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from covmap.core.errors import Findings
from covmap.inputs.config.schema import TableKeys
from covmap.inputs.tables.columns import POSITION
from covmap.inputs.tables.headers import normalised
from covmap.inputs.tables.positions import locate
from covmap.inputs.tables.reader import read_table


@dataclass
class Points:
    lat: np.ndarray
    lon: np.ndarray
    extra: dict[str, list[str]]  # the file's other columns


def read_points(path: Path, findings: Findings, keys: TableKeys | None = None) -> Points:
    records = read_table(path, POSITION, findings, keys)
    locate(records, findings, keys.crs if keys else None)
    findings.raise_faults()
    for header in records[0].extra:
        if "height" in normalised(header).split("_"):
            findings.warn(
                f"{path.name}: {header!r} is not used; all points are at receiver.height_m"
            )
    lat, lon = np.array([(record.values["lat"], record.values["lon"]) for record in records]).T
    return Points(
        lat, lon, {name: [record.extra[name] for record in records] for name in records[0].extra}
    )
