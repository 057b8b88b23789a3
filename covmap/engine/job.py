"""A job: what a scenario will compute, and what that will take."""

from collections.abc import Hashable
from dataclasses import InitVar, dataclass, field
from functools import cached_property

from covmap.core.errors import InputError
from covmap.core.grid import Box
from covmap.engine.reach import Reach
from covmap.engine.tasks.executors import available_cores
from covmap.engine.tasks.masts import Keys, Mast, cache_keys, mast_of, plan_masts
from covmap.engine.tasks.users_task import users_scenario
from covmap.engine.tasks.waves import peak_of, plan_waves
from covmap.inputs.scenario import Scenario
from covmap.network.layers import LAYERS, Layer, layer_for
from covmap.network.network import Network
from covmap.network.path_codes import quantity_count

TILE_PIXELS = 512  # as the blocks of a GeoTIFF, each of which is then one read
_CURE_FOR_LACK_OF = {
    "uplink": "set `standard`, or receiver.power_dbm and base_sensitivity_dbm",
    "ofdm": "set `standard: lte` or `standard: nr`",
    "nr": "set `standard: nr`",
    "pci": "give the LTE stations a `pci`",
    "buildings": "give `buildings:`",
}
_BASE_MEMORY_BYTES = 400e6  # libraries, remembered terrain, and the web map's pictures
_WORKER_BYTES = 110e6
_STATION_BYTES = 20e3  # itself, its mast, and its rows in the summary and in each format


