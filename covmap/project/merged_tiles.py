"""An open project's merged tiles, in memory or, in a large project, in working files."""

import itertools
import pickle
import weakref
from pathlib import Path

import numpy as np

from covmap.engine.tasks.tile_task import MergedBands
from covmap.network.network import NO_SERVER
from covmap.network.tally import Tally

_SERIALS = itertools.count()


class MergedTile:
    """It may serve many states, and its file goes with the last of them."""

    def __init__(
        self, tally: Tally, merged: MergedBands, ids: tuple[str, ...], folder: Path | None
    ) -> None:
        """`ids` are the stations', by the numbers that `merged` has for them."""
        self.tally = tally
        self.serial = next(_SERIALS)
        self._ids = ids
        self._kept: MergedBands | Path = merged
        if folder:
            self._kept = path = folder / f"merged-{self.serial}"
            weakref.finalize(self, path.unlink, missing_ok=True)
            with path.open("wb") as file:
                pickle.dump(merged, file, pickle.HIGHEST_PROTOCOL)

    def _read(self) -> MergedBands:
        if not isinstance(self._kept, Path):
            return self._kept
        with self._kept.open("rb") as file:
            return pickle.load(file)

    def numbered_by(self, ids: tuple[str, ...]) -> MergedBands:
        bands = self._read()
        if self._ids == ids[: len(self._ids)]:
            return bands
        number_of = {name: number for number, name in enumerate(ids)}
        numbers = np.array(
            [*(number_of.get(name, NO_SERVER) for name in self._ids), NO_SERVER], np.int32
        )
        return {
            band: (
                merged._replace(
                    server=numbers[merged.server], second_server=numbers[merged.second_server]
                ),
                unwanted,
            )
            for band, (merged, unwanted) in bands.items()
        }
