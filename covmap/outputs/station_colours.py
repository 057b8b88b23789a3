"""A colour for each station, such that no two whose areas touch have the same."""

import colorsys
from collections import Counter
from collections.abc import Container, Sequence
from itertools import count
from typing import Protocol

import numpy as np

from covmap.core.grid import Box
from covmap.outputs.palettes import DISTINCT

_MOST_COLOURS = 255  # of a picture with a palette


class Layers(Protocol):
    @property
    def box(self) -> Box: ...
    @property
    def tile_pixels(self) -> int: ...
    @property
    def layers(self) -> Container[str]: ...
    def read(self, name: str, box: Box) -> np.ndarray: ...


def _touching(store: Layers) -> set[tuple[int, int]]:
    """Pairs of stations that serve pixels with a side or a corner in common."""
    if "best_server" not in store.layers:
        return set()
    pairs = set()
    for block in store.box.tiles(2 * store.tile_pixels):
        servers = store.read("best_server", block.grown(1))
        here = servers[1:-1, 1:-1]
        for there in (servers[1:-1, 2:], servers[2:, :-2], servers[2:, 1:-1], servers[2:, 2:]):
            at = here != there
            for key in np.unique(here[at].astype(np.int64) << 32 | there[at]).tolist():
                pairs.add(((key >> 32) - 1, (key & 0xFFFFFFFF) - 1))
    return {pair for pair in pairs if min(pair) >= 0}


def _colour(number: int) -> str:
    """The nth colour: the colour-blind-safe ones, then hues a golden angle apart in three shades."""
    if number < len(DISTINCT):
        return DISTINCT[number]
    number %= _MOST_COLOURS - len(DISTINCT)
    rgb = colorsys.hls_to_rgb(number * 0.618034 % 1, (0.35, 0.55, 0.75)[number % 3], 0.6)
    return "#" + bytes(round(255 * channel) for channel in rgb).hex()


def station_colours(
    station_count: int, stores: Sequence[Layers], earlier: Sequence[str | None] = ()
) -> list[str]:
    """Each station's colour. One that has an `earlier` colour keeps it if it can.

    Stations with the most neighbours choose first, each the least used colour that is free.
    """
    neighbours: list[set[int]] = [set() for _ in range(station_count)]
    for one, other in set().union(*map(_touching, stores)):
        neighbours[one].add(other)
        neighbours[other].add(one)
    chosen: dict[int, int] = {}
    uses: Counter[int] = Counter()
    numbers = {_colour(n): n for n in range(_MOST_COLOURS)}
    kept = {station: numbers[colour] for station, colour in enumerate(earlier) if colour}
    for station in sorted(range(station_count), key=lambda n: (n not in kept, -len(neighbours[n]))):
        taken = {chosen.get(neighbour) for neighbour in neighbours[station]}
        free = [number for number in range(len(DISTINCT)) if number not in taken]
        spare = next(number for number in count(len(DISTINCT)) if number not in taken)
        chosen[station] = min(free, key=uses.__getitem__, default=spare)
        if station in kept and kept[station] not in taken:
            chosen[station] = kept[station]
        uses[chosen[station]] += 1
    return [_colour(chosen[station]) for station in range(station_count)]
