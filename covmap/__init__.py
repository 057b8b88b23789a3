"""Radio coverage and interference maps from base stations and a terrain model.

>>> import covmap
>>> result = covmap.run(covmap.init("example"))  # doctest: +SKIP
>>> signal = result.layer("signal_dbm")  # doctest: +SKIP

The names in `__all__` are the public API. Everything else is internal and may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from covmap._version import __version__
from covmap.core.errors import CovmapError, InputError

if TYPE_CHECKING:
    from covmap.api.calibration import Calibration, calibrate
    from covmap.api.maps import Batch, Server, compare, init, open_result, run, run_all, site, view
    from covmap.api.paths import Profile, links, predict, profile
    from covmap.api.planning import StationPlan, plan_antennas, plan_channels, plan_pci, plan_sites
    from covmap.api.project import Project, edit, open_project
    from covmap.api.studies import cell_range, emc, reuse
    from covmap.api.upkeep import Check, cache_usage, check, clear_cache, config_schema
    from covmap.outputs.results import Raster, Result

__all__ = [
    "Batch",
    "Calibration",
    "Check",
    "CovmapError",
    "InputError",
    "Profile",
    "Project",
    "Raster",
    "Result",
    "Server",
    "StationPlan",
    "__version__",
    "cache_usage",
    "calibrate",
    "cell_range",
    "check",
    "clear_cache",
    "compare",
    "config_schema",
    "edit",
    "emc",
    "init",
    "links",
    "open_project",
    "open_result",
    "plan_antennas",
    "plan_channels",
    "plan_pci",
    "plan_sites",
    "predict",
    "profile",
    "reuse",
    "run",
    "run_all",
    "site",
    "view",
]
_MODULES = (
    "outputs.results",
    "api.maps",
    "api.upkeep",
    "api.paths",
    "api.calibration",
    "api.planning",
    "api.project",
    "api.studies",
)


def __getattr__(name: str) -> Any:
    """Import numpy and GDAL on first use, so that `covmap --help` is quick."""
    if name in __all__:
        for module in _MODULES:
            names = vars(import_module(f"covmap.{module}"))
            if name in names:
                return names[name]
    raise AttributeError(f"module 'covmap' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
