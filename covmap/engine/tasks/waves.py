"""The order of a run's tasks, such that a mast's losses are on disk only while some tile needs them."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from covmap.core.grid import Box

_SWEEPS_PER_WORKER = 12  # in a wave, at whose end some workers wait for the last task


@dataclass
class Wave:
    """Tasks that may run at once. Its tiles need only the sweeps of earlier waves."""

    sweeps: list[int] = field(default_factory=list)
    tiles: list[Box] = field(default_factory=list)
    spent: list[int] = field(default_factory=list)  # sweeps that no later tile needs


def plan_waves(sweep_boxes: Sequence[Box], tiles: Sequence[Box], workers: int) -> list[Wave]:
    """The front moves along the map's longer side, so it is as short as can be."""
    height, width = Box.enclosing(tiles).shape
    boxes = np.array(sweep_boxes).reshape(-1, 4)
    waves = [Wave(), Wave()]
    first_wave, last_wave = np.full(len(boxes), -1), np.zeros(len(boxes), int)
    for tile in sorted(tiles, key=lambda t: (t.left, t.top) if width > height else (t.top, t.left)):
        needed = tile.meeting(boxes)
        new = needed[first_wave[needed] < 0]
        if new.size and len(waves[-2].sweeps) >= _SWEEPS_PER_WORKER * workers:
            waves.append(Wave())
        first_wave[new], last_wave[needed] = len(waves) - 2, len(waves) - 1
        waves[-2].sweeps += new.tolist()
        waves[-1].tiles.append(tile)
    for sweep, wave in enumerate(last_wave.tolist()):
        waves[wave].spent.append(sweep)
    return waves


def peak_of(waves: Sequence[Wave], sizes: Sequence[float]) -> float:
    """The most that is held at once, given the size of each sweep."""
    held = peak = 0.0
    for wave in waves:
        held += sum(sizes[sweep] for sweep in wave.sweeps)
        peak = max(peak, held)
        held -= sum(sizes[sweep] for sweep in wave.spent)
    return peak
