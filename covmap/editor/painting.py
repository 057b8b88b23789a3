"""The stations' colours, which last from state to state, and the palettes that have them."""

import threading
from typing import Any

from covmap.outputs.palettes import Palette, palettes_for
from covmap.outputs.station_colours import station_colours
from covmap.project.state import ProjectState


class Painter:
    def __init__(self) -> None:
        self.colours: dict[str, str] = {}
        self._coloured: int | None = None  # a state's serial
        self._palettes: dict[tuple[int, str | None], dict[str, Palette]] = {}
        self._lock = threading.RLock()

    def _colour(self, state: ProjectState, views: list[Any]) -> None:
        colours = station_colours(len(state.ids), views, [*map(self.colours.get, state.ids)])
        self.colours = self.colours | dict(zip(state.ids, colours, strict=True))
        self._palettes = {}

    def recolour(self, state: ProjectState) -> dict[str, str]:
        """Part the colours of stations whose areas have come to touch. It takes a look at every pixel."""
        with self._lock:
            if state.serial != self._coloured:
                self._colour(state, [state.of_band(band) for band in (None, *state.job.bands)])
                self._coloured = state.serial
            return self.colours

    def palettes(self, state: ProjectState, band: str | None) -> dict[str, Palette]:
        with self._lock:
            if (state.serial, band) not in self._palettes:
                if not self.colours.keys() >= set(state.ids):
                    self._colour(state, [])
                colours = [self.colours[name] for name in state.ids]
                legends = state.job.scenario.config.output.legends
                self._palettes = {k: v for k, v in self._palettes.items() if k[0] == state.serial}
                palettes = palettes_for(state.losses.network, colours, legends, band)
                self._palettes[state.serial, band] = palettes
            return self._palettes[state.serial, band]
