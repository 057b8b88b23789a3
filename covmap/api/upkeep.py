"""Checking a config, its schema, and the cache."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from covmap.api.arguments import Keys, PathLike, listener, output_file, source_of
from covmap.engine.check import check_all, estimates
from covmap.engine.tasks import cache
from covmap.inputs.config.sources import read_sources

if TYPE_CHECKING:
    import geopandas


@dataclass(frozen=True, repr=False)
class Check:
    """A config, or one of its variants, as covmap understood it.

    `facts` says in words what was read, and what a run would take in memory and disk.
    """

    name: str
    facts: list[tuple[str, str]]
    warnings: list[str]
    rows: list[dict[str, Any]] = field(default_factory=list)  # of `stations`

    @property
    def stations(self) -> "geopandas.GeoDataFrame":
        from covmap.outputs.tables.frames import station_frame

        return station_frame(self.rows)

    def __repr__(self) -> str:
        return f"<covmap.Check {self.name[:40]!r}: {len(self.rows):,} stations>"


def check(
    config: PathLike | Keys, *, overrides: Keys | None = None, patterns: PathLike | None = None
) -> list[Check]:
    """Read all inputs without computing, like `covmap check`. Raises InputError with every fault.

    Parameters
    ----------
    config, overrides
        As for `run`.
    patterns
        A picture to draw the antenna patterns in.

    Returns
    -------
    list of Check
        One for each variant.

    Examples
    --------
    >>> len(covmap.check("covmap.yaml")[0].stations)
    12
    """
    if isinstance(config, Mapping):
        sources = [source_of(config, overrides)]
    else:
        sources = read_sources(Path(config), dict(overrides or {}).items())
    jobs = check_all(sources, listener().progress())
    if picture := output_file(patterns):
        from covmap.outputs.plots.patterns import plot_patterns

        if left_out := plot_patterns(picture, [s for job in jobs for s in job.scenario.stations]):
            jobs[0].scenario.warnings.append(f"{left_out} more kinds of pattern are not drawn")
    checks = []
    for job in jobs:
        rows = [station.describe() | {"extra": station.extra} for station in job.scenario.stations]
        checks.append(Check(job.scenario.name, estimates(job), job.scenario.warnings, rows))
    return checks


def config_schema() -> dict[str, Any]:
    """Describe every key of a config, like `covmap schema`.

    Returns
    -------
    dict
        A JSON Schema.

    Examples
    --------
    >>> keys = list(covmap.config_schema()["properties"])
    """
    from covmap.inputs.config import schema_docs

    return schema_docs.json_schema()


def cache_usage() -> dict[str, Any]:
    """Measure the cache, like `covmap cache`.

    Returns
    -------
    dict
        Its `folder`, the number of `entries`, `entry_bytes`, `limit_bytes` and `download_bytes`.

    Examples
    --------
    >>> megabytes = covmap.cache_usage()["entry_bytes"] / 1e6
    """
    return cache.usage()


def clear_cache(*, downloads: bool = False) -> None:
    """Delete the cached path losses, like `covmap cache clear`.

    Parameters
    ----------
    downloads
        Whether to delete the downloaded tiles too.

    Examples
    --------
    >>> covmap.clear_cache()
    """
    cache.clear(downloads)
