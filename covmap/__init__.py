"""Radio coverage and interference maps from base stations and a terrain model.

>>> import covmap
>>> result = covmap.run(covmap.init("example"))  # doctest: +SKIP
>>> signal = result.layer("signal_dbm")  # doctest: +SKIP

The names in `__all__` are the public API. Everything else is internal and may change.
"""

from typing import TYPE_CHECKING, Any

from covmap._version import __version__
from covmap.core.errors import CovmapError, InputError

if TYPE_CHECKING:
    from covmap.api import Raster, Result, init, open_result, predict, run

__all__ = [
    "CovmapError",
    "InputError",
    "Raster",
    "Result",
    "__version__",
    "init",
    "open_result",
    "predict",
    "run",
]


def __getattr__(name: str) -> Any:
    """Import numba and GDAL on first use, so that `covmap --help` is quick."""
    if name not in __all__:
        raise AttributeError(f"module 'covmap' has no attribute {name!r}")
    from covmap import api

    return getattr(api, name)


def __dir__() -> list[str]:
    return list(__all__)