@dataclass
class Job:
    scenario: Scenario
    known_keys: dict[Hashable, Keys] = field(default_factory=dict)  # from jobs much like it
    whole_reach: bool = False  # have paths beyond the map too, as far as the radii go
    like: InitVar["Job | None"] = None  # whose masts it takes over, if they are the same

    def __post_init__(self, like: "Job | None") -> None:
        self.network = Network(self.scenario.stations, self.scenario.criteria)
        names = [layer.name for layer in self.layers]
        if any(station.propagation.has_interferer_loss for station in self.scenario.stations):
            names.append("interferer_excess_db")
        if self.scenario.buildings and any(
            s.propagation.model.has_streets for s in self.scenario.stations
        ):
            names.append("scattered_share")
        if not self.scenario.terrain.may_have_water:
            names = [name for name in names if name != "water_fraction"]  # zeros need no keeping
        self.quantities = quantity_count(names)
        self.masts: list[Mast]
        if like and self._has_the_masts_of(like):
            self.scenario.grid = like.scenario.grid
            self.box, self.masts, self.keys = like.box, like.masts, like.keys
        else:
            self.masts = plan_masts(self.scenario, self.quantities, self.box)

    def _has_the_masts_of(self, other: "Job") -> bool:
        ours, theirs = self.scenario, other.scenario
        return (
            ours.source is theirs.source
            and ours.terrain is theirs.terrain
            and (self.quantities, len(ours.stations)) == (other.quantities, len(theirs.stations))
            and all(
                a is b or mast_of(a) == mast_of(b)
                for a, b in zip(ours.stations, theirs.stations, strict=True)
            )
        )

    @cached_property
    def box(self) -> Box:
        """The pixels that need paths: the map, and under traffic all whose people load its cells."""
        scenario = self.scenario
        grid = scenario.grid
        if not (scenario.has_fixed_extent and (self.whole_reach or scenario.config.traffic)):
            return grid.box
        reached = Reach(grid, (station.disc for station in scenario.stations)).box
        if scenario.population and not self.whole_reach:
            reached = scenario.population.part_of(grid, reached)
        return Box.enclosing([grid.box, reached]) if reached.pixels else grid.box

    @cached_property
    def users(self) -> "Job | None":
        return users_job(self.scenario, self.known_keys)

    @cached_property
    def applies(self) -> set[str]:
        """What the scenario has, as a layer's `only_with` names it."""
        features = {"", *self.network.features}
        return features if self.scenario.buildings is None else features | {"buildings"}

    @property
    def bands(self) -> list[str]:
        """Those that get layers of their own: none if there is only one."""
        return list(self.network.bands) if len(self.network.bands) > 1 else []

    def opening_layer(self, band: str | None = None) -> str:
        """RSRP for LTE and NR, unless the config lists the layers."""
        is_ofdm = all(s.ofdm for s in self.scenario.stations if band in (None, s.band))
        layers = self.layers if band is None else self.layers_of(band)
        if is_ofdm and self.scenario.config.output.layers is None:
            return "rsrp_dbm"
        return layers[0].name if layers else ""

    def applies_to(self, band: str | None) -> set[str]:
        if band is None:
            return self.applies
        return self.applies - self.network.features | self.network.band_features[band]

    def layers_of(self, band: str) -> list[Layer]:
        applies = self.applies_to(band)
        return [each for each in self.layers if each.only_with in applies and not each.across_bands]

    @cached_property
    def layers(self) -> list[Layer]:
        """Those that the user gets."""
        scenario = self.scenario
        names = scenario.config.output.layers
        if names is None:
            names = [
                name
                for name, layer in LAYERS.items()
                if layer.only_with in self.applies and (self.bands or not layer.across_bands)
            ]
        elif "buildings" in self.applies and "qgis" in scenario.config.output.formats:
            names = [*names, "indoor"]  # the project draws the buildings from it
        for name in names:
            feature = LAYERS[name].only_with
            if feature not in self.applies:
                place = scenario.source.place("output", "layers")
                cure = _CURE_FOR_LACK_OF[feature]
                raise InputError(f"{place}: no station has what {name} needs; {cure}")
        return [layer_for(name, len(scenario.stations)) for name in dict.fromkeys(names)]

    @cached_property
    def keys(self) -> list[Keys]:
        return cache_keys(self.masts, self.scenario.terrain, self.known_keys)

    @cached_property
    def path_pixels(self) -> int:
        return sum(mast.viewpoint.box.pixels for mast in self.masts)

    @property
    def working_bytes(self) -> float:
        grid = self.scenario.grid
        top, left = grid.origin
        boxes = [mast.viewpoint.box.moved(-top, -left) for mast in self.masts]
        sizes = [2 * self.quantities * box.pixels for box in boxes]
        if self.scenario.config.traffic:
            return sum(sizes) + self._layer_bytes
        tiles = {block.overlap(grid.box) for box in boxes for block in box.blocks(TILE_PIXELS)}
        return peak_of(plan_waves(boxes, list(tiles), available_cores()), sizes) + self._layer_bytes

    @property
    def result_bytes(self) -> float:
        return 0.45 * self._layer_bytes  # typical compression, overviews included

    @property
    def _layer_bytes(self) -> float:
        pixels = min(self.scenario.grid.box.pixels, self.path_pixels)
        layers = [*self.layers, *(layer for band in self.bands for layer in self.layers_of(band))]
        return pixels * sum(1 if layer.is_class else 4 for layer in layers)

    def memory_bytes(self, workers: int) -> float:
        terrain = self.scenario.terrain
        one_mast = max(
            mast.viewpoint.box.pixels * (2 * self.quantities + 12)
            + 6 * (2 * mast.viewpoint.disc.radius_m / terrain.dem.cell_m) ** 2
            for mast in self.masts
        )
        return (
            _BASE_MEMORY_BYTES
            + _WORKER_BYTES * workers
            + _STATION_BYTES * len(self.scenario.stations)
            + one_mast * (workers if len(self.masts) >= 2 * workers else 1)
        )


def users_job(scenario: Scenario, known_keys: dict[Hashable, Keys]) -> Job | None:
    """The job that samples where the cells' users are; None if no noise rise depends on them."""
    coarse = users_scenario(scenario)
    return None if coarse is None else Job(coarse, known_keys)
